"""How long the SSA will take, told from the PDE before any of it is run."""

import numpy as np
import xarray as xr

from srcm_xr.analysis.moments import mean_of
from srcm_xr.model import Network

# A round figure for one core. Machines differ by a small factor, and models by many powers of ten.
_SECONDS_PER_EVENT = 5e-8
_LONG_SECONDS = 60
_JUMPS_THROUGH = {"zero-flux": 0, "periodic": 1, "absorbing": 2}  # in units of D/h²


def expected_events(network: Network, pde: xr.Dataset) -> float:
    """The jumps and reactions in one repeat of the SSA, if its counts followed the PDE."""
    counts = np.stack([mean_of(pde[name]).transpose("time", "compartment").values for name in network.species])
    exits = np.full(network.compartments, 2.0)
    for end, wall in zip((0, -1), network.boundary, strict=True):
        exits[end] += _JUMPS_THROUGH[wall] - 1
    events = np.trapezoid(network.diffusion @ (counts @ exits), network.times) / network.h**2
    starts, ends = network.times[:-1], network.times[1:]
    for orders, rates, windows in zip(network.reactants, network.count_rates, network.windows, strict=True):
        used = orders > 0
        propensity = (counts[used] ** orders[used, None, None]).prod(axis=0) @ rates
        active = sum((np.minimum(ends, stop) - np.maximum(starts, start)).clip(min=0) for start, stop in windows)
        events += np.sum(active * (propensity[:-1] + propensity[1:]) / 2)
    return float(events)


def long_run_warning(events: float, repeats: int, workers: int) -> str | None:
    """What to tell someone who is about to wait for this many repeats of the SSA; None if the wait is short."""
    seconds = events * _SECONDS_PER_EVENT * repeats / min(workers, repeats)
    if seconds < _LONG_SECONDS:
        return None
    return (
        f"The SSA will take long: roughly {_roughly(seconds)}, for {repeats:,} repeats of {events:.1e} events each. "
        "Fewer --repeats, an earlier time.end or fewer particles would be quicker."
    )


def _roughly(seconds: float) -> str:
    units = {"years": 31_557_600, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
    unit = next(unit for unit, length in units.items() if seconds >= 2 * length)
    return f"{float(f'{seconds / units[unit]:.2g}'):,.0f} {unit}"
