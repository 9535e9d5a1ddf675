import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import srcm_xr as sx
from tests.analysis.helpers import noise, refuse_to_compute

pytestmark = pytest.mark.filterwarnings("error")


def histogram(*values):
    return xr.DataArray(list(values), dims="compartment")


def test_known_distances():
    assert sx.histogram_distance(histogram(1, 2, 3), histogram(10, 20, 30)) == pytest.approx(0)
    assert sx.histogram_distance(histogram(1, 2, 0, 0), histogram(0, 0, 5, 1)) == pytest.approx(1)
    assert sx.histogram_distance(histogram(3, 1), histogram(1, 1)) == pytest.approx(0.25)
    assert np.isnan(sx.histogram_distance(histogram(0, 0), histogram(1, 1)))


@pytest.mark.parametrize("seed", range(5))
def test_it_is_a_metric(seed):
    a, b, c = (noise(3 * seed + offset) for offset in range(3))
    assert_allclose(sx.histogram_distance(a, b), sx.histogram_distance(b, a))
    assert (sx.histogram_distance(a, c) <= sx.histogram_distance(a, b) + sx.histogram_distance(b, c) + 1e-12).all()


def test_ensembles_of_different_sizes_use_all_their_repeats():
    first, second = noise(1), noise(2)[:3]
    shapes = [array.values.sum(axis=(0, 3)) / array.values.sum(axis=(0, 2, 3))[:, None] for array in (first, second)]
    assert_allclose(sx.histogram_distance(first, second), abs(shapes[0] - shapes[1]).sum(axis=1) / 2)


def test_coordinates_that_differ_by_rounding_match():
    first, second = noise(1), noise(2)
    rounded = second.assign_coords(
        time=second["time"].astype("float32"), x=second["x"] + 1e-13, compartment=np.arange(1, 9)
    )
    xr.testing.assert_identical(sx.histogram_distance(first, rounded), sx.histogram_distance(first, second))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda a: a.isel(time=slice(4)), r"saved times differ: 6 \(time from 0 to 0.5\) against 4"),
        (lambda a: a.assign_coords(time=a["time"] * 1.001), "saved times differ: the first difference is 0.1 "),
        (lambda a: a.isel(compartment=slice(4)), "compartments differ: 8"),
        (lambda a: a.assign_coords(x=2 * a["x"]), r"centres \(x\) differ"),
    ],
)
def test_a_real_mismatch_says_what_differs(change, words):
    with pytest.raises(sx.AnalysisError, match=words):
        sx.histogram_distance(noise(), change(noise()))


def test_tiny_times_and_sweep_values_are_compared_on_their_own_scale():
    array = noise().assign_coords(time=np.arange(6) * 1e-12)
    with pytest.raises(sx.AnalysisError, match="saved times"):
        sx.histogram_distance(array, array.assign_coords(time=np.arange(6) * 2e-12))
    with pytest.raises(sx.AnalysisError, match="values of 'rate'"):
        sx.histogram_distance(array.expand_dims(rate=[1e-9, 1.0]), array.expand_dims(rate=[2e-9, 1.0]))


def test_a_sweep_is_compared_lazily_with_one_run():
    with dask.config.set(scheduler=refuse_to_compute):
        distance = sx.histogram_distance(noise(1).expand_dims(rate=[1, 2]).chunk(repeat=4), noise(2))
    assert_allclose(distance.sel(rate=2), sx.histogram_distance(noise(1), noise(2)))


def test_error_curves_are_all_measured_from_the_first_ssa():
    hybrid, ssa, second, pde = (xr.Dataset({"A": noise(seed), "B": noise(seed + 9)}) for seed in range(4))
    curves = sx.error_curves(hybrid, ssa, second, pde)
    for name, other in {"hybrid": hybrid, "self": second, "pde": pde}.items():
        assert_allclose(curves[name].sel(species="B"), sx.histogram_distance(other, ssa)["B"])
    assert list(sx.error_curves(hybrid["A"], ssa["A"], pde=pde["A"])) == ["hybrid", "pde"]


def test_runs_must_have_the_same_species():
    run = noise().to_dataset()
    with pytest.raises(sx.AnalysisError, match="different species: A against B"):
        sx.histogram_distance(run, run.rename(A="B"))
    with pytest.raises(sx.AnalysisError, match="mixture"):
        sx.error_curves(run, run["A"])
