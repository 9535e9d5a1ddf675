import math
import random

import pytest

from srcm_xr.model.expressions import parse_expression
from tests.model.helpers import refusal, small


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 * 3^2", 18),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("10⁻² × 3 − 1", -0.97),
        ("7 // 2 + 7 % 2", 4),
        ("(1 < 2) + (2 <= 2) + (1 != 1)", 2),
        ("1 < 3 < 2", 0),
        ("not 1 > 2 and 0 or 1", 1),
        ("max(1, 5, 3) - min(4, 2)", 3),
        ("where(0, 1 / 0, 4)", 4),
        ("ln(exp(2)) + sqrt(9)", 5),
    ],
)
def test_values(text, value):
    assert parse_expression(text).evaluate({}) == pytest.approx(value)


def test_precedence_agrees_with_python():
    generator = random.Random(1)

    def formula(depth):
        if not depth:
            return generator.choice(["2.0", "0.5", "3.0", "-1.5"])
        text = f"{formula(depth - 1)} {generator.choice(['+', '-', '*', '/', '<', '>='])} {formula(depth - 1)}"
        return generator.choice([text, f"({text})", f"({text})**2"])

    compared = 0
    for text in (formula(3) for _ in range(300)):
        try:
            expected = float(eval(text))
        except ZeroDivisionError:
            continue
        assert parse_expression(text).evaluate({}) == pytest.approx(expected), text
        compared += 1
    assert compared > 200


def test_the_geometry_and_parameters_that_build_on_it():
    model = small(
        parameters={"peak": "width * 2", "width": "length / h"},
        species={"A": {"initial": "peak * x + index"}, "B": {"initial": "pi"}},
    )
    assert model.network().initial.tolist() == [[2, 7, 12, 17], [math.pi] * 4]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("__import__('os').system('true')", "no function '__import__'"),
        ("x.real", "out of place"),
        ("open(1)", "no function 'open'"),
        ("[1][0]", "needs a number"),
        ("2 x", "Write * to multiply"),
        ("0,5", "decimals with a point"),
        ("x = 1", "=="),
        ("(1 + 2", "never closed"),
        ("exp(1, 2)", "must be 1"),
        ("lenght", "Did you mean 'length'"),
        ("B * 2", "is a species"),
        ("sin(t)", "is the time"),
        ("1 / index", "inf in compartment 0"),
        ("1 - x", "-0.25 in compartment 2"),
        ("sqrt(-1) > 0", "nan"),
    ],
)
def test_bad_expressions(text, fault):
    message = refusal(small, species={"A": {"initial": text}, "B": {}})
    assert message.startswith("species.A.initial: ")
    assert fault in message
