"""A chart in the terminal. textual-plot draws the axes and lines, and the shading is painted onto its canvas."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from textual.app import RenderResult
from textual.color import Color
from textual_hires_canvas import Canvas, HiResMode
from textual_plot import NumericAxisFormatter, PlotWidget

from srcm_tui.charts.chart import Chart, Curve, Floats, Heat, Span, edges_of
from srcm_tui.widgets.inks import HEAT, ink

_MOST_POINTS = 600
_DOTS = 70


class ChartPlot(PlotWidget, can_focus=False, inherit_bindings=False):
    """Shows `chart`."""

    def __init__(self) -> None:
        super().__init__(allow_pan_and_zoom=False)
        self.chart: Chart | None = None

    def on_mount(self) -> None:
        self.set_x_formatter(_Ticks(self, cells_per_tick=10, vertical=False))
        self.set_y_formatter(_Ticks(self, cells_per_tick=2.5, vertical=True))
        self.margin_top, self.margin_bottom, self.margin_left = 0, 1, 8
        self.app.theme_changed_signal.subscribe(self, lambda _: self.chart and self.show(self.chart))

    def show(self, chart: Chart) -> None:
        """Replace what is drawn."""
        self.chart = chart
        self.clear()
        self.set_xlimits(*chart.x_span)
        self.set_ylimits(*chart.y_span)
        for curve in chart.curves:
            style = ink(curve.ink, self.app.current_theme.dark).hex
            if curve.dotted:
                x = np.linspace(curve.x[0], curve.x[-1], _DOTS)
                self.scatter(x, np.interp(x, curve.x, curve.y), marker_style=style, hires_mode=HiResMode.BRAILLE)
                continue
            for x, y in _unbroken(*_thinned(*_widened(curve.x, curve.y))):
                self.plot(x, y, line_style=style, hires_mode=HiResMode.BRAILLE)

    def render(self) -> RenderResult:
        canvas = self.query_one("#plot", Canvas)
        columns, rows = canvas.size.width - 2, canvas.size.height - 2
        if self.chart is None or min(columns, rows) < 2:
            return ""
        with canvas.batch_refresh():
            blank = super().render()
            try:
                if self.chart.heat:
                    _paint_heat(canvas, self.chart, self.chart.heat, columns, rows)
                else:
                    self._paint_bands(canvas, self.chart, columns, rows)
            except IndexError:  # In the middle of a resize, after which it is painted again.
                pass
        return blank

    def _paint_bands(self, canvas: Canvas, chart: Chart, columns: int, rows: int) -> None:
        dark = self.app.current_theme.dark
        paper = self.background_colors[1]
        paper = paper if paper.ansi is None else Color.parse("black" if dark else "white")
        x, y = _centres(chart.x_span, columns), _centres(chart.y_span, rows)[::-1, None]
        tints = np.full((rows, columns), "", object)
        for curve in chart.curves:
            if curve.band:
                lower, upper = (_sampled(curve, edge, x) for edge in curve.band)
                tints[(lower <= y) & (y <= upper)] = paper.blend(ink(curve.ink, dark), 0.22).hex6
        for row, column in np.argwhere(tints != "").tolist():
            character, style = canvas.get_pixel(column + 1, row + 1)
            canvas.set_pixel(column + 1, row + 1, character, f"{style.partition('on ')[0]} on {tints[row, column]}")


class _Ticks(NumericAxisFormatter):
    """As many round numbers as there is room for, each short enough for the margin."""

    def __init__(self, plot: PlotWidget, cells_per_tick: float, vertical: bool) -> None:
        self._plot, self._cells_per_tick, self._vertical = plot, cells_per_tick, vertical

    def get_ticks(self, min_: float, max_: float, max_ticks: int = 8) -> list[float]:
        cells = self._plot.size.height - 3 if self._vertical else self._plot.size.width - 10
        least = (max_ - min_) / np.clip(cells / self._cells_per_tick, 2, 10)
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= least * (1 - 1e-9))
        places = range(math.ceil(min_ / step - 1e-6), math.floor(max_ / step + 1e-6) + 1)
        ticks = (place * step for place in places)
        # A tick that misses an end by a rounding error would be dropped.
        return [next((end for end in (min_, max_) if abs(tick - end) < 1e-6 * step), tick) for tick in ticks]

    def get_labels_for_ticks(self, ticks: Sequence[float]) -> list[str]:
        labels = [f"{round(tick, 12) if abs(tick) < 1e-9 * max(map(abs, ticks)) else tick:z.6g}" for tick in ticks]
        if self._vertical and any(len(label) > 7 for label in labels):
            labels = [np.format_float_scientific(tick, 1, trim="-", exp_digits=1) if tick else "0" for tick in ticks]
        return [label.replace("e+0", "e").replace("e-0", "e-").replace("e+", "e") for label in labels]


def _paint_heat(canvas: Canvas, chart: Chart, heat: Heat, columns: int, rows: int) -> None:
    """Each cell is two pixels, one above the other."""
    values = _resampled(heat.values, heat.y_edges, chart.y_span, 2 * rows)[::-1]
    values = _resampled(values.T, heat.x_edges, chart.x_span, columns).T
    levels = np.nan_to_num(values / heat.top * len(HEAT)).clip(0, len(HEAT) - 1).astype(int)
    colours = np.where(np.isnan(values), "#808080", np.array(HEAT)[levels]).tolist()
    for row in range(rows):
        for column, (upper, lower) in enumerate(zip(colours[2 * row], colours[2 * row + 1], strict=True)):
            canvas.set_pixel(column + 1, row + 1, " " if upper == lower else "▀", f"{upper} on {lower}")


def _resampled(values: Floats, edges: Floats, span: Span, pixels: int) -> Floats:
    """Along the first axis: the mean of the cells in each pixel, or the cell that holds the pixel."""
    starts = (edges.searchsorted(_centres(span, pixels)) - 1).clip(0, len(values) - 1)
    if len(values) <= 2 * pixels:
        return values[starts]
    starts = (edges.searchsorted(np.linspace(*span, pixels + 1)[:-1]) - 1).clip(0, len(values) - 1)
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values)).clip(1)[:, None]


def _centres(span: Span, pixels: int) -> Floats:
    return span[0] + (np.arange(pixels) + 0.5) * (span[1] - span[0]) / pixels


def _sampled(curve: Curve, values: Floats, at: Floats) -> Floats:
    x, y = _widened(curve.x, values)
    edges = edges_of(x)
    return np.where((at < edges[0]) | (at > edges[-1]), np.nan, np.interp(at, x, y))


def _widened(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """A lone value, such as that of a well-mixed model, becomes a level."""
    return (edges_of(x), y.repeat(2)) if len(x) == 1 else (x, y)


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest of each stretch of a long line, which draw the same as all its points."""
    if len(x) <= _MOST_POINTS:
        return x, y
    starts = np.linspace(0, len(x) - 1, _MOST_POINTS // 2).astype(int)
    return x[starts].repeat(2), np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]).ravel()


def _unbroken(x: Floats, y: Floats) -> Iterator[tuple[Floats, Floats]]:
    """The stretches between missing values, which textual-plot would join. A lone point is doubled to show."""
    changes = np.flatnonzero(np.diff(np.isfinite(y), prepend=False, append=False))
    for start, stop in changes.reshape(-1, 2):
        yield np.append(x[start:stop], x[stop - 1]), np.append(y[start:stop], y[stop - 1])
