import pytest

from srcm_xr.model.spec.equations import parse_equation
from tests.model.helpers import refusal


@pytest.mark.parametrize("left", ["2A", "2 A", "2*A", "2 * A", "A + A", "A+A", "2.0 A", "2×A", " 1 A + A "])
@pytest.mark.parametrize("arrow", ["->", "→", "-->", "=>", "–>"])
def test_spellings_of_one_reaction(left, arrow):
    assert parse_equation(f"{left}{arrow}B") == ({"A": 2}, {"B": 1}, False)


@pytest.mark.parametrize("arrow", ["<->", "<-->", "<=>", "⇌", "↔"])
def test_reversible_arrows(arrow):
    assert parse_equation(f"A + B {arrow} C") == ({"A": 1, "B": 1}, {"C": 1}, True)


@pytest.mark.parametrize("nothing", ["", "0", "∅", "Ø"])
def test_sources_and_sinks(nothing):
    assert parse_equation(f"{nothing} -> A") == ({}, {"A": 1}, False)
    assert parse_equation(f"A -> {nothing}") == ({"A": 1}, {}, False)


def test_a_left_arrow_reads_backwards():
    assert parse_equation("B <- A") == parse_equation("A -> B")


def test_digits_inside_a_name_are_no_coefficient():
    assert parse_equation("2P2 + 3e5 -> α_1") == ({"P2": 2, "e5": 3}, {"α_1": 1}, False)


@pytest.mark.parametrize(
    ("equation", "fault"),
    [
        ("A B", "no arrows"),
        ("A -> B -> C", "2 arrows"),
        ("->", "names no species"),
        ("A + -> B", "'+' has no species"),
        ("1.5 A -> B", "'1.5 A' is not a term"),
        ("-2 A -> B", "'-2 A' is not a term"),
        ("0 A -> B", "'0 A' is not a term"),
        ("A B -> C", "'A B' is not a term"),
        ("1000 A -> B", "limit is 100"),
    ],
)
def test_malformed_equations(equation, fault):
    assert fault in refusal(parse_equation, equation)
