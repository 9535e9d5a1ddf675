"""How far each scheme's means and spreads lie from the exact SSA's, on every network in the folder."""

import numpy as np
from numpy.typing import NDArray

import srcm_xr as sx
from benchmarks.noise import FOLDER, fluctuating, network
from benchmarks.timing import Table

Counts = NDArray[np.float64]  # (species, repeat, time, compartment)

NAMES = sorted(path.stem for path in FOLDER.glob("*.toml"))
_REPEATS = 3000


def table() -> Table:
    yield "Network", *(f"{scheme}: {what}" for scheme in ("Fluctuating", "Adaptive") for what in ("mean", "spread"))
    for name in NAMES:
        model = network(name)
        exact = counts(model, "ssa", _REPEATS)
        found = (errors(counts(hybrid, "srcm", _REPEATS), exact, 3) for hybrid in (fluctuating(model), model))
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
            means += list(abs(_excess(a, b, sigmas)).max(axis=1) / b.mean(axis=0).max(axis=1))
            a, b = (((values - values.mean(axis=0)) ** 2).sum(axis=2) for values in (a, b))
            varies = b.mean(axis=0) > 0
            spreads += list(abs(np.sqrt(1 + _excess(a, b, sigmas)[varies] / b.mean(axis=0)[varies]) - 1))
    return max(means), max(spreads)


def _excess(a: Counts, b: Counts, sigmas: float) -> Counts:
    """The difference of the means, moved towards 0 by this many standard errors."""
    difference, noise = a.mean(axis=0) - b.mean(axis=0), np.sqrt(a.var(axis=0) / len(a) + b.var(axis=0) / len(b))
    return difference - np.clip(difference, -sigmas * noise, sigmas * noise)
