"""Compartments in blocks of eight, which are worked on as one vector whatever the shape of the lattice.

A *route* leads from each compartment to another, such as its neighbour in one direction. It mostly takes a block to
eight consecutive compartments. Where it does not, as at a periodic wall or the edge of a mask, the block's
compartments are taken one by one.

Most blocks of a lattice are alike in their routes and rates. Tables hold each *pattern* once, so they stay in the
cache however large the lattice is. A compartment's *place* is where it is found in them.
"""

from collections.abc import Sequence
from typing import Any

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
    count = -(-size // BLOCK)
    # Only the first of a run of like blocks needs to be sorted.
    differs = np.ones(BLOCK * count, bool)
    differs[BLOCK:size] = False
    for target in routes:
        differs[BLOCK:size] |= target[BLOCK:] - target[:-BLOCK] != BLOCK
    for rate in rates:
        differs[BLOCK:size] |= rate[BLOCK:] != rate[:-BLOCK]
    begins_run = differs.view(np.uint64) != 0
    members = BLOCK * np.flatnonzero(begins_run)[:, None] + np.arange(BLOCK)
    is_real, k = members < size, np.minimum(members, size - 1)
    ends = np.stack([k, *(target[k] for target in routes)], axis=1)
    shifts = (ends - k[:, None]) * is_real[:, None]
    values = np.stack([0.0 * k, *(rate[k] * is_real for rate in rates)], axis=1)
    described = np.hstack([shifts, values.view(np.int64)]).reshape(len(k), -1)
    _, firsts, patterns = np.unique(described.view(f"V{described[0].nbytes}").ravel(), True, True)
    run, first = np.cumsum(begins_run) - 1, BLOCK * np.arange(count)

    common, is_together = _common_shift(shifts)
    is_together &= ~(ends == sink).any(axis=2)
    table = aligned_zeros(max(len(rates), 1), BLOCK * len(firsts))
    table[: len(rates)] = _by_place(values[firsts, 1:]).T
    return Blocks(
        count=count,
        compartments=size,
        places=table.shape[1],
        to_place=BLOCK * patterns[run] - first,
        shift=_by_place(shifts[firsts]),
        start=np.where(is_together.T[:, run], first + common.T[:, run], _SCATTERED),
    ), table


def _common_shift(shifts: IntRows) -> tuple[IntRows, NDArray[np.bool_]]:
    """A jump that ends where it began has no rate, so it may be taken to end anywhere."""
    moves = shifts != 0
    common = np.take_along_axis(shifts, moves.argmax(axis=2)[..., None], axis=2)
    return common[..., 0], ((shifts == common) | ~moves).all(axis=2)


def _by_place(by_pattern: NDArray[Any]) -> NDArray[Any]:
    return by_pattern.transpose(0, 2, 1).reshape(BLOCK * len(by_pattern), by_pattern.shape[1])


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
