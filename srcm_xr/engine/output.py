"""The arrays that every method's kernel fills."""

from collections.abc import Callable

import numpy as np
from numba import types
from numpy.typing import NDArray

from srcm_xr.engine.jit import FloatRows, Floats, Kernel, Struct, routine

DISCRETE, CONTINUOUS = 0, 1


def repeats_kernel(run_repeats: Callable[..., None], state: type[Struct]) -> Kernel:
    """Wrap `run_repeats(state, streams, counts, fine)`, whose arrays are those of `Simulator.run`."""
    streams = types.Array(types.uint64, 2, "C")
    counts, fine = (types.Array(types.float64, dimensions, "A") for dimensions in (5, 4))
    return Kernel(run_repeats, state._numba_type_, streams, counts, fine)


@routine
def write_sites(counts: NDArray[np.float64], repeat: int, slot: int, regime: int, by_site: Floats) -> None:
    species, _, _, compartments, _ = counts.shape
    for s in range(species):
        for k in range(compartments):
            counts[s, repeat, slot, k, regime] = by_site[k * species + s]


@routine
def write_cells(fine: NDArray[np.float64], repeat: int, slot: int, v: FloatRows) -> None:
    """`fine` has no cells unless the fine grid was asked for."""
    species, _, _, cells = fine.shape
    for s in range(species):
        for j in range(cells):
            fine[s, repeat, slot, j] = v[s][j]
