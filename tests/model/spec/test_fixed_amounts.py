"""A boundary species' amount has two keys, and either moves both its column and the rates."""

import pytest

import srcm_xr as sx
from tests.model.helpers import reaction, refusal, sbml, small, species

FEEDING = reaction("Food", "A", "k * Food")


def food_and_rate(model):
    network = model.network()
    return pytest.approx((network.initial[0, 0], network.rates[0, 0]), rel=1e-14)


@pytest.fixture
def fed(load):
    return load(sbml(FEEDING, population=[species("Food", boundary=True), species("A", 'initialAmount="0"')]))


@pytest.mark.parametrize(
    "overrides",
    [
        {"species.Food.initial": 50},
        {"species.Food.initial": "50"},
        {"species.Food.initial": "10 * r"},
        {"species.Food.initial": "5 * Food_amount"},
        {"species.Food.initial": [50]},
        {"species.Food": {"initial": 50}},
        {"parameters.Food_amount": 50},
        {"Food_amount": 50, "species.Food.initial": 50},
    ],
)
def test_either_key_moves_both(fed, overrides):
    for model in (fed, sx.Model.from_toml(fed.to_toml())):
        changed = model.with_overrides(overrides)
        assert food_and_rate(changed) == (50, 150)
        assert food_and_rate(changed.with_overrides({"Food_amount": 7})) == (7, 21)
        assert food_and_rate(changed.with_overrides({"species.Food.initial": None})) == (0, 0)


@pytest.mark.parametrize("name", ["Food", "sugar", "x"])
@pytest.mark.parametrize("kind", ["boundary", "constant"])
def test_with_a_scale_and_concentrations(load, name, kind):
    population = [species(name, 'initialConcentration="10"', amounts=False, **{kind: True}), species("A")]
    text = sbml(reaction(name, "A", f"k * {name}"), population=population, unit="mole", parameters={"Food_amount": 1})
    model = load(text, particles_per_unit=100)
    key = f"species.{next(iter(model.species))}.initial"
    assert food_and_rate(model) == (2000, 3000)
    assert food_and_rate(model.with_overrides({key: 70})) == (70, 105)
    assert food_and_rate(model.with_overrides({key: "30 + 40", "particles_per_unit": 3})) == (70, 105)


def test_initial_assignments_follow(load):
    model = load(sbml(population=[species("Food", boundary=True), species("A")], assigned={"A": "2 * Food"}))
    for key in ("Food_amount", "species.Food.initial"):
        assert model.with_overrides({key: 4}).network().initial[:, 0].tolist() == [4, 8]


def test_what_cannot_be_honoured_is_refused(fed):
    assert "Set only one" in refusal(fed.with_overrides, {"Food_amount": 5, "species.Food.initial": 6})
    assert "expression in x" in refusal(fed.with_overrides, {"domain.compartments": 2, "species.Food.initial": [1, 2]})
    assert "species.Food.initial" in refusal(fed.with_overrides, {"species.Food.initial": -1})


def test_a_species_that_reacts_is_not_tied():
    model = small(
        parameters={"A_amount": 10},
        species={"A": {"initial": "A_amount"}},
        reactions=[{"equation": "A ->", "rate": "A_amount"}],
    )
    assert food_and_rate(model.with_overrides({"species.A.initial": 3})) == (3, 10)
