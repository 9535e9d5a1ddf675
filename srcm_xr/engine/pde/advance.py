"""Advance the PDE over a coupling step of any length, in as many steps of its own as accuracy needs."""

import math

import numpy as np

from srcm_xr.engine.control import Control
from srcm_xr.engine.jit import inlined, lanes, routine
from srcm_xr.engine.pde.explicit import explicit_step
from srcm_xr.engine.pde.exponential import exponential_step
from srcm_xr.engine.pde.field import TINY, WIDTH, Field, can_run, has_particles, load, spread
from srcm_xr.engine.pde.terms import without_padding

_TURNOVER_PER_STEP = 0.25
_CORRECTION_TOLERANCE = 2e-4
_NEGATIVE_TOLERANCE = 1e-6
_EXPLICIT_STEPS_WORTH_ONE_EXPONENTIAL = 6
_RUNAWAY_MASS = 1e30
_SHORTEST_SPAN = 1e-200


@routine
def advance(f: Field, control: Control, time: float, span: float) -> bool:
    """Advance v from a time by span. Return False if the repeat must stop."""
    if span == f.idle_span:  # a steady state, to the last digit
        control.time = time + span
        return control.stopping == 0
    left = span
    while left > 0:
        longest = min(left, f.trusted_span, _TURNOVER_PER_STEP / f.turnover)
        longest_explicit = 1 / (f.fastest_outflow + f.turnover)  # any longer could make a cell negative
        if longest > _EXPLICIT_STEPS_WORTH_ONE_EXPONENTIAL * longest_explicit:
            step = _even_part(left, longest)
            error = exponential_step(f, step, _floor(f)) / _CORRECTION_TOLERANCE
        else:
            # The jagged modes of a rough start are followed closely until they have died away.
            while_rough = 0.1 * (time + span - left) + 0.1 / f.fastest_outflow
            step = _even_part(left, min(longest, longest_explicit, while_rough))
            explicit_step(f, step)
            error = 0.0

        turnover = _turnover(f) if error <= 1 and _trial_is_sound(f) else math.inf
        if turnover * step <= 2 * _TURNOVER_PER_STEP:
            may_be_idle = step == span and error < 0.5 and turnover == f.turnover and not has_particles(f)
            f.idle_span = span if _accept_trial(f, may_be_idle) else 0.0
            left -= step
            f.turnover = turnover
            growth = min(0.9 / math.sqrt(error), 2.0)
            f.trusted_span = step * growth if growth < 1 else max(step * growth, f.trusted_span)
        else:
            f.trusted_span = step / 2

        control.time = time + span - left
        largest = _largest_species(f)
        if f.top[largest] > _RUNAWAY_MASS or f.trusted_span < _SHORTEST_SPAN:
            control.blown_up = largest
            return False
        if control.stopping:
            return False
    return True


@inlined
def _even_part(whole: float, at_most: float) -> float:
    return whole if whole <= at_most else whole / np.ceil(whole / at_most)


@inlined
def _largest_species(f: Field) -> int:
    largest = 0
    for s in range(1, f.species):
        largest = s if f.top[s] > f.top[largest] else largest
    return largest


@inlined
def _floor(f: Field) -> float:
    """An amount below which a species' relative error no longer matters."""
    return min(1.0, 1e-3 * f.top[_largest_species(f)]) + TINY


@inlined
def _turnover(f: Field) -> float:
    """A bound on the reactions' fastest rate: the norm of their Jacobian, with each species scaled by its size."""
    kinetics, floor, fastest = f.kinetics, _floor(f), 0.0
    for s in range(f.species):
        floor = max(floor, min(1.0, 1e-3 * _size(f, s)))
    for s in range(f.species):
        gross = 0.0
        for term in range(kinetics.first_term[s], kinetics.first_term[s + 1]):
            r = kinetics.term_reaction[term]
            flux = f.top_rate[r] * kinetics.order[r] * abs(kinetics.term_change[term]) * can_run(f, r)[0]
            for i in range(kinetics.first_reactant[r], kinetics.first_reactant[r + 1]):
                for _ in range(kinetics.reactant_power[i]):
                    flux *= _size(f, kinetics.reactant_species[i]) + floor
            gross += flux
        fastest = max(fastest, f.live[s] * gross / (_size(f, s) + floor))
    return fastest


@inlined
def _size(f: Field, s: int) -> float:
    return (max(f.top[s], f.trial_top[s]) if f.live[s] else 0.0) + f.seen_top[s]


@inlined
def _trial_is_sound(f: Field) -> bool:
    """Whether the trial is finite, and negative by no more than the method's error."""
    for s in range(f.species):
        if not f.live[s]:
            continue
        top = deficit = total = spread(0.0)
        for j in range(f.start, f.stop, WIDTH):
            v = load(f.trial[s], j)
            top, deficit, total = lanes.larger(top, v), lanes.larger(deficit, v * -1.0), total + v
        f.trial_top[s] = lanes.largest(top)
        worst, mass = lanes.largest(deficit), lanes.total(total)
        if not (abs(mass) < math.inf and worst <= _NEGATIVE_TOLERANCE * (f.trial_top[s] + 1e-10 * _floor(f))):
            return False
        if worst > f.negligible and math.isnan(f.trial_total[s]):
            f.trial_total[s] = mass
    return True


@inlined
def _accept_trial(f: Field, idle: bool) -> bool:
    """Cut off negative values. Rescaling each species to its own total keeps every conservation law.

    If the step may be idle, return whether it did leave v exactly as it was.
    """
    for s in range(f.species):
        if not f.live[s]:
            continue
        scale = 1.0
        if f.trial_total[s] > 0:
            kept = spread(0.0)
            for j in range(f.start, f.stop, WIDTH):
                kept += lanes.larger(load(f.trial[s], j), 0.0)
            scale = f.trial_total[s] / max(lanes.total(kept), TINY)
        for j in range(f.start, f.stop, WIDTH):
            v = load(f.trial[s], j) * scale
            v = lanes.zero_unless_above(v, v, f.negligible)
            if idle:
                before = without_padding(f, load(f.v[s], j), j)
                idle = lanes.above(v, before) | lanes.above(before, v) == 0
            lanes.store(f.v[s], j, v)
        idle, f.top[s] = idle and f.top[s] == f.trial_top[s], f.trial_top[s]
    return idle
