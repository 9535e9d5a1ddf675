"""The matplotlib twin of each view. matplotlib is slow to import, so it waits until a figure is saved."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from srcm_tui.charts.chart import Curve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def sheet(kind: str, runs: Sequence[xr.Dataset], subject: str, **options: Any) -> "Figure":
    """One of the figures that `srcm-xr plot` draws, headed by what it is of."""
    from srcm_xr.plots import sheets, style

    figure: Figure = getattr(sheets, f"{kind}_sheet")(runs, **options)
    figure.suptitle(style.plain(subject), fontsize=9, color=style.GREY)
    return figure


def line_figure(curves: Sequence[Curve], title: str, x_label: str, y_label: str) -> "Figure":
    """Curves that start from zero, with a legend."""
    from srcm_xr.plots import style

    figure, ((panel,),) = style.new_figure()
    panel.set_prop_cycle(color=[style.VERMILLION, style.GREEN, *style.SPARE_COLOURS])
    for curve in curves:
        panel.plot(curve.x, curve.y, label=style.plain(curve.label))
    panel.margins(x=0)
    panel.set_ylim(bottom=0)
    style.finish(panel, title, x_label, y_label, legend=True)
    return figure
