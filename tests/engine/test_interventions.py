"""Interventions at times and on conditions, by every method."""

import numpy as np
import pytest
from scipy import stats

import srcm_xr as sx
from tests.engine.formula_helpers import EVERY_WAY, STOCHASTIC, by, model
from tests.engine.helpers import assert_mean, assert_same_statistics, run

DECAY, GROWTH = {"equation": "A ->", "rate": "k"}, {"equation": "A -> 2 A", "rate": 1}


def assert_expected(samples, expected, relative=0.0):
    if len(samples) == 1:
        assert samples[0] == pytest.approx(expected, rel=1e-6)
    else:
        assert_mean(samples, expected, relative=relative)


@pytest.mark.parametrize("way", EVERY_WAY)
@pytest.mark.parametrize("dose", [7.5, 4000])
def test_doses_decay_and_are_saved_just_after_they_are_given(dose, way):
    doses = [
        {"at": [0, 1, 2.3], "set": {"A": f"A + {dose}"}},
        {"at": 3, "set": {"k": "3 * k"}},
        {"at": 9, "set": {"A": 0}},
    ]
    dosed = model({"A": 0}, [DECAY], doses, end=4, parameters={"k": 0.5})
    times = np.arange(5)
    expected = sum(dose * np.exp(-0.5 * (times - at) - (times == 4)) * (times >= at) for at in (0, 1, 2.3))
    assert_expected(by(way, dosed, 500)[0, :, :, 0], expected, relative=0.003 * (way != "ssa"))


@pytest.mark.parametrize("way", EVERY_WAY)
def test_values_come_from_just_before_and_turns_go_in_order(way):
    swap, add = {"at": 1, "set": {"A": "B", "B": "A"}}, {"at": 1, "set": {"A": "A + total(B)"}}
    counts = by(way, model({"A": 3, "B": 900}, [], [swap, add], end=2, domain={"length": 1, "compartments": 2}))
    assert counts[:, 0, -1].tolist() == [[906, 906], [3, 3]]


@pytest.mark.parametrize("way", EVERY_WAY)
def test_a_scratch_clears_a_strip_which_then_fills(way):
    species = {"A": {"initial": 200, "diffusion": 1, "held": "ix == 2 and iy == 0"}}
    domain, scratch = {"length": [5, 3], "compartments": [5, 3]}, {"at": 1, "set": {"A": "A * (abs(x - 2.5) > 0.6)"}}
    counts = by(way, model(species, [], [scratch], end=2, saves=2, domain=domain))[0, 0].reshape(3, 3, 5)
    assert counts[1, :, 2].tolist() == [200, 0, 0]
    assert counts[1, :, [1, 3]].min() > 130
    assert counts[2, :, 2].min() > 80


def test_the_ssa_sees_a_condition_after_every_event():
    flicker = [{"equation": "-> A", "rate": 2}, {"equation": "A ->", "rate": 1e4}, {"equation": "-> B", "rate": 3000}]
    count = {"when": "A > 0", "set": {"N": "N + 1"}}
    counted = model({"A": 0, "B": 500, "N": 0}, flicker, [count], end=2, saves=1, hybrid={"step": 0.25})
    for way in STOCHASTIC:
        _, steady, seen = by(way, counted, 300)[:, :, -1, 0]
        assert_mean(seen, 4)
        assert_mean(steady, 6500, relative=0.002 * (way != "ssa"))


@pytest.mark.parametrize("way", EVERY_WAY)
def test_a_passage_comes_when_the_total_is_reached(way):
    passage = {"when": "total(A) >= 8000", "set": {"A": "A / 4", "T": "1e6 * time", "N": "N + 1", "Seen": "total(A)"}}
    species = {"A": {"initial": 1000, "diffusion": 1}, "T": 0, "N": 0, "Seen": 0}
    culture = model(species, [GROWTH], [passage], end=3.5, domain={"length": 2, "compartments": 2})
    A, time, passages, seen = by(way, culture, 60)[:, :, -1]
    assert (passages == 2).all()
    assert seen == pytest.approx(8000, rel={"ssa": 0, "pde": 1e-9}.get(way, 0.005))
    assert_expected(time[:, 0] / 1e6, 2 * np.log(4), relative=0.003)
    assert_expected(A.sum(axis=1), 2000 * np.exp(3.5) / 16, relative=0.005)


@pytest.mark.parametrize("way", EVERY_WAY)
def test_a_condition_on_the_time_is_met_exactly(way):
    interventions = [
        {"when": "time >= 1", "set": {"A": 1}},
        {"when": "time > 1", "set": {"B": 1}},
        {"when": "time >= next", "set": {"next": "next + 0.3", "C": "C + 1"}},
        {"when": "sin(20 * time) > 0.999", "set": {"D": "D + 1"}},
    ]
    timed = model(dict.fromkeys("ABCD", 0), [], interventions, end=2, saves=2, parameters={"next": 0.25})
    assert by(way, timed)[:, 0, :, 0].tolist() == [[0, 1, 1], [0, 0, 1], [0, 3, 6], [0, 3, 7]]


@pytest.mark.parametrize("way", ["ssa", "fluctuating", "adaptive"])
def test_a_count_may_be_compared_with_the_time(way):
    """The clock passes a dying count at a time T, with P(T > t) = P(A(t) >= 4t)."""
    meeting = {"when": "4 * time > A", "set": {"T": "1e9 * time"}}
    race = model({"A": 9, "T": 0}, [DECAY], [meeting], end=3, saves=1, parameters={"k": 1})
    times, trials = by(way, race, 3000)[1, :, -1] / 1e9, np.array([0.4, 0.7, 0.9, 1.1, 1.3])
    assert_mean(1.0 * (times > trials), stats.binom.sf(np.ceil(4 * trials) - 1, 9, np.exp(-trials)))


@pytest.mark.parametrize("way", EVERY_WAY)
def test_the_options_for_interventions_that_fall_together(way):
    def outcome(*interventions):
        return by(way, model({"A": 1, "B": 0}, [], interventions, end=2))[:, 0, -1, 0].tolist()

    double, copy = {"when": "time > 1", "set": {"A": "2 * A"}}, {"when": "time > 1 and A < 2", "set": {"B": "A"}}
    assert outcome(double, copy) == [2, 2]
    assert outcome(double, copy | {"early_values": True}) == [2, 1]
    assert outcome(double, copy | {"persistent": False}) == [2, 0]
    assert outcome(double, copy | {"priority": "A"}) == [2, 1]
    assert outcome(double, {"when": "A > 1", "set": {"B": 7}}) == [2, 7]
    assert outcome({"when": "A > 0", "set": {"B": 7}}) == [1, 0]
    assert outcome({"when": "A > 0", "set": {"B": 7}, "at_start": True}) == [1, 7]


@pytest.mark.parametrize("way", EVERY_WAY)
def test_interventions_that_set_each_other_off_are_stopped(way):
    there, back = {"when": "A > 5", "set": {"A": 0}}, {"when": "A < 1", "set": {"A": 9}}
    with pytest.raises(sx.LawError, match="set each other off without end at time 1,"):
        by(way, model({"A": 3}, [], [there, back, {"at": 1, "set": {"A": 9}}], end=2))


def test_a_thermostat_without_a_gap_is_stopped():
    off, on = {"when": "A > 5", "set": {"k": 9}}, {"when": "A < 5", "set": {"k": 0}}
    with pytest.raises(sx.LawError, match="set each other off"):
        by("pde", model({"A": 3}, [GROWTH, DECAY], [off, on], end=2, parameters={"k": 0}))


@pytest.mark.parametrize("way", EVERY_WAY)
def test_an_improper_value_is_reported(way):
    with pytest.raises(sx.LawError, match=r"interventions\.0 sets A to -7 at time 1 in compartment 0"):
        by(way, model({"A": 3}, [], [{"at": 1, "set": {"A": "A - 10"}}], end=2))


def test_adaptive_therapy_has_the_statistics_of_the_ssa():
    on, off = {"when": "total(A) > 900", "set": {"k": 2.5}}, {"when": "total(A) < 500", "set": {"k": 0}}
    species, domain = {"A": {"initial": 200, "diffusion": 1}}, {"length": 3, "compartments": 3}
    therapy = model(species, [GROWTH, DECAY], [on, off], end=3, saves=6, parameters={"k": 0}, domain=domain)
    assert_same_statistics(*(by(way, therapy, 1000, seed)[0].sum(axis=-1) for seed, way in enumerate(STOCHASTIC[:2])))


@pytest.mark.parametrize("method", ["ssa", "srcm"])
def test_a_falling_total_comes_back_over_its_level_as_often_as_a_random_walk_does(method):
    """From just under a level, a walk with two births to three deaths gets back to it with a chance of 2/3."""
    model = sx.Model.from_dict(
        {
            "species": {"A": {"initial": 3000}, "Crossed": {}},
            "reactions": [{"equation": "A -> 2 A", "rate": 2}, {"equation": "A ->", "rate": 3}],
            "interventions": [{"when": "A > 2000", "set": {"Crossed": 1}}],
            "time": {"end": 1, "save_every": 1},
            "hybrid": {"scheme": "fluctuating"},
        }
    )
    assert_mean(run(model, method, 2000)[1, :, -1, 0], 2 / 3)
