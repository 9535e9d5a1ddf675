"""How far each scheme's means and spreads lie from the exact SSA's, on every network in the folder."""

import numpy as np
from numpy.typing import NDArray

import srcm_xr as sx
from benchmarks.noise import FOLDER, fluctuating, network
from benchmarks.timing import Table

Counts = NDArray[np.float64]  # (species, repeat, time, compartment)
Estimate = tuple[Counts, Counts]  # with its standard error

NAMES = sorted(path.stem for path in FOLDER.glob("*.toml"))
_REPEATS = 3000
_ADAPTIVE_REPEATS = 500  # It is slow on some of these, and its errors are large.


def table() -> Table:
    yield "Network", *(f"{scheme}: {what}" for scheme in ("Fluctuating", "Adaptive") for what in ("mean", "spread"))
    for name in NAMES:
        model = network(name)
        exact = counts(model, "ssa", _REPEATS)
        hybrids = (fluctuating(model), _REPEATS), (model, _ADAPTIVE_REPEATS)
        found = (errors(counts(hybrid, "srcm", repeats), exact, 3) for hybrid, repeats in hybrids)
        yield name, *(f"{error:.1%}" for pair in found for error in pair)


def counts(model: sx.Model, method: str, repeats: int) -> Counts:
    run = sx.simulate(model, method, repeats=repeats, seed=len(method), progress=False)
    return run.to_dataarray().values.sum(axis=-1)[:, :, 1:]


def errors(ours: Counts, exact: Counts, sigmas: float) -> tuple[float, float]:
    """The worst relative errors, less this many standard errors, over species and times.

    They are of the mean, in total and in each compartment; and of the spread, of the total and within compartments.
    """
    means, spreads = [0.0], [0.0]
    for one, other in zip(ours, exact, strict=True):
        seen = other.sum(axis=2).mean(axis=0) > 0.1
        for a, b in (one[:, seen], other[:, seen]), (one[:, seen].sum(2)[..., None], other[:, seen].sum(2)[..., None]):
            means += list(_excess(_mean(a), _mean(b), sigmas).max(axis=1) / b.mean(axis=0).max(axis=1))
            spread, exact_spread = _spread(a), _spread(b)
            varies = exact_spread[0] > 0
            spreads += list(_excess(spread, exact_spread, sigmas)[varies] / exact_spread[0][varies])
    return max(means), max(spreads)


def _mean(values: Counts) -> Estimate:
    return values.mean(axis=0), values.std(axis=0) / np.sqrt(len(values))


def _spread(values: Counts) -> Estimate:
    variance, error = _mean(((values - values.mean(axis=0)) ** 2).sum(axis=2))
    return np.sqrt(variance), error / (2 * np.sqrt(np.where(variance > 0, variance, 1)))


def _excess(a: Estimate, b: Estimate, sigmas: float) -> Counts:
    return np.maximum(np.abs(a[0] - b[0]) - sigmas * np.hypot(a[1], b[1]), 0)
