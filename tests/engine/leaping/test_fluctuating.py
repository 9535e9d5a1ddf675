"""The fluctuating scheme, against closed forms, scipy and the exact SSA."""

import math

import numba
import numpy as np
import pytest
import xarray as xr
from scipy import linalg
from scipy.integrate import solve_ivp

import srcm_xr as sx
from benchmarks import accuracy, noise
from benchmarks.models import full_colony
from srcm_xr.engine import Simulator, random
from srcm_xr.engine.jit import Ints, Singles, Struct
from srcm_xr.engine.leaping import firings
from tests.engine.helpers import (
    FEW,
    MANY,
    WALLS,
    assert_mean,
    assert_same_statistics,
    assert_variance,
    by_regime,
    empty_counts,
    linear_means,
    make,
    run,
    streams,
)
from tests.engine.test_random_networks import random_model


def leaping(*arguments, **options):
    return make(*arguments, scheme="fluctuating", **options)


class Draws(Struct):
    words: Ints
    forward: Singles
    backward: Singles


@numba.njit
def draw_noise(draws, generator, stream, count):
    random.seed(generator, stream)
    firings.seed_lanes(draws.words, generator)
    firings.draw_noise(draws.words, draws.forward, draws.backward, count)


ONE_WAY = [(mean, 0) for mean in (0, 1e-4, 0.3, 1, 1.01, 2.99, 3.9, 4.01, 4.3, 50.5, 1e13)]
TWO_WAY = [(0, 2.5), (0.2, 0.7), (0.5, 0.5), (0.51, 0.51), (1.2, 0.01), (0.8, 0.9), (7, 2), (1e12, 1e12 + 3e5)]


@pytest.mark.parametrize("together", [False, True])
def test_net_firings_have_the_mean_and_variance_of_a_difference_of_poissons(together):
    """Together, every kind of mean shares its vector with the others."""
    means, size = np.array(ONE_WAY + TWO_WAY), 2**18
    order = np.tile(np.arange(len(means)), size) if together else np.repeat(np.arange(len(means)), size)
    draws = Draws(words=np.zeros(firings.WORDS, int), forward=means[order, 0], backward=means[order, 1])
    draw_noise(draws, random.Generator(), streams(1, 2)[0], len(order))
    for i, (forward, backward) in enumerate(means):
        net = np.floor(forward - backward + draws.forward[order == i].astype(float))
        assert (backward or net.min() >= 0) and (forward or net.max() <= 0)
        assert_mean(net - (forward - backward), 0)
        assert_variance(net - (forward - backward), forward + backward)


@pytest.mark.parametrize("boundary", ["periodic", "absorbing"])
def test_spare_threads_change_no_value(boundary):
    mask = "(x - 30)^2 + (y - 50)^2 > 100"
    model = full_colony(101, end=0.4, domain__mask=mask, domain__boundary=boundary, hybrid__threshold=95)
    one, three = (sx.simulate(model, seed=1, workers=workers) for workers in (1, 3))
    xr.testing.assert_equal(one, three)
    assert one.attrs["events"] == three.attrs["events"] > 0


@pytest.mark.parametrize("threshold", [0, 2])
def test_a_leap_takes_no_more_than_is_there(threshold):
    """Such thresholds let a stage overdraw counts all the time, through faces and reactions."""
    species = {name: {"diffusion": 1, "initial": 3} for name in "ABC"}
    reactions = [("2 A <-> B", [1, 3]), ("B + A <-> C", [1, 2])]
    size = {"compartments": 30, "length": 30, "boundary": "periodic"}
    counts = run(leaping(species, reactions, end=5, saves=50, threshold=threshold, **size), "srcm", 20)
    assert counts.min() == 0
    assert (np.tensordot([1, 2, 3], counts.sum(axis=-1), 1) == 30 * 18).all()


# One network of each kind: an oscillator, bursts, dying out, a switch, a front, and a reaction of high order.
ALWAYS = ("brusselator", "bursts", "extinction", "schlogl", "surfing", "tetramers")


@pytest.mark.parametrize(
    "name", [*ALWAYS, *(pytest.param(name, marks=pytest.mark.long) for name in accuracy.NAMES if name not in ALWAYS)]
)
def test_means_and_spreads_are_those_of_the_ssa(name):
    model = noise.network(name)
    events = sx.simulate(model, "ssa", repeats=3, seed=1).attrs["events"] / 3
    exact = accuracy.counts(model, "ssa", int(np.clip(3e7 / events, 150, 4000)))
    mean, spread = accuracy.errors(accuracy.counts(noise.fluctuating(model), "srcm", 1000), exact, FEW)
    assert mean < 0.01 and spread < 0.05


@pytest.mark.parametrize("level", [3, 15, 22, 60, 1e9])
def test_births_deaths_and_jumps_settle_to_independent_poisson_counts(level):
    species = {"A": {"diffusion": 1, "initial": level}}
    model = leaping(species, [("<-> A", [level, 1])], end=24, saves=6, compartments=12, length=12)
    counts = run(model, "srcm", 500)[0, :, 1:].reshape(-1, 12)  # four lifetimes apart
    scaled = (counts - level) / math.sqrt(level)
    assert_mean(scaled, 0, sigmas=MANY)
    assert_mean(scaled**2, 1, sigmas=MANY)
    assert_mean((scaled**2).mean(axis=1), 1, relative=0.02)  # the step is chosen for 1% in the spread
    assert_mean((scaled[:, 1:] * scaled[:, :-1]).mean(axis=1), 0)


def test_the_mean_converges_at_second_order():
    """Logistic growth, in numbers so large that the noise is a millionth."""
    exact = 1e12 / (1 + 9 * math.exp(-2))
    models = (leaping({"A": {"initial": 1e11}}, [("A <-> 2 A", [1, 1e-12])], end=2, step=0.1 / n) for n in (1, 2, 4))
    errors = [run(model, "srcm", 200)[0, :, 1].mean() - exact for model in models]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(2, abs=0.1)


def test_an_oscillation_keeps_its_phase():
    reactions = [("N -> 2 N", 1), ("N + P -> 2 P", 1e-10), ("P ->", 1)]
    counts = run(leaping({"N": {"initial": 1.5e10}, "P": {"initial": 1e10}}, reactions, end=30, saves=6), "srcm")
    exact = solve_ivp(lambda t, y: (y[::-1] - 1) * y * [-1, 1], (0, 30), [1.5, 1], t_eval=range(0, 31, 5), rtol=1e-10)
    assert counts[:, 0, :, 0] == pytest.approx(1e10 * exact.y, rel=0.01)


@pytest.mark.parametrize("boundary", WALLS)
def test_linear_networks_have_the_right_mean_at_every_wall(boundary):
    species = {"A": {"diffusion": 0.02, "initial": "3000 * (index < 2) + 5"}, "B": {"diffusion": 0.005}}
    reactions = [("A <-> B", ["1 + x", 0.5]), ("-> B", "2000 * (x > 0.8)")]
    model = leaping(species, reactions, end=2, saves=2, compartments=19, boundary=boundary)
    assert_mean(run(model, "srcm", 1000).swapaxes(0, 1), linear_means(model), relative=0.005, sigmas=MANY)


def test_reactions_switch_exactly_at_their_times():
    reactions = [("-> A", 1e6, [[0.13, 0.61]]), ("A ->", 2, [[0.7, 0.95]])]
    assert_mean(run(leaping({"A": {}}, reactions, end=1), "srcm", 200)[0, :, 1], 48e4 / math.exp(0.5), relative=5e-4)


def test_a_population_dies_out_at_the_right_times():
    model = leaping({"N": {"initial": 2000}}, [("N -> 2 N", 1), ("N ->", 2)], end=24, saves=12)
    extinct = run(model, "srcm", 4000)[0, :, :, 0] == 0
    growth = np.exp(model.network().times)
    assert_mean(extinct, (2 * (growth - 1) / (2 * growth - 1)) ** 2000)
    assert extinct[:, -1].all()


@pytest.mark.parametrize("compartments", [1, 11])
def test_a_flood_into_an_empty_species_takes_few_events(compartments):
    species = {"A": {"diffusion": 0.01, "initial": "1e12 * (index == 0)"}, "B": {}}
    model = leaping(species, [("A -> B", 1)], end=1, compartments=compartments)
    result = sx.simulate(model, seed=1)
    assert sx.total_mass(result["A"])[0, -1] == pytest.approx(1e12 / math.e, rel=1e-3)
    assert (sum(sx.total_mass(result).values()) == 1e12).all()
    assert result.attrs["events"] < 1e5


def test_a_flood_that_starts_within_a_step_leaves_the_rest_in_time():
    """The spark comes at any moment of a step. C must decay for the whole run, and for no part of it twice."""
    species = {"Spark": {"initial": 1}, "On": {}, "P": {}, "C": {"initial": 1e10}}
    reactions = [("Spark -> On", 3), ("On -> On + P", 1e11), ("C ->", 1)]
    _, on, made, decayed = run(leaping(species, reactions, end=1), "srcm", 1000)[:, :, 1, 0]
    assert decayed == pytest.approx(1e10 / math.e, rel=1e-3)
    assert_mean(made / 1e11, 1 - (1 - math.exp(-3)) / 3)
    assert ((made > 0) == (on > 0)).all()


@pytest.mark.parametrize("reaction", [("A -> 2 A", 50), ("2 A -> 3 A", 1), ("5 A -> 1000 A", 1), ("-> A", 1e17)])
def test_an_explosion_is_a_blow_up(reaction):
    network = leaping({"Calm": {"initial": 500}, "A": {"initial": 9}}, [reaction], end=1, saves=500).network()
    counts = np.zeros_like(empty_counts(network, 1))
    with pytest.raises(sx.BlowUpError, match="Species A blew up"):
        Simulator(network, "srcm").run(streams(1, 1), counts)
    assert counts.max() < 2**53


def test_a_count_is_continuous_where_it_is_abundant():
    def regimes(threshold):
        model = leaping({"A": {"initial": 300}}, [("A ->", 1)], end=5, saves=100, threshold=threshold)
        discrete, continuous = by_regime(model, "srcm", 20).reshape(-1, 2).T
        assert not (discrete * continuous).any()
        return discrete.max(), continuous[continuous > 0].min()

    assert regimes(15) == (15, 16)
    assert regimes([20, 40]) == (19, 20)


def test_an_infinite_threshold_is_the_ssa():
    model = leaping({"A": {"initial": 80}}, [("A <-> 2 A", [1, 0.01])], end=2, threshold=math.inf)
    assert_same_statistics(run(model, "srcm", 2000)[0], run(model, "ssa", 2000, seed=2)[0])


@pytest.mark.parametrize("seed", range(80))
def test_counts_are_whole_never_negative_exactly_conserved_and_independent_of_other_repeats(seed):
    model, weights = random_model(np.random.default_rng(seed))
    network = model.with_overrides({"hybrid.scheme": "fluctuating"}).network()
    simulator, counts, alone = Simulator(network, "srcm"), empty_counts(network, 4), empty_counts(network, 1)
    simulator.run(streams(4, seed), counts)
    simulator.run(streams(4, seed)[3:], alone)
    assert np.array_equal(counts[:, 3:], alone)
    assert counts.min() >= 0 and (counts % 1 == 0).all()
    totals = counts.sum(axis=(3, 4))
    change = np.diff(np.tensordot(weights, totals, 1))
    if "absorbing" in network.boundary:
        assert (change <= 0).all()
    else:
        assert not change.any()
        assert np.abs(np.diff(np.tensordot(linalg.null_space(network.changes).T, totals, 1))).max() < 1e-9


def test_a_run_is_format_2_and_resumes_and_sweeps_to_the_same_values(tmp_path):
    model = noise.fluctuating(noise.network("gradient")).with_overrides({"hybrid.refinement": 2})
    whole = sx.simulate(model, repeats=7, seed=3, fine=True, workers=2)
    sx.simulate(model, repeats=3, seed=3, fine=True, out=tmp_path / "run.nc")
    resumed = sx.resume(tmp_path / "run.nc", repeats=7)
    xr.testing.assert_equal(resumed, whole)
    assert resumed.attrs["format_version"] == 2
    assert np.array_equal(whole["A_fine"][..., ::2], whole["A"].sel(regime="continuous"))
    swept = sx.sweep(model, {"hybrid.scheme": ["adaptive", "fluctuating"]}, repeats=7, seed=3, out=tmp_path / "sweep")
    assert np.array_equal(swept["A"].sel(scheme="fluctuating"), whole["A"])
    sx.save(swept, tmp_path / "sweep.nc")
    assert sx.open_run(tmp_path / "sweep.nc").attrs["format_version"] == 2


def test_the_default_threshold_goes_with_the_scheme():
    def threshold(model, scheme):
        return model.with_overrides({"hybrid.scheme": scheme}).hybrid.threshold

    plain = make({"A": {}}, end=1).with_overrides({"time.end": 2})
    assert (threshold(plain, "fluctuating"), threshold(leaping({"A": {}}, end=1), "basic")) == (15, 50)
    assert threshold(make({"A": {}}, end=1, threshold=50), "fluctuating") == 50


@pytest.mark.parametrize("compartments", [1, 20])
def test_the_step_follows_a_sudden_speeding_up(compartments):
    """The enzyme both makes and removes A, whose count is Poisson at any speed. A stale step would be unstable."""
    species = {"Spark": {"initial": 1}, "E": {"initial": 1}, "A": {"initial": 400}}
    reactions = [("Spark -> 12 E", 0.3), ("E -> E + A", 400), ("E + A -> E", 1)]
    model = leaping(species, reactions, end=4, compartments=compartments, length=compartments)
    counts = run(model, "srcm", 4000 // compartments)[2, :, 1].ravel()
    assert_mean(counts, 400)
    assert_mean((counts - 400) ** 2, 400, relative=0.02)
