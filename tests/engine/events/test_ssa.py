"""The SSA's whole distribution, against closed forms and the master equation."""

import itertools
import math

import numpy as np
import pytest
from scipy import linalg, stats

from tests.engine.helpers import MANY, assert_mean, assert_same_statistics, assert_variance, by_regime, make, run

FALSE_ALARM = 1e-4


def assert_distribution(samples, probabilities):
    expected = len(samples) * np.asarray(probabilities)
    observed = np.bincount(samples.astype(int), minlength=len(expected))
    assert len(observed) == len(expected) and not observed[expected == 0].any()
    common = expected >= 10
    observed, expected = (np.append(counts[common], counts[~common].sum()) for counts in (observed, expected))
    observed, expected = observed[expected > 0], expected[expected > 0]
    assert stats.chi2.sf(((observed - expected) ** 2 / expected).sum(), len(expected) - 1) > FALSE_ALARM


def test_immigration_and_death_are_poisson():
    model = make({"A": {}}, [("-> A", 6), ("A ->", 0.5)], end=3, length=2)
    counts, mean = run(model, "ssa", 20_000)[0, :, -1, 0], 6 * 2 / 0.5 * (1 - math.exp(-1.5))
    assert_variance(counts, mean)
    assert_distribution(counts, stats.poisson.pmf(np.arange(80), mean))


def test_birth_and_death():
    birth, death, start, time = 1.0, 1.3, 20, 2.0
    model = make({"A": {"initial": start}}, [("A -> 2 A", birth), ("A ->", death)], end=time)
    counts, growth = run(model, "ssa", 20_000)[0, :, -1, 0], math.exp((birth - death) * time)
    assert_mean(counts, start * growth)
    assert_variance(counts, start * (birth + death) / (birth - death) * growth * (growth - 1))
    assert_mean(counts == 0, (death * (growth - 1) / (birth * growth - death)) ** start)


def test_diffusing_particles_end_up_binomial():
    model = make({"A": {"diffusion": 1, "initial": "40 * (index == 0)"}}, end=1.5, compartments=4)
    assert_distribution(run(model, "ssa", 5000)[0, :, -1, 3], stats.binom.pmf(np.arange(41), 40, 0.25))


@pytest.mark.parametrize("order", [2, 3, 5])
def test_like_reactants_follow_the_master_equation(order):
    """This pins the propensity λ·h¹⁻ⁿ·X(X−1)…, which has no factor 1/n!."""
    h, start, most, source = 0.5, 14, 70, 16.0
    rate = 3 * h ** (order - 1) / math.perm(9, order)
    generator = np.zeros((most, most))
    for n in range(most):
        for target, propensity in (n + 1, source * h), (n - order, rate * h ** (1 - order) * math.perm(n, order)):
            if 0 <= target < most:
                generator[target, n] += propensity
                generator[n, n] -= propensity
    model = make({"A": {"initial": start}}, [(f"{order} A ->", rate), ("-> A", source)], end=1, length=h)
    assert_distribution(run(model, "ssa", 20_000)[0, :, -1, 0], linalg.expm(generator)[:, start].clip(0))


def test_binding_follows_the_master_equation():
    a, b, on, off, h = 12, 9, 0.05, 0.7, 0.25
    bound = np.arange(b + 1)
    generator = np.diag((on / h * (a - bound) * (b - bound))[:-1], k=-1) + np.diag(off * bound[1:], k=1)
    generator -= np.diag(generator.sum(axis=0))
    model = make({"A": {"initial": a}, "B": {"initial": b}, "C": {}}, [("A + B <-> C", [on, off])], end=0.6, length=h)
    assert_distribution(run(model, "ssa", 20_000)[2, :, -1, 0], linalg.expm(0.6 * generator)[:, 0])


def test_statistics_do_not_depend_on_the_order_of_the_reactions():
    species = {"A": {"diffusion": 0.05, "initial": 30}, "B": {"diffusion": 0.01, "initial": "20 * (index == 0)"}}
    reactions = [("A -> 2 A", 1.0), ("A + B -> 2 B", 0.02), ("B ->", 1.5)]
    first, *others = (
        run(make(species, order, end=1, compartments=3), "ssa", 3000, seed)[:, :, -1].swapaxes(0, 1)
        for seed, order in enumerate(itertools.permutations(reactions))
    )
    for other in others:
        assert_same_statistics(first, other)


@pytest.mark.parametrize("method", ["ssa", "srcm"])
def test_a_fractional_initial_count_is_rounded_without_bias(method):
    initial = np.array([0.0, 0.25, 3.9, 7.0])
    start = by_regime(make({"A": {"initial": initial}}, end=1, compartments=4), method, 5000)[0, :, 0, :, 0]
    assert ((start == np.floor(initial)) | (start == np.ceil(initial))).all()
    assert_mean(start, initial)


def test_a_lattice_of_thousands_of_compartments_is_sampled_evenly():
    model = make({"A": {}}, [("-> A", "3000 * (1 + x)")], end=1, compartments=3000)
    made = run(model, "ssa", 100)[0, :, -1].reshape(100, 30, 100).sum(axis=-1)
    assert_mean(made, 100 * (1 + (np.arange(30) + 0.5) / 30), sigmas=MANY)
