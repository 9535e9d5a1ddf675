"""The runs that a figure shows, each with a label and a line style."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from numpy.typing import NDArray

from srcm_xr.analysis.arrays import Regime, checked, extra_dims, in_regime, is_grid, pick_species, species_names
from srcm_xr.analysis.mass import total_mass
from srcm_xr.analysis.times import first_kept
from srcm_xr.engine.methods import method_of
from srcm_xr.errors import AnalysisError
from srcm_xr.plots.style import METHOD_LINES, SPARE_COLOURS, plain

Run = xr.Dataset | xr.DataArray
Names = str | Sequence[str] | None
Times = float | Sequence[float] | NDArray[Any] | xr.DataArray | None

_MOST_LINES = 24


@dataclass(frozen=True)
class Series:
    """One run in a figure."""

    run: xr.Dataset
    label: str
    line: dict[str, Any]
    in_sweep: bool

    @property
    def method(self) -> str:
        """The run's method, or "" for data from elsewhere."""
        return str(self.run.attrs.get("method", ""))

    @property
    def is_random(self) -> bool:
        """Whether its repeats differ, as those of all but the PDE do."""
        return method_of(self.method).has_repeats

    def style(self, **changes: Any) -> dict[str, Any]:
        """The keywords for its line."""
        return self.line | {"label": plain(self.label)} | changes

    def species(self, name: str) -> xr.DataArray:
        """The values of one species."""
        return checked(pick_species(self.run, name))

    @property
    def times(self) -> NDArray[np.float64]:
        """Its saved times: a single NaN for data that has none."""
        known = "time" in {*self.run.coords, *self.run.dims}
        return np.atleast_1d(self.run["time"].values).astype(float) if known else np.array([np.nan])

    def at(self, array: xr.DataArray, times: NDArray[np.float64]) -> xr.DataArray:
        """One of its arrays at exactly these times, still unread."""
        saved = self.times
        indices = [int(abs(saved - time).argmin()) for time in times]
        missing = times[abs(saved[indices] - times) > 1e-6 * abs(saved).max()]
        if missing.size:
            raise AnalysisError(
                f"{self.label} was not saved at t = {missing[0]:g}. Choose a time that all the runs have."
            )
        attrs = array["time"].attrs if "time" in array.coords else {}
        series = array if "time" in array.dims else array.drop_vars("time", errors="ignore").expand_dims("time")
        return series.isel(time=indices).assign_coords(time=("time", times, attrs))

    def totals(self, name: str, regime: Regime = "combined", times: NDArray[np.float64] | None = None) -> xr.DataArray:
        """A species' total in each repeat, read into memory. An array with no compartments is taken for one."""
        array = self.species(name) if times is None else self.at(self.species(name), times)
        spatial = "compartment" in array.dims or is_grid(array)
        return (total_mass(array, regime=regime) if spatial else in_regime(array, regime)).compute()

    def shows_regimes(self, name: str) -> bool:
        """Whether the split into regimes says anything: it doesn't for the SSA, the PDE or one line of many."""
        array = self.species(name)
        if self.in_sweep:
            return False
        return array.sizes.get("regime") == 2 and "regime" in array.coords and method_of(self.method).is_hybrid


def gather(
    runs: Sequence[Run | Sequence[Run]], labels: Sequence[str] | None = None, repeat: int | None = None
) -> list[Series]:
    """Label and style the runs, or one repeat of each. A sweep becomes one series for each of its points."""
    datasets = [_as_dataset(run) for item in runs for run in (item if isinstance(item, list | tuple) else [item])]
    if not datasets:
        raise AnalysisError("There is nothing to plot. Pass one run or more.")
    if labels is not None and (isinstance(labels, str) or len(labels) != len(datasets)):
        raise AnalysisError(f"labels must be a list with one entry for each of the {len(datasets)} run(s).")
    names = _default_labels(datasets) if labels is None else labels
    points = [
        (point, ", ".join(filter(None, [name if len(datasets) > 1 or labels or not where else "", where])))
        for run, name in zip(datasets, names, strict=True)
        for point, where in _points(one_repeat(run, repeat, name))
    ]
    swept = len(points) > len(datasets)
    lines = _lines([run for run, _ in points], swept)
    return [Series(run, label, line, swept) for (run, label), line in zip(points, lines, strict=True)]


def one_repeat(run: xr.Dataset, repeat: int | None, called: object) -> xr.Dataset:
    """The repeat of that number, or all of them for None. The PDE's one solution goes with any repeat."""
    if repeat is None or not method_of(run.attrs.get("method")).has_repeats:
        return run
    numbers = run["repeat"].values.ravel().tolist() if "repeat" in {*run.coords, *run.dims} else []
    if not isinstance(repeat, Real) or repeat not in numbers:
        has = f"go from {min(numbers)} to {max(numbers)}" if numbers else "have been averaged"
        raise AnalysisError(f"{called} has no repeat {repeat!r}: its repeats {has}.")
    if "repeat" not in run.dims:
        return run
    return run.isel(repeat=[numbers.index(repeat)]).assign_coords(repeat=[repeat])


def saved_times(series: Sequence[Series], wanted: Times) -> NDArray[np.float64]:
    """The first run's saved times nearest to those wanted, or its last."""
    saved = series[0].times
    if wanted is None:
        return saved[-1:]
    times = np.asarray(wanted, dtype=object).ravel().tolist()
    if not times:
        raise AnalysisError("The list of times is empty. Give a time or more, or leave `time` out for the last.")
    slack = 1e-6 * abs(saved).max()
    for time in times:
        if not (isinstance(time, Real) and saved.min() - slack <= float(time) <= saved.max() + slack):
            raise AnalysisError(f"The time {time} is not in the run, which goes from {saved[0]:g} to {saved[-1]:g}.")
    return saved[[abs(saved - time).argmin() for time in times]]


def chosen_species(series: Sequence[Series], species: Names) -> list[str]:
    """The species asked for, or all those of the first run. Every run must have them."""
    names = [species] if isinstance(species, str) else list(species or species_names(series[0].run))
    for one, name in itertools.product(series, names):
        one.species(name)
    return names


def positions(array: xr.DataArray) -> NDArray[np.float64]:
    """Where the compartments are: their centres, or else their numbers."""
    return np.asarray(array["x" if "x" in array.coords else "compartment"].values, dtype=float)


def edges(centres: NDArray[np.float64]) -> NDArray[np.float64]:
    """The boundaries between neighbouring points, and half a spacing beyond each end."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _as_dataset(run: object) -> xr.Dataset:
    if isinstance(run, xr.Dataset):
        return run
    array = checked(run)
    return array.to_dataset(name="values" if array.name is None else str(array.name))


def _default_labels(runs: Sequence[xr.Dataset]) -> list[str]:
    names = [str(run.attrs.get("method", "")).upper() or "run" for run in runs]
    return [name if names.count(name) == 1 else f"{name} {names[: i + 1].count(name)}" for i, name in enumerate(names)]


def _points(run: xr.Dataset) -> Iterator[tuple[xr.Dataset, str]]:
    dims = extra_dims(run[species_names(run)[0]])
    if np.prod([run.sizes[dim] for dim in dims]) > _MOST_LINES:
        raise AnalysisError(f"There are too many points along {', '.join(map(str, dims))} to plot. Select a few.")
    for indices in itertools.product(*(range(run.sizes[dim]) for dim in dims)):
        values = [run[dim].values[index] for dim, index in zip(dims, indices, strict=True)]
        shown = [f"{value:g}" if isinstance(value, float) else value for value in values]
        where = ", ".join(f"{dim} = {value}" for dim, value in zip(dims, shown, strict=True))
        yield _unpadded(run.isel(dict(zip(dims, indices, strict=True)))), where


def _unpadded(run: xr.Dataset) -> xr.Dataset:
    """Without the compartments that a sweep adds to its shorter grids."""
    if "x" in run.coords and run["x"].dims == ("compartment",) and (placed := run["x"].notnull().values).any():
        return run if placed.all() else run.isel(compartment=slice(np.flatnonzero(placed)[-1] + 1))
    return run


def _lines(runs: Sequence[xr.Dataset], swept: bool) -> Iterator[dict[str, Any]]:
    if swept:
        # Neighbours on a crowded ramp are told apart by their dashes.
        dashes = itertools.cycle(["-"] if len(runs) <= 4 else ["-", "--", "-."])
        for shade in np.linspace(0, 0.85, len(runs)):
            yield {"color": colormaps["viridis"](shade), "linestyle": next(dashes)}
        return
    unused = dict(METHOD_LINES)
    spare = itertools.cycle(itertools.product(["-", "-.", "--"], SPARE_COLOURS))
    for run in runs:
        method = str(run.attrs.get("method"))
        yield unused.pop(method) if method in unused else dict(zip(("linestyle", "color"), next(spare), strict=True))


def start_of(series: Sequence[Series], after: float | None) -> float:
    """The earliest time that is kept in any of them."""
    return min(first_kept(one.times, after) for one in series)
