"""How a sweep responds to its settings: one number for each point, with a confidence interval."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from srcm_xr.analysis.accessor import SrcmAccessor
from srcm_xr.analysis.arrays import (
    check_confidence,
    checked,
    in_regime,
    is_grid,
    labelled,
    pick_species,
    require,
    saved_times,
    species_names,
    stack_species,
    subject,
)
from srcm_xr.analysis.mass import total_mass
from srcm_xr.analysis.noise import warning_of_lost_noise
from srcm_xr.analysis.passage import first_passage, survival
from srcm_xr.analysis.profiles import Level, Search, concentration_from, follow_mass
from srcm_xr.analysis.theory import from_model, model_plateau
from srcm_xr.analysis.times import first_kept
from srcm_xr.analysis.waves import warn_of_disagreement
from srcm_xr.errors import AnalysisError
from srcm_xr.text import counted, quoted, suggest

Floats = NDArray[np.float64]
Estimate = tuple[float, float, float]

_ENDS = ("estimate", "lower", "upper")
_FEWEST_FOR_A_SPREAD = 5


def sweep_summary(
    data: xr.Dataset | xr.DataArray,
    statistic: str = "mass",
    *,
    species: str | None = None,
    confidence: float = 0.95,
    **options: Any,
) -> xr.Dataset:
    """One number for each point of a sweep: its `estimate`, an interval from `lower` to `upper`, and its `repeats`.

    "mass": the mean total at `time`, by default each point's last. An array of your own stands for itself.
    "survival": the chance that any is left at `time`.
    "passage": the median first time `above` or `below` a total, from `after` on; NaN unless half of them pass.
    "front": the mean position of the front at `time`, with the options of `front_position`.
    "speed": the front's mean speed from `after` to `time`, with `plateau`, `fronts` and `along` as for `wave_speed`.
        It stops short of a wall or another front, and starts by default halfway there.

    With `spread=True`, "mass", "front" and "speed" give the standard deviation between repeats, not the mean.
    Several species add a dimension `species`.

    >>> sweep_summary(runs, "speed", after=2)["estimate"].dims
    ('growth',)
    """
    check_confidence(confidence)
    options = {name: value for name, value in options.items() if value is not None and value is not False}
    _check_options(statistic, options)
    run = data if isinstance(data, xr.Dataset) else checked(data).to_dataset(name=_name(data))
    names = species_names(run) if species is None else [str(pick_species(run, species).name)]
    summaries = {name: STATISTICS[statistic].measure(run, name, confidence, **options) for name in names}
    summary = stack_species(summaries) if len(names) > 1 else summaries[names[0]]
    return summary.assign_attrs(confidence=confidence)


def sweep_tables(run: xr.Dataset, species: Iterable[str] | None = None, **options: Any) -> Iterator[xr.Dataset]:
    """A summary for each species, as `srcm-xr export` writes them."""
    for name in species or species_names(run):
        yield sweep_summary(run, species=name, **options).expand_dims(species=[name])


def _name(array: xr.DataArray) -> str:
    return "values" if array.name is None else str(array.name)


def _check_options(statistic: str, options: dict[str, Any]) -> None:
    if not isinstance(statistic, str) or statistic not in STATISTICS:
        choices = f"Choose from: {', '.join(STATISTICS)}.{suggest(statistic, STATISTICS)}"
        raise AnalysisError(f"There is no statistic {quoted(statistic)}. {choices}")
    for name in options:
        if name not in STATISTICS[statistic].options:
            takers = " or ".join(other for other, one in STATISTICS.items() if name in one.options)
            advice = f"It is for {takers}." if takers else f"That takes {', '.join(STATISTICS[statistic].options)}."
            raise AnalysisError(f"The option {quoted(name)} has no effect on the statistic {statistic}. {advice}")


def _mass(run: xr.Dataset, name: str, confidence: float, time: float | None = None, spread: bool = False) -> xr.Dataset:
    totals = _totals(run[name])
    return _summary(_at(totals, time, totals), run[name], confidence, spread)


def _survival(run: xr.Dataset, name: str, confidence: float, time: float | None = None) -> xr.Dataset:
    totals = _with_repeats(_totals(run[name]))
    left = _at(totals, time, totals)
    chance = survival(left, confidence=confidence).rename(probability="estimate")
    return _labelled(chance.assign(repeats=left.count("repeat")), f"chance that {name} survives", None)


def _passage(run: xr.Dataset, name: str, confidence: float, after: float | None = None, **bounds: float) -> xr.Dataset:
    require(run[name], "A first passage", "time")
    totals = _with_repeats(_totals(_between(run[name], after, None)))
    first = first_passage(totals, **bounds)
    times = first.fillna(np.inf).where(totals.notnull().any("time"))
    summary = _estimates(_median, times, confidence).assign(passed=first.count("repeat"))
    return _labelled(summary, f"median {first.attrs['long_name']}", first.attrs.get("units"))


def _front(
    run: xr.Dataset, name: str, confidence: float, time: float | None = None, spread: bool = False, **options: Any
) -> xr.Dataset:
    position = SrcmAccessor(run).front_position(name, per_repeat="repeat" in run[name].dims, **options).compute()
    return _summary(_at(position, time, _totals(run[name])), run[name], confidence, spread)


def _speed(
    run: xr.Dataset,
    name: str,
    confidence: float,
    time: float | None = None,
    after: float | None = None,
    spread: bool = False,
    **options: Any,
) -> xr.Dataset:
    require(run[name], "A wave speed", "time", "compartment")
    array = _between(run[name], after, time)
    wave = SrcmAccessor(run.sel(time=array["time"])).wave_summary(name, window=1, **options).compute()
    if not wave["consistent"].all():
        warn_of_disagreement(subject(array))
    found = _followed(run, array, name, **options)
    distance, times = found["distance"], array["time"].reset_coords(drop=True).astype(float)
    free = times.where(found["position"].notnull() & ~wave["at_wall"])
    first, stop = free.min("time"), free.max("time")
    start = first if after is not None else free.where(free <= (first + stop) / 2).max("time")
    start, stop = (end.where(stop > start).assign_attrs(times.attrs) for end in (start, stop))
    if (void := start.isnull() & _with_repeats(_totals(array)).notnull().any(["time", "repeat"])).any():
        warnings.warn(
            f"At {int(void.sum()):,} of {counted(void.size, 'point')}, {name} has no speed, since no front is clear of "
            "walls and other fronts at two saved times. Save more often, or choose the times with `after` and `time`.",
            stacklevel=1,
        )
    length, duration = (array[axis].attrs.get("units") if axis in array.coords else None for axis in ("x", "time"))
    speeds = (_when(distance, stop) - _when(distance, start)) / (stop - start)
    speeds = labelled(speeds, "wave_speed", f"front speed of {name}", length and duration and f"{length}/{duration}")
    return _summary(speeds, array, confidence, spread).assign(start=start, stop=stop, consistent=wave["consistent"])


def _followed(
    run: xr.Dataset,
    array: xr.DataArray,
    name: str,
    plateau: Level = None,
    plateau_particles: Level = None,
    **search: Any,
) -> xr.Dataset:
    """The distance that the front has gone in each repeat, whose scatter gives the interval."""
    if plateau is None and plateau_particles is None:
        plateau = from_model(run, name, model_plateau)
    return follow_mass(
        array, concentration_from(array, "plateau", plateau, plateau_particles), Search(**search)
    ).compute()


def _totals(array: xr.DataArray) -> xr.DataArray:
    if "compartment" in checked(array).dims or is_grid(array):
        return total_mass(array).compute()
    return in_regime(array).assign_attrs(array.attrs).compute()


def _with_repeats(array: xr.DataArray) -> xr.DataArray:
    return array if "repeat" in array.dims else array.drop_vars("repeat", errors="ignore").expand_dims("repeat")


def _nearest(array: xr.DataArray, time: object) -> float:
    """The saved time nearest to one that was asked for."""
    saved = saved_times(array, "Choosing a time").ravel()
    slack = 1e-6 * abs(saved).max()
    if not (isinstance(time, Real) and min(saved.min(), 0) <= float(time) <= saved.max() + slack):
        raise AnalysisError(f"The time {time} is not in the sweep, which goes from {saved.min():g} to {saved.max():g}.")
    return float(saved[abs(saved - float(time)).argmin()])


def _between(array: xr.DataArray, after: float | None, until: float | None) -> xr.DataArray:
    start, stop = first_kept(array["time"].values, after), None if until is None else _nearest(array, until)
    if (part := array.sel(time=slice(start, stop))).sizes["time"] < 2:
        raise AnalysisError("That leaves fewer than two saved times. Make `after` earlier, or `time` later.")
    return part


def _at(values: xr.DataArray, time: float | None, totals: xr.DataArray) -> xr.DataArray:
    """The values at a time, or else at each point's last, which is where its `totals` end."""
    if time is not None:
        nearest = _nearest(values, time)
        return values.sel(time=nearest) if "time" in values.dims else values
    if "time" not in values.dims:
        return values
    times = values["time"].reset_coords(drop=True)
    last = times.where(_with_repeats(totals).notnull().any("repeat")).max("time").assign_attrs(times.attrs)
    return _when(values, last).assign_coords(time=last).assign_attrs(values.attrs)


def _when(values: xr.DataArray, time: xr.DataArray) -> xr.DataArray:
    """Each point's values at its own time."""
    return values.where(values["time"] == time).max("time")


def _summary(values: xr.DataArray, source: xr.DataArray, confidence: float, spread: bool) -> xr.Dataset:
    words, units = values.attrs.get("long_name", subject(values)), values.attrs.get("units")
    if spread:
        values, words = warning_of_lost_noise(values, source).compute(), f"standard deviation of {words}"
    return _labelled(_estimates(_deviation if spread else _mean, values, confidence), words, units)


def _estimates(estimator: Callable[[Floats, float], Estimate], values: xr.DataArray, confidence: float) -> xr.Dataset:
    def of_point(sample: Floats) -> Estimate:
        known = sample[~np.isnan(sample)]
        return estimator(known, (1 - confidence) / 2) if known.size else (np.nan, np.nan, np.nan)

    values = _with_repeats(values)
    ends = xr.apply_ufunc(of_point, values, input_core_dims=[["repeat"]], output_core_dims=[[]] * 3, vectorize=True)
    return xr.Dataset(dict(zip(_ENDS, ends, strict=True))).assign(repeats=values.count("repeat"))


def _labelled(summary: xr.Dataset, long_name: str, units: str | None) -> xr.Dataset:
    words = (long_name, "lower end of the confidence interval", "upper end of the confidence interval")
    named = {end: labelled(summary[end], end, text, units) for end, text in zip(_ENDS, words, strict=True)}
    counts = {"repeats": "repeats that have a value", "passed": "repeats that passed"}
    named |= {name: labelled(summary[name], name, text) for name, text in counts.items() if name in summary}
    return summary.assign(named)


def _mean(sample: Floats, tail: float) -> Estimate:
    """With Student's interval."""
    from scipy.special import stdtrit

    size, mean = len(sample), float(sample.mean())
    margin = stdtrit(size - 1, 1 - tail) * sample.std(ddof=1) / size**0.5 if size > 1 else np.nan
    return mean, mean - margin, mean + margin


def _deviation(sample: Floats, tail: float) -> Estimate:
    """With an interval on the logarithm, whose width comes from the sample's kurtosis, so it assumes no normality."""
    from scipy.special import stdtrit

    size = len(sample)
    deviation = float(sample.std(ddof=1)) if size > 1 else np.nan
    if size < _FEWEST_FOR_A_SPREAD or not deviation:
        return deviation, np.nan, np.nan
    kurtosis = size * ((sample - np.median(sample)) ** 4).sum() / ((sample - sample.mean()) ** 2).sum() ** 2
    factor = np.exp(stdtrit(size - 1, 1 - tail) * ((kurtosis - (size - 3) / size) / (size - 3)) ** 0.5 / 2)
    return deviation, deviation / factor, deviation * factor


def _median(sample: Floats, tail: float) -> Estimate:
    """With the interval between two order statistics. What never happens is infinite, and so does not bias it."""
    from scipy.special import bdtr

    size = len(sample)
    ordered = np.concatenate([[np.nan], np.sort(sample), [np.nan]])
    rank = int(np.searchsorted(bdtr(np.arange(size), size, 0.5), tail, side="right"))
    middle = ordered[(size + 1) // 2]
    return middle if middle < np.inf else np.nan, ordered[rank], ordered[size + 1 - rank]


class Statistic(NamedTuple):
    """`measure(run, species, confidence, **options)` gives its summary."""

    measure: Callable[..., xr.Dataset]
    options: tuple[str, ...]


STATISTICS = {
    "mass": Statistic(_mass, ("time", "spread")),
    "survival": Statistic(_survival, ("time",)),
    "passage": Statistic(_passage, ("above", "below", "after")),
    "front": Statistic(_front, ("time", "spread", "level", "level_particles", "along")),
    "speed": Statistic(_speed, ("time", "after", "spread", "plateau", "plateau_particles", "fronts", "along")),
}
