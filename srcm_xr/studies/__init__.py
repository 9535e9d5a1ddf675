"""Whole investigations: the hybrid against the SSA for any model, and the experiments of the paper."""

from srcm_xr.studies.comparing import compare
from srcm_xr.studies.comparison import Comparison, compare_runs
from srcm_xr.studies.paper import reproduce_paper

__all__ = ["Comparison", "compare", "compare_runs", "reproduce_paper"]
