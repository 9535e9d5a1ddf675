"""Choosing among the saved times."""

from numbers import Real

import numpy as np
from numpy.typing import NDArray

from srcm_xr.errors import AnalysisError


def first_kept(saved: NDArray[np.float64], after: float | None) -> float:
    """The first saved time that is not before `after`, with room for rounding."""
    if after is None:
        return float(saved.min())
    if not (isinstance(after, Real) and float(after) < saved.max()):
        raise AnalysisError(
            f"after must be a time before the end of the run, at {saved.max():g}, but received {after!r}."
        )
    return float(saved[saved >= float(after) - 1e-9 * abs(saved).max()].min())
