"""Runs as Datasets, as NetCDF files and as folders of files."""

from srcm_xr.store.capacity import output_size
from srcm_xr.store.datasets import UnfinishedRunWarning, open_run
from srcm_xr.store.files import unused_path
from srcm_xr.store.folder import (
    RunSummary,
    delete_run,
    list_runs,
    rename_run,
    run_attrs,
    run_paths,
    stop_run,
    summarise,
)
from srcm_xr.store.layout import FORMAT_VERSION
from srcm_xr.store.models import load_model, run_model
from srcm_xr.store.saving import save
from srcm_xr.store.stacking import open_sweep
from srcm_xr.store.sweeps import is_sweep
from srcm_xr.store.units import format_duration
from srcm_xr.text import format_size

__all__ = [
    "FORMAT_VERSION",
    "RunSummary",
    "UnfinishedRunWarning",
    "delete_run",
    "format_duration",
    "format_size",
    "is_sweep",
    "list_runs",
    "load_model",
    "open_run",
    "open_sweep",
    "output_size",
    "rename_run",
    "run_attrs",
    "run_model",
    "run_paths",
    "save",
    "stop_run",
    "summarise",
    "unused_path",
]
