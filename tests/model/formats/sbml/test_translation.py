"""What SBML becomes. Unless a test says otherwise k = 3, r = 5 and the compartment's size is 2."""

import pytest

from srcm_xr.model import Model, read_model
from srcm_xr.model.description import equation_of
from tests.model.helpers import mathml, reaction, refusal, sbml, species

libsbml = pytest.importorskip("libsbml")
CONCENTRATIONS = [species(name, 'initialConcentration="10"', amounts=False) for name in "ABC"]


def steps(model):
    network = model.network()
    return {equation_of(network, r): pytest.approx(rate, rel=1e-12) for r, rate in enumerate(network.rates[:, 0])}


@pytest.mark.parametrize(
    "law",
    [
        "k * A * B",
        "B * (A * k)",
        "k * A * 0.5 * B * 2",
        "k * A / 2 / 0.5 * B",
        "A * B / (1 / k)",
        "k * A * B / 3 + 2 * B * A",
        "k * (A + 1) * B - k * B",
        "k * A^2 * B / A",
        "sqrt(k^2 * A^2) * B",
        "-(-k) * A * B",
        "exp(ln(k)) * A * B",
        "(r - 2) * A * B",
        "log(10, 1000) * A * B",
        "1.5 * cell * A * B",
        "30e-1 * A * B",
        "piecewise(k, r > 1, 0) * A * B",
        "piecewise(k * A * B, r > 1 && k > 1, A / (1 + A))",
        "k * A * B / (1 + (r - 5) * A)",
        "twice(B, half(k * A))",
        " + ".join(["A * B / 60"] * 180),
    ],
    ids=lambda law: law[:40],
)
def test_mass_action_however_it_is_spelt(load, law):
    functions = {"half": "lambda(k, k / 2)", "twice": "lambda(A, B, 4 * half(A) * B)"}
    assert steps(load(sbml(reaction("A B", "C", law), functions=functions))) == {"A + B -> C": 3}


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        (("A:2", "B", "k * A * (A - 1) / 2"), {"2 A -> B": 1.5}),
        (("A A", "B", "0.5 * k * A^2 - 0.5 * A * k"), {"2 A -> B": 1.5}),
        (("A:2", "B", "k * A^2"), {"2 A -> B": 3}),
        (("A:3", "", "k * A * (A - 1) * (A - 2) / 6"), {"3 A ->": 0.5}),
        (("A:2 B", "A:3", "k * A * A * B"), {"2 A + B -> 3 A": 3}),
        (("A", "", "k * A * (A - 1)"), {"2 A -> A": 3}),
        (("", "A:100", "k"), {"-> 100 A": 3}),
        (("A", "B", "k * A * C"), {"A + C -> B + C": 3}),
        (("A", "B", "0"), {"A -> B": 0}),
    ],
)
def test_orders(load, step, expected):
    assert steps(load(sbml(reaction(*step)))) == expected


def test_a_power_and_a_falling_product_are_each_noted(load, notes):
    load(sbml(reaction("A:2", "", "k * A^2"), reaction("B:2", "", "k * B * (B - 1)", name="other")))
    assert "power of A," in " ".join(notes)
    assert "… in B, which is exact" in " ".join(notes)


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        (("A B", "C", "k * A * B - r * C"), {"A + B -> C": 3, "C -> A + B": 5}),
        (("A", "B", "cell * k * (A - B / r)"), {"A -> B": 6, "B -> A": 1.2}),
        (("A", "B", "-(r * B - k * A) * C"), {"A + C -> B + C": 3, "B + C -> A + C": 5}),
        (("A", "B", "k * A * C - r * B"), {"A + C -> B + C": 3, "B -> A": 5}),
        (("A:2", "A", "k * A * (A - 1) - r * A"), {"2 A -> A": 3, "A -> 2 A": 5}),
        (("A:2", "A", "k * A^2 - r * A"), {"2 A -> A": 3, "A -> 2 A": 5}),
        (("A", "B", "k * A"), {"A -> B": 3}),
        (("A", "B", "k * A - (r - 5) * B"), {"A -> B": 3, "B -> A": 0}),
    ],
)
def test_reversible_laws(load, step, expected):
    assert steps(load(sbml(reaction(*step, reversible=True, modifiers="C")))) == expected


def test_local_parameters_shadow_everything(load, notes):
    model = load(
        sbml(
            reaction("A", "", "k * A", name="one", local={"k": 7}),
            reaction("B", "", "k * B * C", name="two", local={"k": 11, "C": 2}),
            reaction("C", "", "k * C", name="three"),
        )
    )
    assert steps(model) == {"A ->": 7, "B ->": 22, "C ->": 3}
    assert "k to one_k" in " ".join(notes)


def test_concentrations_become_amounts(load):
    model = load(
        sbml(reaction("A B", "C", "cell * k * A * B"), reaction("C", "", "r * C", name="b"), population=CONCENTRATIONS)
    )
    assert model.network().initial.tolist() == [[20]] * 3
    assert steps(model) == {"A + B -> C": 1.5, "C ->": 2.5}


def test_a_size_that_cancels_need_not_be_given(load):
    text = sbml(reaction("A", "", "cell * k * A"), population=[species("A", amounts=False)], size=None)
    assert steps(load(text)) == {"A ->": 3}


def test_initial_assignments_stay_formulas(load):
    assigned = {"k": "2 * r", "cell": "r - 1", "A": "k + B", "B": "3"}
    model = load(sbml(reaction("A", "", "k * A"), population=CONCENTRATIONS, assigned=assigned))
    assert model.network().initial[:, 0].tolist() == [52, 12, 40]
    assert steps(model) == {"A ->": 2.5}
    assert steps(model.with_overrides({"parameters.r": 2})) == {"A ->": 4}


def test_a_parameter_that_shapes_a_reaction_cannot_be_overridden_in_vain(load, notes):
    model = load(sbml(reaction("A:2", "", "k * A^n"), parameters={"n": None, "m": 1}, assigned={"n": "2 * m"}))
    assert steps(model) == {"2 A ->": 3}
    assert list(model.parameters) == ["k", "r"]
    assert "depends: m, n." in " ".join(notes)


def test_fixed_species_stay_in_the_model_and_never_change(load, notes):
    population = [species("A"), species("B", boundary=True), species("C", 'initialAmount="4"', constant=True)]
    model = load(
        sbml(
            reaction("A B:2", "", "k * A * B^2 / (1 + C)"),
            reaction("B", "", "k * B", name="idle"),
            population=population,
        )
    )
    assert steps(model) == {"A ->": 60}
    assert model.network().initial[:, 0].tolist() == [10, 10, 4]
    halved = model.with_overrides({"parameters.B_amount": 5})
    assert (steps(halved), halved.network().initial[1, 0]) == ({"A ->": 15}, 5)
    assert all(part in " ".join(notes) for part in ("B through B_amount", "free to change: idle"))


def test_a_scale_turns_moles_into_particles(load):
    reactions = reaction("A B", "C", "cell * k * A * B"), reaction("", "A", "r", name="b")
    text = sbml(*reactions, reaction("C", "", "cell * C", name="c"), population=CONCENTRATIONS, unit="mole")
    model = load(text, particles_per_unit=100)
    assert model.network().initial.tolist() == [[2000]] * 3
    assert steps(model) == {"A + B -> C": 0.015, "-> A": 500, "C ->": 1}
    assert model.with_overrides({"particles_per_unit": 7}) == load(text, particles_per_unit=7)


def test_a_multiple_of_items_is_its_own_scale(load):
    unit = '<unitDefinition id="thousand"><listOfUnits><unit kind="item" exponent="1" scale="3" multiplier="1"/>'
    more = f"<listOfUnitDefinitions>{unit}</listOfUnits></unitDefinition></listOfUnitDefinitions>"
    model = load(sbml(reaction("", "A", "k"), unit="thousand", more=more))
    assert (model.network().initial[0, 0], steps(model)) == (10_000, {"-> A": 3000})


def test_missing_units_and_fractions_are_noted(load, notes):
    load(sbml(unit=None))
    load(sbml(population=[species("A", 'initialAmount="2.5"')], parameters={"spare": None}))
    assert all(part in " ".join(notes) for part in ("taken to count particles", "at random: A", "value: spare"))


def test_a_rounding_error_below_zero_is_no_negative_amount(load, notes):
    model = load(sbml(population=[species("A"), species("B", 'initialAmount="-1e-26"')]))
    assert model.network().initial.tolist() == [[10], [0]]
    assert "rounding error: B" in " ".join(notes)


def test_conversion_factors_multiply_stoichiometries(load):
    text = sbml(reaction("", "A B:2", "7"), population=[species("A"), species("B", more='conversionFactor="r"')])
    assert steps(load(text.replace('id="sample"', 'id="sample" conversionFactor="k"'))) == {"-> 3 A + 10 B": 7}


def test_a_stoichiometry_may_be_assigned_and_read(load):
    text = sbml(reaction("", "A", "k * n"), assigned={"n": "r - 1"})
    assert steps(load(text.replace('species="A"', 'id="n" species="A"'))) == {"-> 4 A": 12}


def test_names_are_changed_with_a_note(load, notes):
    population = [species(name) for name in ("x", "x_", "_B", "A", "A_fine", "repeat")]
    model = load(sbml(reaction("x", "_B", "h * lambda * x"), population=population, parameters={"h": 2, "lambda": 4}))
    assert list(model.species) == ["x_2", "x_", "B", "A", "A_fine_", "repeat_"]
    assert steps(model) == {"x_2 -> B": 8}
    assert "x to x_2, _B to B, A_fine to A_fine_, repeat to repeat_, h to h_" in " ".join(notes)
    assert Model.from_toml(model.to_toml()) == model


def test_notes_are_warnings_unless_someone_takes_them(tmp_path):
    (tmp_path / "a.xml").write_text(sbml())
    with pytest.warns(UserWarning, match="no end time"):
        read_model(tmp_path / "a.xml")


@pytest.mark.parametrize("version", [(2, 1), (2, 2), (2, 3), (2, 4), (2, 5), (3, 2)])
def test_every_level_and_version(load, version):
    text = sbml(reaction("A:2", "B", "k * A * (A - 1) - r * B", reversible=True, local={"r": 7}))
    document = libsbml.readSBMLFromString(text)
    assert document.setLevelAndVersion(*version, False)
    assert load(libsbml.writeSBMLToString(document)) == load(text)


def test_level_2_defaults_and_stoichiometry_math(load):
    text = f"""<sbml xmlns="http://www.sbml.org/sbml/level2" level="2" version="1"><model>
        <listOfCompartments><compartment id="c" size="1"/></listOfCompartments>
        <listOfSpecies><species id="A" compartment="c" initialAmount="4"/></listOfSpecies>
        <listOfReactions><reaction id="burst"><listOfProducts><speciesReference species="A">
        <stoichiometryMath>{mathml("2 + 3")}</stoichiometryMath></speciesReference></listOfProducts>
        <kineticLaw>{mathml("3")}</kineticLaw></reaction></listOfReactions></model></sbml>"""
    assert steps(load(text, particles_per_unit=2)) == {"-> 5 A": 6}


def test_a_species_may_repeat_its_compartments_unit_of_size(load):
    text = """<sbml xmlns="http://www.sbml.org/sbml/level2" level="2" version="1"><model>
        <listOfUnitDefinitions><unitDefinition id="ml"><listOfUnits><unit kind="litre" scale="-3"/></listOfUnits>
        </unitDefinition></listOfUnitDefinitions>
        <listOfCompartments><compartment id="c" size="2"/></listOfCompartments><listOfSpecies>
        <species id="A" compartment="c" initialConcentration="4" spatialSizeUnits="{}"/>
        </listOfSpecies></model></sbml>"""
    assert load(text.format("litre"), particles_per_unit=1).network().initial[0, 0] == 8
    assert "spatialSizeUnits" in refusal(load, text.format("ml"), particles_per_unit=1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_encodings(load, encoding):
    text = sbml(reaction("A", "", "k * A")).replace('id="sample"', 'id="sample" name="Lièvre"')
    saved = "\n" + text.replace("UTF-8", encoding.removesuffix("-sig")).replace("\n", "\r\n")
    assert load(saved.encode(encoding)) == load(text)
