"""The method `pde`: all mass is continuous."""

import numpy as np
from numpy.typing import NDArray

from srcm_xr.engine.control import Control
from srcm_xr.engine.jit import FloatRows, Floats, Ints, Struct, routine
from srcm_xr.engine.output import CONTINUOUS, repeats_kernel, write_cells, write_sites
from srcm_xr.engine.pde.advance import advance
from srcm_xr.engine.pde.field import Field, add_mass, fill_compartment, measure_mass, reset_field, set_top_rates
from srcm_xr.engine.schedule import NOT_SAVED, Schedule, next_step, switches_at


class MeanField(Struct):
    field: Field
    schedule: Schedule
    control: Control
    initial: FloatRows  # [s][k]
    constant: FloatRows  # [r][k]
    Y: Floats  # by site


@routine
def _switch_reactions(state: MeanField, on: Ints) -> None:
    f = state.field
    set_top_rates(f, on)
    for r in range(f.kinetics.reactions):
        for k in range(f.compartments):
            fill_compartment(f, f.carried[r], k, state.constant[r][k] * on[r])


def run_repeats(
    state: MeanField, streams: NDArray[np.uint64], counts: NDArray[np.float64], fine: NDArray[np.float64]
) -> None:
    f, schedule = state.field, state.schedule
    for repeat in range(len(streams)):
        reset_field(f)
        for s in range(f.species):
            for k in range(f.compartments):
                add_mass(f, k, s, state.initial[s][k])
        steps, time = 0, 0.0
        for stop in range(schedule.stops):
            while time < schedule.time[stop]:
                start = time
                steps, time, span = next_step(schedule, steps, time, schedule.time[stop])
                if not advance(f, state.control, start, span):
                    return
            slot = schedule.slot[stop]
            if slot != NOT_SAVED:
                measure_mass(f, state.Y)
                write_sites(counts, repeat, slot, CONTINUOUS, state.Y)
                write_cells(fine, repeat, slot, f.v)
            if switches_at(schedule, stop):
                _switch_reactions(state, schedule.on[schedule.phase[stop]])
        state.control.finished += 1


KERNEL = repeats_kernel(run_repeats, MeanField)
