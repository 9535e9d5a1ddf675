"""A chart as a grid of characters and colours.

textual-plot's own lines join up across missing values, and the last one drawn hides any beneath it, which is just
where runs that agree lie. Here curves that share a cell take turns to colour it.
"""

import numpy as np
from numpy.typing import NDArray

from srcm_tui.charts.chart import Chart, Curve, Floats, Heat, Span, edges_of

Grid = NDArray[np.int64]
NOTHING = -1

_BRAILLE = 0x2800
_DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])


def lines(chart: Chart, rows: int, columns: int) -> tuple[Grid, Grid]:
    """For each cell from the top left: a Braille character's code, and the index of the curve that it shows."""
    dots = np.array([_dots(curve, chart, 4 * rows, 2 * columns) for curve in chart.curves])
    codes = (dots.reshape(-1, rows, 4, columns, 2) * _DOT_BITS[:, None, :]).sum(axis=(2, 4))
    present = codes > 0
    solid = np.array([not curve.dotted for curve in chart.curves])[:, None, None]
    present &= solid | ~(present & solid).any(axis=0)
    turn = (np.arange(rows)[:, None] + np.arange(columns) // 2) % present.sum(axis=0).clip(1)
    shown = (present.cumsum(axis=0) > turn).argmax(axis=0)
    return _BRAILLE + np.take_along_axis(codes, shown[None], 0)[0], np.where(present.any(axis=0), shown, NOTHING)


def bands(chart: Chart, rows: int, columns: int) -> Grid:
    """For each cell, the index of the last curve whose band covers its centre."""
    x, y = _centres(chart.x_span, columns), _centres(chart.y_span, rows)[::-1, None]
    covering = np.full((rows, columns), NOTHING)
    for index, curve in enumerate(chart.curves):
        if curve.band:
            lower, upper = (np.interp(x, *_widened(curve.x, edge), left=np.nan, right=np.nan) for edge in curve.band)
            covering[(lower <= y) & (y <= upper)] = index
    return covering


def shades(chart: Chart, heat: Heat, rows: int, columns: int, levels: int) -> Grid:
    """For each pixel from the top left, its level on the colour scale."""
    values = _resampled(heat.values, heat.y_edges, chart.y_span, rows)[::-1]
    values = _resampled(values.T, heat.x_edges, chart.x_span, columns).T
    scaled = np.nan_to_num(values / heat.top * levels).clip(0, levels - 1).astype(int)
    return np.where(np.isnan(values), NOTHING, scaled)


def _dots(curve: Curve, chart: Chart, rows: int, columns: int) -> NDArray[np.bool_]:
    """Each column is filled from the lowest to the highest that the line is within it, so no spike is lost."""
    x, y = _widened(curve.x, curve.y)
    edges = np.linspace(*chart.x_span, columns + 1)
    at_edges = np.interp(edges, x, y, left=np.nan, right=np.nan)
    low, high = np.fmin(at_edges[:-1], at_edges[1:]), np.fmax(at_edges[:-1], at_edges[1:])
    column = (edges.searchsorted(x) - 1).clip(0, columns - 1)
    np.fmin.at(low, column, y)
    np.fmax.at(high, column, y)
    bottom, top = chart.y_span
    low, high = (np.floor((end - bottom) / (top - bottom) * rows * (1 - 1e-9)) for end in (low, high))
    height = np.arange(rows)[::-1, None]
    return (low <= height) & (height <= high) & (np.arange(columns) % (4 if curve.dotted else 1) == 0)


def _resampled(values: Floats, edges: Floats, span: Span, pixels: int) -> Floats:
    """Along the first axis: the cell under each pixel's centre, or the mean of those in it if they are smaller."""
    if len(values) <= pixels:
        return values[(edges.searchsorted(_centres(span, pixels)) - 1).clip(0, len(values) - 1)]
    starts = (edges.searchsorted(np.linspace(*span, pixels + 1)[:-1]) - 1).clip(0, len(values) - 1)
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values)).clip(1)[:, None]


def _centres(span: Span, pixels: int) -> Floats:
    return span[0] + (np.arange(pixels) + 0.5) * (span[1] - span[0]) / pixels


def _widened(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """A lone value, such as that of a well-mixed model, becomes a level."""
    return (edges_of(x), y.repeat(2)) if len(x) == 1 else (x, y)
