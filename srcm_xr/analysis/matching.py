"""Checks that two arrays lie on the same grid and times, where xarray would quietly keep only what they share."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from srcm_xr.analysis.arrays import species_names
from srcm_xr.errors import AnalysisError

# Wide enough for coordinates that have been through single precision.
_RELATIVE_TOLERANCE = 1e-6
_WORDS = {"time": "saved times", "compartment": "compartments", "x": "compartment centres (x)"}
_FIXES = {
    "time": "Rerun with the same time.end and time.save_every, or select the times that they share.",
    "compartment": "Rerun with the same domain, or select the same compartments of each.",
}


def shared_species(first: xr.Dataset, *others: xr.Dataset) -> list[str]:
    """The species of several runs, which must have the same ones."""
    names = species_names(first)
    for other in others:
        if set(species_names(other)) != set(names):
            raise AnalysisError(
                f"The runs have different species: {', '.join(names)} against {', '.join(species_names(other))}. "
                "Select the one to compare from each."
            )
    return names


def matched(array: xr.DataArray, like: xr.DataArray) -> xr.DataArray:
    """The array with the coordinates of `like`, from which they may differ by rounding and no more."""
    for dim in array.dims:
        if dim not in like.dims or dim in ("repeat", "regime"):
            continue
        by_position = dim == "compartment" and "x" in array.coords and "x" in like.coords
        label = "x" if by_position else dim
        if array.sizes[dim] != like.sizes[dim]:
            raise _mismatch(dim, dim, f"{_extent(like, dim, label)} against {_extent(array, dim, label)}")
        if label in array.coords and label in like.coords:
            _check_close(like[label], array[label], dim)
            array = array.drop_vars({label, dim}, errors="ignore")
        # An array without labels of its own takes them by position.
        array = array.assign_coords({name: like[name].variable for name in {label, dim} if name in like.coords})
    return array


def _check_close(first: xr.DataArray, second: xr.DataArray, dim: Hashable) -> None:
    sizes = {**first.sizes, **second.sizes}
    ours, theirs = (labels.variable.set_dims(sizes).values for labels in (first, second))
    if ours.dtype.kind in "iuf" and theirs.dtype.kind in "iuf":
        gaps = np.diff(np.unique(ours[np.isfinite(ours)]))
        spacing = gaps.min() if gaps.size else np.inf
        # A grid has a scale of its own, which lets 1e-17 pass for 0. The values of a sweep may span many decades.
        scale = abs(ours) + (spacing if gaps.size and dim in _FIXES else 0)
        allowed = np.minimum(_RELATIVE_TOLERANCE * scale, spacing / 10)
        same = np.isclose(ours, theirs, rtol=0, atol=np.nan_to_num(allowed), equal_nan=True)
    else:
        same = ours.astype(str) == theirs.astype(str)
    if not same.all():
        at = np.flatnonzero(~same)[0]
        raise _mismatch(dim, first.name, f"the first difference is {ours.flat[at]} against {theirs.flat[at]}")


def _extent(array: xr.DataArray, dim: Hashable, label: Hashable) -> str:
    if label not in array.coords or array[label].dtype.kind not in "iuf":
        return str(array.sizes[dim])
    return f"{array.sizes[dim]} ({label} from {float(array[label].min()):g} to {float(array[label].max()):g})"


def _mismatch(dim: Hashable, label: Hashable, difference: str) -> AnalysisError:
    what = _WORDS.get(str(label), f"values of {label!r}")
    fix = _FIXES.get(str(dim), "Select the same values from each.")
    return AnalysisError(f"The runs can't be compared, because their {what} differ: {difference}. {fix}")
