"""The key to a chart, on a line of its own so that it never hides the data."""

from rich.text import Text
from textual.widgets import Static

from srcm_tui.charts.chart import Chart
from srcm_tui.widgets.inks import HEAT, ink
from srcm_xr.text import printable


class Legend(Static):
    """Names each curve of a chart, or gives its colour scale."""

    _chart: Chart | None = None

    def on_mount(self) -> None:
        self.app.theme_changed_signal.subscribe(self, lambda _: self._chart and self.show(self._chart))

    def show(self, chart: Chart) -> None:
        """Describe another chart."""
        self._chart = chart
        entries = [Text(f"↑ {printable(chart.y_label)}", "italic")]
        if heat := chart.heat:
            scale = ((" ", f"on {colour}") for colour in HEAT[::3])
            entries.append(Text.assemble("0 ", *scale, f" {heat.top:.4g} {heat.label}"))
        for label, curve in {curve.label: curve for curve in chart.curves}.items():
            mark = ("··" if curve.dotted else "━━", ink(curve.ink, self.app.current_theme.dark).hex)
            # No-break spaces keep an entry on one line.
            entries.append(Text.assemble(mark, f" {printable(label)}".replace(" ", "\xa0")))
        text = Text("  ").join(entries)
        if text != self.content:
            self.update(text)
