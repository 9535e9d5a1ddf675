"""Events mean what the specification says. Each species starts at 10, k = 3, r = 5 and the compartment's size is 2."""

import math

import pytest

import srcm_xr as sx
from tests.model.helpers import event, reaction, sbml, species

libsbml = pytest.importorskip("libsbml")
GROWTH = reaction("", "A", "1")


@pytest.fixture
def final(load):
    """The amount of each species at the end."""

    def final(*reactions, end=4, method="pde", scale=None, **parts):
        model = load(sbml(*reactions, **parts), particles_per_unit=scale).with_overrides({"time.end": end})
        run = sx.simulate(model, method, progress=False, **({} if method == "pde" else {"repeats": 1, "seed": 1}))
        return pytest.approx([run[name].isel(time=-1).sum().item() / (scale or 1) for name in model.species], rel=1e-6)

    return final


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([event("A > 5", {"B": "1"})], [10, 10, 10]),
        ([event("A > 5", {"B": "1"}, initial=False)], [10, 1, 10]),
        ([event("time == 0", {"B": "1"}, initial=False)], [10, 1, 10]),
        ([event("time > 0", {"B": "1"})], [10, 1, 10]),
        ([event("time >= 4", {"A": "1"}), event("time > 4", {"B": "1"})], [1, 10, 10]),
        ([event("floor(time) == 2", {"B": "time"})], [10, 2, 10]),
        ([event("sin(10 * time) < 0", {"B": "B + 1"})], [10, 16, 10]),
        ([event("time > 1", {"A": "B + 1", "B": "A + 2"}, early=False)], [11, 12, 10]),
        ([event("time > 1", {"A": "1"}, delay="k - 3")], [1, 10, 10]),
        ([event("B < 5", {"C": "B"}), event("time > 1", {"k": "0"}), event("k < 1", {"B": "k + 2"})], [10, 2, 2]),
    ],
)
@pytest.mark.parametrize("method", ["pde", "ssa"])
def test_when_an_event_fires(final, events, expected, method):
    assert final(events=events, method=method) == expected


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, 20), ({"early": False}, 2), ({"persistent": False}, 10), ({"early": False, "priority": "r"}, 20)],
)
def test_what_an_event_sees_of_a_simultaneous_one(final, options, expected):
    second = event("time > 1 && A > 5", {"B": "2 * A"}, **{"priority": "-1"} | options)
    assert final(events=[second, event("time > 1", {"A": "1"}, priority="k")]) == [1, expected, 10]


def test_priorities_are_weighed_again_after_each_turn(final):
    events = [
        event("time > 1", {"B": "2 * B"}, priority="k", early=False),
        event("time > 1", {"B": "B + 1"}, priority="2", early=False),
        event("time > 1", {"k": "0"}, priority="9"),
    ]
    assert final(events=events) == [10, 22, 10]


def test_events_that_leave_each_other_alone_may_share_a_priority(final):
    assert final(events=[event("time > 1", new, priority="1") for new in ({"A": "1"}, {"B": "A"})]) == [1, 10, 10]


def test_concentrations_are_tested_and_set(final):
    population = [species(name, amounts=False) for name in "AB"]
    events = [event("A > 6", {"B": "time + A"})]
    assert final(GROWTH, population=population, events=events, unit="mole", scale=100) == [14, 16]


def test_a_boundary_species_that_is_set_moves_the_rates(final):
    population = [species("A"), species("B", boundary=True, amounts=False)]
    assert final(reaction("B", "A", "B"), population=population, events=[event("time > 1", {"B": "1"})]) == [18, 2]


def test_an_initial_assignment_keeps_the_first_value_of_a_parameter_that_is_set(final):
    steps = reaction("", "A", "k"), reaction("", "B", "r", name="other")
    assert final(*steps, assigned={"r": "2 * k"}, events=[event("time > 1", {"k": "-1"})]) == [10, 34, 10]


@pytest.mark.parametrize(
    ("settings", "equation"),
    [({"k": "k / 4"}, "-> A"), ({"k": "r", "r": "k + A"}, "-> A"), ({"k": "r", "r": "k - 4"}, "<-> A")],
)
def test_a_reaction_can_turn_back_only_if_events_can_make_its_law_negative(load, settings, equation):
    model = load(sbml(reaction("", "A", "k"), events=[event("sin(time) > 0", settings)]))
    assert [each.equation for each in model.reactions] == [equation]


def test_a_threshold_is_found_each_time_it_is_crossed(final):
    events = [event("A < r", {"A": "10", "B": "B + 1"})]
    assert final(reaction("A", "", "A"), events=events) == [10 * math.exp(5 * math.log(2) - 4), 15, 10]


def test_a_condition_that_holds_briefly_is_not_stepped_over(final):
    events = [event("A > 61 && A < 61.001", {"B": "time"}), event("sin(time) > A / 1000", {"C": "C + 1"})]
    assert final(GROWTH, events=events, end=100) == [110, 51, 26]


def test_a_huge_dose_into_an_empty_system(final):
    population = [species(name, 'initialAmount="0"') for name in "AB"]
    got = final(reaction("A", "B", "A"), population=population, events=[event("time >= 7", {"A": "1e12"})], end=8)
    assert got == [1e12 / math.e, 1e12 * (1 - 1 / math.e)]


def test_equality_with_an_amount_is_met_by_particles_and_noted(final, notes):
    events = [event("A == 7", {"k": "0"}, name="halt")]
    assert final(reaction("A", "", "k * A"), events=events, method="ssa") == [7, 10, 10]
    assert "pass over unnoticed: event 'halt'" in " ".join(notes)


@pytest.mark.parametrize("version", [(2, 1), (2, 3), (2, 4), (3, 2)])
def test_every_level_and_version(load, version):
    text = sbml(GROWTH, rules={"k": "A + time"}, events=[event("k > 12", {"B": "k"})])
    document = libsbml.readSBMLFromString(text)
    assert document.setLevelAndVersion(*version, False)
    assert load(libsbml.writeSBMLToString(document)) == load(text)
