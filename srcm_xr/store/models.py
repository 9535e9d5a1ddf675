"""The model inside a run. It is read as self-contained TOML, so a run can't have any other file read."""

import json
import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from srcm_xr.errors import RunFileError
from srcm_xr.store.files import RunFiles, StrPath
from srcm_xr.store.folder import run_attrs
from srcm_xr.store.netcdf import is_netcdf
from srcm_xr.store.provenance import stored_model

if TYPE_CHECKING:
    import xarray as xr

    from srcm_xr.model import Model


def load_model(
    source: "Model | StrPath | xr.Dataset",
    *,
    particles_per_unit: float | None = None,
    on_note: Callable[[str], object] | None = None,
) -> "Model":
    """The model that a preset's name, or the path of a TOML, SBML or run file, or an open run, stands for.

    The options are for SBML: `particles_per_unit` is the number of particles in one unit of amount, and `on_note`
    receives the remarks that are otherwise warnings.

    Example:
        model = sx.load_model("fkpp").with_overrides({"parameters.growth": 5})
    """
    from srcm_xr.model import read_model

    found: Any = source
    if hasattr(source, "data_vars"):
        found = run_model(found)
    elif names_a_run(source):
        attrs = run_attrs(found)
        if "model" not in attrs:
            raise RunFileError(f"{source} was saved from a sweep, and has many models. Give one of the sweep's runs.")
        found = stored_model(attrs["model"], found)
    return read_model(found, particles_per_unit=particles_per_unit, on_note=on_note)


def run_model(run: "xr.Dataset") -> "Model":
    """The model that a run was made from. Of a sweep, select one value of each setting first.

    Example:
        run_model(sx.open_sweep("growth").sel(growth=5)).parameters["growth"]
    """
    attrs = getattr(run, "attrs", {})
    if isinstance(attrs.get("model"), str):
        return stored_model(attrs["model"], "this run")
    if isinstance(attrs.get("sweep_models"), str):
        return stored_model(_model_of_point(attrs["sweep_models"], run.coords), "this sweep")
    raise RunFileError(
        "This has no attribute 'model', which arithmetic on a Dataset can drop. Use the Dataset as it was opened."
    )


def names_a_run(path: object) -> bool:
    """Whether what is given for a model is the path of a run."""
    from srcm_xr.model import preset_names

    if not isinstance(path, str | os.PathLike) or path in preset_names() or "\0" in os.fspath(path):
        return False
    files = RunFiles(path)
    named_like_one = files.name.suffix.lower() == ".nc" and os.path.isfile(files.netcdf)  # noqa: PTH113
    return named_like_one or os.path.isfile(files.journal) or is_netcdf(files.netcdf)  # noqa: PTH113


def _model_of_point(table: str, coords: Mapping[Any, "xr.DataArray"]) -> str:
    try:
        points = json.loads(table)
        chosen = {dim: coords[dim].item() for dim in points[0]["at"] if dim in coords and coords[dim].size == 1}
        models = {
            str(point["model"])
            for point in points
            if all(value == point["at"][dim] or str(value) == str(point["at"][dim]) for dim, value in chosen.items())
        }
    except (ValueError, TypeError, LookupError, RecursionError):
        raise RunFileError("The attribute 'sweep_models' is damaged. Open the sweep's folder again.") from None
    if not models:
        raise RunFileError(f"The sweep has no run at {chosen}.")
    if len(models) > 1:
        dim, value = next(item for item in points[0]["at"].items() if item[0] not in chosen)
        raise RunFileError(f"Each point of a sweep has its own model. Select one, as in .sel({dim}={value!r}).")
    return models.pop()
