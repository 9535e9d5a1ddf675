"""Damaged SBML gives a sound model or an SrcmError. SRCM_XR_FUZZ multiplies the number of tries."""

import re

import pytest

from tests.model.helpers import event, reaction, sbml, species
from tests.model.test_fuzz import outcomes

pytest.importorskip("libsbml")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SYMBOL = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/{}">s</csymbol>'
MATHS = [
    *("", "<cn>0</cn>", "<cn>-1e308</cn>", "<infinity/>", "<notanumber/>", "<true/>", "<apply/>", "<piecewise/>"),
    *('<cn type="rational">1<sep/>0</cn>', '<cn type="e-notation">0<sep/>9999</cn>', "<ci>step</ci>", "<ci>f</ci>"),
    *(f"<{name}/>" for name in ("eq", "xor", "root", "log", "factorial", "arccot", "lambda")),
    *(SYMBOL.format(name) for name in ("time", "delay", "avogadro", "rateOf")),
    "<ci>__import__</ci>",
]
VALUES = ["", "0", "-1", "0.3", "1e7", "INF", "NaN", "1e-320", "A", "C", "k", "n", "cell", "step", "true", "false"]


def test_laws_rules_and_events(load):
    text = sbml(
        reaction("A", "B:1.5", "cell * (f(A, k) - r * B) / (1 + C)", reversible=True, local={"r": 1}),
        reaction("", "A", "n * piecewise(D, time > r, sin(time))", name="feed"),
        population=[species("A", amounts=False), species("B"), species("C", boundary=True), species("D", "")],
        functions={"f": "lambda(a, b, a^2 / (b + a))"},
        assigned={"B": "D + k"},
        rules={"D": "exp(-time) * A + r / 100"},
        events=[
            event("A < 2 && time > 1", {"C": "B", "k": "k / 2"}, priority="A", delay="0"),
            event("D > k", {"A": "rateOf(B)"}, initial=False, persistent=False, early=False),
        ],
        parameters={"n": 2},
    )
    pieces = re.split(r'(<ci>.*?</ci>|<cn.*?</cn>|<\w+/>| (?!xmlns|encoding)\w+="[^"]*")', text)
    maths = [*MATHS, *(piece for piece in pieces[1::2] if piece.startswith("<"))]

    def attempt(generator):
        changed = list(pieces)
        for place in generator.sample(range(1, len(pieces), 2), generator.randint(1, 3)):
            if pieces[place].startswith("<"):
                changed[place] = generator.choice(maths)
            else:
                changed[place] = generator.choice(["", re.sub('".*"', f'"{generator.choice(VALUES)}"', pieces[place])])
        return load("".join(changed))

    outcomes(120, attempt)
