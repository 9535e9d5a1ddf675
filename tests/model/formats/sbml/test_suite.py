"""The stochastic cases of the SBML Test Suite, from the folder named by SRCM_XR_SBML_CASES.

The folder holds a subfolder for each case, such as 00001/00001-sbml-l3v1.xml beside 00001/00001-results.csv.
"""

import os
from functools import lru_cache
from pathlib import Path

import numpy as np
import pytest

import srcm_xr as sx

FOLDER = os.environ.get("SRCM_XR_SBML_CASES")
pytestmark = pytest.mark.skipif(not FOLDER, reason="SRCM_XR_SBML_CASES names no folder of cases")
FILES = sorted(Path(FOLDER).glob("*/*-sbml-l[23]v?.xml")) if FOLDER else []

REPEATS = 10_000
# The suite allows for an occasional stray point. Neighbouring times are correlated, so strays come together.
MOST_STRAYS = 3
TOO_SKEWED_FOR_Y = 3
# The later cases draw from distributions.
FIRST_REFUSED = 40


@lru_cache(maxsize=1)
def exact_run(model):
    return sx.simulate(model, method="ssa", repeats=REPEATS, seed=1, progress=False)


def test_the_folder_has_cases():
    assert FILES


@pytest.mark.parametrize("path", FILES, ids=[path.stem for path in FILES])
def test_case(path):
    case = int(path.parent.name)
    if case >= FIRST_REFUSED:
        with pytest.raises(sx.ModelError, match=r"event|Rule|distrib|initialAssignment"):
            sx.load_model(path)
        return
    truth = np.genfromtxt(path.with_name(f"{case:05}-results.csv"), delimiter=",", names=True, deletechars="")
    times = truth[truth.dtype.names[0]]
    model = sx.load_model(path, on_note=print).with_overrides({"time.end": times[-1], "time.save_every": times[1]})
    for name in (column.removesuffix("-mean") for column in truth.dtype.names if column.endswith("-mean")):
        counts = exact_run(model).srcm.evaluate(name).sum("compartment").transpose("repeat", "time").values
        mean, sd = truth[f"{name}-mean"], truth[f"{name}-sd"]
        varies = sd > 0
        assert (counts[:, ~varies] == mean[~varies]).all()
        errors = (counts[:, varies] - mean[varies]) / sd[varies]
        z = np.sqrt(REPEATS) * errors.mean(axis=0)
        y = np.sqrt(REPEATS / 2) * ((errors**2).mean(axis=0) - 1)
        print(f"{path.stem} {name}: {sum(abs(z) >= 3)} Z and {sum(abs(y) >= 5)} Y outside, of {len(z)}")
        assert sum(abs(z) >= 3) <= MOST_STRAYS
        assert sum(abs(y) >= 5) <= MOST_STRAYS or case == TOO_SKEWED_FOR_Y
