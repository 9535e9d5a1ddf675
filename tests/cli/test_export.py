import io
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.stats import ks_2samp
from typer.testing import CliRunner

import srcm_xr as sx
from srcm_xr.cli.app import app
from tests.analysis.helpers import as_run, on_lattice

RUN = Path(__file__).parents[2] / "datasets" / "epidemic-srcm.nc"


def export(*words):
    return CliRunner().invoke(app, ["export", *map(str, words)])


def table(*words):
    return pd.read_csv(io.StringIO(export(*words).stdout))


@pytest.fixture(scope="module")
def infected():
    return xr.load_dataset(RUN, engine="h5netcdf")["I"].values


def test_the_mean_is_the_default(infected):
    frame = table(RUN)
    assert ",".join(frame) == "species,time,compartment,x,discrete,continuous,combined,standard_error"
    rows = frame[frame["species"] == "I"]
    assert_allclose(rows["discrete"], infected[..., 0].mean(axis=0).ravel())
    assert_allclose(rows["standard_error"], infected.sum(axis=3).std(axis=0, ddof=1).ravel() / 20**0.5, atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "headings"),
    [
        ("mean", "species,time (h),compartment,x (µm),discrete,continuous,combined,standard_error"),
        ("values", "species,repeat,time (h),compartment,regime,x (µm),particles"),
        ("mass", "species,repeat,time (h),discrete,continuous,combined"),
    ],
)
@pytest.mark.parametrize("units", [{}, {"length": "µm", "time": "h"}])
def test_headings_have_the_models_units_and_no_others(kind, headings, units, tmp_path):
    sx.simulate(sx.load_model("fkpp").with_overrides({"units": units, "time.end": 0.1}), "pde", out=tmp_path / "a.nc")
    expected = headings if units else headings.replace(" (h)", "").replace(" (µm)", "")
    assert ",".join(table(tmp_path / "a.nc", "--table", kind)) == expected


def test_the_other_tables(infected):
    assert_allclose(table(RUN, "--table", "mass", "-s", "I")["combined"], infected.sum(axis=(2, 3)).ravel())
    assert_allclose(table(RUN, "--table", "values", "-s", "I")["particles"], infected.ravel())
    assert ",".join(table(RUN, "--table", "speed")) == "species,time,speed,lower,upper,at_wall,position,plateau,fronts"
    speeds = [table(RUN, "--table", "speed", "--plateau", plateau, "--window", 3)["speed"] for plateau in (100, 200)]
    assert_allclose(speeds[0], 2 * speeds[1])


def test_fronts_share_the_speed_and_a_wrong_number_gets_a_note():
    words = (RUN.with_name("fkpp-srcm.nc"), "--table", "speed")
    assert_allclose(table(*words, "--fronts", 2)["speed"], table(*words)["speed"] / 2)
    assert export(*words, "--fronts", 2).stderr.count("Note: The wave speed of A") == 1
    assert not export(*words).stderr
    assert "fronts must be a whole number" in export(*words, "--fronts", 0).stderr
    assert "Add --table speed" in export(RUN, "--fronts", 2).stderr


@pytest.mark.parametrize("kind", ["speed", "front"])
def test_a_front_at_one_time_is_measured_from_the_whole_run(kind):
    words = RUN.with_name("fkpp-pde.nc"), "--table", kind
    whole = table(*words)
    pd.testing.assert_frame_equal(table(*words, "-t", 4), whole[whole["time"] == 4].reset_index(drop=True))


def test_a_sweep_has_a_column_for_its_setting(tmp_path):
    sx.sweep("morphogen", {"parameters.influx": [1, 2]}, method="pde", out=tmp_path)
    assert table(tmp_path, "--table", "mass")["influx"].unique().tolist() == [1, 2]


def test_a_species_named_like_a_formula(tmp_path):
    sx.save(sx.open_run(RUN)[["I"]].rename(I="=SUM(A1)"), tmp_path / "run.nc")
    assert set(table(tmp_path / "run.nc")["species"]) == {"'=SUM(A1)"}


def test_bad_input_leaves_the_file_alone(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("mine")
    for words in ([], ["--force", "--table", "means"], ["--force", "-s", "R"]):
        assert export(RUN, "-o", path, *words).exit_code == 2
    assert path.read_text() == "mine"
    assert "End it in .csv" in export(RUN, "-o", tmp_path / "a.xlsx").stderr
    assert export(RUN, "-o", path, "--force").stdout == f"{path}\n"
    assert path.read_text() == export(RUN).stdout


@pytest.mark.parametrize(
    ("words", "column", "expected"),
    [
        ("quantiles -t 2", "particles", lambda run: run.sel(time=[2]).srcm.ensemble_quantiles()),
        ("radial --centre 1", "combined", lambda run: sx.ensemble_mean(run.srcm.radial_profile(centre=1))),
        (
            "front --level-particles 9",
            "position",
            lambda run: run.srcm.front_position(level_particles=9, per_repeat=True),
        ),
        ("passage --above 200", "first_passage", lambda run: run.srcm.first_passage(above=200)),
        ("survival", "upper", lambda run: run.srcm.survival()["upper"]),
        ("histogram --bins 4 -t 2", "probability", lambda run: run.sel(time=2).srcm.distribution(bins=4)),
        ("fano", "fano_factor", lambda run: run.srcm.fano_factor()),
        ("structure --noise-only", "structure_factor", lambda run: run.srcm.structure_factor(noise_only=True)),
        ("spectrum --after 2", "power_spectrum", lambda run: run.sel(time=slice(2, None)).srcm.power_spectrum()),
        ("spectrum --after 1.01", "power_spectrum", lambda run: run.sel(time=slice(1.01, None)).srcm.power_spectrum()),
    ],
)
def test_each_statistic_has_its_table(words, column, expected):
    exact = RUN.with_name("epidemic-ssa.nc")
    frame = table(exact, "-s", "I", "--table", *words.split())
    assert frame[column].notnull().any()
    assert_allclose(frame[column], expected(sx.open_run(exact)[["I"]]).values.ravel())


def test_a_passage_is_by_default_an_extinction(tmp_path):
    dying = {"species": {"A": {"initial": 3}}, "reactions": [{"equation": "A ->", "rate": 1}], "time": {"end": 20}}
    run = sx.simulate(sx.Model.from_dict(dying), "ssa", repeats=5, seed=1, out=tmp_path / "a.nc")
    gone = run["time"].values[(run["A"].values.sum(axis=(2, 3)) == 0).argmax(axis=1)]
    assert_allclose(table(tmp_path / "a.nc", "--table", "passage")["first_passage"], gone)


def test_a_distance_needs_a_second_run_and_notes_lost_noise(infected):
    exact = RUN.with_name("epidemic-ssa.nc")
    words = (RUN, "--table", "distance", "-s", "I", "--against", exact)
    totals = infected.sum(axis=(2, 3)).round(), sx.total_mass(sx.open_run(exact)["I"]).values
    assert_allclose(table(*words)["distribution_distance"], ks_2samp(*totals, method="asymp").statistic)
    assert export(*words).stderr.count("Note: This statistic depends on noise") == 1
    assert "--against" in export(RUN, "--table", "distance").stderr
    assert "has no t = 999" in export(RUN, "-t", 999).stderr


@pytest.fixture
def notched(tmp_path):
    def address(time, x, y, z):
        return time + x + 100 * y + 10_000 * z

    array = on_lattice(address, (4, 3, 2), times=(1, 1.5, 4), inside=lambda x, y, z: x + y > 0.15)
    repeats = xr.concat([array, 3 * array], xr.DataArray([0, 1], dims="repeat"))
    sx.save(as_run(sx.load_model("fkpp"), A=repeats), tmp_path / "run.nc")
    return tmp_path / "run.nc"


@pytest.mark.parametrize(("words", "factor"), [([], 2), (["--repeat", 1], 3)])
def test_a_netcdf_file_holds_the_grid_of_the_mean_or_of_one_repeat(notched, words, factor):
    assert export(notched, "-o", notched.with_name("grid.nc"), *words).exit_code == 0
    grid = xr.load_dataset(notched.with_name("grid.nc"), engine="h5netcdf")
    assert [(dim, grid[dim].attrs["axis"]) for dim in grid["A"].dims] == list(
        zip(["time", *"zyx"], "TZYX", strict=True)
    )
    expected = (grid.time + grid.x + 100 * grid.y + 10_000 * grid.z).where(grid.x + grid.y > 0.15)
    assert_allclose(grid["A"], factor * expected.transpose(*grid["A"].dims))
    assert grid["time"].values.tolist() == [1, 1.5, 4]
    assert grid["A"].encoding["_FillValue"] > 1e36


def test_a_grid_replaces_a_grid_but_never_a_run(notched):
    before, grid = notched.read_bytes(), notched.with_name("grid.nc")
    assert "never replaces" in export(notched, "-o", notched, "--force").stderr
    assert notched.read_bytes() == before
    assert [export(notched, "-o", grid, *words).exit_code for words in ([], [], ["--force"])] == [0, 2, 0]


def test_a_lattices_table_has_a_column_for_each_axis(notched):
    frame = table(notched)
    assert_allclose(frame["combined"], 2 * (frame["time"] + frame["x"] + 100 * frame["y"] + 10_000 * frame["z"]))
