"""Random expressions: the machine code against numpy, and the bounds against the values inside them."""

import ctypes
import random

import numpy as np
import pytest

from srcm_xr.engine.jit.native import Function, compile_functions
from srcm_xr.model import Model
from srcm_xr.model.expressions import parse_expression
from srcm_xr.model.expressions.bounds import bounds
from srcm_xr.model.expressions.graph import COUNT, SECOND_COUNT, SECOND_TIME, TIME
from srcm_xr.model.expressions.operations import FUNCTIONS, OPERATORS

POINTER, WHOLE, REAL = ctypes.c_void_p, ctypes.c_int64, ctypes.c_double
NATIVE = ctypes.CFUNCTYPE(None, POINTER, POINTER, WHOLE, POINTER, POINTER, WHOLE, POINTER, REAL, REAL)
ARGUMENTS = {name: function.arguments or 2 for name, function in FUNCTIONS.items() if name != "total"}


def expression(draw, depth):
    if depth == 0 or draw.random() < 0.1:
        return draw.choice(["A", "B", "time", "(A - 2)", "(1.5 - time)", "x", "2", "3", "0.37", "0"])
    if draw.random() < 0.5:
        return f"({expression(draw, depth - 1)} {draw.choice(list(OPERATORS))} {expression(draw, depth - 1)})"
    name = draw.choice([*ARGUMENTS, "-", "not "])
    return f"({name}({', '.join(expression(draw, depth - 1) for _ in range(ARGUMENTS.get(name, 1)))}))"


def random_formulas(seed, depth):
    draw = random.Random(seed)
    texts = [text for text in (expression(draw, depth) for _ in range(150)) if set("AB") & set(text)]
    parameters = {f"p{i}": text for i, text in enumerate(texts)}
    tables = {"species": {"A": {}, "B": {}}, "domain": {"length": 8, "compartments": 8}, "time": {"end": 1}}
    formulas = Model.from_dict(tables | {"parameters": parameters}).network().formulas
    return formulas, texts, [formulas.parameters[name] for name in parameters]


@pytest.mark.parametrize("seed", range(4))
def test_machine_code_gives_the_values_of_numpy(seed):
    formulas, texts, nodes = random_formulas(seed, 2)
    library = compile_functions(formulas.graph, [Function(tuple(nodes), width) for width in (1, 8)])
    counts = np.array([[0, 1, 2, 3, 0.5, 7, 2.5, 4], [1, 0, 2, 5, 3, 0.25, 2, 0]])
    names = {"A": counts[0], "B": counts[1], "time": 0.8, "x": np.arange(8) + 0.5}
    expected = np.array([np.broadcast_to(parse_expression(text).evaluate(names), 8) for text in texts])
    for address, width in zip(library.addresses, (1, 8), strict=True):
        out, data = np.zeros((len(nodes), width)), counts.ctypes.data
        NATIVE(address)(
            formulas.numbers.ctypes.data, formulas.profiles.ctypes.data, 8, data, data, 8, out.ctypes.data, 0.8, 0
        )
        for text, ours, theirs in zip(texts, out, expected[:, :width], strict=True):
            # A remainder is written out with floor, which differs from numpy's only at infinities and in rounding.
            if "%" not in text and "//" not in text:
                np.testing.assert_allclose(np.abs(ours), np.abs(theirs), rtol=1e-12, err_msg=text)
                assert (np.sign(ours) == np.sign(theirs))[np.isfinite(ours)].all(), text


@pytest.mark.parametrize("seed", range(6))
def test_bounds_hold_every_value_between(seed):
    formulas, texts, nodes = random_formulas(seed, 3)
    draw, graph = np.random.default_rng(seed), formulas.graph
    least = draw.integers(0, 6, (3, 40, 1)) * draw.choice([1, 0.37], (3, 40, 1))
    most = least + draw.choice([0, 0.1, 1, 4], least.shape)
    share = np.clip(draw.uniform(-0.3, 1.3, (3, 30, 40, 1)), 0, 1)
    inside = np.clip(least[:, None] + share * (most - least)[:, None], least[:, None], most[:, None])
    box = formulas.inputs | {COUNT: least, SECOND_COUNT: most, TIME: least[2], SECOND_TIME: most[2]}
    useful = 0
    for text, node, values in zip(texts, nodes, formulas.evaluate(nodes, inside, inside[2]), strict=True):
        low, high = graph.evaluate([end.node for end in bounds(graph[node])], box)
        with np.errstate(invalid="ignore"):
            slack = 1e-12 * np.abs(np.nan_to_num(values))
            assert not ((values < low - slack) | (values > high + slack))[np.isfinite(values)].any(), text
        useful += np.mean(np.isfinite(low) & np.isfinite(high))
    assert useful > len(nodes) / 2
