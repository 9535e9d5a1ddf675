"""Running the experiments in turn."""

import os
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from srcm_xr.analysis import write_csv
from srcm_xr.analysis.output import check_free, make_folder
from srcm_xr.errors import AnalysisError
from srcm_xr.studies.paper import linear, wave
from srcm_xr.studies.paper.bench import Bench
from srcm_xr.text import quoted, suggest

# Each experiment, and the figures that it draws.
EXPERIMENTS = {
    "diffusion": (linear.diffusion, ["diffusion-profiles", "diffusion-errors"]),
    "growth-decay": (linear.growth_decay, ["growth-decay"]),
    "morphogen": (linear.morphogen, ["morphogen"]),
    "fkpp": (wave.fkpp, ["fkpp-basic", "fkpp-adaptive"]),
    "efficiency": (wave.efficiency, ["efficiency"]),
}


def reproduce_paper(
    out: str | os.PathLike[str] = "paper",
    *,
    repeats: int | None = None,
    seed: int = 1,
    only: Sequence[str] | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> dict[str, xr.Dataset]:
    """Rerun the paper's experiments. Each leaves its figures and a CSV of its measurements in the folder `out`.

    `repeats` replaces the paper's 1,000, and `only` chooses among "diffusion", "growth-decay", "morphogen", "fkpp"
    and "efficiency". Returns each experiment's measurements: `value` and `standard_error` along `quantity`.

    >>> reproduce_paper("paper", repeats=20)["fkpp"].sel(quantity="SSA speed, t = 3 to 7")
    """
    from srcm_xr.ensemble.arguments import checked_repeats, checked_seed

    names = _chosen([only] if isinstance(only, str) else only or list(EXPERIMENTS))
    seed, repeats = checked_seed(seed), None if repeats is None else checked_repeats(repeats)
    folder = Path(out).expanduser()
    for name in names:
        for file in (f"{name}.csv", *(f"{figure}.png" for figure in EXPERIMENTS[name][1])):
            check_free(folder / file, overwrite)
    make_folder(folder)
    results = {}
    for name in names:
        bench = Bench(folder, repeats, seed, workers, progress)
        EXPERIMENTS[name][0](bench)
        quantities, values, errors = map(list, zip(*bench.measurements, strict=True))
        columns = {"value": ("quantity", values), "standard_error": ("quantity", errors)}
        results[name] = xr.Dataset(columns, {"quantity": quantities})
        write_csv(results[name], folder / f"{name}.csv", overwrite=True)
    return results


def _chosen(names: Sequence[str]) -> list[str]:
    for name in names:
        if name not in EXPERIMENTS:
            choices = f"Choose from: {', '.join(EXPERIMENTS)}.{suggest(name, EXPERIMENTS)}"
            raise AnalysisError(f"There is no experiment {quoted(name)}. {choices}")
    return [name for name in EXPERIMENTS if name in names]
