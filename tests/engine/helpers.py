"""Small models, runs as bare arrays, and statistical bounds that come from the standard error."""

import numpy as np
from scipy import linalg

from srcm_xr.engine import Simulator
from srcm_xr.model import Model, read_model

# About one false alarm in 16,000 comparisons, and in 1.7 million.
FEW, MANY = 4.0, 5.0

WALLS = ["zero-flux", "periodic", "absorbing", ["absorbing", "zero-flux"], ["zero-flux", "absorbing"]]


def make(species, reactions=(), *, end, saves=1, compartments=1, length=1.0, boundary="zero-flux", **hybrid):
    """A reaction is (equation, rate) or (equation, rate, during)."""
    return Model.from_dict(
        {
            "domain": {"length": length, "compartments": compartments, "boundary": boundary},
            "species": species,
            "reactions": [dict(zip(("equation", "rate", "during"), row, strict=False)) for row in reactions],
            "time": {"end": end, "save_every": end / saves},
            "hybrid": hybrid,
        }
    )


def preset(name, *, end, save_every=1, **overrides):
    """In the overrides' keys, `__` stands for a dot."""
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return read_model(name).with_overrides({"time.end": end, "time.save_every": save_every, **overrides})


def streams(repeats, seed):
    return np.random.SeedSequence(seed).generate_state(4 * repeats, np.uint64).reshape(repeats, 4)


def empty_counts(network, repeats):
    return np.full((len(network.species), repeats, len(network.times), network.compartments, 2), np.nan)


def by_regime(model, method, repeats=1, seed=1):
    """(species, repeat, time, compartment, regime)"""
    network = model.network()
    counts = empty_counts(network, repeats)
    Simulator(network, method).run(streams(repeats, seed), counts)
    return counts


def run(model, method, repeats=1, seed=1):
    """(species, repeat, time, compartment)"""
    return by_regime(model, method, repeats, seed).sum(axis=-1)


def error_of_mean(samples):
    return samples.std(axis=0, ddof=1) / np.sqrt(len(samples))


def assert_mean(samples, expected, *, expected_error=0.0, relative=0.0, sigmas=FEW):
    """Samples run along the first axis. `relative` allows a bias on top of the sampling error."""
    # A count that was never seen has no spread, yet its mean may be about one in the number of samples.
    noise = np.maximum(np.hypot(error_of_mean(samples), expected_error), 1 / len(samples))
    gap, allowed = np.abs(samples.mean(axis=0) - expected), sigmas * noise + relative * np.abs(expected)
    assert (gap <= allowed).all(), f"{samples.mean(axis=0)} is not {expected}: {np.max(gap / allowed):.2f} of the bound"


def squared_deviations(samples):
    return (samples - samples.mean(axis=0)) ** 2 * len(samples) / (len(samples) - 1)


def assert_variance(samples, expected, **options):
    assert_mean(squared_deviations(samples), expected, **options)


def assert_same_statistics(samples, others, sigmas=MANY):
    for ours, theirs in (samples, others), (squared_deviations(samples), squared_deviations(others)):
        assert_mean(ours, theirs.mean(axis=0), expected_error=error_of_mean(theirs), sigmas=sigmas)


def second_difference(cells, boundary):
    """The Laplacian on cell-centred finite volumes of unit width."""
    left, right = [boundary] * 2 if isinstance(boundary, str) else boundary
    matrix = np.eye(cells, k=1) + np.eye(cells, k=-1) - 2 * np.eye(cells)
    for wall, cell, opposite in (left, 0, -1), (right, -1, 0):
        matrix[cell, opposite if wall == "periodic" else cell] += -1 if wall == "absorbing" else 1
    return matrix


def linear_means(model, refinement=1):
    """(species, time, compartment): a network of orders 0 and 1 solved by the matrix exponential."""
    network = model.network()
    species, cells = len(network.species), network.compartments * refinement
    size = species * cells
    generator = np.zeros((size + 1, size + 1))  # the extra variable stays 1, and feeds the sources
    laplacian = second_difference(cells, network.boundary) * (cells / network.length) ** 2
    generator[:size, :size] = np.kron(np.diag(network.diffusion), laplacian)
    for reactants, products, rate in zip(network.reactants, network.products, network.rates, strict=True):
        rate = np.repeat(rate, refinement)
        if reactants.any():
            generator[:size, :size] += np.kron(np.outer(products - reactants, reactants), np.diag(rate))
        else:
            generator[:size, size] += np.kron(products, rate * network.h)
    start = np.append(np.repeat(network.initial, refinement, axis=1), 1.0)
    states = np.array([(linalg.expm(generator * time) @ start)[:size] for time in network.times])
    return states.reshape(-1, species, network.compartments, refinement).mean(axis=-1).transpose(1, 0, 2)
