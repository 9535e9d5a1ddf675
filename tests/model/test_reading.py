import unicodedata

import pytest

from srcm_xr.model import Model, preset_names, read_model
from tests.model.helpers import TOML, refusal, small

ACCENTED = TOML.replace("A", "Lièvre")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, line_end):
    assert load(ACCENTED.replace("\n", line_end).encode(encoding)) == load(ACCENTED)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("compartments = 4", "compartments = 4.0"),
        ("compartments = 4", 'compartments = "4"'),
        ("compartments = 4", 'compartments = 4\nboundary = "Zero_Flux"'),
        ("k = 0.5", 'k = " 5e-1 "'),
        ("end = 1.0", "end\xa0= 1"),
    ],
)
def test_settings_as_typed(load, clean, typed):
    assert load(TOML.replace(clean, typed)) == load(TOML)


@pytest.mark.parametrize("name", ["lambda", "L", "λ", "débit", "k₁", "e", "gamma", "exp", "in"])
def test_parameter_names(load, name):
    model = load(TOML.replace("k = ", f"{name} = ").replace('"k"', f'"2 * {name}^2"'))
    assert model.network().rates[0, 0] == 0.5
    assert Model.from_toml(model.to_toml()) == model


def test_look_alike_spellings_are_one_name(load):
    assert load(TOML.replace("k = ", "\u00b5 = ").replace('"k"', '"\u03bc"')).network().rates[0, 0] == 0.5
    assert list(load(unicodedata.normalize("NFD", ACCENTED)).species) == ["Lièvre"]


def test_a_model_is_named_after_its_file(load):
    assert load(TOML, "hares.toml").name == "hares"


@pytest.mark.parametrize(
    ("line", "fix"),
    [("k = 0,5", "with a point"), ("k = .5", "each side"), ("k = “1”", "straight quotes"), ("k = 2 * 3", "quotes")],
)
def test_a_syntax_error_shows_its_line(load, line, fix):
    message = refusal(load, TOML.replace("k = 0.5", line), "bad.toml")
    assert all(part in message for part in ("bad.toml", "Line 6", line, fix))


def test_what_is_no_model_file(load, tmp_path):
    assert "Did you mean 'fkpp'" in refusal(read_model, "FKPP")
    assert "not an ordinary file" in refusal(read_model, tmp_path)
    assert "is empty" in refusal(load, " \n")
    assert "not a text file" in refusal(load, b"\x89PNG\0\0\0\0\xff")
    assert "Save As" in refusal(load, b"PK\x03\x04\x14\0")
    assert "not 'sbml'" in refusal(load, "<html/>")
    assert "Expected a model" in refusal(read_model, 3)


def test_a_scale_is_never_ignored(load):
    assert "counts particles already" in refusal(load, TOML, particles_per_unit=10)
    assert "counts particles already" in refusal(read_model, "fkpp", particles_per_unit=10)


AWKWARD = small(
    name='a "b" \\ \x1b \u202e\n😀',
    domain={"length": "L", "compartments": 40, "boundary": ["absorbing", "zero-flux"]},
    parameters={"L": 1 / 3, "λ": 1e-300},
    species={"α": {"initial": [n / 7 for n in range(40)], "threshold": [1, "inf"]}},
    reactions=[{"equation": "α ⇌ ∅", "rate": [[0.1] * 40, "λ"], "during": [[0, "inf"]]}],
)


@pytest.mark.parametrize("model", [*map(read_model, preset_names()), AWKWARD], ids=[*preset_names(), "awkward"])
def test_a_model_written_out_reads_back_equal(load, model):
    assert load(model.to_toml()) == Model.from_dict(model.to_dict()) == model
    assert "\x1b" not in model.to_toml()
