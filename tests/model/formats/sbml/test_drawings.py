"""Flaws in what is never read refuse nothing, and hide nothing."""

import pytest

from tests.model.helpers import reaction, refusal, sbml

libsbml = pytest.importorskip("libsbml")
URI = "http://www.sbml.org/sbml/level3/version1/{}/version1"
LAYOUT, RENDER, GROUPS = (f'xmlns:{name}="{URI.format(name)}"' for name in ("layout", "render", "groups"))
OLD = 'xmlns="http://projects.eml.org/bcb/sbml/level2"'
BROKEN = '<layout:listOfLayouts>\n<layout:layout layout:id="1 é>" size="?"/><what/>\n</layout:listOfLayouts>'


@pytest.fixture(params=[(2, 1), (2, 4), (3, 1), (3, 2)], ids=str)
def good(request):
    document = libsbml.readSBMLFromString(sbml(reaction("A", "", "k * A")))
    assert document.setLevelAndVersion(*request.param, False)
    return libsbml.writeSBMLToString(document)


def drawn(text, root="", model="", species=""):
    text = text.replace("<sbml ", f"<sbml {root} ").replace("<species ", f"<species {species} ")
    return text.replace("<listOfCompartments>", f"{model}<listOfCompartments>")


@pytest.mark.parametrize(
    "flaw",
    [
        {"root": f'{LAYOUT} layout:required="false"'},
        {"root": f"{LAYOUT} {RENDER} {GROUPS}"},
        {"root": f"{RENDER} render:required = 'perhaps'"},
        {"root": LAYOUT.replace("layout/version1", "layout/version9") + ' layout:required="true"'},
        {"root": 'xmlns:layout="http://example.org/layout" layout:required="true"', "model": BROKEN},
        {"root": LAYOUT, "model": BROKEN + BROKEN},
        {"root": LAYOUT.replace(":layout", ":d"), "model": BROKEN.replace("layout:", "d:"), "species": 'd:x="1"'},
        {"model": BROKEN, "species": 'render:objectRole="a"'},
        {"root": GROUPS, "model": '<groups:listOfGroups/><groups:group groups:kind="?"></groups:group>'},
        {"model": f"<listOfLayouts {OLD}><layout/></listOfLayouts>"},
        {"model": "<listOfLayouts/>"},
        {"model": f"<annotation><listOfLayouts {OLD}><layout><a/></layout></listOfLayouts>{BROKEN}</annotation>" * 2},
        {"model": "<notes><b>Not XHTML</b></notes><annotation><bare/></annotation>"},
    ],
)
def test_a_flawed_drawing_changes_nothing(load, good, flaw):
    assert load(drawn(good, **flaw)) == load(good)


def test_a_real_fault_is_still_refused_at_its_line(load, good):
    text = drawn(good, LAYOUT, BROKEN).replace('initialAmount="10"', 'initialAmount="ten"', 1)
    line = text[: text.index('"ten"')].count("\n") + 1
    assert f"Line {line} is not valid SBML" in refusal(load, text)


def test_a_part_of_the_model_is_never_cut(load, good):
    assert "not valid" in refusal(load, drawn(good, LAYOUT).replace("listOfReactions", "layout:listOfReactions"))


def test_another_package_is_refused_whatever_its_prefix(load, good):
    text = drawn(good, f'xmlns:layout="{URI.format("comp")}"', "<layout:listOfSubmodels/>")
    assert "package 'comp'" in refusal(load, text)
