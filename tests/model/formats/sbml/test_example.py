import runpy
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("libsbml")
SCRIPT = Path(__file__).parents[4] / "examples" / "sbml" / "into_space.py"


def test_the_signal_spreads_and_fades_alike_by_both_methods():
    script, repeats = runpy.run_path(str(SCRIPT)), 100
    found = script["totals"](script["in_space"](side=8), repeats).isel(time=slice(1, None))
    exact, hybrid = (found.sel(by=method) for method in ("ssa", "srcm"))
    assert exact["mean"].idxmax() == 8
    assert (abs(hybrid["mean"] - exact["mean"]) < 4 * np.hypot(hybrid["sd"], exact["sd"]) / repeats**0.5).all()
    assert (abs(np.log(hybrid["sd"] / exact["sd"])) < 4 / repeats**0.5).all()
