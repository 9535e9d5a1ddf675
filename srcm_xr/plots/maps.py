"""A whole run at a glance: position across, time up."""

from typing import Any, Literal

from matplotlib.colors import LinearSegmentedColormap

from srcm_xr.analysis.arrays import in_regime, require
from srcm_xr.analysis.mass import discrete_fraction
from srcm_xr.analysis.moments import ensemble_mean
from srcm_xr.errors import AnalysisError
from srcm_xr.plots.series import Names, Run, chosen_species, edges, gather, position_label, positions
from srcm_xr.plots.style import BLUE, REGIME_FILLS, Panels, drawn, finish, panels_for, plain

# Diffusion puts a trace of continuous mass everywhere. Less than this is left blank.
_TRACE = 0.01
_REGIME_COLOURS = LinearSegmentedColormap.from_list("regime", [REGIME_FILLS["continuous"], BLUE])


def plot_space_time(
    run: Run, *, show: Literal["mass", "regime"] = "mass", species: Names = None, ax: Panels | None = None
) -> Any:
    """Draw a map over position and time of the mean mass, or of the share that is discrete. Return the Axes.

    >>> plot_space_time(run, show="regime")
    """
    if show not in ("mass", "regime"):
        raise AnalysisError(f"show must be 'mass' or 'regime', not {show!r}.")
    series = gather([run])
    if len(series) > 1:
        raise AnalysisError(
            f"A map shows one run, but this holds {len(series)}. Select one, such as {series[0].label}."
        )
    names = chosen_species(series, species)
    panels = panels_for(names, ax)
    for name, panel in zip(names, panels, strict=True):
        array = series[0].species(name)
        require(array, "A space–time map", "time", "compartment")
        mean = ensemble_mean(array, regime="each").compute()
        if mean.notnull().any():
            mean = mean.dropna("time", how="all")  # A sweep has every time that any of its runs saved.
        mass = in_regime(mean)
        colours: dict[str, Any]
        if show == "mass":
            values, colours = mass, {"cmap": "viridis"}
            label = array.attrs.get("units", "particles per compartment")
        else:
            occupied = mass >= min(_TRACE, _TRACE * float(mass.max()) / 10)
            values = discrete_fraction(mean, per_compartment=True).where(occupied)
            colours = {"cmap": _REGIME_COLOURS, "vmax": 1}
            label = "discrete share of the mass"
        times = mean["time"].values.astype(float)
        grid = values.transpose("time", "compartment").values
        mesh = panel.pcolormesh(edges(positions(array)), edges(times), grid, vmin=0, rasterized=True, **colours)
        bar = panel.figure.colorbar(mesh, ax=panel, label=plain(label))
        bar.ax.spines[:].set_visible(False)
        bar.ax.tick_params(labelsize=9)
        if len(times) > 1:
            panel.set_ylim(times.min(), times.max())
        finish(panel, f"{show.capitalize()} of {name}", position_label(array), "time")
    return drawn(panels)
