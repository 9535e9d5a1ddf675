"""Whatever is read, the outcome is a sound model or an SrcmError. SRCM_XR_FUZZ multiplies the number of tries."""

import copy
import math
import os
import random
import re

import numpy as np
import pytest

from srcm_xr.errors import SrcmError
from srcm_xr.model import Model, advise, describe, preset_text, read_model
from tests.model.helpers import TOML, reaction, sbml, small, species

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
EFFORT = int(os.environ.get("SRCM_XR_FUZZ", "1"))
JUNK = [*"\0\x1b\n\r\t \"'\\#,;.()[]{}=<>+-*/^0129eExAλ²½٣\u0301\ufeff\u202e\udc80😀", "1e999", "nan", "9" * 400]


def outcomes(tries, attempt):
    """Check each model that is made, and that some are made and some refused."""
    generator, made = random.Random(1), 0
    for _ in range(tries * EFFORT):
        try:
            model = attempt(generator)
        except SrcmError as error:
            assert not re.search("[\0\x1b\u202e\udc80]", str(error))
            continue
        network = model.network()
        for values in (network.initial, network.count_rates, network.diffusion, network.conversion_rates, network.step):
            assert np.all(np.isfinite(values) & (np.asarray(values) >= 0))
        assert Model.from_toml(model.to_toml()) == model
        assert all(isinstance(line, str) for lines in (*describe(model).values(), advise(model)) for line in lines)
        made += 1
    assert 0 < made < tries * EFFORT


def soup(generator, words):
    return "".join(
        generator.choice(words if generator.random() < 0.9 else JUNK) for _ in range(generator.randint(0, 8))
    )


def mutated(generator, text, words=JUNK):
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(len(text) + 1)
        insert = generator.choice(["", generator.choice(words), text[generator.randrange(len(text) + 1) :][:12]])
        text = text[:start] + insert + text[start + generator.choice([0, 0, 1, 5]) :]
    return text


def test_equations():
    words = ["A", "B", "2", " ", "+", "->", "->", "<-", "⇌", "∅", "0", "*", "99"]
    outcomes(1000, lambda g: small(reactions=[{"equation": soup(g, words), "rate": g.choice([1, [1, 2]])}]))


def test_expressions():
    words = [*"xh0129()+-*/^<,%", "**", "==", " and ", "not ", "exp(", "min(", "where(", "1e308", "inf", "index", "."]
    keys = ["species.A.initial", "species.A.diffusion", "domain.length", "hybrid.threshold", "hybrid.step"]
    model = small()
    outcomes(1000, lambda g: model.with_overrides({g.choice(keys): soup(g, words)}))


def test_csv(tmp_path):
    samples = ["1.5\n2\n3\n4\n", "Title\nx,A\n0.25,1\n0.75,2\n1.25,3\n1.75,4\n", 'A;B\n1,5;1\n"2";2\n1.000;3\n4;4\n']

    def attempt(generator):
        text = mutated(generator, generator.choice(samples))
        content = text.encode(generator.choice(["utf-8", "utf-16", "utf-16-le", "cp1252"]), errors="replace")
        (tmp_path / "a.csv").write_bytes(content[: generator.choice([None, None, None, -1])])
        return small(species={"A": {"initial": {"file": tmp_path / "a.csv"}}})

    outcomes(500, attempt)


def test_toml(load):
    samples = [TOML, re.sub("#.*", "", preset_text("growth-decay"))]
    outcomes(300, lambda g: load(mutated(g, g.choice(samples)).encode(errors="replace")))


def test_values_of_any_type():
    values = [None, True, -1, 0, 5e-324, 1e-30, 1e30, 1e308, 10**400, math.nan, math.inf, 1j, "", "x", b"1", object()]
    values += [[], [[]], [1, 2], [[1, 2], [3]], ["a", None], {}, {1: 2}, {"file": 1}, {"file": "\0"}, np.ones((2, 2))]
    tables = read_model("growth-decay").to_dict()

    def attempt(generator):
        holder = changed = copy.deepcopy(tables)
        while True:
            key = generator.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not isinstance(holder[key], dict | list) or generator.random() < 0.15:
                holder[key] = generator.choice(values)
                return Model.from_dict(changed)
            holder = holder[key]

    outcomes(400, attempt)


def test_sbml(load):
    text = sbml(
        reaction("A:2", "B", "cell * (f(k, A) - piecewise(r, k > 1, 2^k) * B)", reversible=True, local={"r": 1}),
        population=[species("A", amounts=False), species("B"), species("C", boundary=True)],
        functions={"f": "lambda(a, b, a * b^2 / root(2, 4))"},
        assigned={"A": "C + ln(r)"},
    )
    pieces = re.split(r'(<ci>.*?</ci>|<cn.*?</cn>|<\w+/>| \w+="[^"]*")', text)
    places = range(1, len(pieces), 2)
    odd = [
        "",
        "<cn>0</cn>",
        "<cn>1e308</cn>",
        "<infinity/>",
        "<apply/>",
        "<piecewise/>",
        "<ci/>",
        "<lambda/>",
        "<not/>",
    ]

    def attempt(generator):
        changed = list(pieces)
        for place in generator.sample(places, generator.randint(1, 2)):
            if pieces[place].startswith("<"):
                changed[place] = generator.choice([*odd, *(piece for piece in pieces[1::2] if piece.startswith("<"))])
            else:
                value = generator.choice(["", "0", "-1", "INF", "NaN", "1e-320", "A", "k", "true", "false", "x"])
                changed[place] = generator.choice(["", re.sub('".*"', f'"{value}"', pieces[place])])
        return load("".join(changed))

    outcomes(300, attempt)
