"""The hybrid's limits, its conversions and its mixed channels."""

import math

import numpy as np
import pytest

from tests.engine.helpers import MANY, assert_mean, assert_same_statistics, by_regime, make, preset, run

SCHEMES = ["adaptive", "basic"]


def predation(regime="discrete", **hybrid):
    species = {
        "A": {"diffusion": 0.02, "initial": "40 + 30 * x", "initial_regime": regime},
        "B": {"diffusion": 0.05, "initial": "20 - 15 * x", "initial_regime": regime},
    }
    reactions = [("A -> 2 A", 1.5), ("A + B -> 2 B", 0.01), ("B ->", 2), ("2 A + B -> A + B", 1e-6)]
    return make(species, reactions, end=1.5, saves=3, compartments=4, **hybrid)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_an_infinite_threshold_gives_the_ssa(scheme):
    model = predation(threshold=math.inf, scheme=scheme)
    hybrid = by_regime(model, "srcm", 3000)
    assert not hybrid[..., 1].any()
    assert_same_statistics(hybrid[..., 0].swapaxes(0, 1), run(model, "ssa", 3000, seed=2).swapaxes(0, 1))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("refinement", [1, 3, 8])
def test_a_zero_threshold_gives_the_pde(scheme, refinement):
    model = predation("continuous", threshold=0, scheme=scheme, refinement=refinement)
    assert by_regime(model, "srcm") == pytest.approx(by_regime(model, "pde"), rel=1e-12)


def still(initial, regime, **hybrid):
    """Only conversion happens, at rate 2."""
    species = {"A": {"initial": initial, "initial_regime": regime}}
    return make(species, end=0.5, compartments=len(initial), conversion_rate=2, **hybrid)


def converted(model, regime, repeats=2000):
    return by_regime(model, "srcm", repeats)[0, :, -1, :, int(regime == "discrete")]


@pytest.mark.parametrize(
    ("threshold", "regime", "converts"),
    [
        (20, "discrete", [0, 0, 0, 1, 1, 1]),
        (20, "continuous", [1, 1, 1, 0, 0, 0]),
        ([10, 30], "discrete", [0, 0, 0, 0, 0, 1]),
        ([10, 30], "continuous", [1, 0, 0, 0, 0, 0]),
    ],
)
def test_mass_converts_at_its_rate_on_its_side_of_the_threshold(threshold, regime, converts):
    initial = np.array([9, 10, 20, 21, 30, 31])
    amounts = converted(still(initial, regime, threshold=threshold), regime)
    assert (amounts.any(axis=0) == converts).all()
    assert_mean(amounts, initial * converts * (1 - math.exp(-1)))


def test_only_whole_particles_turn_discrete():
    model = still([0.99, 3.5], "continuous", refinement=4).with_overrides({"time.end": 20, "time.save_every": 20})
    assert by_regime(model, "srcm")[0, 0, -1] == pytest.approx(np.array([[0, 0.99], [3, 0.5]]))


def test_the_logistic_switch_shares_mass_between_the_regimes():
    initial = np.array([10, 17, 20, 23, 30])
    share = 1 / (1 + np.exp(-(initial - 20) / 3))
    amounts = converted(still(initial, "discrete", threshold=20, smoothing=3), "discrete")
    assert_mean(amounts, initial * share * (1 - math.exp(-1)))


def test_each_species_has_its_own_threshold_and_rate():
    species = {
        "A": {"initial": 30},
        "B": {"initial": 30, "threshold": 10},
        "C": {"initial": 30, "threshold": 10, "conversion_rate": 0.5},
    }
    continuous = by_regime(make(species, end=1, conversion_rate=2), "srcm", 2000)[:, :, -1, 0, 1]
    assert_mean(continuous.T, 30 * (1 - np.exp([0, -2, -0.5])))


@pytest.mark.parametrize(("start", "stays_smooth"), [(40, True), (29, False)])
def test_between_two_thresholds_a_species_stays_as_it_was(start, stays_smooth):
    """Decay from above the upper threshold remains in the PDE, but from below it is events."""
    species = {"A": {"initial": start, "initial_regime": "continuous"}}
    left = run(make(species, [("A ->", 1)], end=1, threshold=[5, 30]), "srcm", 200)[0, :, -1, 0]
    assert (left.std() < 1e-9) == stays_smooth
    assert_mean(left, start / math.e)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_mixed_propensity_of_like_reactants(order, scheme):
    """A is a catalyst, frozen half in each regime, so B counts the PDE's share and the events together."""
    X, Y = 6, 4.0
    ways = sum(math.comb(order, i) * math.perm(X, i) * Y ** (order - i) for i in range(order + 1))
    species = {
        "A": {"initial": Y, "initial_regime": "continuous", "threshold": [0, 1], "conversion_rate": 0},
        "B": {"initial": 10, "initial_regime": "continuous", "threshold": 0},
        "Seed": {"initial": X, "threshold": math.inf},
    }
    # In the basic scheme a discrete reactant has discrete products, and in the adaptive one a rare product has.
    if scheme == "adaptive":
        species["A"]["threshold"] = [0, X + Y - 0.5]
    reactions = [("Seed -> A", 1e4, [[0, 0.01]]), (f"{order} A -> {order} A + B", 50 / ways, [[0.1, 1.1]])]
    counts = by_regime(make(species, reactions, end=1.1, step=0.05, scheme=scheme), "srcm", 2000)[:, :, -1, 0]
    assert (counts[0] == [X, Y]).all()
    assert_mean(counts[1].sum(axis=-1), 10 + 50)


def test_a_turing_pattern_is_as_strong_as_the_exact_one():
    def contrast(method, repeats):
        activator = run(preset("turing", end=30, save_every=30), method, repeats)[0, :, -1]
        return activator.std(axis=-1) / activator.mean(axis=-1)

    hybrid, exact = contrast("srcm", 40), contrast("ssa", 12)
    assert hybrid.min() > 0.4
    assert_mean(exact, hybrid.mean(), relative=0.05, sigmas=MANY)


@pytest.mark.parametrize("method", ["pde", "srcm"])
def test_a_field_at_rest_wakes_for_a_switch(method):
    species = {"A": {"initial": 100, "initial_regime": "continuous"}}
    amounts = run(make(species, [("A ->", 0.1, [[2, 3]])], end=4, saves=4), method)[0, 0, :, 0]
    assert amounts == pytest.approx(100 * np.exp([0, 0, 0, -0.1, -0.1]))


def test_a_field_at_rest_wakes_for_an_event():
    """The source's rare particles turn continuous at once, and must then diffuse."""
    species = {"A": {"diffusion": 1, "initial": 100, "initial_regime": "continuous"}}
    model = make(species, [("-> A", "2 * (index == 0)")], end=20, compartments=2, scheme="basic", conversion_rate=1e4)
    left, right = run(model.with_overrides({"hybrid.step": 0.01}), "srcm", 300)[0, :, -1].T
    assert_mean(left + right, 220)
    assert_mean(left - right, 1 / 8)  # the source, 1, over twice the rate of jumping
