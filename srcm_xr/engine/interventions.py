"""Interventions: watching their conditions, and carrying them out. Every method shares this."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from srcm_xr.engine.control import ENDLESS_INTERVENTIONS, IMPROPER_CONDITION, IMPROPER_VALUE, Control, must_stop, report
from srcm_xr.engine.formulas import NONE, Formulas, Program, extremes, no_counts, value
from srcm_xr.engine.jit import FloatRows, Floats, Ints, Struct, aligned_integers, aligned_zeros, inlined, routine
from srcm_xr.engine.random import Generator, whole_number
from srcm_xr.model.expressions.graph import COUNT, NUMBER, PROFILE, TOTAL

_SPECIES, _NUMBER, _PROFILE = 0, 1, 2
_KINDS = {COUNT: _SPECIES, NUMBER: _NUMBER, PROFILE: _PROFILE}
# They are taken to go on for ever after this many turns, and ten for each of them, in this share of the run.
_MOST_TURNS, _AN_INSTANT = 1000, 1e-6
_MOST_PARTICLES = 1e15
_ROUNDING = 1e-9  # of the count before, by which a new one may be negative


class Amounts(NamedTuple):
    """Where a method keeps the particles of each species in each compartment."""

    values: Floats
    compartment_stride: int
    species_stride: int


class Interventions(Struct):
    """The assignments of intervention i run from first[i] to first[i + 1]."""

    formulas: Formulas
    control: Control
    generator: Generator
    amounts: Floats
    compartments: int
    compartment_stride: int
    species_stride: int
    whole_up_to: Floats  # by species: a new count up to this is rounded at random
    end: float

    count: int
    condition: Ints
    condition_bounds: Ints
    priority: Ints
    at_start: Ints
    persistent: Ints
    early_values: Ints
    is_true: Ints
    pending: Ints  # how many turns it is due
    turns: int = 0  # since the time below
    turns_since: float = 0.0

    first: Ints
    kind: Ints
    place: Ints
    new_value: Ints  # the function
    new_values: FloatRows  # [assignment][k]
    is_held: FloatRows  # [assignment][k], or one row of zeros for all

    totals: int
    watched_totals: int  # the first so many are in conditions
    summand: Ints
    total_place: Ints
    is_watched: Ints  # by species: whether it is in any of those
    terms: FloatRows  # [total][k]
    nonzero_terms: Ints  # so that rounding can't keep a total from reaching 0
    earlier: Floats  # by total: its value after the last step
    trend: Floats  # and how fast it has been changing


def prepare_interventions(
    program: Program, whole_up_to: NDArray[np.float64]
) -> Callable[[Formulas, Control, Generator, Amounts], Interventions]:
    network, graph, size = program.network, program.graph, program.network.compartments
    given = network.interventions
    conditions = [None if one.condition is None else graph[one.condition] for one in given]
    assignments = [assignment for one in given for assignment in one.assignments]
    watched = {place for term in conditions if term for place in graph.places(term.node, TOTAL)}
    totals = sorted(network.formulas.totals, key=lambda total: total[1] not in watched)
    counted = {s for summand, _ in totals[: len(watched)] for s in graph.places(summand, COUNT)}
    held = [network.transport[one.place].held if one.kind == COUNT else None for one in assignments]
    is_held = np.broadcast_to(np.zeros(size if given else 1), (len(held) + 1, size if given else 1))
    if any(where is not None for where in held):
        is_held = np.array([np.zeros(size) if where is None else where for where in held])
    columns: dict[str, Any] = {
        "condition": [program.function(term) if term else NONE for term in conditions],
        "condition_bounds": [program.bounds(term | term) if term else NONE for term in conditions],
        "priority": [program.function(graph[one.priority]) for one in given],
        **{key: [getattr(one, key) for one in given] for key in ("at_start", "persistent", "early_values")},
        "first": np.cumsum([0, *(len(one.assignments) for one in given)]),
        "kind": [_KINDS[one.kind] for one in assignments],
        "place": [one.place for one in assignments],
        "new_value": [program.function(graph[one.formula]) for one in assignments],
        "summand": [program.function(graph[summand]) for summand, _ in totals],
        "total_place": [place for _, place in totals],
        "is_watched": [s in counted for s in range(len(network.species))],
    }
    tables = {key: np.array([*column, 0], dtype=np.int64) for key, column in columns.items()}
    return lambda formulas, control, generator, amounts: Interventions(
        **tables,  # type: ignore[arg-type]
        formulas=formulas,
        control=control,
        generator=generator,
        amounts=amounts.values,
        compartments=size,
        compartment_stride=amounts.compartment_stride,
        species_stride=amounts.species_stride,
        whole_up_to=whole_up_to,
        end=network.times[-1],
        count=len(given),
        is_true=aligned_integers(len(given) + 1),
        pending=aligned_integers(len(given) + 1),
        new_values=aligned_zeros(len(assignments) + 1, size if given else 1),
        is_held=is_held,
        totals=len(totals),
        watched_totals=len(watched),
        terms=aligned_zeros(len(watched) + 1, size if watched else 1),
        nonzero_terms=aligned_integers(len(totals) + 1),
        earlier=aligned_zeros(len(totals) + 1),
        trend=aligned_zeros(len(totals) + 1),
    )


@routine
def reset_interventions(plan: Interventions) -> None:
    plan.turns, plan.turns_since = 0, 0.0
    for i in range(plan.count):
        plan.is_true[i], plan.pending[i] = not plan.at_start[i], 0


@routine
def _value_in(plan: Interventions, function: int, k: int, time: float) -> float:
    counts = plan.amounts, plan.amounts, k * plan.compartment_stride, plan.species_stride
    return value(plan.formulas, function, k, counts, time)


@inlined
def _set_total(plan: Interventions, j: int, low: float, high: float) -> None:
    plan.formulas.numbers[plan.total_place[j]], plan.formulas.numbers[plan.total_place[j] + 1] = low, high


@routine
def sum_totals(plan: Interventions, count: int, time: float) -> None:
    """Take the first so many totals afresh."""
    for j in range(count):
        total, nonzero = 0.0, 0
        for k in range(plan.compartments):
            term = _value_in(plan, plan.summand[j], k, time)
            total, nonzero = total + term, nonzero + (term != 0)
            if j < plan.watched_totals:
                plan.terms[j][k] = term
        plan.nonzero_terms[j] = nonzero
        _set_total(plan, j, total, total)


@routine
def recount(plan: Interventions, k: int) -> None:
    """Bring the totals in the conditions up to date with one compartment."""
    for j in range(plan.watched_totals):
        term, before = _value_in(plan, plan.summand[j], k, 0.0), plan.terms[j][k]
        plan.terms[j][k] = term
        plan.nonzero_terms[j] += (term != 0) - (before != 0)
        total = plan.formulas.numbers[plan.total_place[j]] - before + term if plan.nonzero_terms[j] else 0.0
        _set_total(plan, j, total, total)


@routine
def _holds(plan: Interventions, i: int, time: float) -> bool:
    truth = _value_in(plan, plan.condition[i], 0, time)
    if math.isnan(truth):
        report(plan.control, IMPROPER_CONDITION, i, 0, time, truth)
    return truth != 0


@routine
def any_turned_true(plan: Interventions, time: float, remember: bool) -> bool:
    """With `remember`, take note of the conditions that have turned false."""
    turned = False
    for i in range(plan.count):
        if plan.condition[i] != NONE:
            holds = _holds(plan, i, time)
            turned |= holds and not plan.is_true[i]
            plan.is_true[i] &= holds or not remember
    return turned


@routine
def cautious_step(plan: Interventions, time: float, dt: float, grain: float, halvings: int, both_ways: int) -> float:
    """Shorten a step while the totals' trends, and `grain` particles more, might make a condition true within it.

    With `both_ways`, or false: a total that falls through its level may be carried back over it by a single event.
    """
    numbers = plan.formulas.numbers
    for j in range(plan.watched_totals):
        plan.earlier[j] = numbers[plan.total_place[j]]
    for _ in range(halvings if plan.watched_totals else 0):
        for j in range(plan.watched_totals):
            margin = min(2 * plan.trend[j] * dt + grain, 1e300)
            _set_total(plan, j, plan.earlier[j] - margin, plan.earlier[j] + margin)
        may_turn = False
        for i in range(plan.count):
            if plan.condition[i] != NONE and (both_ways or not plan.is_true[i]):
                counts = no_counts(plan.formulas)
                low, high = extremes(plan.formulas, plan.condition_bounds[i], 0, counts, time, time + dt)
                may_turn |= low == 0 if plan.is_true[i] else high != 0
        if not may_turn:
            break
        dt /= 2
    for j in range(plan.watched_totals):
        _set_total(plan, j, plan.earlier[j], plan.earlier[j])
    return dt


@routine
def note_trends(plan: Interventions, dt: float) -> None:
    """After a step that `cautious_step` has chosen."""
    for j in range(plan.watched_totals if dt > 0 else 0):
        speed = abs(plan.formulas.numbers[plan.total_place[j]] - plan.earlier[j]) / dt
        plan.trend[j] = max(speed, plan.trend[j] / 2 if plan.trend[j] < math.inf else 0.0)


@routine
def forget_trends(plan: Interventions) -> None:
    for j in range(plan.watched_totals):
        plan.trend[j] = math.inf


@routine
def intervene(plan: Interventions, time: float) -> bool:
    """Carry out those that are pending or turn true, and all that they set off. Return whether there were any."""
    acted = False
    while plan.count and not must_stop(plan.control):
        sum_totals(plan, plan.totals, time)
        chosen, highest = NONE, -math.inf
        for i in range(plan.count):
            _review(plan, i, time, not acted)
            if plan.pending[i]:
                priority = _value_in(plan, plan.priority[i], 0, time)
                if chosen == NONE or priority > highest:
                    chosen, highest = i, priority
        if chosen == NONE:
            break
        _count_turn(plan, chosen, time)
        if not plan.early_values[chosen]:
            _work_out(plan, chosen, time)
        _assign(plan, chosen, time)
        plan.pending[chosen], acted = plan.pending[chosen] - 1, True
    return acted


@inlined
def _review(plan: Interventions, i: int, time: float, is_first_look: bool) -> None:
    is_new = is_first_look and plan.pending[i] != 0
    if plan.condition[i] != NONE:
        holds = _holds(plan, i, time)
        is_new, plan.is_true[i] = holds and not plan.is_true[i], holds
        plan.pending[i] = plan.pending[i] + is_new if holds or plan.persistent[i] else 0
    if is_new and plan.early_values[i]:
        _work_out(plan, i, time)
        if plan.pending[i] > 1:  # it has been set off again before its turn, and has room for one set of values
            report(plan.control, ENDLESS_INTERVENTIONS, i, 0, time, 0.0)


@inlined
def _count_turn(plan: Interventions, i: int, time: float) -> None:
    if time > plan.turns_since + _AN_INSTANT * plan.end:
        plan.turns, plan.turns_since = 0, time
    plan.turns += plan.condition[i] != NONE
    if plan.turns > _MOST_TURNS + 10 * plan.count:
        report(plan.control, ENDLESS_INTERVENTIONS, i, 0, time, 0.0)


@routine
def _work_out(plan: Interventions, i: int, time: float) -> None:
    for a in range(plan.first[i], plan.first[i + 1]):
        for k in range(1 if plan.kind[a] == _NUMBER else plan.compartments):
            plan.new_values[a][k] = _value_in(plan, plan.new_value[a], k, time)


@inlined
def _assign(plan: Interventions, i: int, time: float) -> None:
    for a in range(plan.first[i], plan.first[i + 1]):
        place = plan.place[a]
        for k in range(1 if plan.kind[a] == _NUMBER else plan.compartments):
            new, is_proper = plan.new_values[a][k], abs(plan.new_values[a][k]) < math.inf
            if plan.kind[a] == _NUMBER:
                plan.formulas.numbers[place] = new
            elif plan.kind[a] == _PROFILE:
                plan.formulas.profiles[place][k] = new
            elif plan.is_held[a][k]:
                continue
            else:
                site, is_whole = (
                    k * plan.compartment_stride + place * plan.species_stride,
                    new <= plan.whole_up_to[place],
                )
                is_proper &= new >= -_ROUNDING * plan.amounts[site] and not (is_whole and new > _MOST_PARTICLES)
                if is_proper and new != plan.amounts[site]:
                    plan.amounts[site] = whole_number(plan.generator, max(new, 0.0)) if is_whole else max(new, 0.0)
            if not is_proper:
                report(plan.control, IMPROPER_VALUE, a, k, time, new)
