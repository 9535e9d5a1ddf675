"""Every preset as shipped, by the exact method and the hybrid."""

import srcm_xr as sx
from benchmarks.timing import Case, Table, duration, per_repeat, ratio
from srcm_xr.model import preset_names


def table() -> Table:
    yield "Preset", "`ssa`", "`srcm`", "Speed-up"
    for name in preset_names():
        model = sx.load_model(name)
        exact, hybrid = per_repeat(Case(model, "ssa"), Case(model))
        yield f"`{name}`", duration(exact), duration(hybrid), ratio(exact / hybrid)
