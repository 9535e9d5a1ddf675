import pytest
from typer.testing import CliRunner

from srcm_xr.cli.app import app


def paper(folder, words):
    return CliRunner().invoke(app, ["paper", "-o", str(folder), *words.split()])


def test_one_experiment_is_printed_and_kept(tmp_path):
    result = paper(tmp_path, "--only growth-decay -n 3")
    assert result.exit_code == 0
    assert "PDE total mass at t = 4" in result.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["growth-decay.csv", "growth-decay.png"]
    again = paper(tmp_path, "-n 3")
    assert again.exit_code == 2
    assert "--force" in again.stderr
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("words", ["--only fkp", "-n 0", "--seed -1"])
def test_bad_input_leaves_nothing_behind(words, tmp_path):
    assert paper(tmp_path / "out", words).exit_code == 2
    assert not list(tmp_path.iterdir())
