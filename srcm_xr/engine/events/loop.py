"""The exact event loop, by rejection (after Thanh, Priami and Zunino, J. Chem. Phys. 141, 134116, 2014).

Each count has a ceiling, and each channel a bound: its propensity at the ceilings. Candidates arrive at the total
of the bounds, and one fires with probability propensity / bound. That is exactly Gillespie's process for any valid
bounds, yet most events change no bound, so they cost one search and one propensity, whatever the size of the model.
A ceiling is raised when its count passes it, and lowered when its channels have wasted enough candidates.
"""

import math
from collections.abc import Callable
from typing import Any

from srcm_xr.engine.blocks import place_of
from srcm_xr.engine.control import must_stop
from srcm_xr.engine.events import modifiers
from srcm_xr.engine.events.candidates import queue_candidates
from srcm_xr.engine.events.channels import changed_by, leaf_of, site_of
from srcm_xr.engine.events.particles import (
    LONGEST_QUEUE,
    Particles,
    bounds_changed,
    lifted_ceiling,
    most_numerous,
    propensity,
    rates_in,
    set_bound,
    set_bounds,
    set_ceiling,
    set_rates,
    snug_ceiling,
)
from srcm_xr.engine.events.tree import clear, total_weight, update
from srcm_xr.engine.formulas import NONE
from srcm_xr.engine.interventions import recount
from srcm_xr.engine.jit import Floats, inlined, routine
from srcm_xr.engine.random import exponential
from srcm_xr.engine.timeline import is_interrupted

_RUNAWAY_EVENTS = 1e9
_LARGEST_EXACT_COUNT = 2.0**53


def discrete_attempt(lift: Callable[[Any, int, int], None]) -> Callable[[Any, int, int, float], bool]:
    """Make `attempt(state, k, c, draw)` for channels among discrete particles alone.

    `lift(state, k, s)` raises a ceiling that a count has passed, and the bounds with it.
    """

    @inlined
    def attempt(state: Any, k: int, c: int, draw: float) -> bool:
        p, channels = state.particles, state.particles.channels
        fires, shift = draw < propensity(p, k, c), channels.blocks.shift[place_of(channels.blocks, k)]
        # A rejected candidate adds zero: that is cheaper than a branch that can't be predicted.
        for i in range(channels.first_change[c], channels.first_change[c + 1]):
            target, s = k + shift[channels.change_route[i]], channels.change_species[i]
            site = site_of(channels, target, s)
            count = p.X[site] + channels.change_size[i] * fires
            p.X[site] = count
            if count > p.ceiling[site]:
                lift(state, target, s)
        return fires

    return attempt


@inlined
def _set_discrete_bound(state: Any, k: int, c: int) -> None:
    set_bound(state.particles, k, c)


@inlined
def _discrete_amount(state: Any, site: int) -> float:
    return state.particles.X[site]


def law_rebounder(rebound: Callable[[Any, int, int], None]) -> Callable[[Any, int, int], None]:
    """Make `rebound_readers(state, k, s)`, for an amount that has left its interval."""

    @routine
    def rebound_readers(state: Any, k: int, s: int) -> None:
        p = state.particles
        modifiers.centre(p, k, s)
        for i in range(p.laws.first_reader[s], p.laws.first_reader[s + 1]):
            modifiers.bound_modifier(p, k, p.laws.reader[i])
            rebound(state, k, p.channels.first_reaction + p.laws.reader[i])
        bounds_changed(p, k)

    return rebound_readers


rebound_discrete_readers = law_rebounder(_set_discrete_bound)


@inlined
def _law_of(p: Particles, c: int) -> int:
    """A channel's reaction if that has a formula, or else NONE."""
    r = c - p.channels.first_reaction
    return r if r >= 0 and c < p.channels.first_conversion and p.laws.value[r] != NONE else NONE


@inlined
def _over_modifier(p: Particles, k: int, c: int, draw: float) -> float:
    """A draw that is divided by the modifier can be held against mass action alone."""
    r = _law_of(p, c)
    if r == NONE:
        return draw
    modifier = modifiers.modifier(p, k, r, p.time)
    if p.laws.is_timed[r]:
        modifiers.note_waste(p, 1 - modifier / p.modifier[leaf_of(p.channels, k, c)])
    return draw / modifier if modifier else math.inf


def event_loop(
    attempt: Callable[[Any, int, int, float], bool],
    tighten: Callable[[Any, int, int], None],
    check: Callable[[Any], bool],
    amount: Callable[[Any, int], float] = _discrete_amount,
    rebound: Callable[[Any, int, int], None] = _set_discrete_bound,
    rebound_readers: Callable[[Any, int, int], None] = rebound_discrete_readers,
) -> Callable[[Any, float], bool]:
    """Make `run_events(state, until)`, which returns False if it is interrupted or the repeat must stop.

    `attempt(state, k, c, draw)` fires the channel if its propensity exceeds the draw, and says whether it did.
    `tighten(state, k, s)` lowers a species' ceiling, and the bounds with it.
    `check(state)` says whether to go on, once `until_check` candidates have come.
    `amount(state, site)` is what laws and conditions see, and `rebound(state, k, c)` sets a channel's bound.
    """

    @inlined
    def follow_event(state: Any, k: int, c: int) -> bool:
        """Keep the laws' bounds and the conditions up to date. Return whether to go on."""
        p, channels, plan = state.particles, state.particles.channels, state.timeline.interventions
        first, stop, is_watched = channels.first_change[c], channels.first_change[c + 1], False
        for i in range(first, stop):
            target, s = changed_by(channels, k, i)
            site = site_of(channels, target, s)
            p.amounts[site] = amount(state, site)
        for i in range(first, stop):
            target, s = changed_by(channels, k, i)
            if modifiers.has_strayed(p, site_of(channels, target, s)):
                rebound_readers(state, target, s)
            if plan.is_watched[s] and channels.change_size[i] and target != channels.sink:
                recount(plan, target)
                is_watched = True
        return not (is_watched and is_interrupted(state.timeline, p.time))

    @routine
    def pass_horizon(state: Any) -> None:
        p, laws = state.particles, state.particles.laws
        catch_up(p, max(p.horizon, p.time))
        modifiers.open_window(p)
        for k in range(p.channels.compartments):
            has_changed = False
            for i in range(laws.count):
                r, c = laws.reaction[i], p.channels.first_reaction + laws.reaction[i]
                if laws.is_timed[r] and rates_in(p, k)[c]:
                    modifiers.bound_modifier(p, k, r)
                    before = p.bounds.leaves[leaf_of(p.channels, k, c)]
                    rebound(state, k, c)
                    has_changed |= before != p.bounds.leaves[leaf_of(p.channels, k, c)]
            if has_changed:
                bounds_changed(p, k)

    @routine
    def tighten_channel(state: Any, k: int, c: int) -> None:
        p, channels = state.particles, state.particles.channels
        for i in range(channels.first_input[c], channels.first_input[c + 1]):
            tighten(state, k, channels.input[i])
        if p.has_formulas and _law_of(p, c) != NONE:
            modifiers.tighten_modifier(p, k, c - channels.first_reaction)
            rebound(state, k, c)
            bounds_changed(p, k)

    @routine
    def run_events(state: Any, until: float) -> bool:
        p = state.particles
        while True:
            total = total_weight(p.bounds)
            time = p.time + p.wait / total
            if p.has_formulas and p.horizon < until and not time < p.horizon:
                pass_horizon(state)
                if must_stop(state.timeline.control):
                    return False
                continue
            if not time < until:  # the candidate stays pending, so pausing here changes nothing
                return total < math.inf or check(state)
            p.time, p.wait = time, exponential(p.generator)
            if p.queued == 0:
                queue_candidates(p)
            p.queued -= 1
            k, c, draw = p.queued_k[p.queued], p.queued_c[p.queued], p.queued_draw[p.queued]
            if p.has_formulas:
                draw = _over_modifier(p, k, c, draw)
            fired = attempt(state, k, c, draw)
            p.events += fired
            if p.has_formulas and fired and not follow_event(state, k, c):
                return False
            p.patience -= 1 - fired
            if p.patience == 0:
                p.patience = p.full_patience
                tighten_channel(state, k, c)
            p.until_check -= 1
            if p.until_check == 0 and not check(state):
                return False

    return run_events


@inlined
def catch_up(p: Particles, time: float) -> None:
    """Carry the pending candidate forward to a time at which the bounds may change."""
    p.wait = max(p.wait - (time - p.time) * total_weight(p.bounds), 0.0)
    p.time = time


@routine
def set_all_bounds(p: Particles) -> None:
    """For rates or counts that are new, where every particle is discrete."""
    channels, run = p.channels, 0
    set_rates(p)
    modifiers.close_window(p)
    clear(p.bounds)
    # Empty compartments are passed over, which in a large lattice leaves most of the tree's memory untouched.
    for k in range(channels.compartments + 1):
        if k < channels.compartments and (p.has_formulas or _may_fire(p, k)):
            if p.has_formulas:
                for s in range(channels.species):
                    p.ceiling[site_of(channels, k, s)] = p.X[site_of(channels, k, s)]
                modifiers.bound_modifiers(p, k)
            set_bounds(p, k)
            run += 1
        elif run:
            update(p.bounds, leaf_of(channels, k - run, 0), leaf_of(channels, k, 0))
            run = 0
    p.queued, p.next_queue = 0, max(p.next_queue >> min(channels.compartments, LONGEST_QUEUE), 1)


@inlined
def _may_fire(p: Particles, k: int) -> bool:
    may_fire = p.channels.has_source[place_of(p.channels.blocks, k)] != 0
    for s in range(p.channels.species):
        may_fire |= p.ceiling[site_of(p.channels, k, s)] != 0
    return may_fire


@inlined
def check_run(state: Any) -> bool:
    p = state.particles
    p.until_check = p.check_every
    return may_go_on(p, p.X)


@routine
def may_go_on(p: Particles, counts: Floats) -> bool:
    """Report progress, and look for a request to stop or for a population in `counts` that has run away."""
    control, end = p.timeline.control, p.timeline.schedule.end
    control.time = p.time
    species, population = most_numerous(p, counts)
    events_left = total_weight(p.bounds) * (end - p.time)
    hopeless = population > p.runaway and events_left > _RUNAWAY_EVENTS
    if hopeless or population > _LARGEST_EXACT_COUNT or not events_left < math.inf:
        control.blown_up = species
        return False
    return not must_stop(control)


@inlined
def _lift(state: Any, k: int, s: int) -> None:
    set_ceiling(state.particles, k, s, lifted_ceiling(state.particles, k, s))


@inlined
def _tighten(state: Any, k: int, s: int) -> None:
    set_ceiling(state.particles, k, s, snug_ceiling(state.particles, k, s))


#: The loop for a method that has no continuous mass.
run_discrete_events = event_loop(discrete_attempt(_lift), _tighten, check_run)
