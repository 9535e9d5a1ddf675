"""Case 4: the FKPP wave by both schemes, and what it costs to simulate."""

import xarray as xr

from srcm_xr.analysis import total_mass
from srcm_xr.analysis.accessor import SrcmAccessor
from srcm_xr.analysis.theory import model_plateau
from srcm_xr.model import Model, read_model
from srcm_xr.plots import plot_errors, plot_profile, plot_wave_speed
from srcm_xr.plots.style import GUIDE, METHOD_LINES, add_legend, finish, new_figure
from srcm_xr.studies.comparison import seconds_per_repeat
from srcm_xr.studies.paper.bench import Bench, References

_ERROR_SPANS = ((0.05, 1), (3, 7))
_GROWTH_RATES = range(1, 11)
_TIMING_REPEATS = 10
_TIMING_TRIES = 3  # The quickest was the least disturbed by other programs.
_TIMING_THRESHOLD = 200


def fkpp(bench: Bench) -> None:
    """The basic scheme and the adaptive one, against the same SSA and PDE."""
    model = read_model("fkpp")
    references = bench.references(model)
    bench.record("2√(Dλ)", SrcmAccessor(references.pde).theoretical_speed())
    _record_wave(bench, "PDE", references.pde, model)
    _record_wave(bench, "SSA", references.ssa, model)
    for scheme in ("basic", "adaptive"):
        _one_scheme(bench, model.with_overrides({"hybrid.scheme": scheme}), scheme, references)
    unrefined = bench.unrefined_errors(model, references)
    for span in _ERROR_SPANS:
        bench.record_errors(unrefined, span, of="refinement 1 adaptive")
    wall = SrcmAccessor(references.ssa).wave_summary()["at_wall"]
    bench.record("first time at which the SSA's speed is flagged", wall["time"].where(wall).min())


def efficiency(bench: Bench) -> None:
    """Computing time against the growth rate, on one thread."""
    from srcm_xr.ensemble import simulate

    model = read_model("fkpp").with_overrides({"hybrid.threshold": f"{_TIMING_THRESHOLD} * h"})
    repeats = bench.count(_TIMING_REPEATS)
    milliseconds: dict[str, list[float]] = {"ssa": [], "srcm": []}
    for growth in _GROWTH_RATES:
        point = model.with_overrides({"parameters.growth": growth})
        for method, timings in milliseconds.items():
            runs = (
                simulate(point, method, repeats=repeats, seed=bench.seed, workers=1, progress=False)
                for _ in range(_TIMING_TRIES)
            )
            timings.append(1000 * min(map(seconds_per_repeat, runs)))
            bench.record(f"{method.upper()} ms per repeat, λ₁ = {growth}", timings[-1])

    figure, [[ax]] = new_figure()
    for method, timings in milliseconds.items():
        ax.plot(_GROWTH_RATES, timings, marker="o", markersize=4, label=method.upper(), **METHOD_LINES[method])
    at_threshold = _TIMING_THRESHOLD * float(model.parameters["crowding"])
    ax.axvline(at_threshold, label="plateau at the threshold", **GUIDE)
    ax.set(ylim=0, xticks=list(_GROWTH_RATES))
    finish(ax, "", "growth rate λ₁", "milliseconds per repeat")
    add_legend(ax, "upper center")
    bench.save(figure, "efficiency", "Case 4: computing time on one core")


def _one_scheme(bench: Bench, model: Model, scheme: str, references: References) -> None:
    hybrid = bench.run(model, "srcm", scheme)
    errors, shown = references.errors(hybrid), [bench.snapshots(model, scheme), references.ssa, references.pde]
    figure, [profiles, [speeds, distances]] = new_figure(2, 2)
    for time, panel in zip((0.5, 7), profiles, strict=True):
        plot_profile(shown, time=time, concentration=True, ax=panel)
    profiles[0].set_xlim(0, 1)
    profiles[1].get_legend().remove()
    plot_wave_speed(hybrid, references.ssa, references.pde, ax=speeds)
    speeds.set_ylim(0.5, 0.68)
    add_legend(speeds, "upper center", columns=3)
    plot_errors(errors, ax=distances)
    bench.save(figure, f"fkpp-{scheme}", f"Case 4: the FKPP wave, by the {scheme} scheme")

    _record_wave(bench, f"{scheme} SRCM", hybrid, model)
    for span in _ERROR_SPANS:
        bench.record_errors(errors if scheme == "adaptive" else errors[["hybrid"]], span, of=scheme)


def _record_wave(bench: Bench, name: str, run: xr.Dataset, model: Model) -> None:
    mass, plateau = total_mass(run["A"]), model_plateau(model.network(), "A")
    for start, end in ((1, 2), (3, 7)):
        speeds = (mass.sel(time=end) - mass.sel(time=start)) / (end - start) / plateau
        bench.record(f"{name} speed, t = {start} to {end}", speeds)
    bench.record(f"{name} total mass at t = 7", mass.sel(time=7))
