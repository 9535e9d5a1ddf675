"""What every statistic needs of its input: species, dimensions, regimes, the grid and labels."""

from collections.abc import Callable, Hashable, Iterator
from numbers import Real
from typing import Any, Literal, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from srcm_xr.analysis.box import axes_of, box_of, is_plain_line, lattice_dims
from srcm_xr.engine.methods import REGIMES
from srcm_xr.errors import AnalysisError
from srcm_xr.text import suggest

Data = TypeVar("Data", xr.DataArray, xr.Dataset)
Regime = Literal["combined", "discrete", "continuous", "each"]

#: The units of a concentration with one, two and three axes.
CONCENTRATIONS = tuple(f"particles per unit {measure}" for measure in ("length", "area", "volume"))
CONCENTRATION = CONCENTRATIONS[0]
_STATISTICS = (
    "ensemble_mean",
    "total_mass",
    "discrete_fraction",
    "wave_speed",
    "front_position",
    "first_passage",
    "radial_profile",
)
_RUN_DIMS = ("repeat", "time", "compartment", "regime", "cell", "x")
_BLOCK_BYTES = 16_000_000


def species_names(data: xr.Dataset) -> list[str]:
    """The variables that lie on compartments; in a Dataset of results that has none, all of them."""
    spatial = [name for name, array in data.data_vars.items() if {"compartment", "x"} & set(array.dims)]
    names = [str(name) for name in spatial or data.data_vars]
    if not names:
        raise AnalysisError("The Dataset has no variables, so there is nothing to analyse.")
    return names


def pick_species(data: xr.Dataset, name: str) -> xr.DataArray:
    """One species of a run, or an error that lists those it has."""
    names = species_names(data)
    if name not in names:
        raise AnalysisError(f"There is no species {name!r}. The run has: {', '.join(names)}.{suggest(name, names)}")
    return data[name]


def per_species(data: Data, statistic: Callable[[xr.DataArray], xr.DataArray]) -> Data:
    """Apply a statistic to an array, or to each species of a Dataset."""
    if isinstance(data, xr.Dataset):
        return xr.Dataset({name: statistic(checked(data[name])) for name in species_names(data)})
    return statistic(checked(data))


def summary_per_species(data: xr.DataArray | xr.Dataset, summary: Callable[[xr.DataArray], xr.Dataset]) -> xr.Dataset:
    """Apply a statistic of several variables to an array, or to each species of a Dataset along `species`."""
    if isinstance(data, xr.Dataset):
        return stack_species({name: summary(checked(data[name])) for name in species_names(data)})
    return summary(checked(data))


def stack_species(results: dict[str, xr.Dataset]) -> xr.Dataset:
    """Join one Dataset of results for each species along a new dimension, `species`."""
    return xr.concat(list(results.values()), "species", data_vars="all", join="exact").assign_coords(
        species=list(results)
    )


def checked(array: object) -> xr.DataArray:
    """A numeric DataArray whose spatial dimension, if it has just one, is called `compartment`."""
    if not isinstance(array, xr.DataArray):
        raise AnalysisError(
            f"Expected an xarray DataArray or Dataset, but received {type(array).__name__}. Open a file with "
            'open_run, or label an array: xarray.DataArray(values, dims=["time", "compartment"]).'
        )
    if array.dtype.kind not in "biuf":
        raise AnalysisError(f"{subject(array)} holds values of type {array.dtype}, but numbers are needed.")
    for dim, size in array.sizes.items():
        if size == 0:
            raise AnalysisError(f"{subject(array)} has nothing along {dim!r}. Check the selection that made it.")
    if "x" in array.dims and "compartment" not in array.dims and not is_grid(array):
        return array.swap_dims(x="compartment")
    # Chunking an array makes its small coordinates lazy too, but the grid is checked before any work is planned.
    lazy = [name for name in axes_of(array) if array[name].chunks is not None]
    return array.assign_coords({name: array[name].variable.compute(scheduler="synchronous") for name in lazy})


def is_grid(array: xr.DataArray) -> bool:
    """Whether y or z is a dimension, as after `to_grid`."""
    return any(axis in array.dims for axis in axes_of(array)[1:])


def extra_dims(array: xr.DataArray) -> list[Hashable]:
    """The dimensions that no single run has, such as the settings of a sweep."""
    return [dim for dim in array.dims if dim not in (*_RUN_DIMS, *axes_of(array))]


def require(array: xr.DataArray, purpose: str, *dims: str) -> None:
    """Refuse an array that lacks one of the dimensions."""
    if "compartment" in dims and is_grid(array):
        raise AnalysisError(f"{purpose} needs the compartments of {subject(array)}. Pass it as it was before to_grid.")
    for dim in dims:
        if dim not in array.dims:
            has = ", ".join(map(str, array.dims)) or "none"
            raise AnalysisError(
                f"{purpose} needs a dimension called {dim!r}, but those of {subject(array)} are: {has}. "
                "Rename the right one, or select with a list or a slice so that it is kept."
            )


def saved_times(array: xr.DataArray, purpose: str) -> NDArray[np.float64]:
    """The coordinate `time`, which must hold numbers."""
    if "time" not in array.coords or array["time"].dtype.kind not in "iuf":
        raise AnalysisError(
            f"{purpose} needs the saved times of {subject(array)} as numbers: array.assign_coords(time=times)."
        )
    return array["time"].values.astype(float)


def check_confidence(confidence: object) -> None:
    """Refuse what is no probability."""
    if not (isinstance(confidence, Real) and 0 < float(confidence) < 1):
        raise AnalysisError(f"confidence must lie between 0 and 1, such as 0.95, but received {confidence!r}.")


def in_regime(array: xr.DataArray, regime: Regime = "combined") -> xr.DataArray:
    """The chosen regime as floats. A missing value in either regime leaves the combined value missing."""
    if regime not in ("combined", "each", *REGIMES):
        raise AnalysisError(f"regime must be 'combined', 'discrete', 'continuous' or 'each', not {regime!r}.")
    if regime in REGIMES:
        if regime not in np.atleast_1d(array.coords.get("regime", [])):
            raise AnalysisError(f"{subject(array)} has no regime labelled {regime!r}. Leave `regime` out.")
        array = array.sel(regime=regime, drop=True) if "regime" in array.dims else array
    values = array.data.astype(np.float64, copy=False)
    if regime != "combined" or "regime" not in array.dims:
        return with_values(array, values)
    # Adding slices is several times faster than a sum over so short an axis.
    before = (slice(None),) * array.dims.index("regime")
    first, *others = (values[*before, index] for index in range(array.sizes["regime"]))
    return with_values(array.isel(regime=0, drop=True), sum(others, first))


def with_values(array: xr.DataArray, values: Any) -> xr.DataArray:
    """The same labels on other values. On a small run, xarray's arithmetic spends most of its time on the labels."""
    result = array.copy(deep=False, data=values)
    result.encoding = {}
    return result


def repeat_blocks(array: xr.DataArray) -> Iterator[xr.DataArray]:
    """Pieces of a few repeats each, so that a file opened without dask is never read whole."""
    if array.chunks is not None or "repeat" not in array.dims:
        yield array
        return
    size = repeats_per_block(array)
    for start in range(0, array.sizes["repeat"], size):
        yield array.isel(repeat=slice(start, start + size))


def repeats_per_block(array: xr.DataArray) -> int:
    """How many repeats to work on at a time."""
    return max(1, _BLOCK_BYTES * array.sizes["repeat"] // array.nbytes)


def per_repeat(array: xr.DataArray, measure: Callable[[xr.DataArray], xr.DataArray]) -> xr.DataArray:
    """Apply, block by block, a measure that keeps repeats apart."""
    parts = [measure(block) for block in repeat_blocks(array)]
    return parts[0] if len(parts) == 1 else xr.concat(parts, "repeat", coords="minimal", compat="override")


def domain_sum(array: xr.DataArray) -> xr.DataArray:
    """The sum over compartments, which is NaN if a value is missing.

    A sweep pads its shorter grids with compartments that have no position, and these are left out.
    """
    if "x" in array.coords and (padding := array["x"].isnull().reset_coords(drop=True)).any():
        array = array.where(~padding | padding.all("compartment"), 0)
    return array.sum("compartment", skipna=False)


def whole(array: xr.DataArray, *dims: Hashable) -> xr.DataArray:
    """The array with each of the dimensions in one piece, if it is held by dask."""
    if array.chunks is None:
        return array
    return array.copy(data=array.variable.chunk({dim: -1 if dim in dims else "auto" for dim in array.dims}).data)


def in_one_piece(array: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Like `whole`, but blocks that already span the dimension stay as small as they are."""
    return array if len(array.variable.chunksizes.get(dim, ())) < 2 else whole(array, dim)


def ratio(top: xr.DataArray, bottom: xr.DataArray) -> xr.DataArray:
    """The quotient, which is NaN without a warning wherever the divisor is not positive."""
    return top / with_values(bottom, as_divisor(bottom.data))


def as_divisor(values: Any) -> Any:
    """A bare array, with NaN wherever it is not positive."""
    return np.where(values > 0, values, np.nan)


def width(array: xr.DataArray) -> xr.DataArray:
    """The width h of a compartment, from the centres `x`. It holds for any slice of a run."""
    if "x" not in array.coords:
        raise AnalysisError(
            f"{subject(array)} has no coordinate 'x', so the width of a compartment is unknown. "
            'Add the centres: array.assign_coords(x=("compartment", centres)).'
        )
    if not is_plain_line(array):
        return _lattice_width(array)
    x = array["x"].reset_coords(drop=True)
    if array.sizes.get("compartment", 1) == 1:
        h = x / (array.coords.get("compartment", 0) + 0.5)
        return (h.isel(compartment=0) if "compartment" in h.dims else h).reset_coords(drop=True)
    index = array["compartment"].reset_coords(drop=True)
    counted = index.diff("compartment") if index.dtype.kind in "iu" else 1
    gaps = abs(x.diff("compartment") / counted)
    h = ratio(gaps.sum("compartment"), gaps.count("compartment"))
    # A sweep may pad a single compartment, which leaves no gap to measure.
    h = h.fillna(2 * x.isel(compartment=0, drop=True))
    if (abs(gaps - h) > 1e-3 * h).any() or (h <= 0).any():
        raise AnalysisError(f"The compartments of {subject(array)} are not evenly spaced in x, as they must be.")
    return h


def _lattice_width(array: xr.DataArray) -> xr.DataArray:
    dims = lattice_dims(array)
    h = np.full([array.sizes[dim] for dim in dims], np.nan)
    for point in np.ndindex(h.shape):
        if (one := array.isel(dict(zip(dims, point, strict=True))))["x"].notnull().any():
            h[point] = box_of(one).h
    return xr.DataArray(h, {dim: array[dim].variable for dim in dims if dim in array.coords}, dims)


def volume(array: xr.DataArray) -> xr.DataArray:
    """The length, area or volume hᵈ of a compartment."""
    return width(array) ** len(axes_of(array))


def concentration_units(array: xr.DataArray) -> str:
    """Particles per unit length, area or volume."""
    return CONCENTRATIONS[max(len(axes_of(array)), 1) - 1]


def is_concentration(array: xr.DataArray) -> bool:
    """Whether it was made with `concentration=True`."""
    return array.attrs.get("units") in CONCENTRATIONS


def as_counts(result: xr.DataArray, source: xr.DataArray) -> xr.DataArray:
    """Undo `concentration=True`, if the source was made with it."""
    return result * volume(source) if is_concentration(source) else result


def warning_unless(result: xr.DataArray, sound: xr.DataArray, warn: Callable[[], None]) -> xr.DataArray:
    """The same result, with one warning unless all is sound. That waits until a lazy result is computed."""

    def check(all_sound: NDArray[np.bool_]) -> NDArray[np.float64]:
        if not all_sound:
            warn()
        return np.zeros(())

    zero = xr.apply_ufunc(check, sound.variable.all(), dask="parallelized", output_dtypes=[float])
    return result if zero.chunks is None else result.copy(data=(result.variable + zero).data)


def subject(array: xr.DataArray) -> str:
    """What to call an array in a label or a message: its species, or what has been made of that."""
    if array.name in _STATISTICS:
        return str(array.attrs.get("long_name", array.name))
    return "the array" if array.name is None else str(array.name)


def unit_of(data: xr.DataArray | xr.Dataset, coordinate: str) -> str:
    """A coordinate's unit, or "" if it has none."""
    return str(data[coordinate].attrs.get("units", "")) if coordinate in data.coords else ""


def per(top: str, bottom: str) -> str:
    """The unit of a quotient, or "" unless both units are known."""
    return f"{top}/{bottom if bottom.isalnum() else f'({bottom})'}" if top and bottom else ""


def described(long_name: str, units: str | None) -> dict[str, str]:
    """The attributes of a result or of its coordinate."""
    return {"long_name": long_name} | ({"units": units} if units else {})


def labelled(result: xr.DataArray, name: str, long_name: str, units: str | None = None) -> xr.DataArray:
    """The result under its own name, with no attribute left over from the input."""
    result = result.rename(name)
    result.attrs = described(long_name, units)
    result.encoding = {}
    return result
