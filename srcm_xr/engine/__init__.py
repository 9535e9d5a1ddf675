"""Compiled kernels: arrays in, arrays out."""

from srcm_xr.engine.control import Control
from srcm_xr.engine.simulator import RESULTS_VERSION, Simulator

__all__ = ["RESULTS_VERSION", "Control", "Simulator"]
