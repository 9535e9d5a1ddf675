import pytest

from srcm_xr.model import read_model
from tests.model.helpers import refusal

FKPP = read_model("fkpp")


def test_an_override_reaches_what_depends_on_it_and_leaves_the_original():
    changed = FKPP.with_overrides({"parameters.growth": 5, "domain.compartments": "100"}).network()
    assert (changed.rates[0, 0], changed.thresholds[0, 0]) == (5, 25)
    assert read_model("fkpp") == FKPP


@pytest.mark.parametrize(
    ("typed", "python"),
    [
        ({"growth": "5"}, {"parameters.growth": 5}),
        ({"reactions[1].rate": "2 * growth"}, {"reactions.1.rate": "2 * growth"}),
        ({"domain.boundary": "[absorbing, Zero_Flux]"}, {"domain.boundary": ("absorbing", "zero-flux")}),
        ({"hybrid.threshold": "[min(1, 2), 9]"}, {"hybrid.threshold": ["min(1, 2)", 9]}),
        ({"reactions.0.during": "[[0, 4]]"}, {"reactions.0.during": [(0, 4)]}),
    ],
)
def test_values_as_typed_in_a_shell(typed, python):
    assert FKPP.with_overrides(typed) == FKPP.with_overrides(python) != FKPP


def test_none_restores_a_default():
    assert FKPP.with_overrides({"hybrid.refinement": None}).hybrid.refinement == 1


def test_chosen_defaults_follow_an_override():
    turing = read_model("turing")
    assert turing.with_overrides({"reactions.0.rate": [800, 500]}).network().step < turing.network().step


@pytest.mark.parametrize(
    ("overrides", "fix"),
    [
        ({"parameters.grwoth": 1}, "Did you mean 'growth'"),
        ({"species.a.diffusion": 1}, "Did you mean 'A'"),
        ({"refinement": 1}, "Did you mean 'hybrid.refinement'"),
        ({"reactions.2.rate": 1}, "It has 2, counted from 0"),
        ({"time.end.soon": 1}, "Set it whole"),
        ({"time.end": -1}, "time.end: Expected a finite number above 0"),
    ],
)
def test_bad_overrides(overrides, fix):
    assert fix in refusal(FKPP.with_overrides, overrides)
