"""Sweeps: a folder of ordinary runs, and one Dataset."""

import shutil

import numpy as np
import pytest
import xarray as xr

import srcm_xr as sx
from srcm_xr.store import UnfinishedRunWarning, is_sweep, run_model
from tests.store.helpers import MODEL, assert_same_run, interrupt, names

GROWTH = {"parameters.growth": [1, 3, 2]}


def alone(overrides, repeats=3, seed=1, **options):
    return sx.simulate(MODEL.with_overrides(overrides), repeats=repeats, seed=seed, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_each_point_is_an_ordinary_run_under_its_labels(tmp_path):
    vary = GROWTH | {"hybrid.scheme": ["basic", "adaptive"]}
    runs = sx.sweep(MODEL, vary, repeats=3, seed=1, out=tmp_path)
    assert runs["A"].dims == ("growth", "scheme", "repeat", "time", "compartment", "regime")
    assert runs["A"].chunks is not None
    assert list(runs["growth"]) == [1, 3, 2]
    for growth in (1, 2, 3):
        for scheme in ("basic", "adaptive"):
            expected = alone({"growth": growth, "hybrid.scheme": scheme})
            assert runs.sel(growth=growth, scheme=scheme, drop=True).equals(expected)
            assert run_model(runs.sel(growth=growth, scheme=scheme)) == run_model(expected)
            assert_same_run(sx.open_run(tmp_path / f"growth={growth},scheme={scheme}.nc"), expected)
    xr.testing.assert_identical(sx.open_sweep(tmp_path), runs)
    xr.testing.assert_equal(sx.sweep(MODEL, vary, repeats=3, seed=1), runs)
    assert sx.total_mass(runs["A"]).dims == ("growth", "scheme", "repeat", "time")
    assert is_sweep(tmp_path)
    with pytest.raises(sx.RunFileError, match=r"\.sel\(scheme='basic'\)"):
        run_model(runs.sel(growth=1))


def test_wave_speed_against_growth_rate_follows_the_square_root():
    runs = sx.sweep("fkpp", {"parameters.growth": [5, 20]}, method="pde")
    ratio = runs.srcm.wave_speed().sel(time=4) / runs.srcm.theoretical_speed()
    # A pulled front nears 2√(Dλ) from below, short by 3 / (4λt) of it: 4% at the slower rate.
    assert ((ratio > 0.9) & (ratio < 1.02)).all()


@pytest.mark.parametrize(
    ("key", "values", "labels"),
    [
        ("growth", np.linspace(0, 1, 3), [0, 0.5, 1]),
        ("hybrid.threshold", [5, np.inf], [5, np.inf]),
        ("hybrid.threshold", [(5, 9), "100 * h", 7], ["[5, 9]", "100 * h", "7"]),
        ("species.A.initial", [np.arange(10), np.ones(10)], [str(list(range(10))), str([1.0] * 10)]),
        ("reactions[0].rate", ["1", "growth / 2"], ["1", "growth / 2"]),
        ("domain.compartments", [4, 6], [4, 6]),
        ("domain.length", [1, 2], [1, 2]),
        ("hybrid.refinement", [1, 3], [1, 3]),
        ("time.end", [0.5, 0.25], [0.5, 0.25]),
    ],
)
def test_any_setting_can_be_swept(tmp_path, key, values, labels):
    runs = sx.sweep(MODEL, {key: values}, repeats=2, seed=1, fine=True, out=tmp_path)
    dim = runs["A"].dims[0]
    assert runs[dim].values.tolist() == labels
    for place, value in enumerate(values):
        expected, point = alone({key: value}, repeats=2, fine=True), runs.isel({dim: place}).load()
        assert run_model(point) == run_model(expected)
        for name in ("A", "A_fine", "x"):
            stored = point[name].values
            np.testing.assert_array_equal(stored[~np.isnan(stored)], expected[name].values.ravel())


def test_settings_with_the_same_ending_get_distinct_dimensions():
    runs = sx.sweep(MODEL, {"species.A.diffusion": [0.01], "species.B.diffusion": [0, 0.01]})
    assert runs["A"].dims[:2] == ("A_diffusion", "B_diffusion")


def test_repeating_a_sweep_continues_it_with_the_seed_it_drew(tmp_path):
    stopped = interrupt(lambda: sx.sweep(MODEL, GROWTH, repeats=40, workers=1, out=tmp_path), after=3)
    assert "Repeat the command" in stopped.__notes__[0]
    with pytest.warns(UnfinishedRunWarning, match="0 of its 3 runs"):
        part = sx.open_sweep(tmp_path).load()
    assert part.attrs["complete"] == 0
    assert part["A"].notnull().any(["repeat", "time", "compartment", "regime"]).values.tolist() == [True, False, False]

    runs = sx.sweep(MODEL, GROWTH, repeats=40, out=tmp_path)
    assert runs.equals(sx.sweep(MODEL, GROWTH, repeats=40, seed=part.attrs["seed"]))
    before = contents(tmp_path)
    sx.sweep(MODEL, GROWTH, repeats=40, out=tmp_path)
    assert contents(tmp_path) == before


def test_a_sweep_grows_by_values_and_repeats(tmp_path):
    sx.sweep(MODEL, GROWTH, repeats=2, seed=1, out=tmp_path)
    assert list(sx.sweep(MODEL, {"growth": [0.5, 1.0]}, repeats=2, out=tmp_path)["growth"]) == [0.5, 1]
    assert list(sx.open_sweep(tmp_path)["growth"]) == [0.5, 1, 2, 3]
    assert sx.sweep(MODEL, GROWTH, repeats=5, out=tmp_path).equals(sx.sweep(MODEL, GROWTH, repeats=5, seed=1))
    with pytest.raises(sx.RunFileError, match="throw some away"):
        sx.sweep(MODEL, GROWTH, repeats=4, out=tmp_path)
    assert sx.sweep(MODEL, GROWTH, repeats=4, out=tmp_path, overwrite=True).sizes["repeat"] == 4


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"model": MODEL.with_overrides({"hybrid.threshold": 9})}, "another model"),
        ({"vary": {"hybrid.threshold": [1, 2]}}, "other settings varied"),
        ({"method": "ssa"}, "the method srcm"),
        ({"seed": 2}, "the seed 1"),
    ],
)
def test_different_sweeps_are_never_mixed(tmp_path, change, why):
    sx.sweep(MODEL, GROWTH, seed=1, out=tmp_path)
    before, other = contents(tmp_path), {"model": MODEL, "vary": {"growth": [1, 7]}, "seed": 1} | change
    with pytest.raises(sx.RunFileError, match=why):
        sx.sweep(**other, out=tmp_path)
    assert contents(tmp_path) == before
    sx.sweep(**other, out=tmp_path, overwrite=True)
    assert sx.open_sweep(tmp_path).equals(sx.sweep(**other))


def test_a_run_copied_in_from_another_sweep_is_noticed(tmp_path):
    sx.sweep(MODEL, GROWTH, seed=1, out=tmp_path / "a")
    sx.sweep(MODEL, {"growth": [9]}, method="ssa", seed=1, out=tmp_path / "b")
    shutil.copy(tmp_path / "b" / "growth=9.nc", tmp_path / "a")
    with pytest.raises(sx.RunFileError, match="different sweeps"):
        sx.open_sweep(tmp_path / "a")


def test_a_point_that_blows_up_leaves_the_others_to_finish(tmp_path):
    with pytest.raises(sx.BlowUpError, match=r"1 of 2 runs failed.*\nAt equation=2 A -> 9 A: Species A blew up"):
        sx.sweep(MODEL, {"reactions.1.equation": ["2 A -> 9 A", "2 A -> A"]}, out=tmp_path)
    assert sorted(run.state for run in sx.list_runs(tmp_path)) == ["done", "failed"]
    with pytest.warns(UnfinishedRunWarning, match="1 of its 2 runs"):
        sx.open_sweep(tmp_path)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "takes settings and values"),
        ({"growth": 5}, "must be a list"),
        ({"growth": "1,2"}, "must be a list"),
        ({"growth": []}, "no values"),
        ({"growth": [1, 1.0]}, "a value twice"),
        ({"growth": [1], "parameters.growth": [2]}, "twice"),
        ({"growth": [1, -1]}, "At growth=-1"),
        ({"growth": [1, np.nan]}, "At growth=nan"),
        ({"parameters.grwth": [1]}, "Did you mean 'growth'"),
    ],
)
def test_a_bad_grid_is_refused_before_any_run(tmp_path, vary, message):
    with pytest.raises(sx.ModelError, match=message):
        sx.sweep(MODEL, vary, out=tmp_path / "sweep")
    assert names(tmp_path) == []


def test_a_sweep_saves_as_one_file_that_keeps_its_models(tmp_path):
    runs = sx.sweep(MODEL, GROWTH, seed=1, out=tmp_path / "sweep")
    sx.save(runs, tmp_path / "all.nc")
    opened = sx.open_run(tmp_path / "all.nc")
    xr.testing.assert_identical(opened, runs)
    assert run_model(opened.sel(growth=3)).parameters["growth"] == 3
    assert not is_sweep(tmp_path)
    with pytest.raises(sx.RunFileError, match="no run made by a sweep"):
        sx.open_sweep(tmp_path)
