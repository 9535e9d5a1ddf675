"""Picking the next few candidates from the tree of bounds.

On a large lattice most of an event's time would go on waiting for memory, so what each will read is fetched ahead.
"""

from srcm_xr.engine.events.channels import changed_by, compartment_of, leaf_of, site_of
from srcm_xr.engine.events.particles import LONGEST_QUEUE, Particles, rates_in
from srcm_xr.engine.events.tree import descend, total_weight
from srcm_xr.engine.jit import inlined, lanes, routine
from srcm_xr.engine.random import uniform

_LEAVES_IN_THE_CACHE = 1 << 15


@inlined
def queue_candidates(p: Particles) -> None:
    """A search is a chain of waits, and the processor overlaps several that follow each other directly."""
    count, total = p.next_queue, total_weight(p.bounds)
    for i in range(count):
        p.queued_c[i], p.queued_draw[i] = 0, uniform(p.generator) * total
    for levels_left in range(p.bounds.depth, 0, -1):
        if levels_left <= 2 and p.bounds.size > _LEAVES_IN_THE_CACHE:
            _prefetch_level(p, count, levels_left)
        descend(p.bounds, count, p.queued_c, p.queued_draw)
    for i in range(count):
        leaf = p.queued_c[i] - p.bounds.first_leaf
        if leaf >= p.bounds.size:  # Rounding can carry a position past the last leaf. It then fires nothing.
            leaf, p.queued_draw[i] = 0, total
        k = compartment_of(p.channels, leaf)
        p.queued_k[i], p.queued_c[i] = k, leaf - leaf_of(p.channels, k, 0)
    if p.bounds.size > _LEAVES_IN_THE_CACHE:
        _prefetch_targets(p, count)
    p.queued, p.next_queue = count, min(2 * count, LONGEST_QUEUE)


@routine
def _prefetch_level(p: Particles, count: int, levels_left: int) -> None:
    for i in range(count):
        lanes.prefetch(p.bounds.before, 8 * p.queued_c[i])
    # One level above the leaves, a candidate's compartment is known but for its neighbours in memory.
    for i in range(count - 1 if levels_left == 1 else -1, -1, -1):
        k = compartment_of(p.channels, 8 * p.queued_c[i] + 5 - p.bounds.first_leaf)
        lanes.prefetch(p.to_row, k >> 3)
        lanes.prefetch(p.channels.blocks.to_place, k >> 3)
        _prefetch_site(p, k, 0)


@routine
def _prefetch_targets(p: Particles, count: int) -> None:
    for i in range(count - 1, -1, -1):
        k, c = p.queued_k[i], p.queued_c[i]
        lanes.prefetch(rates_in(p, k), c)
        target, s = changed_by(p.channels, k, p.channels.first_change[c] + 1)
        _prefetch_site(p, target, s)


@inlined
def _prefetch_site(p: Particles, k: int, s: int) -> None:
    lanes.prefetch(p.X, site_of(p.channels, k, s))
    lanes.prefetch(p.ceiling, site_of(p.channels, k, s))
