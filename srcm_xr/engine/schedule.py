"""The times at which a simulation pauses: to save its state, or to switch reactions on and off."""

import numpy as np

from srcm_xr.engine.jit import Floats, IntRows, Ints, Struct, inlined
from srcm_xr.model.network import Network

NOT_SAVED = -1
_SAME_TIME = 1e-14  # relative: a few rounding errors


class Schedule(Struct):
    stops: int
    time: Floats  # by stop, from 0 to the end
    slot: Ints  # by stop: the index of the saved time, or NOT_SAVED
    phase: Ints  # by stop: the row of `on` that holds from then
    on: IntRows  # [phase][reaction]
    step: float
    end: float


def build_schedule(network: Network, *, stepped: bool) -> Schedule:
    """With `stepped`, a stop that rounding has moved off the end of a coupling step is put back on it."""
    end = network.times[-1]
    edges = (edge for windows in network.windows for window in windows for edge in window)
    switches = np.array(sorted({0.0, *(edge for edge in edges if 0 < edge < end)}))
    on = np.zeros((switches.size, len(network.windows)), dtype=np.int64)
    for r, windows in enumerate(network.windows):
        for start, stop in windows:
            on[np.searchsorted(switches, start) : np.searchsorted(switches, stop), r] = 1

    time = np.union1d(network.times, switches)
    slot = np.where(np.isin(time, network.times), np.searchsorted(network.times, time), NOT_SAVED)
    phase = np.searchsorted(switches, time, side="right") - 1
    if stepped:
        on_a_step = np.rint(time / network.step) * network.step
        time = np.where(np.abs(time - on_a_step) <= _SAME_TIME * time, on_a_step, time)
    return Schedule(stops=time.size, time=time, slot=slot, phase=phase, on=on, step=network.step, end=end)


@inlined
def switches_at(schedule: Schedule, stop: int) -> bool:
    return stop == 0 or schedule.phase[stop] != schedule.phase[stop - 1]


@inlined
def next_step(schedule: Schedule, steps: int, time: float, until: float) -> tuple[int, float, float]:
    """Go one coupling step on, or as far as a stop inside it. Return the whole steps made, the time and the span."""
    boundary = (steps + 1) * schedule.step
    if until < boundary:
        return steps, until, until - time
    return steps + 1, boundary, schedule.step if time == steps * schedule.step else boundary - time
