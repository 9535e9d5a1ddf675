from typer.testing import CliRunner

from srcm_xr.cli.app import app
from srcm_xr.model import Model, read_model
from tests.model.helpers import TOML, reaction, sbml, species


def check(*arguments):
    return CliRunner().invoke(app, ["check", *map(str, arguments)])


def test_the_report():
    result = check("fkpp")
    assert (result.exit_code, result.stderr) == (0, "")
    for part in ("10 A - 0.01 A²", "0.1 A (A - 1)", "step 0.005", "161 kB", "hybrid.refinement = 1"):
        assert part in " ".join(result.stdout.split())


def test_overrides_are_applied_first():
    report = check("fkpp", "--set", "growth=5", "--set", "hybrid.refinement=1").stdout
    assert "+ 5 A" in report
    assert report.endswith("Advice\n  none\n")


def test_toml_leaves_defaults_to_be_chosen_again():
    assert Model.from_toml(check("turing", "--toml").stdout) == read_model("turing")


def test_a_bad_model_names_file_key_and_fix(tmp_path):
    (tmp_path / "bad.toml").write_text(TOML.replace("diffusion", "difusion"))
    result = check(tmp_path / "bad.toml")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "bad.toml: species.A: There is no key 'difusion'. Did you mean 'diffusion'?" in result.stderr


def test_sbml_becomes_toml_to_which_space_can_be_added(tmp_path):
    path = tmp_path / "moles.xml"
    path.write_text(sbml(reaction("x", "", "k * x"), population=[species("x")], unit="mole"))
    assert check(path).exit_code == 2
    result = check(path, "--toml", "--particles-per-unit", "1e3")
    assert "x to x_" in result.stderr
    assert "x to x_" in result.stdout
    edited = result.stdout.replace("compartments = 1", "compartments = 5").replace("diffusion = 0.0", "diffusion = 1")
    network = Model.from_toml(edited).network()
    assert (network.initial.tolist(), network.diffusion[0]) == ([[10_000] * 5], 1)
