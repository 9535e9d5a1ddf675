"""A chart in the terminal, painted inside textual-plot's axes."""

from collections.abc import Iterator

import numpy as np
from textual.app import RenderResult
from textual.color import Color
from textual_hires_canvas import Canvas
from textual_plot import PlotWidget

from srcm_tui.charts import raster
from srcm_tui.charts.chart import Chart, Heat
from srcm_tui.widgets.inks import HEAT, ink
from srcm_tui.widgets.ticks import WIDEST_LABEL, Ticks

# Any fainter, and a terminal of 256 colours rounds it to another hue.
_TINT = 0.24
_MISSING = "#808080"

Cells = Iterator[tuple[int, int, str, str]]


class ChartPlot(PlotWidget, can_focus=False, inherit_bindings=False):
    """Shows `chart`."""

    def __init__(self) -> None:
        super().__init__(allow_pan_and_zoom=False)
        self.chart: Chart | None = None

    def on_mount(self) -> None:
        self.set_x_formatter(Ticks(lambda: self.size.width / 11))
        self.set_y_formatter(Ticks(lambda: self.size.height / 2.8))
        self.margin_top, self.margin_bottom, self.margin_left = 0, 1, WIDEST_LABEL + 1

    def show(self, chart: Chart) -> None:
        """Replace what is drawn."""
        self.chart = chart
        self.set_xlimits(*chart.x_span)
        self.set_ylimits(*chart.y_span)

    def render(self) -> RenderResult:
        canvas = next(iter(self.query("#plot").results(Canvas)), None)
        if self.chart is None or canvas is None or min(canvas.size) < 4:
            return ""
        rows, columns = canvas.size.height - 2, canvas.size.width - 2
        with canvas.batch_refresh():
            blank = super().render()
            heat = self.chart.heat
            cells = _heat_cells(self.chart, heat, rows, columns) if heat else self._cells(self.chart, rows, columns)
            for row, column, character, style in cells:
                canvas.set_pixel(column + 1, row + 1, character, style)
        return blank

    def _cells(self, chart: Chart, rows: int, columns: int) -> Cells:
        dark, paper = self.app.current_theme.dark, self.background_colors[1]
        paper = paper if paper.ansi is None else Color.parse("black" if dark else "white")
        inks = [ink(curve.ink, dark) for curve in chart.curves]
        # The last of each is for `raster.NOTHING`.
        pens = [*(colour.hex6 for colour in inks), ""]
        tints = [*(f" on {paper.blend(colour, _TINT).hex6}" for colour in inks), ""]
        (codes, curves), bands = raster.lines(chart, rows, columns), raster.bands(chart, rows, columns)
        for row, column in np.argwhere((curves != raster.NOTHING) | (bands != raster.NOTHING)).tolist():
            pen = pens[curves[row, column]]
            yield row, column, chr(codes[row, column]) if pen else " ", pen + tints[bands[row, column]]


def _heat_cells(chart: Chart, heat: Heat, rows: int, columns: int) -> Cells:
    """Each cell is two pixels, one above the other."""
    colours = np.array([*HEAT, _MISSING])[raster.shades(chart, heat, 2 * rows, columns, len(HEAT))].tolist()
    for row in range(rows):
        for column, (upper, lower) in enumerate(zip(colours[2 * row], colours[2 * row + 1], strict=True)):
            yield row, column, " " if upper == lower else "▀", f"{upper} on {lower}"
