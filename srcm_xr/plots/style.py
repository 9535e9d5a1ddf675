"""The look that all figures share. Nothing here touches matplotlib's global settings, so threads can draw at once."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from numpy.typing import NDArray

from srcm_xr.analysis.output import check_free, replacing
from srcm_xr.errors import AnalysisError
from srcm_xr.text import printable

Panels = Axes | Sequence[Axes] | NDArray[np.object_]

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLACK, ORANGE, SKY, GREEN, BLUE, VERMILLION, PURPLE = (
    "#000000",
    "#E69F00",
    "#56B4E9",
    "#009E73",
    "#0072B2",
    "#D55E00",
    "#CC79A7",
)
GREY = "#666666"
METHOD_LINES: dict[str, dict[str, Any]] = {
    "srcm": {"color": VERMILLION, "linestyle": "-", "linewidth": 1.7, "zorder": 2.3},
    "ssa": {"color": BLACK, "linestyle": "-", "linewidth": 1.1, "zorder": 2.4},
    "pde": {"color": GREEN, "linestyle": "--", "linewidth": 1.5, "zorder": 2.5},
}
SPARE_COLOURS = (BLUE, ORANGE, PURPLE, SKY, GREY)
REGIME_FILLS = {"continuous": "#F5D28A", "discrete": "#8CCBF0"}
GUIDE: dict[str, Any] = {"color": GREY, "linestyle": ":", "linewidth": 1.2}

_PANEL_INCHES = (4.6, 3.3)
_LONE_PANEL_INCHES = (6.4, 4.0)


def plain(text: object) -> str:
    """Text that matplotlib shows as it is: `$` starts no formula, and `_` hides no entry of a legend."""
    shown = printable(text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def new_figure(rows: int = 1, columns: int = 1) -> tuple[Figure, NDArray[np.object_]]:
    """A figure and its 2D array of panels, which pyplot knows nothing of."""
    figure = Figure(figsize=_size(rows, columns), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def wrapped(panels: int) -> tuple[int, int]:
    """The rows and columns in which to lay out this many panels."""
    columns = min(panels, 2 if panels == 4 else 3)
    return math.ceil(panels / columns), columns


def panels_for(species: Sequence[str], ax: Panels | None) -> list[Axes]:
    """One panel for each species: those given, or else those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        rows, columns = wrapped(len(species))
        figure = pyplot.figure(figsize=_size(rows, columns), layout="constrained")
        return [figure.add_subplot(rows, columns, place + 1) for place in range(len(species))]
    panels = list(np.array(ax, dtype=object).ravel())
    if len(panels) != len(species) or not all(isinstance(panel, Axes) for panel in panels):
        raise AnalysisError(
            f"ax must hold one matplotlib Axes for each species ({', '.join(species)}), but holds {len(panels)} "
            "object(s). Pass as many Axes as that, or choose one species with species=."
        )
    return panels


def drawn(panels: list[Axes]) -> Any:
    """What a plot returns: its Axes, or an array of them for several species."""
    return panels[0] if len(panels) == 1 else np.array(panels, dtype=object)


def add_legend(ax: Axes, place: Any = "best", columns: int = 1) -> None:
    """Give a panel a legend, in place of any that it has."""
    ax.legend(fontsize=8.5, framealpha=0.85, edgecolor="none", loc=place, ncols=columns)


def finish(ax: Axes, title: str, xlabel: str, ylabel: str, *, legend: bool = False) -> None:
    """Label a panel and lighten its frame."""
    ax.set_title(plain(title), fontsize=11)
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)
    if legend and ax.get_legend_handles_labels()[0]:
        add_legend(ax)


def share_legend(figure: Figure) -> None:
    """Move the panels' legends into one row beneath them."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
        if legend := ax.get_legend():
            legend.remove()
    if not entries:
        return
    inches = [0.62 + 0.066 * len(label) for label in entries]
    fitting = len(entries) if sum(inches) < figure.get_figwidth() else max(1, figure.get_figwidth() // max(inches))
    columns = math.ceil(len(entries) / math.ceil(len(entries) / fitting))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def check_figure_path(path: str | os.PathLike[str], overwrite: bool) -> None:
    """Refuse, before the work of drawing, a file that `save_figure` would refuse."""
    if check_free(path, overwrite).suffix.lower()[1:] not in set(FigureCanvasBase.get_supported_filetypes()) - {"pgf"}:
        raise AnalysisError(f"Can't tell the format of a figure from the name {path}. End it in .png, .pdf or .svg.")


def save_figure(figure: Figure, path: str | os.PathLike[str], *, overwrite: bool = False, dpi: float = 150) -> Path:
    """Write a figure whole or not at all, in the format that its name ends in."""
    check_figure_path(path, overwrite)
    with replacing(path, overwrite) as draft:
        figure.savefig(draft, dpi=dpi, format=Path(path).suffix.lower()[1:])
    return Path(path)


def _size(rows: int, columns: int) -> tuple[float, float]:
    return _LONE_PANEL_INCHES if rows * columns == 1 else (columns * _PANEL_INCHES[0], rows * _PANEL_INCHES[1] + 0.3)
