"""A journal that was written by format version 1, which every later release must open."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import srcm_xr as sx
from srcm_xr.engine import RESULTS_VERSION


def test_a_stored_unfinished_run_opens_and_resumes(tmp_path):
    shutil.copy(Path(__file__).parent / "stored" / "interrupted.nc.journal", tmp_path)
    (summary,) = sx.list_runs(tmp_path)
    assert (summary.state, summary.repeats, summary.repeats_requested) == ("interrupted", 9, 12)
    with pytest.warns(sx.UnfinishedRunWarning):
        kept = sx.open_run(summary.path).load()
    assert kept["A"].shape == (9, 11, 10, 2)
    assert set(sx.total_mass(kept["A"]).sel(time=0).values) == {20, 21}

    if kept.attrs["results_version"] == RESULTS_VERSION:
        finished = sx.resume(summary.path)
        xr.testing.assert_equal(finished.head(repeat=9), kept)
        xr.testing.assert_allclose(finished, sx.simulate(kept.srcm.model, repeats=12, seed=1), rtol=1e-9)
