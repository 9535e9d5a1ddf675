"""A run describes itself to plain xarray."""

import pytest
import xarray as xr
from matplotlib.figure import Figure

import srcm_xr as sx
from tests.store.helpers import MODEL


def test_a_file_has_the_attributes_of_cf_and_keeps_them_when_extended(tmp_path):
    sx.simulate(MODEL, repeats=1, seed=3, fine=True, out=tmp_path / "a.nc")
    sx.resume(tmp_path / "a.nc", repeats=2)
    plain = xr.load_dataset(tmp_path / "a.nc")
    assert plain.attrs["Conventions"].startswith("CF-")
    assert plain.attrs["title"] == f"{MODEL.name} by srcm"
    assert "seed 3" in plain.attrs["history"]
    assert all(variable.attrs["long_name"] for variable in plain.variables.values())
    assert plain["A"].attrs["units"] == "count"


@pytest.mark.parametrize("unit", ["s", "seconds", "hours", "days", "days since 2020-01-01", "hours since wounding"])
def test_times_stay_numbers_whatever_their_unit(unit, tmp_path):
    model = MODEL.with_overrides({"units.time": unit, "time.end": 1.5, "time.save_every": 1.5})
    sx.simulate(model, "pde", out=tmp_path / "a.nc")
    assert xr.load_dataset(tmp_path / "a.nc", decode_timedelta=True)["time"].values.tolist() == [0.0, 1.5]


def test_a_model_s_units_reach_its_file_tables_and_axes_and_change_no_value(tmp_path):
    model = MODEL.with_overrides({"units.length": "µm", "units.time": "hours"})
    run = sx.simulate(model, repeats=2, seed=1, fine=True, out=tmp_path / "a.nc")
    plain = xr.load_dataset(tmp_path / "a.nc")
    units = {name: plain[name].attrs["units"] for name in ("time", "x", "x_fine", "A_fine")}
    assert units == {"time": "h", "x": "µm", "x_fine": "µm", "A_fine": "count/µm"}
    assert (plain.attrs["time_units"], plain.attrs["format_version"]) == ("hours", 2)
    assert run.srcm.model.units == model.units
    assert plain["A"].equals(sx.simulate(MODEL, repeats=2, seed=1)["A"])
    table = sx.write_csv(sx.ensemble_mean(run["A"]), tmp_path / "a.csv", units=True).read_text("utf-8")
    assert {"time (h)", "x (µm)"} <= set(table.splitlines()[0].split(","))
    assert sx.plot_mass(run, species="A", ax=Figure().subplots()).get_xlabel() == "time (h)"


def test_a_sweep_keeps_the_units(tmp_path):
    model = MODEL.with_overrides({"units.length": "µm", "units.time": "s"})
    runs = sx.sweep(model, {"domain.compartments": [4, 8], "time.end": [1, 2]}, method="pde", out=tmp_path)
    assert (runs["x"].attrs["units"], runs["time"].attrs["units"]) == ("µm", "s")
