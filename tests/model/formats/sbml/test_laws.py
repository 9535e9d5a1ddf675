"""Kinetic laws and rules of any form. Unless a test says otherwise k = 3, r = 5, and each species starts at 10."""

import math
import os
import random

import numpy as np
import pytest
from scipy import integrate, special

import srcm_xr as sx
from srcm_xr.model.expressions.graph import COUNT, TIME
from srcm_xr.model.spec.evaluation import evaluate
from tests.model.helpers import reaction, sbml, species

libsbml = pytest.importorskip("libsbml")
EFFORT = int(os.environ.get("SRCM_XR_FUZZ", "1"))


def fluxes(model, time=0.0):
    """Of each one-way reaction, at the initial amounts."""
    network = evaluate(model)
    counts, formulas = network.initial[:, 0], network.formulas
    values = network.rates[:, 0] * np.prod(counts**network.reactions.powers, axis=1)
    for r, law in network.laws.items():
        values[r] *= formulas.graph.evaluate([law.formula], {**formulas.inputs, COUNT: counts, TIME: time})[0]
    return values


def slopes(model, time=0.0):
    return fluxes(model, time) @ evaluate(model).changes


def solved(model, end, name):
    run = sx.simulate(model.with_overrides({"time.end": end, "time.save_every": end / 4}), "pde", progress=False)
    return run.time.values, run[name].values.sum(axis=(0, 2, 3))


@pytest.mark.parametrize(
    ("law", "rate"),
    [
        ("k * A / (r + A)", 2),
        ("k * A^1.5", 3 * 10**1.5),
        ("k * 2^A", 3072),
        ("piecewise(k * A, A < 5, r)", 5),
        ("k", 3),
        ("k * A * time", 60),
        ("k * A * (1 - A / r)", -30),
        ("root(3, A - 2) + log(2, A + 6)", 6),
        ("rem(-A, k) + quotient(-A, k)", -4),
        ("piecewise(1, xor(A > 1, B > 1, C > 1), 2) + piecewise(4, implies(A > 1, B < 1), 8)", 9),
        ("avogadro / 1e23", 6.02214179),
    ],
)
def test_a_law_is_the_rate_whatever_its_form(load, law, rate):
    text = sbml(reaction("A", "B:2", law)).replace(' fast="false"', "")
    model = load(text.replace("version1/core", "version2/core").replace('version="1"', 'version="2"'))
    assert slopes(model, time=2.0) == pytest.approx([-rate, 2 * rate, 0])
    assert fluxes(model, time=2.0).min() >= 0


@pytest.mark.parametrize("reversible", [True, False])
@pytest.mark.parametrize(
    ("law", "ways"), [("k * A - r * B", [30, 50]), ("(k * A - r * B) / (1 + A + B)", [30 / 21, 50 / 21])]
)
def test_a_net_rate_goes_both_ways_whatever_its_flag(load, notes, law, ways, reversible):
    assert fluxes(load(sbml(reaction("A", "B", law, reversible=reversible)))) == pytest.approx(ways)
    assert ("not marked reversible: step" in " ".join(notes)) != reversible


def test_a_law_that_cannot_be_split_goes_by_its_sign(load, notes):
    model = load(sbml(reaction("A", "B", "sin(time)")))
    assert [fluxes(model, time).tolist() for time in (math.pi / 2, -math.pi / 2)] == [[1, 0], [0, 1]]
    assert "understates the noise" in " ".join(notes)


def test_fractions_of_particles_are_moved_on_average(load, notes):
    model = load(sbml(reaction("A", "B:0.25 C:0.75", "k * A")))
    assert slopes(model) == pytest.approx([-30, 7.5, 22.5])
    assert not model.network().changes.sum(axis=1).any()
    assert "fractions of particles" in " ".join(notes)


def test_rules_follow_the_species_and_the_time(load):
    population = [species("A"), species("B", "", amounts=False, boundary=True)]
    rules = {"k": "B * time", "B": "A / 4"}
    model = load(sbml(reaction("", "A", "k"), population=population, rules=rules, unit="mole"), particles_per_unit=10)
    assert slopes(model, time=3.0) == pytest.approx([75])
    run = sx.simulate(model.with_overrides({"time.end": 1}), "pde", progress=False)
    assert run.srcm.evaluate("B").values.ravel() == pytest.approx(50 * np.exp(run.time.values**2 / 8), rel=1e-6)


def test_an_initial_assignment_reads_rules_and_rates_at_the_start(load):
    text = sbml(reaction("A", "", "k * A"), rules={"k": "A + time + 1"}, assigned={"B": "k", "C": "step - rateOf(A)"})
    assert load(text).network().initial[:, 0].tolist() == [10, 11, 220]


def test_saturation_has_its_closed_form(load):
    times, amounts = solved(load(sbml(reaction("A", "B", "k * A / (r + A)"))), 8, "A")
    assert amounts == pytest.approx(5 * special.lambertw(2 * np.exp((10 - 3 * times) / 5)).real, rel=1e-6)


def test_a_daily_cycle_may_jump_at_the_very_start(load):
    _, amounts = solved(load(sbml(reaction("", "A", "ceil(time / 24)"))), 48, "A")
    assert amounts == pytest.approx([10, 22, 34, 58, 82])


def test_amounts_far_below_a_particle_are_followed_from_nothing(load):
    population = [species("A", 'initialAmount="0"')]
    steps = reaction("", "A", "1e-20 * cos(time)^2"), reaction("A", "", "k * A", name="loss")
    times, amounts = solved(load(sbml(*steps, population=population)), 8, "A")
    exact = [integrate.quad(lambda s, t=t: math.cos(s) ** 2 * math.exp(3 * (s - t)), 0, t)[0] for t in times]
    assert amounts * 1e20 == pytest.approx(exact, rel=1e-6)


def test_a_law_that_is_on_in_a_narrow_range_is_not_stepped_over(load):
    steps = reaction("", "A", "1"), reaction("", "B", "piecewise(1, A > 60 && A < 61, 0)", name="pulse")
    assert solved(load(sbml(*steps)), 100, "B")[1][-1] == pytest.approx(11)


def test_an_amount_that_sbml_would_take_below_zero_ends_the_run(load):
    with pytest.raises(sx.SrcmError, match="A would go negative"):
        solved(load(sbml(reaction("A", "", "k"))), 8, "A")


_OF_ONE = ["abs", "exp", "ln", "log10", "sqrt", "floor", "ceil", "-", "sin", "cos", "tanh", "sec", "coth", "arctan"]
_LEAVES = ["A", "B", "C", "F", "k", "r", "cell", "ruled", "2", "0.3", "-1.5", "1e-2"]


def random_formula(generator, depth):
    def part():
        return random_formula(generator, depth - 1)

    def test():
        return f"{part()} {generator.choice(['<', '>='])} {generator.uniform(0, 5)}"

    forms = [
        lambda: f"({part()} {generator.choice('+-*/')} {part()})",
        lambda: f"({part()} * {part()} {generator.choice('+-')} {part()} * {part()})",
        lambda: f"({part()})^({generator.choice(['2', '3', '-1', '0.5', 'k'])})",
        lambda: f"{generator.choice(_OF_ONE)}({part()})",
        lambda: f"piecewise({part()}, {test()} {generator.choice(['&&', '||'])} !({test()}), {part()})",
        lambda: f"gap({part()}, {part()})",
    ]
    is_leaf = not depth or generator.random() < 0.2
    return generator.choice(_LEAVES) if is_leaf else generator.choices(forms, [5, 3, 1, 2, 1, 1])[0]()


def random_mass_action(generator, left, right):
    extras = ["k", "r", "2", "cell", "(k + r)", "(1 / r)", "exp(-k)", "r^0.5", "C", "F", "(1 + C)", "(k - r)"]
    forward, backward = (
        " * ".join(generator.sample([*side, *generator.sample(extras, 2)], len(side) + 2)) for side in (left, right)
    )
    return generator.choice([forward, f"{forward} - {backward}", f"({forward} - {backward}) / r"])


@pytest.mark.long
def test_any_law_gives_the_rate_of_change_that_libsbml_computes(load, notes):
    generator, compared = random.Random(3), 0
    amounts = dict(zip("ABCF", (0.73, 1.19, 1.37, 2.9), strict=True))
    population = [species(s, f'initialAmount="{n}"', amounts=s == "B", boundary=s == "F") for s, n in amounts.items()]
    for _ in range(150 * EFFORT):
        left, right = (generator.choices("ABC", k=generator.randint(0, 2)) for _ in range(2))
        is_general = generator.random() < 0.7
        law = random_formula(generator, 3) if is_general else random_mass_action(generator, left, right)
        text = sbml(
            reaction(" ".join(left), " ".join(right), law, reversible=generator.random() < 0.5),
            population=population,
            unit="mole",
            functions={"gap": "lambda(B, A, B - 2 * A)"},
            parameters={"ruled": None},
            rules={"ruled": "k * A - C" if generator.random() < 0.5 else "k - r"} if is_general else None,
        )
        document = libsbml.readSBMLFromString(text)
        libsbml.SBMLTransforms.clearComponentValues()
        rate = libsbml.SBMLTransforms.evaluateASTNode(libsbml.parseL3Formula(law), document.getModel())
        if not abs(rate) < 1e12:
            continue
        notes.clear()
        model = load(text, particles_per_unit=1000)
        if "departs from SBML's equation" in " ".join(notes):
            continue
        # libSBML takes a comparison with an undefined value to be false, where a run would stop.
        if "piecewise" in law and np.isnan(fluxes(model)).any():
            continue
        expected = [1000 * rate * (right.count(name) - left.count(name)) for name in amounts]
        assert slopes(model) == pytest.approx(expected, abs=1e-6), (left, right, law)
        assert fluxes(model).min(initial=0) >= 0, (left, right, law)
        compared += 1
    assert compared > 110 * EFFORT
