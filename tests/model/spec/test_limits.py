"""Past a limit a model is refused before anything large is made."""

import re
import tracemalloc
from pathlib import Path

import pytest

from srcm_xr.model import read_model
from srcm_xr.model.spec import limits
from tests.model.helpers import refusal, small


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        ({"parameters": {"k": "9**9**9"}}, "gives inf"),
        ({"parameters": {"k": 10**400}}, "too large"),
        ({"parameters": {"k": "(" * 4000 + "1" + ")" * 4000}}, "levels of nesting"),
        ({"parameters": {"k": "-" * 9000 + "1"}}, "levels of nesting"),
        ({"parameters": {"k": "1+" * 10_000 + "1"}}, "characters"),
        ({"parameters": {"k": "(0<" * 40 + "1" + "<2)" * 40}}, "nested too deeply"),
        ({"domain": {"length": 1, "compartments": 10**10}}, "10,000,000,000 compartments"),
        ({"domain": {"length": 1, "compartments": 10**6}, "hybrid": {"refinement": 1000}}, "× refinement"),
        ({"time": {"end": 1, "save_every": 1e-12}}, "saved times"),
        ({"hybrid": {"step": 1e-300}}, "coupling steps"),
        ({"species": {f"A{n}": {} for n in range(1001)}}, "1,001 species"),
        ({"species": {"A": {"initial": range(10**10)}}}, "numbers in the model's lists"),
        ({"species": {"A": {"initial": 1e30}}}, "particles in a compartment"),
        ({"reactions": [{"equation": "A ->", "rate": 1}] * 10_001}, "10,001 reactions"),
    ],
)
def test_a_refusal_needs_little_memory(tables, fault):
    small()
    tracemalloc.start()
    try:
        assert fault in refusal(small, **tables)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_a_huge_file_is_not_read(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(limits.FILE_BYTES.most + 1)
    assert "bytes in the file" in refusal(read_model, tmp_path / "huge.toml")


@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 50_000, "a = " + "9" * 50_000, "a." * 50_000 + "a = 1", "<sbml>" + "<a>" * 50_000],
    ids=["lists", "digits", "dotted key", "XML"],
)
def test_endless_syntax(load, text):
    assert len(refusal(load, text)) < 1000


@pytest.mark.parametrize(("piece", "fault"), [("1,", "commas"), ("[a]\n", "keys, tables and lists")])
def test_a_file_with_too_much_in_it_is_not_parsed(load, piece, fault):
    assert fault in refusal(load, piece * 2_000_000)


def test_every_limit_is_documented():
    page = (Path(__file__).parents[3] / "docs" / "models.md").read_text(encoding="utf-8")
    table = page.partition("## Limits")[2].replace("10¹⁵", f"{10**15:,}")
    stated = set(re.findall(r"\d+(?:,\d{3})*", table))
    assert {f"{limit.most:,}" for limit in vars(limits).values() if isinstance(limit, limits.Limit)} <= stated


def test_a_large_real_model_is_well_inside_the_limits():
    model = small(
        domain={"length": 1, "compartments": 1000},
        species={f"A{n}": {"diffusion": 1, "initial": "x"} for n in range(200)},
        reactions=[{"equation": f"A{n % 200} <-> A{n // 5}", "rate": [1, 2]} for n in range(1000)],
        hybrid={"step": 0.01, "conversion_rate": 1},
    )
    assert model.network().rates.shape == (2000, 1000)
