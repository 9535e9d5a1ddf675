"""The method `ssa`: every particle is discrete."""

import numpy as np
from numpy.typing import NDArray

from srcm_xr.engine.control import Control
from srcm_xr.engine.events.generator import seed
from srcm_xr.engine.events.loop import catch_up, event_loop, lifted_ceiling, mass_action_attempt
from srcm_xr.engine.events.particles import (
    Particles,
    bounds_changed,
    mass_action,
    reset_particles,
    snug_ceiling,
    switch_reactions,
)
from srcm_xr.engine.jit import Struct, inlined, routine
from srcm_xr.engine.output import DISCRETE, repeats_kernel, write_sites
from srcm_xr.engine.schedule import NOT_SAVED, Schedule, switches_at


class Exact(Struct):
    particles: Particles
    schedule: Schedule
    control: Control


@routine
def _set_ceiling(p: Particles, k: int, s: int, ceiling: float) -> None:
    channels = p.channels
    p.ceiling[k * channels.species + s] = ceiling
    for i in range(channels.first_dependant[s], channels.first_dependant[s + 1]):
        c = channels.dependant[i]
        p.bounds.leaves[k * channels.count + c] = mass_action(p, p.ceiling, k, c)
    bounds_changed(p, k)


@inlined
def _lift(state: Exact, k: int, s: int) -> None:
    _set_ceiling(state.particles, k, s, lifted_ceiling(state.particles, k, s))


@inlined
def _tighten(state: Exact, k: int, s: int) -> None:
    _set_ceiling(state.particles, k, s, snug_ceiling(state.particles, k, s))


_run_events = event_loop(mass_action_attempt(_lift), _tighten)


@routine
def _set_all_bounds(p: Particles) -> None:
    for k in range(p.channels.compartments):
        for c in range(p.channels.count):
            p.bounds.leaves[k * p.channels.count + c] = mass_action(p, p.ceiling, k, c)
        bounds_changed(p, k)


def run_repeats(
    state: Exact, streams: NDArray[np.uint64], counts: NDArray[np.float64], fine: NDArray[np.float64]
) -> None:
    p, schedule, control = state.particles, state.schedule, state.control
    for repeat in range(len(streams)):
        seed(p.generator, streams[repeat])
        reset_particles(p)
        for stop in range(schedule.stops):
            time = schedule.time[stop]
            if control.stopping or (stop > 0 and not _run_events(state, time)):
                return
            control.time = time
            if schedule.slot[stop] != NOT_SAVED:
                write_sites(counts, repeat, schedule.slot[stop], DISCRETE, p.X)
            if switches_at(schedule, stop):
                catch_up(p, time)
                switch_reactions(p, schedule.on[schedule.phase[stop]])
                _set_all_bounds(p)
        control.finished += 1


KERNEL = repeats_kernel(run_repeats, Exact)
