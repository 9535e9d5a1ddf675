"""What the user has chosen to look at, and the plot that answers it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Floats = NDArray[np.float64]
Span = tuple[float, float]


@dataclass(frozen=True)
class Choice:
    """The settings of a viewer. None stands for the first species, the mean, halfway, and the default window."""

    species: str | None = None
    repeat: int | None = None
    frame: int | None = None
    window: int | None = None
    reference: str | None = None


@dataclass(frozen=True)
class Curve:
    """A line, broken wherever `y` is NaN, and a shaded `band` between two others. `ink` is a role or a run's place."""

    label: str
    x: Floats
    y: Floats
    ink: str | int
    band: tuple[Floats, Floats] | None = None
    dotted: bool = False


@dataclass(frozen=True)
class Heat:
    """Values from 0 to `top` on a grid of (y, x), with the edges of its cells."""

    x_edges: Floats
    y_edges: Floats
    values: Floats
    top: float
    label: str


@dataclass(frozen=True)
class Chart:
    """A plot, with the means to save it. `window` is the moving average that it used, if any."""

    name: str
    x_label: str
    y_label: str
    x_span: Span
    y_span: Span
    tables: Sequence[xr.Dataset]
    figure: Callable[[], "Figure"]
    curves: Sequence[Curve] = ()
    heat: Heat | None = None
    notes: Sequence[str] = ()
    window: int | None = None


def span_of(*arrays: Floats, from_zero: bool = False) -> Span:
    """The range of the finite values, never empty. One that starts from zero also has some room above."""
    ends = [end(finite) for array in arrays if (finite := array[np.isfinite(array)]).size for end in (np.min, np.max)]
    low, high = (float(end(ends, default=0)) for end in (min, max))
    if from_zero:
        low, high = min(low, 0.0), 1.05 * max(high, 0.0)
    return (low, high) if high - low > 1e-9 * abs(high) + 1e-300 else (low, low + max(1.0, abs(low)))


def edges_of(centres: Floats) -> Floats:
    """The boundaries of the cells round some rising points. A lone point's cell starts at zero."""
    if len(centres) == 1:
        return np.array(span_of(np.array([0, 2 * centres[0]])))
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def guide(label: str, level: float, span: Span) -> Curve:
    """A dotted level across the plot."""
    return Curve(label, np.array(span), np.full(2, level), "guide", dotted=True)
