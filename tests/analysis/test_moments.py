import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import srcm_xr as sx
from srcm_xr.analysis import arrays
from tests.analysis.helpers import H, noise, refuse_to_compute, wave

pytestmark = pytest.mark.filterwarnings("error")

STATISTICS = [
    sx.ensemble_mean,
    sx.ensemble_variance,
    sx.standard_error,
    sx.ensemble_quantiles,
    sx.total_mass,
    sx.discrete_fraction,
    sx.wave_speed,
    sx.front_position,
]


def test_moments_match_numpy():
    array = noise()
    both = array.values.sum(axis=-1)
    assert sx.ensemble_mean(array).dims == ("time", "compartment")
    assert_allclose(sx.ensemble_mean(array), both.mean(axis=0))
    assert_allclose(sx.ensemble_variance(array), both.var(axis=0, ddof=1))
    assert_allclose(sx.standard_error(array), both.std(axis=0, ddof=1) / 12**0.5)
    assert_allclose(sx.ensemble_quantiles(array, [0.1, 0.9]), np.quantile(both, [0.1, 0.9], axis=0))
    assert_allclose(sx.ensemble_quantiles(array, 0.5), np.median(both, axis=0))
    assert sx.total_mass(array).dims == ("repeat", "time")
    assert_allclose(sx.total_mass(array), both.sum(axis=-1))


def test_regimes_and_concentrations():
    array = noise()
    assert_allclose(sx.ensemble_mean(array, regime="continuous"), array.values[..., 1].mean(axis=0))
    assert_allclose(sx.total_mass(array, regime="each"), array.values.sum(axis=2))
    assert_allclose(sx.ensemble_mean(array, concentration=True), sx.ensemble_mean(array) / H)
    assert_allclose(sx.ensemble_variance(array, concentration=True), sx.ensemble_variance(array) / H**2)
    assert_allclose(sx.discrete_fraction(wave()), 0.25)
    assert sx.discrete_fraction(array, per_compartment=True).dims == ("time", "compartment")


@pytest.mark.parametrize("chosen", [slice(2, 6), slice(None, None, 3), slice(None, None, -1), [1, 2, 7], [5], 5])
def test_a_slice_keeps_its_compartment_width(chosen):
    part = noise().isel(compartment=chosen)
    assert_allclose(sx.ensemble_mean(part, concentration=True), sx.ensemble_mean(part) / H)


def test_a_concentration_is_never_mistaken_for_a_count():
    mean = sx.ensemble_mean(wave(), concentration=True)
    assert_allclose(sx.total_mass(mean), sx.total_mass(wave())[0])
    assert_allclose(sx.ensemble_mean(mean, concentration=True), mean)
    assert_allclose(sx.wave_speed(mean, plateau=1000), 0.3, rtol=1e-3)


def test_variance_keeps_its_precision_beside_a_huge_mean():
    assert_allclose(sx.ensemble_variance(noise() + 1e12), sx.ensemble_variance(noise()), rtol=1e-9)


def test_small_integers_do_not_overflow():
    assert (sx.ensemble_mean(xr.full_like(noise(), 200, dtype=np.uint8)) == 400).all()


def test_missing_values_are_never_zero():
    array = noise()
    gappy = array.where(array["repeat"] >= 4)
    for statistic in STATISTICS[:4]:
        assert_allclose(statistic(gappy), statistic(array[4:]))
    array[0, 0, 0, 0] = np.nan
    assert np.isnan(sx.total_mass(array)[0, 0])
    assert_allclose(sx.ensemble_mean(array)[0, 0], array[1:, 0, 0].sum("regime").mean())


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("statistic", STATISTICS)
def test_nothing_to_measure_gives_nan_in_silence(statistic, lazy):
    array = noise().chunk(repeat=5) if lazy else noise()
    assert statistic(array * np.nan).isnull().all()
    if statistic in STATISTICS[5:]:
        assert statistic(array * 0).isnull().all()


def test_one_repeat_has_no_spread():
    assert sx.ensemble_variance(noise()[:1]).isnull().all()
    assert sx.standard_error(noise()[:1]).isnull().all()


@pytest.mark.parametrize("statistic", STATISTICS)
def test_every_statistic_is_lazy_labelled_and_carries_other_dimensions(statistic):
    parts = [wave([0.1, 0.2, 0.3]), wave([0.2, 0.25, 0.1], plateau=50)]
    swept = xr.concat(parts, xr.DataArray([1.0, 2.0], dims="growth", name="growth"))
    with dask.config.set(scheduler=refuse_to_compute):
        result = statistic(swept.chunk(repeat=2, time=90, growth=1).transpose("time", ..., "growth"))
    assert result.chunks is not None
    assert result.name == statistic.__name__
    assert result.attrs["long_name"].endswith("of A")
    for growth, part in zip([1.0, 2.0], parts, strict=True):
        expected = statistic(part)
        xr.testing.assert_allclose(result.sel(growth=growth, drop=True).transpose(*expected.dims), expected, atol=1e-9)


@pytest.mark.parametrize("statistic", STATISTICS)
def test_blocks_of_repeats_give_the_same_answer(statistic, monkeypatch):
    array = wave([0.1, 0.2, 0.3])
    expected = statistic(array)
    monkeypatch.setattr(arrays, "_BLOCK_BYTES", 1)
    xr.testing.assert_allclose(statistic(array), expected)


@pytest.mark.parametrize("statistic", STATISTICS)
def test_a_dataset_is_analysed_species_by_species(statistic):
    run = xr.Dataset({"A": noise(1), "B": noise(2), "A_fine": (("repeat", "time", "cell"), np.ones((12, 6, 16)))})
    result = statistic(run)
    assert list(result) == ["A", "B"]
    assert_allclose(result["B"], statistic(run["B"]))


def test_arrays_of_others_need_only_dimension_names():
    values = np.arange(6).reshape(2, 3)
    assert sx.total_mass(xr.DataArray(values, dims=["time", "compartment"])).values.tolist() == [3, 12]
    on_x = xr.DataArray(values, {"x": [0.0, 0.5, 1.0]}, ["time", "x"])
    assert_allclose(sx.ensemble_mean(on_x, concentration=True), 2 * values)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sx.ensemble_mean(np.ones(3)), "received ndarray"),
        (lambda: sx.ensemble_mean(noise(), regime="both"), "not 'both'"),
        (lambda: sx.ensemble_mean(noise().sum("regime"), regime="discrete"), "no regime labelled"),
        (lambda: sx.ensemble_mean(noise().sel(time=slice(50, 60))), "nothing along 'time'"),
        (lambda: sx.ensemble_mean(noise().drop_vars("x"), concentration=True), "no coordinate 'x'"),
        (lambda: sx.ensemble_mean(noise().assign_coords(x=noise()["x"] ** 2), concentration=True), "evenly"),
        (lambda: sx.ensemble_variance(noise()[0]), "'repeat'"),
        (lambda: sx.ensemble_quantiles(noise(), [5, 95]), "from 0 to 1"),
        (lambda: sx.total_mass(noise().rename(compartment="box")), "are: repeat, time, box"),
    ],
)
def test_bad_input_says_what_is_wrong(call, words):
    with pytest.raises(sx.AnalysisError, match=words):
        call()
