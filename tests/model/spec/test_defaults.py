"""A model that says nothing about the hybrid method still runs accurately."""

import numpy as np
import pytest

from tests.engine.helpers import assert_mean, error_of_mean, make, preset, run

NO_SETTINGS = {f"hybrid__{key}": None for key in ("step", "conversion_rate", "refinement", "scheme", "threshold")}


def logistic(speed, **options):
    species = {"A": {"diffusion": 0.01 * speed, "initial": "10 * (index == 0)"}}
    reactions = [("A -> 2 A", 10 * speed), ("2 A -> A", 0.01 * speed)]
    return make(species, reactions, end=10 / speed, compartments=50, length=5, **options).with_defaults().hybrid


@pytest.mark.parametrize("speed", [1e-6, 1e-3, 1e4])
def test_defaults_follow_the_unit_of_time(speed):
    scaled, plain = logistic(speed), logistic(1)
    assert scaled.step * speed == pytest.approx(plain.step)
    assert scaled.conversion_rate / speed == pytest.approx(plain.conversion_rate)


def test_defaults_do_not_depend_on_how_often_the_run_is_saved():
    assert logistic(1, saves=7) == logistic(1, saves=1000)


def test_a_stated_step_or_rate_is_kept():
    assert logistic(1, step=0.123).step == 0.123
    assert logistic(1, conversion_rate=4.56).conversion_rate == 4.56


def test_the_step_follows_a_reaction_that_is_only_fast_later():
    """There is nothing for B to react with at first."""
    model = make({"A": {}, "B": {"initial": 100}}, [("-> A", 1000), ("A + B <-> 2 A", [0.1, 0.1])], end=5)
    assert model.with_defaults().hybrid.step * 0.1 * 2500 < 0.1


@pytest.mark.parametrize(("name", "end"), [("fkpp", 4), ("epidemic", 4), ("growth-decay", 9), ("morphogen", 10)])
@pytest.mark.long
def test_the_hybrid_on_defaults_is_within_one_percent_of_the_ssa(name, end):
    model = preset(name, end=end, **NO_SETTINGS)
    hybrid, exact = (run(model, method, 500, seed).sum(axis=-1) for seed, method in enumerate(["srcm", "ssa"]))
    hybrid, exact = np.swapaxes(hybrid, 0, 1), np.swapaxes(exact, 0, 1)
    assert_mean(hybrid, exact.mean(axis=0), expected_error=error_of_mean(exact), relative=0.01)
