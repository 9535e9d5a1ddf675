import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import srcm_xr as sx
from srcm_xr.analysis.theory import model_plateau, model_speed, thresholds
from tests.analysis.helpers import TIMES, as_run, noise, wave

pytestmark = pytest.mark.filterwarnings("error")

FKPP = sx.load_model("fkpp")
METHODS = ["ensemble_mean", "ensemble_variance", "standard_error", "ensemble_quantiles", "total_mass"]


@pytest.mark.parametrize("name", [*METHODS, "discrete_fraction"])
def test_methods_are_the_functions(name):
    run, function = xr.Dataset({"A": noise(1), "B": noise(2)}), getattr(sx, name)
    xr.testing.assert_identical(getattr(run.srcm, name)(), function(run))
    xr.testing.assert_identical(getattr(run.srcm, name)("B"), function(run["B"]))
    xr.testing.assert_identical(getattr(run[["B"]].srcm, name)(), function(run["B"]))


def test_the_plateau_comes_from_the_model_unless_it_is_given_or_there_is_none():
    run = as_run(FKPP, A=wave(plateau=500))
    assert_allclose(run.srcm.wave_speed(), 0.15, rtol=1e-6)
    assert_allclose(run.srcm.wave_speed(plateau=250), 0.6, rtol=1e-6)
    assert_allclose(run.drop_attrs().srcm.wave_speed(), 0.3, rtol=1e-6)
    assert_allclose(as_run(FKPP, A=wave()).srcm.front_position(), 1 + 0.3 * TIMES, atol=0.006)


def test_what_the_presets_say_about_their_fronts():
    fkpp, epidemic, morphogen = (sx.load_model(name).network() for name in ("fkpp", "epidemic", "morphogen"))
    assert model_plateau(fkpp, "A") == pytest.approx(1000)
    assert model_speed(fkpp, "A") == pytest.approx(2 * 0.1**0.5)
    assert model_speed(epidemic, "I") == pytest.approx(2 * 0.1**0.5)
    unknown = [model_plateau(epidemic, "I"), model_speed(epidemic, "S"), model_speed(morphogen, "A")]
    assert np.isnan(unknown).all()


@pytest.mark.parametrize(("threshold", "levels"), [(50, [50]), ([20, 40], [20, 40]), ("inf", [])])
def test_thresholds(threshold, levels):
    assert thresholds(as_run(FKPP.with_overrides({"hybrid.threshold": threshold}), A=wave()), "A") == levels


def test_a_mistyped_species_is_named():
    with pytest.raises(sx.AnalysisError, match=r"no species 'a'.*Did you mean 'A'"):
        as_run(FKPP, A=wave()).srcm.total_mass("a")


@pytest.mark.parametrize(
    "vary",
    [
        {"parameters.growth": [5, 10]},
        {"domain.compartments": [25, 50]},
        {"time.save_every": [0.08, 0.05]},
        {"time.end": [1.5, 2]},
    ],
    ids=lambda vary: next(iter(vary)),
)
def test_a_point_of_a_sweep_is_analysed_as_it_would_be_alone(vary, tmp_path):
    model = FKPP.with_overrides({"time.end": 2, "hybrid.refinement": 1})
    runs = sx.sweep(model, vary, repeats=3, seed=1, out=tmp_path)
    alone = sx.simulate(runs.isel({runs["A"].dims[0]: 0}).srcm.model, repeats=3, seed=1)
    for name in [*METHODS, "discrete_fraction", "wave_speed", "front_position", "theoretical_speed"]:
        swept = getattr(runs.srcm, name)().isel({runs["A"].dims[0]: 0}).values
        expected = getattr(alone.srcm, name)().values
        assert np.isfinite(expected).any()
        assert_allclose(swept[np.isfinite(swept)], expected[np.isfinite(expected)], atol=1e-9, err_msg=name)


def test_analysing_a_file_needs_neither_numba_nor_pyplot(tmp_path):
    sx.save(as_run(FKPP, A=wave()), tmp_path / "run.nc")
    code = (
        "import sys, srcm_xr as sx; from srcm_xr.plots.sheets import speed_sheet; run = sx.open_run('run.nc');"
        "run.srcm.wave_speed().compute(); speed_sheet([run]); sx.compare_runs;"
        "print({'numba', 'textual', 'matplotlib.pyplot'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "set()"
