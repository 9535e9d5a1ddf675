"""Values from a separate implementation, whose SSA totals agree with rebop and E-Cell4, with their standard errors."""

from functools import cache

import numpy as np
import pytest

from tests.engine.helpers import FEW, assert_mean, assert_variance, error_of_mean, make, preset, run

# The reference spreads came from about this many repeats, or more.
REFERENCE_REPEATS = 600


@cache
def fkpp_mass(method, repeats, **overrides):
    return run(preset("fkpp", end=7, **overrides), method, repeats)[0].sum(axis=-1)


def speed(mass, start=3, stop=7, plateau=1000):
    return (mass[:, stop] - mass[:, start]) / (stop - start) / plateau


def assert_spread(samples, expected):
    assert_variance(samples, expected**2, expected_error=expected**2 * np.sqrt(2 / REFERENCE_REPEATS))


@pytest.mark.parametrize(
    ("method", "overrides", "mass", "spread", "c"),
    [
        ("ssa", {}, (3996, 3), 222, (0.5857, 0.0006)),
        ("srcm", {}, (4018, 4), 203, (0.5882, 0.0007)),
        ("srcm", {"hybrid__refinement": 1}, (4011, 4), 207, (0.5882, 0.0007)),
        ("srcm", {"hybrid__scheme": "basic"}, (4107, 2), 104, (0.6154, 0.0004)),
    ],
)
@pytest.mark.long
def test_fkpp(method, overrides, mass, spread, c):
    total = fkpp_mass(method, 1000, **overrides)
    assert_mean(total[:, 7], mass[0], expected_error=mass[1])
    assert_spread(total[:, 7], spread)
    assert_mean(speed(total), c[0], expected_error=c[1])


@pytest.mark.long
def test_the_adaptive_wave_is_within_one_and_a_half_percent_of_the_exact_one():
    assert speed(fkpp_mass("srcm", 1000)).mean() == pytest.approx(speed(fkpp_mass("ssa", 1000)).mean(), rel=0.015)


@pytest.mark.parametrize(("refinement", "mass", "c"), [(8, 4224.65, 0.6267), (1, 4974.49, 0.7428)])
def test_fkpp_pde(refinement, mass, c):
    total = fkpp_mass("pde", 1, hybrid__refinement=refinement)
    assert total[0, 7] == pytest.approx(mass, abs=0.01)
    assert speed(total)[0] == pytest.approx(c, abs=1e-4)


@pytest.mark.parametrize(
    ("method", "refinement", "repeats", "c", "error"),
    [("ssa", 1, 8, 0.712, 0.002), ("srcm", 1, 400, 0.714, 0.001), ("srcm", 8, 400, 0.683, 0.001)],
)
@pytest.mark.long
def test_fkpp_at_a_hundred_times_the_density(method, refinement, repeats, c, error):
    model = preset("fkpp", end=6, crowding=1e-4, hybrid__refinement=refinement)
    total = run(model, method, repeats)[0].sum(axis=-1)
    assert_mean(speed(total, stop=6, plateau=1e5), c, expected_error=error)


@pytest.mark.parametrize(
    ("method", "scheme", "mean", "error", "spread"),
    [("ssa", "adaptive", 9049, 6, 443), ("srcm", "adaptive", 9105, 16, 403), ("srcm", "basic", 9908, 7, 163)],
)
@pytest.mark.long
def test_epidemic_front(method, scheme, mean, error, spread):
    infected = run(preset("epidemic", end=5, hybrid__scheme=scheme), method, 500)[1, :, -1].sum(axis=-1)
    assert_mean(infected, mean, expected_error=error)
    assert_spread(infected, spread)


@pytest.mark.parametrize(
    ("method", "scheme", "spread"), [("ssa", "adaptive", 2.0), ("srcm", "adaptive", 2.0), ("srcm", "basic", 1.07)]
)
def test_rare_product_of_an_abundant_reactant(method, scheme, spread):
    model = make(
        {"A": {"diffusion": 0.01, "initial": 2000}, "B": {"diffusion": 0.01}},
        [("A -> B", 0.002), ("B -> A", 2)],
        **{"end": 5, "compartments": 2, "length": 2, "conversion_rate": 5, "step": 0.005, "scheme": scheme},
    )
    product = run(model, method, 1500)[1, :, -1].sum(axis=-1)
    assert_mean(product, 4000 * 0.002 / 2.002)
    assert_spread(product, spread)


@pytest.mark.parametrize("scheme", ["basic", "adaptive"])
def test_leftovers_under_one_particle_decay(scheme):
    total = run(preset("growth-decay", end=4, hybrid__scheme=scheme), "srcm", 400)[0, :, -1].sum(axis=-1)
    assert_mean(total, 1000 * np.exp(-4))


@pytest.mark.parametrize(
    ("method", "scheme", "spread"), [("ssa", "basic", 7.2), ("srcm", "basic", 7.1), ("srcm", "adaptive", 3.3)]
)
@pytest.mark.long
def test_noise_of_a_source(method, scheme, spread):
    total = run(preset("morphogen", end=10, hybrid__scheme=scheme), method, 600)[0, :, -1].sum(axis=-1)
    assert_spread(total, spread)


def mean_distance(first, second):
    first, second = (profile / profile.sum(axis=-1, keepdims=True) for profile in (first, second))
    return np.abs(first - second).sum(axis=-1).mean() / 2


@pytest.mark.parametrize(
    ("name", "end", "expected"),
    [
        ("diffusion", 25, (0.007, 0.012, 0.007)),
        ("growth-decay", 4, (0.013, 0.012, 0.013)),
        ("morphogen", 10, (0.012, 0.017, 0.012)),
    ],
)
@pytest.mark.long
def test_histogram_distances_from_the_ssa(name, end, expected):
    def ensemble(method, seed, refinement=8):
        return run(preset(name, end=end, save_every=end / 40, hybrid__refinement=refinement), method, 1000, seed)[0]

    exact = [ensemble("ssa", seed).mean(axis=0) for seed in range(6)]
    between_exact = np.array([mean_distance(exact[i], exact[i + 1]) for i in range(len(exact) - 1)])
    hybrid = [mean_distance(ensemble("srcm", 99, refinement).mean(axis=0), exact[0]) for refinement in (8, 1)]
    # The reference is one draw like ours, and is rounded to three places.
    one_draw = error_of_mean(between_exact) * np.sqrt(len(between_exact))
    noise = FEW * np.sqrt(2) * one_draw + 0.0005
    assert between_exact.mean() == pytest.approx(expected[0], abs=noise)
    # A hybrid's distance depends a little on how it splits a step, and to be nearer the SSA is no fault.
    assert (np.array(hybrid) < np.array(expected[1:]) + noise).all()
