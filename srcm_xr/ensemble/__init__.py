"""Many repeats of a model: seeds, batches, threads or Dask, resuming and sweeps."""

from srcm_xr.ensemble.runs import resume, simulate
from srcm_xr.ensemble.sweeps import sweep

__all__ = ["resume", "simulate", "sweep"]
