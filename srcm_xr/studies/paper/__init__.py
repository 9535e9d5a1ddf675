"""The experiments of Cameron, Smith and Yates, Mathematics 13(21), 3406, 2025."""

from srcm_xr.studies.paper.reproduce import reproduce_paper

__all__ = ["reproduce_paper"]
