"""The leap: the weak trapezoidal method of Anderson and Koyama (arXiv:1102.2922).

Each bulk channel fires a number of times of mean a(X)·Δt/2, which gives X*, and then again with mean
max(2a(X*) − a(X), 0)·Δt/2. Means and variances are then right to second order in Δt.

A stage first draws every flow's net firings, and then each count collects those that change it.
"""

import numpy as np
from numba import types

from srcm_xr.engine.blocks import BLOCK, HERE, gather, load, place_of, spread
from srcm_xr.engine.events.channels import site_of
from srcm_xr.engine.events.particles import lifted_ceiling, move_ceiling, note_bounds, take_in_bounds
from srcm_xr.engine.formulas import NONE
from srcm_xr.engine.jit import Floats, inlined, lanes, routine
from srcm_xr.engine.jit.lanes import Lanes
from srcm_xr.engine.laws.mass_action import propensities
from srcm_xr.engine.leaping.firings import WIDTH, draw_noise, seed_lanes
from srcm_xr.engine.leaping.law_terms import follow_leap, modified_rate
from srcm_xr.engine.leaping.overdrafts import repay_overdrafts
from srcm_xr.engine.leaping.state import ROOM_FOR_MEANS, Leaping
from srcm_xr.engine.leaping.tiles import APPLY, DRAW, on_every_tile, places, tile_count

# A count that leaps would pass a snug ceiling at every step.
_ROOM_TO_GROW = 0.5
_TO_LIFT = 1.5  # the cost, in events

# A tile's sums.
_FIRINGS, _IS_OVERDRAWN, _HAS_RISEN = range(3)

_load_singles, _ = lanes.of_width(BLOCK, types.float32)
_, _spread_widely = lanes.of_width(WIDTH, types.float32)


@routine
def leap(state: Leaping, start: float, dt: float) -> float:
    """Return how many firings were to be expected."""
    tiles, firings = state.tiles, 0.0
    while tiles.seeded < tile_count(tiles):
        seed_lanes(tiles.words[tiles.seeded], state.particles.generator)
        tiles.seeded += 1
    for stage in range(2):
        tiles.stage, tiles.time, tiles.span = stage, start + stage * dt / 2, dt / 2
        _draw_everywhere(state)
        _apply_everywhere(state)
        overdrawn = 0.0
        for tile in range(tile_count(tiles)):
            firings, overdrawn = firings + tiles.sums[tile][_FIRINGS], overdrawn + tiles.sums[tile][_IS_OVERDRAWN]
        if overdrawn:
            repay_overdrafts(state)
    for tile in range(tile_count(tiles)):
        if overdrawn or tiles.sums[tile][_HAS_RISEN]:
            _lift_ceilings(state, tile)
    take_in_bounds(state.particles)
    if state.particles.has_formulas:
        follow_leap(state)
    return firings


@routine
def draw(state: Leaping, tile: int) -> None:
    """The means of the flows are laid end to end, so that even one compartment fills the lanes."""
    tiles, flows, (first, stop) = state.tiles, state.flows, places(state.tiles, tile)
    stride, firings, drawn, count = min(state.particles.channels.compartments, BLOCK), 0.0, 0, 0
    size = stride * (stop - first)
    for f in range(flows.count):
        if f < flows.first_reaction:
            _lay_out_jumps(state, f, first, stop, count)
        else:
            _lay_out_reactions(state, f, first, stop, count)
        count += size
        if f + 1 == flows.count or count + size + WIDTH > ROOM_FOR_MEANS:
            lanes.store(state.forward, count, _spread_widely(0.0))
            lanes.store(state.backward, count, _spread_widely(0.0))
            firings += draw_noise(tiles.words[tile], state.forward, state.backward, count)
            for g in range(drawn, f + 1):
                _add_noise(state, g, first, stop, size * (g - drawn))
            drawn, count = f + 1, 0
    tiles.sums[tile][_FIRINGS] = firings


@inlined
def _where_bulk(state: Leaping, c: int, block: int) -> Lanes:
    return load(state.masks, BLOCK * state.bulk[block][c])


@inlined
def _bulk_rate(state: Leaping, c: int, block: int) -> Lanes:
    place = place_of(state.blocks, BLOCK * block)
    return load(state.particles.channels.constant[c], place) * _where_bulk(state, c, block)


@inlined
def _lay_out(state: Leaping, fired: Floats, k: int, place: int, forward: Lanes, backward: Lanes) -> None:
    lanes.store(fired, k, forward - backward)
    lanes.store(state.forward, place, lanes.narrow(forward))
    lanes.store(state.backward, place, lanes.narrow(backward))


@inlined
def _add_noise(state: Leaping, f: int, first: int, stop: int, place: int) -> None:
    fired, is_used = state.fired[f], _load_singles(state.is_used, 0)
    for i in range(first, stop):
        k, noise = BLOCK * state.tiles.active[i], _load_singles(state.forward, place + BLOCK * (i - first)) * is_used
        lanes.store(fired, k, lanes.floor(load(fired, k) + lanes.widen(noise)))


@inlined
def _lay_out_jumps(state: Leaping, f: int, first: int, stop: int, place: int) -> None:
    tiles, flows = state.tiles, state.flows
    # Jumps are linear, so in the second stage they are driven by max(2X* − X, 0).
    counts = state.extrapolated[flows.species[f]] if tiles.stage else state.X[flows.species[f]]
    route, fired, span = flows.route[2 * f + 1], state.fired[f], tiles.span
    for i in range(first, stop):
        k, beside = BLOCK * tiles.active[i], gather(state.blocks, counts, route, tiles.active[i])
        rate = _bulk_rate(state, 2 * f + 1, tiles.active[i]) * span
        _lay_out(state, fired, k, place + BLOCK * (i - first), rate * load(counts, k), rate * beside)


@inlined
def _lay_out_reactions(state: Leaping, f: int, first: int, stop: int, place: int) -> None:
    tiles, flows, fired, span = state.tiles, state.flows, state.fired[f], state.tiles.span
    members = flows.first_member[f - flows.first_reaction], flows.first_member[f - flows.first_reaction + 1]
    for i in range(first, stop):
        k, forward, backward = BLOCK * tiles.active[i], spread(0.0), spread(0.0)
        for j in range(members[0], members[1]):
            propensity = _driving_propensity(state, flows.member[j], k)
            if flows.is_backward[j]:
                backward += propensity
            else:
                forward += propensity
        _lay_out(state, fired, k, place + BLOCK * (i - first), forward * span, backward * span)


@inlined
def _driving_propensity(state: Leaping, r: int, k: int) -> Lanes:
    p, c = state.particles, state.particles.channels.first_reaction + r
    rate = _bulk_rate(state, c, k >> 3)
    if p.has_formulas and p.laws.values[r] != NONE and lanes.above(rate, 0.0):
        rate = modified_rate(state, r, rate, k, state.tiles.time)
    propensity = propensities(p.channels.factors, c, rate, p.X, k)
    if state.tiles.stage:
        return lanes.larger(propensity + propensity - load(state.first_propensity[r], k), 0.0)
    lanes.store(state.first_propensity[r], k, propensity)
    return propensity


@routine
def apply(state: Leaping, tile: int) -> None:
    p, tiles, (first, stop) = state.particles, state.tiles, places(state.tiles, tile)
    overdrawn = risen = 0
    for s in range(p.channels.species):
        X, extrapolated, row = state.X[s], state.extrapolated[s], site_of(p.channels, 0, s)
        for i in range(first, stop):
            k, change = BLOCK * tiles.active[i], _change(state, s, tiles.active[i])
            count = load(X, k) + change
            lanes.store(X, k, count)
            overdrawn |= lanes.above(0.0, count)
            if tiles.stage:
                risen |= lanes.above(count, load(p.ceiling, row + k))
            else:
                lanes.store(extrapolated, k, lanes.larger(count + change, 0.0))
    tiles.sums[tile][_IS_OVERDRAWN], tiles.sums[tile][_HAS_RISEN] = overdrawn, risen


@inlined
def _change(state: Leaping, s: int, block: int) -> Lanes:
    flows, k, change = state.flows, BLOCK * block, spread(0.0)
    for j in range(flows.first_effect[s], flows.first_effect[s + 1]):
        change += flows.effect_size[j] * load(state.fired[flows.effect_flow[j]], k)
    for f in range(flows.first_jump[s], flows.first_jump[s + 1]):
        # Below a face that is not bulk, there may be firings left from an earlier leap.
        arrived = gather(state.blocks, state.fired[f], flows.route[2 * f], block)
        change += arrived * _where_bulk(state, 2 * f, block) - load(state.fired[f], k)
    return (
        change
        if state.particles.channels.home[s] == HERE
        else change * load(state.is_free[s], place_of(state.blocks, k))
    )


_draw_everywhere, _apply_everywhere = on_every_tile(DRAW, draw), on_every_tile(APPLY, apply)


@routine
def _lift_ceilings(state: Leaping, tile: int) -> None:
    p, channels, (first, stop) = state.particles, state.particles.channels, places(state.tiles, tile)
    for s in range(channels.species):
        for i in range(first, stop):
            start = site_of(channels, BLOCK * state.tiles.active[i], s)
            risen = lanes.above(load(p.X, start), load(p.ceiling, start))
            while risen:
                lane, risen = lanes.take_lane(risen)
                k, room = BLOCK * state.tiles.active[i] + lane, _ROOM_TO_GROW * channels.headroom[s] * p.X[start + lane]
                move_ceiling(p, k, s, max(lifted_ceiling(p, k, s), p.X[start + lane] + np.floor(room)))
                note_bounds(p, k)
                state.overhead += _TO_LIFT
