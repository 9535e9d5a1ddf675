"""The tables that can be made of a run, and the options that each takes."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from srcm_xr.analysis.accessor import SrcmAccessor
from srcm_xr.analysis.arrays import REGIMES, in_regime, pick_species, require, species_names, subject
from srcm_xr.analysis.grids import radial_profile
from srcm_xr.analysis.mass import total_mass
from srcm_xr.analysis.moments import ensemble_mean, ensemble_quantiles, standard_error
from srcm_xr.analysis.times import first_kept
from srcm_xr.analysis.waves import warn_of_disagreement
from srcm_xr.errors import AnalysisError


class Table(NamedTuple):
    """`make(run, species, **options)` gives its columns. `times` and `after` are applied to the run beforehand."""

    make: Callable[..., xr.Dataset]
    options: tuple[str, ...] = ("times",)
    #: Whether each row depends on the run's whole course, so that `times` chooses among the rows afterwards.
    needs_every_time: bool = False


def run_tables(
    run: xr.Dataset,
    kind: str,
    species: Iterable[str] | None = None,
    times: Iterable[float] | None = None,
    **options: Any,
) -> Iterator[xr.Dataset]:
    """One table of a kind in TABLES for each species of a run, with only the rows of any `times`."""
    names = [str(pick_species(run, name).name) for name in species or species_names(run)]
    return (at_times(TABLES[kind].make(run, name, **options), times).expand_dims(species=[name]) for name in names)


def at_times(run: xr.Dataset, times: Iterable[float] | None = None, after: float | None = None) -> xr.Dataset:
    """The run at the saved times nearest to some, or from one on."""
    if times is None and after is None:
        return run
    require(run[species_names(run)[0]], "Choosing times", "time")
    saved = run["time"].values
    if times is None:
        return run.isel(time=saved >= first_kept(saved, after))
    wanted = np.array(list(times))
    slack = np.diff(saved).min() / 2 if len(saved) > 1 else 0
    if not (inside := (wanted >= min(saved.min() - slack, 0)) & (wanted <= saved.max() + slack)).all():
        raise AnalysisError(
            f"The run is saved from t = {saved.min():g} to {saved.max():g}, so it has no t = {wanted[~inside][0]:g}."
        )
    return run.isel(time=np.unique(abs(saved[:, None] - wanted).argmin(axis=0)))


def _mean(run: xr.Dataset, name: str) -> xr.Dataset:
    return _mean_and_error(run[name])


def _mass(run: xr.Dataset, name: str) -> xr.Dataset:
    return _by_regime(total_mass(run[name], regime="each")).compute()


def _values(run: xr.Dataset, name: str) -> xr.Dataset:
    return run[name].to_dataset(name="particles")


def _radial(run: xr.Dataset, name: str, **options: Any) -> xr.Dataset:
    return _mean_and_error(radial_profile(run[name], regime="each", **options))


def _quantiles(run: xr.Dataset, name: str) -> xr.Dataset:
    return ensemble_quantiles(run[name]).to_dataset(name="particles").compute()


def _speed(run: xr.Dataset, name: str, **options: Any) -> xr.Dataset:
    accessor = SrcmAccessor(run)
    position = accessor.front_position(name, along=options.get("along"))
    summary = accessor.wave_summary(name, **options).assign(position=position).compute()
    if not summary["consistent"].all():  # No column says so.
        warn_of_disagreement(subject(run[name]))
    columns = ["speed", "lower", "upper", "at_wall", "position", "plateau", "fronts", "along"]
    return summary[[column for column in columns if column in summary]]


def _front(run: xr.Dataset, name: str, **options: Any) -> xr.Dataset:
    position = SrcmAccessor(run).front_position(name, per_repeat="repeat" in run[name].dims, **options)
    return xr.Dataset({"position": position, "level": position.attrs["level"]}).compute()


def _passage(run: xr.Dataset, name: str, **bounds: float) -> xr.Dataset:
    return SrcmAccessor(run).first_passage(name, **(bounds or {"below": 0})).to_dataset().compute()


def _survival(run: xr.Dataset, name: str) -> xr.Dataset:
    return SrcmAccessor(run).survival(name).compute()


def _distance(run: xr.Dataset, name: str, against: xr.Dataset | None = None) -> xr.Dataset:
    if against is None:
        raise AnalysisError("A distance needs a second run. Name it with --against.")
    return SrcmAccessor(run).distribution_distance(against, name).to_dataset().compute()


def _statistic(method: Callable[..., xr.DataArray], column: str | None = None) -> Callable[..., xr.Dataset]:
    return lambda run, name, **options: method(SrcmAccessor(run), name, **options).to_dataset(name=column).compute()


def _mean_and_error(array: xr.DataArray) -> xr.Dataset:
    repeats = array if "repeat" in array.dims else array.drop_vars("repeat", errors="ignore").expand_dims("repeat")
    return _by_regime(ensemble_mean(array, regime="each")).assign(standard_error=standard_error(repeats)).compute()


def _by_regime(array: xr.DataArray) -> xr.Dataset:
    regimes = [name for name in REGIMES if "regime" in array.dims and name in array["regime"]]
    columns = {name: array.sel(regime=name, drop=True) for name in regimes}
    return xr.Dataset(columns | {"combined": in_regime(array)})


TABLES = {
    "mean": Table(_mean),
    "mass": Table(_mass),
    "values": Table(_values),
    "quantiles": Table(_quantiles),
    "radial": Table(_radial, ("times", "centre")),
    "speed": Table(_speed, ("times", "plateau", "plateau_particles", "window", "fronts", "along"), True),
    "front": Table(_front, ("times", "level", "level_particles", "along"), True),
    "passage": Table(_passage, ("above", "below", "after")),
    "survival": Table(_survival),
    "histogram": Table(_statistic(SrcmAccessor.distribution, "probability"), ("times", "bins")),
    "distance": Table(_distance, ("times", "against")),
    "fano": Table(_statistic(SrcmAccessor.fano_factor)),
    "structure": Table(_statistic(SrcmAccessor.structure_factor), ("times", "noise_only")),
    "spectrum": Table(_statistic(SrcmAccessor.power_spectrum), ("after", "noise_only")),
}
