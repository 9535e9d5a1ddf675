"""Which channels fire in bulk, and which as events.

A channel is bulk if every count that it changes is abundant, though its catalysts may be rare. So a rare count only
ever changes by exact events. A compartment's channels are sorted afresh only when a count in it, or beside it, has
left the interval in which that can't change.
"""

import math

import numpy as np

from srcm_xr.engine.blocks import BLOCK, HERE, end_of, load, place_of, spread
from srcm_xr.engine.events.channels import changed_by, is_held, leaf_of, site_of
from srcm_xr.engine.events.modifiers import bound_modifiers
from srcm_xr.engine.events.particles import (
    lifted_ceiling,
    note_bounds,
    rates_in,
    separate_rates,
    set_bounds,
    take_in_bounds,
)
from srcm_xr.engine.formulas import extremes
from srcm_xr.engine.jit import inlined, lanes, routine
from srcm_xr.engine.leaping.state import BOUNDLESS, Leaping

# Costs, in events.
_TO_SCAN_A_BLOCK, _TO_SORT_A_CHANNEL, _TO_MOVE_BOUNDS = 0.06, 0.25, 1.5


@inlined
def is_abundant(state: Leaping, site: int, s: int) -> bool:
    count = state.particles.X[site]
    return (count > state.upper[s]) | ((state.abundant[site] != 0) & (count > state.lower[s]))


@inlined
def is_bulk(state: Leaping, k: int, c: int) -> bool:
    return state.bulk[k >> 3][c] >> (k & 7) & 1 != 0


@inlined
def watch(state: Leaping, k: int) -> None:
    block = k // BLOCK
    if not state.is_watched[block >> 6] >> (block & 63) & 1:
        state.is_watched[block >> 6] |= 1 << (block & 63)
        state.watched[state.watched_count] = block
        state.watched_count += 1
        _forget_intervals(state, block)


@routine
def _forget_intervals(state: Leaping, block: int) -> None:
    channels = state.particles.channels
    for k in range(BLOCK * block, min(BLOCK * (block + 1), channels.compartments)):
        for s in range(channels.species):
            state.high[site_of(channels, k, s)] = -1.0


@routine
def forget_rests(state: Leaping) -> None:
    for i in range(state.watched_count if state.has_rested else 0):
        for c in range(state.particles.channels.count):
            lanes.store(state.rests_until[c], BLOCK * state.watched[i], spread(0.0))
    state.has_rested, state.next_waking = 0, math.inf


@routine
def start_afresh(state: Leaping) -> None:
    """Make every channel fire as events, for counts or rates that are new. The bounds are still to be set."""
    p, channels = state.particles, state.particles.channels
    for i in range(state.watched_count):
        block = state.watched[i]
        state.is_watched[block >> 6] *= state.has_rested
        state.bulk_lanes[block] = 0
        _forget_intervals(state, block)
        for c in range(channels.count):
            state.bulk[block][c] = 0
        for s in range(channels.species):
            lanes.store(state.in_bulk, site_of(channels, BLOCK * block, s), spread(0.0))
    state.watched_count *= state.has_rested
    state.tiles.active_count = state.leaps = 0
    for s in range(channels.species):
        for k in range(channels.compartments):
            site = site_of(channels, k, s)
            p.ceiling[site] = p.X[site]
            if is_abundant(state, site, s):
                state.abundant[site] = 1.0
                watch(state, k)
            elif state.abundant[site]:
                state.abundant[site] = 0.0


@routine
def review(state: Leaping) -> None:
    """Bring the partition, and the list of active blocks, up to date with the counts."""
    p, channels = state.particles, state.particles.channels
    for i in range(state.watched_count):
        for s in range(channels.species):
            first = site_of(channels, BLOCK * state.watched[i], s)
            counts = load(p.X, first)
            strayed = lanes.above(counts, load(state.high, first)) | lanes.above(load(state.low, first), counts)
            while strayed:
                lane, strayed = lanes.take_lane(strayed)
                _classify(state, BLOCK * state.watched[i] + lane, s)
    state.overhead += _TO_SCAN_A_BLOCK * state.watched_count * channels.species
    if state.queue_length:
        _sort_queued(state)


@routine
def _classify(state: Leaping, k: int, s: int) -> None:
    channels = state.particles.channels
    site = site_of(channels, k, s)
    count, abundant = state.particles.X[site], is_abundant(state, site, s)
    if abundant:
        low, high = np.floor(state.lower[s]) + 1, math.inf
    elif count < state.needed[s]:
        low, high = count, count
    else:
        low, high = state.needed[s], state.upper[s]
    if state.is_delicate[s]:
        low, high = max(low, count - abundant * _reach(count) / 2), min(high, count + abundant * _reach(count) / 2)
    if abundant or state.abundant[site] or state.needed[s] or state.is_delicate[s]:
        _enqueue(state, k)
    state.abundant[site], state.low[site], state.high[site] = abundant, low, high


@inlined
def _enqueue(state: Leaping, k: int) -> None:
    if not state.is_queued[k]:
        state.is_queued[k], state.queue[state.queue_length] = 1, k
        state.queue_length += 1


@routine
def _sort_queued(state: Leaping) -> None:
    while state.queue_length:
        state.queue_length -= 1
        state.is_queued[state.queue[state.queue_length]] = 0
        _sort_channels(state, state.queue[state.queue_length])
    take_in_bounds(state.particles)
    # Both lists are made afresh, in the order of the blocks in memory.
    watched = active = 0
    for word in range(state.blocks.count // 64 + 1):
        marked = state.is_watched[word]
        while marked:
            block, marked = 64 * word + lanes.lowest_bit(marked), marked & (marked - 1)
            state.watched[watched] = state.tiles.active[active] = block
            watched, active = watched + 1, active + (state.bulk_lanes[block] != 0)
    state.tiles.active_count = active


@inlined
def _changes_abundant(state: Leaping, k: int, i: int) -> bool:
    target, s = changed_by(state.particles.channels, k, i)
    return state.abundant[site_of(state.particles.channels, target, s)] != 0


@inlined
def _may_leap(state: Leaping, k: int, r: int) -> bool:
    p, channels, c = state.particles, state.particles.channels, state.particles.channels.first_reaction + r
    for i in range(channels.first_change[c], channels.first_change[c + 1]):
        if channels.change_size[i] and not _changes_abundant(state, k, i):
            return False
    # While its catalyst is absent a channel costs nothing as events, and then it need not shorten the step.
    for i in range(channels.first_input[c], channels.first_input[c + 1]):
        if p.X[site_of(channels, k, channels.input[i])] < min(channels.input_power[i], state.needed[channels.input[i]]):
            return False
    return not p.laws.may_be_improper[r] or _stays_proper(state, k, r)


@inlined
def _reach(count: float) -> float:
    """Twice as far as the noise of a leap can carry a count."""
    return 8 + 4 * math.sqrt(count)


@routine
def _stays_proper(state: Leaping, k: int, r: int) -> bool:
    """A law such as K − A has a reactant of its own, the room that is left. It fires as events while that is rare."""
    p, laws, (least, most) = state.particles, state.particles.laws, (state.nudged[0], state.nudged[1])
    for i in range(laws.first_input[r], laws.first_input[r + 1]):
        s = laws.input[i]
        count = p.X[site_of(p.channels, k, s)]
        reach = _reach(count) * state.abundant[site_of(p.channels, k, s)]
        least[s], most[s] = max(count - reach, min(count, 1.0)), count + reach
    low, high = extremes(state.timeline.formulas, laws.bounds[r], k, (least, most, 0, 1), p.time, p.time)
    return low >= 0 and high < math.inf


@routine
def _sort_channels(state: Leaping, k: int) -> None:
    p, channels, flows = state.particles, state.particles.channels, state.flows
    block, lane, has_bulk, has_changed = k >> 3, k & 7, False, False
    separate_rates(p, block)
    for s in range(channels.species):
        jumps_in_bulk, first = False, 2 * flows.first_jump[s]
        if channels.first_route[s] != HERE:
            may_leave = state.leaps != 0 and _changes_abundant(state, k, channels.first_change[first])
            for c in range(first, first + channels.directions):
                rate = _waking_rate(state, k, c)
                bulk = may_leave & (rate != 0) & _changes_abundant(state, k, channels.first_change[c] + 1)
                if bulk != is_bulk(state, k, c):
                    _match_reverse(state, end_of(state.blocks, k, flows.route[c]), c ^ 1, bulk)
                has_changed |= _assign(state, k, c, rate, bulk)
                jumps_in_bulk |= bulk
        has_bulk |= jumps_in_bulk
        state.in_bulk[site_of(channels, k, s)] = jumps_in_bulk and not is_held(channels, k, s)
    for r in range(channels.reactions.count):
        rate = _waking_rate(state, k, channels.first_reaction + r)
        bulk = state.leaps != 0 and rate != 0 and _may_leap(state, k, r)
        has_changed |= _assign(state, k, channels.first_reaction + r, rate, bulk)
        if bulk:
            has_bulk = True
            _mark_in_bulk(state, k, r)
    state.bulk_lanes[block] = state.bulk_lanes[block] & ~(1 << lane) | has_bulk << lane
    state.overhead += _TO_SORT_A_CHANNEL * channels.count + _TO_MOVE_BOUNDS * has_changed
    if has_bulk:
        state.limits.measured[k] = -math.inf
        watch(state, k)
    if has_changed:
        _set_bounds(state, k)


@inlined
def _waking_rate(state: Leaping, k: int, c: int) -> float:
    """The rate constant, or 0 while the channel rests."""
    if state.has_rested and state.rests_until[c][k] > state.particles.time:
        state.next_waking = min(state.next_waking, state.rests_until[c][k])
        return 0.0
    return state.particles.rates[place_of(state.blocks, k)][c]


@inlined
def _assign(state: Leaping, k: int, c: int, rate: float, bulk: bool) -> bool:
    """Give a channel to the leaps or to the events. Return whether that changes its rate as events."""
    bits, rates, as_events = state.bulk[k >> 3], rates_in(state.particles, k), rate * (not bulk)
    bits[c] = bits[c] & ~(1 << (k & 7)) | bulk << (k & 7)
    has_changed, rates[c] = rates[c] != as_events, as_events
    return has_changed


@routine
def _match_reverse(state: Leaping, k: int, c: int, bulk: bool) -> None:
    """A face is bulk both ways or neither. Where a population spreads, most sorting would be for one face to join."""
    p, channels, s = state.particles, state.particles.channels, state.flows.species[c >> 1]
    if bulk == is_bulk(state, k, c) or state.is_queued[k]:
        return
    if not (bulk and state.in_bulk[site_of(channels, k, s)] and state.bulk_lanes[k >> 3] >> (k & 7) & 1):
        _enqueue(state, k)
        return
    _assign(state, k, c, 0.0, True)
    p.bounds.leaves[leaf_of(channels, k, c)] = 0.0
    _fit_ceiling(state, k, s)
    note_bounds(p, k)
    state.overhead += _TO_MOVE_BOUNDS


@inlined
def _mark_in_bulk(state: Leaping, k: int, r: int) -> None:
    channels, laws, c = state.particles.channels, state.particles.laws, state.particles.channels.first_reaction + r
    for i in range(channels.first_input[c], channels.first_input[c + 1]):
        _mark_site(state, k, channels.input[i])
    for i in range(laws.first_input[r], laws.first_input[r + 1]):
        _mark_site(state, k, laws.input[i])
    for i in range(channels.reactions.first_change[r], channels.reactions.first_change[r + 1]):
        _mark_site(state, k, channels.reactions.change_species[i])


@inlined
def _mark_site(state: Leaping, k: int, s: int) -> None:
    state.in_bulk[site_of(state.particles.channels, k, s)] = not is_held(state.particles.channels, k, s)


@inlined
def _fit_ceiling(state: Leaping, k: int, s: int) -> None:
    """An abundant count that no event depends on needs none."""
    p, channels = state.particles, state.particles.channels
    site, rates, total = site_of(channels, k, s), rates_in(p, k), 0.0
    for i in range(channels.first_dependant[s], channels.first_dependant[s + 1]):
        total += rates[channels.dependant[i]]
    if total == 0 and state.abundant[site]:
        p.ceiling[site] = BOUNDLESS
    elif p.ceiling[site] == BOUNDLESS:
        p.ceiling[site] = lifted_ceiling(p, k, s)


@inlined
def _set_bounds(state: Leaping, k: int) -> None:
    p, channels = state.particles, state.particles.channels
    for s in range(channels.species):
        _fit_ceiling(state, k, s)
    if p.has_formulas:
        bound_modifiers(p, k)
    set_bounds(p, k)
    note_bounds(p, k)


@routine
def sort_all(state: Leaping) -> None:
    """Sort the channels of every compartment that has had a bulk one, or might have."""
    channels = state.particles.channels
    state.next_waking = math.inf
    for i in range(state.watched_count):
        for k in range(BLOCK * state.watched[i], min(BLOCK * (state.watched[i] + 1), channels.compartments)):
            concerned = state.has_rested | state.bulk_lanes[state.watched[i]] >> k % BLOCK & 1
            for s in range(channels.species):
                concerned |= state.abundant[site_of(channels, k, s)] != 0
            if concerned:
                _enqueue(state, k)
    review(state)


@routine
def rest_until(state: Leaping, time: float) -> None:
    """Keep the bulk channels, which have leapt as far as this time, from firing again before it."""
    channels = state.particles.channels
    for i in range(state.tiles.active_count):
        for k in range(BLOCK * state.tiles.active[i], BLOCK * (state.tiles.active[i] + 1)):
            for c in range(channels.first_conversion):
                if is_bulk(state, k, c):
                    state.rests_until[c][k] = time
    state.has_rested = 1
    sort_all(state)
