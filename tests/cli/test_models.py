from typer.testing import CliRunner

from srcm_xr.cli.app import app
from srcm_xr.model import Model, preset_names, read_model


def test_the_presets_are_listed_with_a_summary():
    result = CliRunner().invoke(app, ["models"])
    assert [line.split()[0] for line in result.stdout.splitlines()] == preset_names()
    assert "travelling wave" in result.stdout


def test_a_printed_preset_is_a_model_file_with_its_comments():
    printed = CliRunner().invoke(app, ["models", "fkpp"]).stdout
    assert Model.from_toml(printed) == read_model("fkpp")
    assert printed.startswith("# ")


def test_an_unknown_preset():
    result = CliRunner().invoke(app, ["models", "turning"])
    assert (result.exit_code, result.stdout) == (2, "")
    assert "Did you mean 'turing'" in result.stderr
