"""Reaction–diffusion simulation by the Spatial Regime Conversion Method.

>>> import srcm_xr as sx
>>> run = sx.simulate("fkpp", repeats=10, seed=1)
>>> sx.ensemble_mean(run["A"]).dims
('time', 'compartment')
"""

from importlib import import_module
from typing import Any

from srcm_xr._version import __version__
from srcm_xr.errors import AnalysisError, BlowUpError, ModelError, RunFileError, SimulationError, SrcmError

# Names load on first use, so that `srcm-xr --help` waits for neither xarray nor numba.
_HOMES = {
    "model": ["Model", "Domain", "Species", "Reaction", "Time", "Hybrid"],
    "store": ["load_model", "save", "open_run", "open_sweep", "list_runs"],
    "ensemble": ["simulate", "resume", "sweep"],
    "analysis": ["ensemble_mean", "total_mass", "histogram_distance", "wave_speed"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = [
    "AnalysisError",
    "BlowUpError",
    "ModelError",
    "RunFileError",
    "SimulationError",
    "SrcmError",
    "__version__",
]


def __getattr__(name: str) -> Any:
    for home in (
        [_HOME_OF[name]] if name in _HOME_OF else [] if name.startswith("_") else ["analysis", "plots", "studies"]
    ):
        module = import_module(f"srcm_xr.{home}")
        if name in getattr(module, "__all__", ()):
            if home != "model":
                import_module("srcm_xr.analysis")
            return getattr(module, name)
    raise AttributeError(f"module 'srcm_xr' has no attribute {name!r}")
