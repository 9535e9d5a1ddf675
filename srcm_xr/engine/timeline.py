"""The course of a repeat, which is the same for every kernel: go on to the next stop, jump or condition, and act."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from srcm_xr.engine.control import Control, must_stop
from srcm_xr.engine.formulas import Formulas, Program, reset_formulas
from srcm_xr.engine.interventions import (
    Amounts,
    Interventions,
    any_turned_true,
    cautious_step,
    forget_trends,
    intervene,
    prepare_interventions,
    reset_interventions,
)
from srcm_xr.engine.jit import Ints, Struct, aligned_integers, inlined, routine
from srcm_xr.engine.random import Generator, seed
from srcm_xr.engine.schedule import NOT_SAVED, Schedule, build_schedule, switch
from srcm_xr.engine.signals import Signals, is_steady, last_before_jump, prepare_signals, reset_signals, smooth_step

#: In place of the time that was reached, when the repeat must end.
ABANDONED = -1.0
# How far a step is shortened, as a power of two, to find when a condition turns true. Lateness adds up over a cycle
# of conditions, but only leaps can give way to events if a total lingers at its threshold.
_HALVINGS_OF_A_STEP, _HALVINGS_OF_A_LEAP, _HALVINGS_WITHOUT_NOISE = 4, 9, 24


class Timeline(Struct):
    schedule: Schedule
    control: Control
    generator: Generator
    formulas: Formulas
    signals: Signals
    interventions: Interventions
    on: Ints  # by reaction
    is_plain: int  # whether the model has mass action alone, and no intervention
    is_stochastic: int
    halvings: int
    can_give_way: int  # to exact events
    now: float = 0.0
    until: float = 0.0  # the next stop, or the last time before a jump
    is_interrupted: int = 0  # whether to come back before then


def prepare_timeline(
    program: Program, whole_up_to: NDArray[np.float64] | float | None, *, stepped: bool = False
) -> Callable[[Control, Amounts], Timeline]:
    """A count that is set is rounded if it is at most `whole_up_to`, which is None for a method without particles."""
    network, is_stochastic = program.network, whole_up_to is not None
    schedule, new_formulas = build_schedule(network, stepped=stepped), program.link()
    new_signals = prepare_signals(program, with_totals=is_stochastic)
    limits = np.full(len(network.species), -math.inf if whole_up_to is None else whole_up_to)
    new_interventions = prepare_interventions(program, limits)
    halvings = _HALVINGS_OF_A_STEP if stepped else _HALVINGS_OF_A_LEAP

    def new_timeline(control: Control, amounts: Amounts) -> Timeline:
        formulas, generator = new_formulas(), Generator()
        return Timeline(
            schedule=schedule,
            control=control,
            generator=generator,
            formulas=formulas,
            signals=new_signals(formulas),
            interventions=new_interventions(formulas, control, generator, amounts),
            on=aligned_integers(len(network.reactions)),
            is_plain=not (network.laws or network.interventions),
            is_stochastic=is_stochastic,
            halvings=halvings if is_stochastic else _HALVINGS_WITHOUT_NOISE,
            can_give_way=is_stochastic and not stepped,
        )

    return new_timeline


@routine
def begin(line: Timeline) -> None:
    line.now = line.until = 0.0
    reset_formulas(line.formulas)
    reset_signals(line.signals)
    reset_interventions(line.interventions)


@inlined
def look_ahead(line: Timeline, stop: int) -> float:
    """How far to go towards a stop."""
    time = line.schedule.time[stop]
    line.until = last_before_jump(line.signals, line.now, time) if line.signals.switches else time
    line.is_interrupted = 0
    return line.until


@routine
def arrive(line: Timeline, time: float, stop: int) -> bool:
    """Do all that is due at a time that has been reached. Return whether amounts or rates are new."""
    schedule, plan = line.schedule, line.interventions
    is_new = time == line.until < schedule.time[stop]
    line.now = line.control.time = np.nextafter(time, math.inf) if is_new else time
    if line.now >= schedule.time[stop]:
        is_new |= switch(schedule, stop, line.on)
        for i in range(schedule.first_intervention[stop], schedule.first_intervention[stop + 1]):
            plan.pending[schedule.intervention[i]] += 1
    if not line.is_plain:
        is_new |= intervene(plan, line.now)
        if is_new:
            line.signals.smooth_until = -1.0
            forget_trends(plan)
    return is_new


@routine
def longest_step(line: Timeline, time: float, dt: float) -> float:
    """Shorten a step so that it follows the signals, and does not go far past the root of a condition."""
    dt = min(dt, smooth_step(line.signals, time))
    dt = cautious_step(line.interventions, time, dt, line.is_stochastic, line.halvings, line.can_give_way)
    return max(dt, 1e-15 * time)


@routine
def is_interrupted(line: Timeline, time: float) -> bool:
    """Look at the conditions, once their totals have changed."""
    plan, signals = line.interventions, line.signals
    if any_turned_true(plan, time, True) or (signals.follow_totals and not is_steady(signals, time, line.until)):
        line.is_interrupted = 1
    return line.is_interrupted != 0


def repeats_loop(
    start: Callable[[Any], None],
    advance: Callable[[Any, float], float],
    restart: Callable[[Any], None],
    write: Callable[[Any, NDArray[np.float64], NDArray[np.float64], int, int], None],
) -> Callable[..., None]:
    """Make a method's `run_repeats(state, streams, counts, fine)`. Its state has a `timeline`.

    `start(state)` begins a repeat. `advance(state, until)` returns the time that it reached, which is earlier if it
    was interrupted, or ABANDONED. `restart(state)` takes in new amounts and rates.
    `write(state, counts, fine, repeat, slot)` saves the state.
    """

    def run_repeats(
        state: Any, streams: NDArray[np.uint64], counts: NDArray[np.float64], fine: NDArray[np.float64]
    ) -> None:
        line = state.timeline
        for repeat in range(len(streams)):
            seed(line.generator, streams[repeat])
            begin(line)
            start(state)
            stop = 0
            while stop < line.schedule.stops:
                time = advance(state, look_ahead(line, stop)) if stop else 0.0
                if time == ABANDONED or must_stop(line.control):
                    return
                if arrive(line, time, stop):
                    restart(state)
                if must_stop(line.control):
                    return
                if line.now >= line.schedule.time[stop]:
                    if line.schedule.slot[stop] != NOT_SAVED:
                        write(state, counts, fine, repeat, line.schedule.slot[stop])
                    stop += 1
            line.control.finished += 1

    return run_repeats
