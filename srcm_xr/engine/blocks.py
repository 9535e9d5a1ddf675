"""Compartments in blocks of eight, which are worked on as one vector whatever the shape of the lattice.

A *route* leads from each compartment to another, such as its neighbour in one direction. It mostly takes a block to
eight consecutive compartments. Where it does not, as at a periodic wall or the edge of a mask, the block's
compartments are taken one by one.

Most blocks of a lattice are alike in their routes and rates. Tables hold each *pattern* once, so they stay in the
cache however large the lattice is. A compartment's *place* is where it is found in them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from srcm_xr.engine.jit import FloatRows, Floats, IntRows, Ints, Struct, aligned_zeros, inlined, lanes
from srcm_xr.engine.jit.lanes import Lanes

BLOCK = 8
load, spread = lanes.of_width(BLOCK)

#: The route that leads from each compartment to itself.
HERE = 0
_SCATTERED = -BLOCK


class Blocks(Struct):
    count: int
    compartments: int
    places: int
    to_place: Ints  # by block: what to add to a compartment's number
    shift: IntRows  # [place][route]: the same, to where the route ends
    start: IntRows  # [route][block]: the first of the compartments that the block is taken to, or _SCATTERED


def build_blocks(size: int, routes: Sequence[Ints], rates: Sequence[Floats], sink: int) -> tuple[Blocks, FloatRows]:
    """From rows by compartment: where each route after HERE ends, and any rates. Those are returned by place."""
    begins_run = _differs_from_last(size, routes, rates)
    members = BLOCK * np.flatnonzero(begins_run)[:, None] + np.arange(BLOCK)
    is_real, k = members < size, np.minimum(members, size - 1)
    # The first block of each run, as one record: its rates' bits, and its shifts along HERE and the other routes.
    records = np.zeros((len(k), len(rates) + 1 + len(routes), BLOCK), np.int64)
    values, shifts = records[:, : len(rates)].view(float), records[:, len(rates) :]
    for row, rate in enumerate(rates):
        values[:, row] = rate[k] * is_real
    for route, target in enumerate(routes, 1):
        shifts[:, route] = (target[k] - k) * is_real
    seen: dict[bytes, int] = {}
    likes = [seen.setdefault(record.tobytes(), run) for run, record in enumerate(records)]
    firsts, patterns = np.unique(likes, return_inverse=True)
    del seen

    run, first = np.cumsum(begins_run) - 1, BLOCK * np.arange(len(begins_run))
    common, is_together = _common_shift(shifts)
    is_together &= ~(shifts == (sink - k)[:, None]).any(axis=2)
    table = aligned_zeros(max(len(rates), 1), BLOCK * len(firsts))
    for row in range(len(rates)):
        table[row] = values[firsts, row].ravel()
    return Blocks(
        count=len(begins_run),
        compartments=size,
        places=table.shape[1],
        to_place=BLOCK * patterns[run] - first,
        shift=shifts.transpose(0, 2, 1)[firsts].reshape(table.shape[1], -1),
        start=np.where(is_together.T[:, run], first + common.T[:, run], _SCATTERED),
    ), table


def _differs_from_last(size: int, routes: Sequence[Ints], rates: Sequence[Floats]) -> NDArray[np.bool_]:
    """For each block, whether it is unlike the one before it."""
    differs = np.ones(BLOCK * -(-size // BLOCK), bool)
    differs[BLOCK:size] = False
    for target in routes:
        differs[BLOCK:size] |= target[BLOCK:] - target[:-BLOCK] != BLOCK
    for rate in rates:
        differs[BLOCK:size] |= rate[BLOCK:] != rate[:-BLOCK]
    return differs.view(np.uint64) != 0


def _common_shift(shifts: IntRows) -> tuple[IntRows, NDArray[np.bool_]]:
    """A jump that ends where it began has no rate, so it may be taken to end anywhere."""
    moves = shifts != 0
    common = np.take_along_axis(shifts, moves.argmax(axis=2)[..., None], axis=2)
    return common[..., 0], ((shifts == common) | ~moves).all(axis=2)


@inlined
def place_of(blocks: Blocks, k: int) -> int:
    return k + blocks.to_place[k >> 3]


@inlined
def end_of(blocks: Blocks, k: int, route: int) -> int:
    return k + blocks.shift[place_of(blocks, k)][route]


@inlined
def gather(blocks: Blocks, row: Floats, route: int, block: int) -> Lanes:
    """The values at the end of a route."""
    start = blocks.start[route][block]
    if start != _SCATTERED:
        return load(row, start)
    values = spread(0.0)
    for lane in range(min(BLOCK, blocks.compartments - BLOCK * block)):
        values = lanes.with_lane(values, lane, row[end_of(blocks, BLOCK * block + lane, route)])
    return values
