"""What can't be honoured is refused by the element's name."""

import sys

import pytest

from tests.model.helpers import event, reaction, refusal, sbml, species

pytest.importorskip("libsbml")
DECAY = reaction("A", "", "k * A")


@pytest.mark.parametrize(
    ("step", "fault"),
    [
        (("A", "B", "k * delay(A, 1)"), "'delay'"),
        (("A", "B", "k * A / (r - 5)"), "comes to inf"),
        (("A", "B", "9^9^9 * A"), "comes to inf"),
        (("A", "B", "1e308 * 1e308 * A"), "comes to inf"),
        (("A", "B", "q * A"), "'q', which the model does not define"),
        (("A", "B", "f(A)"), "functionDefinition"),
        (("A", "B", "step"), "circle"),
        (("A", "B:INF", "k * A"), "the value inf"),
        (("A", "Z", "k * A"), "'Z', which is not defined"),
    ],
)
def test_reactions(load, step, fault):
    message = refusal(load, sbml(reaction(*step)))
    assert "reaction 'step'" in message
    assert fault in message


def test_rate_rules_algebraic_rules_and_constraints_are_all_listed(load):
    more = (
        '<listOfRules><rateRule variable="C"/><algebraicRule/></listOfRules>'
        '<listOfConstraints><constraint metaid="cap"/></listOfConstraints>'
    )
    message = refusal(load, sbml(DECAY, more=more))
    for element in ("rateRule for 'C'", "algebraicRule", "constraint 'cap'"):
        assert f"{element} (line " in message


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"events": [event("time > 1", {"A": "1"}, name="dose", delay="2")]}, "event 'dose': It has a delay"),
        ({"events": [event("time > 1", {"A": "1"}, name="dose", delay="0 * B")]}, "event 'dose': It has a delay"),
        ({"events": [event("time == 2", {"A": "1"}, name="dose")]}, "event 'dose': Its trigger tests the time"),
        ({"events": [event("k == 0", {"A": "1"})], "rules": {"k": "time - floor(time)"}}, "only for an instant"),
        ({"events": [event("time > 1", {"cell": "1"})]}, "compartment 'cell': An event changes its size"),
        ({"events": [event("time > 1", {"q": "1"})]}, "'q', which is undefined or has a rule"),
        ({"events": [event("time > 1", {"k": "1"})], "rules": {"k": "r"}}, "'k', which is undefined or has a rule"),
        ({"events": [event("time > 1", {"A": n}, priority="2") for n in "12"]}, "orders them at random"),
        (
            {"events": [event("time > 1", new, priority="2", early=False) for new in ({"A": "1"}, {"B": "A"})]},
            "orders them at random",
        ),
        ({"rules": {"cell": "1 + time"}}, "compartment 'cell': A rule changes its size"),
        ({"rules": {"k": "r + A", "r": "k"}}, "circle"),
        ({"rules": {"k": "rateOf(r)", "r": "A"}}, "'rateOf'"),
        ({"rules": dict.fromkeys("ABC", "time")}, "no particles to simulate"),
    ],
)
def test_rules_and_events(load, options, fault):
    assert fault in refusal(load, sbml(DECAY, **options))


def test_a_stoichiometry_that_changes(load):
    text = sbml(DECAY, rules={"n": "1 + time"}).replace('species="A"', 'id="n" species="A"')
    assert "speciesReference 'n': A rule changes its stoichiometry" in refusal(load, text)


def _package(name):
    return f'xmlns:{name}="http://www.sbml.org/sbml/level3/version1/{name}/version1"'


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('fast="false"', 'fast="true"', "reaction 'step': It is marked fast"),
        ('id="sample"', 'id="sample" conversionFactor="q"', "conversionFactor, 'q'"),
        ('id="A"', 'id="A" conversionFactor="B"', "species 'A': Its conversionFactor"),
        ('id="A"', 'id="A" substanceUnits="mole"', "different units"),
        ('id="sample"', 'id="sample" extentUnits="mole"', "different units"),
        ('initialAmount="10"', "", "species 'A': It has no initialAmount"),
        ('initialAmount="10"', 'initialAmount="-1"', "species.A.initial"),
        ('value="3"', "", "parameter 'k': It has no value"),
        ('value="3"', 'value="NaN"', "parameter 'k'"),
        ('stoichiometry="1"', "", "no stoichiometry"),
        ('id="r"', 'id="k"', "'k' is used 2 times"),
        ("listOfReactions", "listOfReaction", "not valid SBML"),
        ("</model>", "", "not valid XML"),
        ("</model>", f"<comp:listOfSubmodels {_package('comp')}/></model>", "listOfSubmodels of the package 'comp'"),
        ("<sbml", '<!DOCTYPE sbml [<!ENTITY e SYSTEM "other.txt">]><sbml', "DOCTYPE"),
        ('level="3"', 'level="1"', "Level 1"),
    ],
)
def test_documents(load, old, new, fault):
    assert fault in refusal(load, sbml(DECAY).replace(old, new))


def test_a_reaction_needs_a_law(load):
    lawless = DECAY[: DECAY.index("<kineticLaw>")] + "</reaction>"
    assert "reaction 'step': It has no kineticLaw" in refusal(load, sbml(lawless))


def test_a_size_that_matters_is_not_assumed(load):
    text = sbml(DECAY, population=[species("A", amounts=False)], size=None)
    assert "compartment 'cell': It has no size" in refusal(load, text)


def test_a_package_that_is_declared_and_unused_is_harmless(load):
    declared = sbml(DECAY).replace('level="3"', f'{_package("comp")} comp:required="true" level="3"')
    assert load(declared) == load(sbml(DECAY))


def test_random_draws_are_never_replaced_by_a_number(load):
    annotation = '<annotation><distribution xmlns="http://sbml.org/annotations/distribution"/></annotation>'
    text = sbml(functions={"draw": "lambda(m, s, m)"}, assigned={"A": "draw(5, 1)"})
    assert "functionDefinition 'draw'" in refusal(load, text.replace('id="draw">', f'id="draw">{annotation}'))
    symbol = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/distrib/normal">normal</csymbol>'
    text = sbml(assigned={"A": "draw(5, 1)"}).replace("<ci> draw </ci>", symbol)
    text = text.replace('level="3"', f'{_package("distrib")} distrib:required="true" level="3"')
    assert "initialAssignment to 'A': It uses the function 'normal'" in refusal(load, text)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"assigned": {"k": "r", "r": "k"}}, "circle"),
        ({"assigned": {"A": "B", "B": "A"}}, "circle"),
        ({"assigned": {"nothing": "1"}}, "initialAssignment to 'nothing'"),
        ({"functions": {"f": "lambda(a, f(a))"}, "assigned": {"k": "f(1)"}}, "does not call itself"),
        (
            {
                "functions": {"f0": "lambda(a, a)"} | {f"f{n + 1}": f"lambda(a, f{n}(a) + f{n}(a))" for n in range(40)},
                "assigned": {"k": "f40(1)"},
            },
            "steps in multiplying out",
        ),
    ],
)
def test_definitions_without_end(load, options, fault):
    assert fault in refusal(load, sbml(DECAY, **options))


@pytest.mark.parametrize("unit", ["mole", "gram"])
def test_a_scale_is_asked_for(load, unit):
    message = refusal(load, sbml(DECAY, unit=unit))
    assert all(part in message for part in (unit, "--particles-per-unit", "particles_per_unit="))


def test_a_fraction_with_no_unit_needs_a_scale_too(load):
    text = sbml(population=[species("A", 'initialAmount="0.5"')], unit=None)
    assert "--particles-per-unit" in refusal(load, text)
    assert load(text, particles_per_unit=10).network().initial[0, 0] == 5


@pytest.mark.parametrize("scale", [0, -1, float("nan"), float("inf"), "many", True])
def test_a_bad_scale(load, scale):
    assert "above 0" in refusal(load, sbml(DECAY, unit="mole"), particles_per_unit=scale)


def test_counts_take_no_scale(load):
    assert "count particles already" in refusal(load, sbml(DECAY), particles_per_unit=10)


def test_without_libsbml_the_message_says_how_to_install_it(load, monkeypatch):
    text = sbml(DECAY)
    monkeypatch.setitem(sys.modules, "libsbml", None)
    monkeypatch.delitem(sys.modules, "srcm_xr.model.formats.sbml.translation", raising=False)
    assert "pip install python-libsbml" in refusal(load, text)
