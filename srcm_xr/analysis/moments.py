"""Statistics over the repeats of an ensemble. A missing value is left out, never counted as zero."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from srcm_xr.analysis.arrays import (
    REGIMES,
    Data,
    Regime,
    as_divisor,
    concentration_units,
    in_regime,
    is_concentration,
    labelled,
    per_species,
    ratio,
    repeat_blocks,
    require,
    subject,
    volume,
    with_values,
)
from srcm_xr.analysis.samples import across_repeats, in_blocks
from srcm_xr.errors import AnalysisError


def ensemble_mean(data: Data, *, regime: Regime = "combined", concentration: bool = False) -> Data:
    """The mean over repeats. An array with no `repeat` dimension is its own mean.

    `regime` is "combined" (both added), "discrete", "continuous", or "each" to keep that dimension.
    `concentration=True` gives particles per unit length, area or volume rather than per compartment.

    >>> ensemble_mean(run["A"]).dims
    ('time', 'compartment')
    """

    def mean(array: xr.DataArray) -> xr.DataArray:
        return _finish(mean_of(array, regime), array, "ensemble_mean", "mean", regime, concentration)

    return per_species(data, mean)


def ensemble_variance(data: Data, *, regime: Regime = "combined", concentration: bool = False) -> Data:
    """The unbiased variance between repeats, which is NaN for a single repeat. Options as for `ensemble_mean`."""

    def variance(array: xr.DataArray) -> xr.DataArray:
        result, _ = variance_and_count(array, regime)
        return _finish(result, array, "ensemble_variance", "variance", regime, concentration, power=2)

    return per_species(data, variance)


def standard_error(data: Data, *, regime: Regime = "combined", concentration: bool = False) -> Data:
    """The standard error of `ensemble_mean`, which is NaN for a single repeat. Options as for `ensemble_mean`.

    >>> standard_error(total_mass(run["A"])).dims
    ('time',)
    """

    def error(array: xr.DataArray) -> xr.DataArray:
        result = ratio(*variance_and_count(array, regime)) ** 0.5
        return _finish(result, array, "standard_error", "standard error of the mean", regime, concentration)

    return per_species(data, error)


def ensemble_quantiles(
    data: Data,
    quantiles: float | Sequence[float] = (0.05, 0.5, 0.95),
    *,
    regime: Regime = "combined",
    concentration: bool = False,
) -> Data:
    """Quantiles over repeats, along a new dimension `quantile`. Options as for `ensemble_mean`.

    >>> low, high = ensemble_quantiles(run["A"], [0.25, 0.75])
    """
    levels = np.atleast_1d(quantiles)
    if (
        levels.dtype.kind not in "iuf"
        or levels.ndim != 1
        or not (levels.size and ((levels >= 0) & (levels <= 1)).all())
    ):
        raise AnalysisError(f"Quantiles are numbers from 0 to 1, such as [0.05, 0.95], but received {quantiles!r}.")

    def band(array: xr.DataArray) -> xr.DataArray:
        require(array, "A quantile", "repeat")
        values, lazy = in_regime(in_blocks(array), regime), array.chunks is not None
        result = across_repeats(values, partial(_quantiles, levels=levels), levels.size, lazy=lazy)
        result = result.rename(result="quantile").assign_coords(quantile=levels).transpose("quantile", ...)
        result = result if np.ndim(quantiles) else result.isel(quantile=0)
        return _finish(result, array, "ensemble_quantiles", "quantiles", regime, concentration)

    return per_species(data, band)


def mean_of(array: xr.DataArray, regime: Regime = "combined") -> xr.DataArray:
    """The unlabelled mean of one species."""
    if "repeat" not in array.dims:
        return in_regime(array, regime)
    labels, (count, total) = _power_sums(array, regime, about=None)
    return with_values(labels, total / as_divisor(count))


def variance_and_count(array: xr.DataArray, regime: Regime = "combined") -> tuple[xr.DataArray, xr.DataArray]:
    """The unlabelled variance of one species, and how many repeats it rests on."""
    require(array, "The spread of an ensemble", "repeat")
    # Sums about one of the values lose no precision, and need one pass where sums about the mean need two.
    first = in_regime(array.isel(repeat=slice(1)), regime).data
    labels, (count, total, squares) = _power_sums(array, regime, about=np.where(np.isnan(first), 0.0, first))
    variance = (squares - total**2 / as_divisor(count)) / as_divisor(count - 1)
    return with_values(labels, np.maximum(variance, 0)), with_values(labels, count)


def _power_sums(array: xr.DataArray, regime: Regime, about: Any) -> tuple[xr.DataArray, list[Any]]:
    """The count and sum of the values; or the count, sum and sum of squares of their distances from `about`.

    They are bare arrays of numpy or dask, and come after one that has their labels.
    """
    sums: list[Any] = []
    for block in repeat_blocks(array):
        chosen = in_regime(block, regime)
        values, axis = chosen.data if about is None else chosen.data - about, chosen.dims.index("repeat")
        missing = np.isnan(values)
        count, values = with_values(chosen, ~missing).reduce(np.sum, "repeat"), np.where(missing, 0.0, values)
        parts = [count.data, values.sum(axis)] + ([] if about is None else [(values**2).sum(axis)])
        sums = [total + part for total, part in zip(sums, parts, strict=True)] if sums else parts
    return count, sums


def _quantiles(values: NDArray[np.float64], levels: NDArray[np.float64]) -> NDArray[np.float64]:
    absent = np.isnan(values).all(axis=-1, keepdims=True)
    values = np.where(absent, 0.0, values)
    quantile = np.nanquantile if np.isnan(values).any() else np.quantile
    return np.where(absent, np.nan, np.moveaxis(quantile(values, levels, axis=-1), 0, -1))


def _finish(
    result: xr.DataArray,
    source: xr.DataArray,
    name: str,
    words: str,
    regime: Regime,
    concentration: bool,
    power: int = 1,
) -> xr.DataArray:
    units = source.attrs.get("units")
    if concentration and not is_concentration(source) and "cell" not in source.dims:
        result, units = result / volume(source) ** power, concentration_units(source)
    long_name = f"{words} of {f'{regime} ' if regime in REGIMES else ''}{subject(source)}"
    return labelled(result, name, long_name, f"({units})^2" if units and power == 2 else units)
