"""The fluctuating scheme's kernel. It takes steps of events, a leap and events while they pay, and else plain events.

What pays is reckoned from counts of work, never from a clock, so a repeat depends on its seed alone.
"""

import math

import numpy as np
from numpy.typing import NDArray

from srcm_xr.engine.blocks import BLOCK, spread
from srcm_xr.engine.control import NOTHING, must_stop
from srcm_xr.engine.events.channels import site_of
from srcm_xr.engine.events.loop import catch_up, discrete_attempt, event_loop, may_go_on, set_all_bounds
from srcm_xr.engine.events.particles import (
    lifted_ceiling,
    most_numerous,
    reset_particles,
    set_ceiling,
    snug_ceiling,
)
from srcm_xr.engine.events.tree import total_weight
from srcm_xr.engine.interventions import forget_trends, note_trends
from srcm_xr.engine.jit import inlined, lanes, routine
from srcm_xr.engine.leaping.assistants import assist, assistants
from srcm_xr.engine.leaping.leap import leap
from srcm_xr.engine.leaping.partition import (
    forget_rests,
    is_abundant,
    rest_until,
    review,
    sort_all,
    start_afresh,
    watch,
)
from srcm_xr.engine.leaping.state import Leaping, prepare
from srcm_xr.engine.leaping.step_size import limit_steps
from srcm_xr.engine.output import CONTINUOUS, DISCRETE, repeats_kernel
from srcm_xr.engine.timeline import ABANDONED, is_interrupted, longest_step, repeats_loop

__all__ = ["KERNEL", "assistants", "prepare"]

# Costs, in events: of a step, and of each channel or species of an active block in it.
_TO_STEP, _TO_LEAP = 4.0, 0.5
# A step may hold this many times its own cost in events, and is cut short if several times more come than that.
_EVENTS_PER_COST, _SURPRISE = 40.0, 4.0
# Plain events go on for this many times what it cost to find that leaping did not pay.
_PATIENCE = 16.0
_FEWEST_EVENTS = 32.0
# The steps that the first saved time gets at least: at first, some counts grow as a high power of the time.
_FEWEST_STEPS = 8
_LONG_SLOG = 10**8  # events


@inlined
def _set_ceiling(state: Leaping, k: int, s: int, ceiling: float) -> None:
    set_ceiling(state.particles, k, s, ceiling)
    if ceiling > state.upper[s]:
        watch(state, k)


@routine
def _lift(state: Leaping, k: int, s: int) -> None:
    _set_ceiling(state, k, s, lifted_ceiling(state.particles, k, s))


@inlined
def _tighten(state: Leaping, k: int, s: int) -> None:
    _set_ceiling(state, k, s, snug_ceiling(state.particles, k, s))


@inlined
def _never(state: Leaping) -> bool:
    return False


_run_events = event_loop(discrete_attempt(_lift), _tighten, _never)


@inlined
def _events_until(state: Leaping, time: float) -> bool:
    """Return False if the candidates that were allowed ran out first."""
    p, allowed = state.particles, state.particles.until_check
    arrived = _run_events(state, time)
    is_explained = arrived or p.until_check == 0 or state.timeline.is_interrupted != 0
    state.unchecked += allowed - p.until_check + (0.0 if is_explained else math.inf)
    if arrived:
        catch_up(p, time)
    return arrived


@inlined
def _step(state: Leaping, until: float) -> None:
    """Take one step towards a time."""
    p, channels, start = state.particles, state.particles.channels, state.particles.time
    cost = _TO_STEP + _TO_LEAP * state.tiles.active_count * (channels.count + channels.species)
    limit_steps(state)
    for_noise, for_means = state.limits.for_noise, state.limits.for_means
    if not for_noise > 0:
        state.timeline.control.blown_up = most_numerous(p, p.X)[0]
        return
    # A step that the user has chosen is a choice of accuracy too.
    dt = (
        state.longest_step
        if state.longest_step <= for_noise
        else min(for_noise, for_means, (until - state.since) / _FEWEST_STEPS)
    )
    dt = min(dt, _EVENTS_PER_COST * cost / total_weight(p.bounds))
    if p.has_formulas:
        dt = longest_step(state.timeline, start, min(dt, until - start))
    steps = np.ceil((until - start) / dt - 1e-9)
    dt, end = ((until - start) / steps, start + (until - start) / steps) if steps > 1 else (until - start, until)
    if for_means < for_noise:
        state.limits.drifted += state.limits.drift_rate * dt

    p.until_check = int(_SURPRISE * _EVENTS_PER_COST * cost)
    if _events_until(state, start + dt / 2):
        fired = leap(state, start, dt)
        if not _events_until(state, end):
            rest_until(state, end)
    else:
        fired = leap(state, start, p.time - start)
    review(state)
    if state.timeline.interventions.watched_totals:
        note_trends(state.timeline.interventions, p.time - start)
        is_interrupted(state.timeline, p.time)
    state.credit = min(state.credit + fired - cost - state.overhead, _PATIENCE * cost)
    state.unchecked += cost + state.overhead
    state.overhead = 0.0


@routine
def _advance(state: Leaping, stop: float) -> float:
    p, control = state.particles, state.timeline.control
    while p.time < stop and not state.timeline.is_interrupted:
        until = min(stop, state.next_waking)
        if state.leaps:
            _step(state, until)
            if state.credit < 0 or state.tiles.active_count == 0:
                _stop_leaping(state)
        elif p.until_check > 0:
            _events_until(state, until)
        else:
            _start_leaping(state)
        if p.time >= state.next_waking:
            sort_all(state)
        is_due = state.unchecked > p.check_every or control.blown_up != NOTHING or control.fault != NOTHING
        if is_due and not _may_go_on(state):
            return ABANDONED
    return p.time


@routine
def _start_leaping(state: Leaping) -> None:
    state.leaps, state.overhead, state.limits.until_survey = 1, 0.0, 0
    forget_trends(state.timeline.interventions)
    sort_all(state)
    if state.tiles.active_count:
        state.credit, state.overhead = state.overhead, 0.0  # as much as giving up would cost
    else:
        _stop_leaping(state)


@routine
def _stop_leaping(state: Leaping) -> None:
    state.leaps = 0
    if state.tiles.active_count:
        sort_all(state)
    wasted = 3 * state.overhead + max(-state.credit, 0.0)
    state.particles.until_check = int(min(_FEWEST_EVENTS + _PATIENCE * wasted, 16.0 * state.particles.check_every))
    state.credit = 0.0


@routine
def _may_go_on(state: Leaping) -> bool:
    """A count that leaps may be huge, and so may one that is about to. Only a long slog of events is hopeless."""
    p, control = state.particles, state.timeline.control
    state.unchecked, control.time = 0.0, p.time
    if control.blown_up != NOTHING:
        return False
    if p.events - state.earlier_events < _LONG_SLOG and total_weight(p.bounds) < math.inf:
        return not must_stop(control)
    for site in range(p.channels.sites):
        state.spare[site] = 0.0 if state.in_bulk[site] else p.X[site]
    return may_go_on(p, state.spare)


@routine
def _write(state: Leaping, counts: NDArray[np.float64], fine: NDArray[np.float64], repeat: int, slot: int) -> None:
    channels = state.particles.channels
    for s in range(channels.species):
        X, first, row = state.X[s], site_of(channels, 0, s), counts[s, repeat, slot]
        for k in range(channels.compartments):
            continuous = X[k] if is_abundant(state, first + k, s) else 0.0
            row[k, DISCRETE], row[k, CONTINUOUS] = X[k] - continuous, continuous
        for j in range(fine.shape[3]):
            fine[s, repeat, slot, j] = counts[s, repeat, slot, j // state.cells, CONTINUOUS]


@inlined
def _start(state: Leaping) -> None:
    p, channels = state.particles, state.particles.channels
    state.tiles.seeded = 0
    reset_particles(p)
    forget_rests(state)
    for s in range(channels.species):
        state.limits.largest_size[s] = 0.0
        for i in range(state.watched_count):
            lanes.store(state.abundant, site_of(channels, BLOCK * state.watched[i], s), spread(0.0))
    state.unchecked = state.limits.drifted = 0.0
    state.earlier_events = p.events


@inlined
def _restart(state: Leaping) -> None:
    p = state.particles
    catch_up(p, state.timeline.now)
    if state.next_waking == math.inf:
        forget_rests(state)
    start_afresh(state)
    set_all_bounds(p)
    if state.has_rested:
        sort_all(state)
    state.since, p.until_check, state.credit = p.time, 0, 0.0


_run_repeats = inlined(repeats_loop(_start, _advance, _restart, _write))


def _run_or_assist(
    state: Leaping, streams: NDArray[np.uint64], counts: NDArray[np.float64], fine: NDArray[np.float64]
) -> None:
    """One kernel for both, so that the tasks are compiled once."""
    if state.is_assistant:
        assist(state)
    else:
        _run_repeats(state, streams, counts, fine)


KERNEL = repeats_kernel(_run_or_assist, Leaping)
