"""Cases 1 to 3, in which the PDE is the exact mean of the SSA but for the grid."""

from srcm_xr.analysis import discrete_fraction, ensemble_mean, total_mass
from srcm_xr.model import read_model
from srcm_xr.plots import plot_errors, plot_mass, plot_profile
from srcm_xr.plots.sheets import profile_sheet
from srcm_xr.plots.style import add_legend, new_figure
from srcm_xr.studies.paper.bench import Bench

_PROFILE_REPEATS = 500


def diffusion(bench: Bench) -> None:
    """Case 1."""
    model = read_model("diffusion")
    hybrid, references = bench.run(model, "srcm"), bench.references(model)
    shown = [bench.snapshots(model, repeats=_PROFILE_REPEATS), references.ssa.head(repeat=_PROFILE_REPEATS)]
    figure = profile_sheet([*shown, references.pde], [0, 0.5, 3, 25], concentration=True)
    bench.save(figure, "diffusion-profiles", "Case 1: diffusion from a top hat")
    errors = references.errors(hybrid)
    figure, panels = new_figure()
    plot_errors(errors, ax=panels)
    bench.save(figure, "diffusion-errors", "Case 1: diffusion from a top hat")

    for time in (3, 25):
        bench.record(f"discrete fraction at t = {time}", discrete_fraction(hybrid["A"]).sel(time=time))
    unrefined = bench.unrefined_errors(model, references)
    for span in ((0.1, 2), (10, 25)):
        bench.record_errors(errors, span)
        bench.record_errors(unrefined, span, of="refinement 1")


def growth_decay(bench: Bench) -> None:
    """Case 2."""
    model = read_model("growth-decay")
    hybrid, references = bench.run(model, "srcm"), bench.references(model)
    errors = references.errors(hybrid)
    figure, [[left, right]] = new_figure(1, 2)
    plot_mass(hybrid, references.ssa, references.pde, ax=left)
    add_legend(left, "upper center", columns=2)
    plot_errors(errors, ax=right)
    bench.save(figure, "growth-decay", "Case 2: decay, then production")

    for time in (4, 9):
        for name, run in (("SRCM", hybrid), ("SSA", references.ssa), ("PDE", references.pde)):
            bench.record(f"{name} total mass at t = {time}", total_mass(run["A"].sel(time=time)))
    discrete = ensemble_mean(total_mass(hybrid["A"], regime="discrete")).sel(time=slice(4, None))
    turn = float(discrete["time"][discrete.values.argmax()])
    bench.record("time at which discrete mass starts to fall again", turn)
    bench.record("SRCM total mass at that time", total_mass(hybrid["A"].sel(time=turn)))
    for span in ((0.05, 1), (3, 4), (0.05, 9)):
        bench.record_errors(errors, span)


def morphogen(bench: Bench) -> None:
    """Case 3."""
    model = read_model("morphogen")
    hybrid, references = bench.run(model, "srcm"), bench.references(model)
    errors, shown = references.errors(hybrid), [bench.snapshots(model), references.ssa, references.pde]
    figure, [panels] = new_figure(1, 3)
    for time, panel in zip((0.5, 10), panels, strict=False):
        plot_profile(shown, time=time, concentration=True, ax=panel)
    panels[0].get_legend().remove()
    plot_errors(errors, ax=panels[2])
    bench.save(figure, "morphogen", "Case 3: a morphogen gradient")

    for index in (0, 1):
        discrete = hybrid["A"].sel(time=10, compartment=index, regime="discrete")
        bench.record(f"discrete particles in compartment {index} at t = 10", discrete)
    bench.record_errors(errors, (0.05, 10))
    bench.record_errors(bench.unrefined_errors(model, references), (0.05, 10), of="refinement 1")
