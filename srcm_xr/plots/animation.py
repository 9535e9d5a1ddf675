"""The profile through time, as a GIF."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.animation import PillowWriter

from srcm_xr.analysis.arrays import in_regime, require
from srcm_xr.analysis.output import check_free, replacing
from srcm_xr.errors import AnalysisError
from srcm_xr.plots.profile import Profiles, draw_profiles, load_profiles
from srcm_xr.plots.series import Names, Run, chosen_species, gather
from srcm_xr.plots.style import new_figure, share_legend

_FRAMES_PER_SECOND = 10


def animate(
    *runs: Run | Sequence[Run],
    path: str | os.PathLike[str],
    species: Names = None,
    concentration: bool = False,
    labels: Sequence[str] | None = None,
    frames: int = 51,
    overwrite: bool = False,
) -> Path:
    """Write `plot_profile` at up to `frames` evenly spread saved times as a GIF, and return its path.

    >>> animate(hybrid, ssa, pde, path="wave.gif")
    """
    if check_free(path, overwrite).suffix.lower() != ".gif":
        raise AnalysisError(f"An animation is a GIF, but the file is called {path}. End its name in .gif.")
    if not isinstance(frames, int | np.integer) or frames < 1:
        raise AnalysisError(f"frames must be a whole number, 1 or more, but received {frames!r}.")
    series = gather(runs, labels)
    names = chosen_species(series, species)
    require(series[0].species(names[0]), "An animation", "time")
    saved = series[0].run["time"].values.astype(float)
    times = saved[np.unique(np.linspace(0, len(saved) - 1, min(frames, len(saved))).round().astype(int))]
    profiles = [load_profiles(series, name, times, concentration) for name in names]
    tops = [_top(loaded) for loaded in profiles]
    figure, panels = new_figure(1, len(names))
    writer = PillowWriter(fps=_FRAMES_PER_SECOND)
    with replacing(path, overwrite) as draft, writer.saving(figure, draft, dpi=90):
        for frame in range(len(times)):
            for name, loaded, top, panel in zip(names, profiles, tops, panels.ravel().tolist(), strict=True):
                # Several times quicker than clearing the panel, which makes its ticks again.
                for artist in (*panel.lines, *panel.collections):
                    artist.remove()
                panel.set_ylim(0, top)
                draw_profiles(panel, loaded, frame, name, concentration, legend=frame == 0)
            if frame == 0:
                share_legend(figure)
            writer.grab_frame()
            # The first frame settles the layout, so that the panels stand still.
            figure.set_layout_engine("none")
    return Path(path)


def _top(profiles: Sequence[Profiles]) -> float:
    arrays = [in_regime(one.mean) for one in profiles] + [one.fine for one in profiles if one.fine is not None]
    return 1.08 * max(float(array.fillna(0).max()) for array in arrays) or 1.0
