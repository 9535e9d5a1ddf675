"""A folder of runs: their states, and what can be done to them."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import srcm_xr as sx
from srcm_xr import store
from tests.store.helpers import ENDLESS, EXPLOSIVE, MODEL, assert_same_run, names, unfinished, wait_for


@contextmanager
def running(path):
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(sx.simulate, ENDLESS, "ssa", out=path)
        try:
            wait_for(lambda: store.summarise(path).state == "running" or outcome.done())
            yield
        finally:
            store.stop_run(path)
    assert isinstance(outcome.exception(), KeyboardInterrupt)


def test_every_state_is_listed(tmp_path):
    sx.simulate(MODEL, "ssa", repeats=3, seed=5, out=tmp_path / "done.nc")
    shutil.copy(tmp_path / "done.nc", tmp_path / "copy.dat")
    unfinished(tmp_path / "interrupted.nc")
    with pytest.raises(sx.BlowUpError):
        sx.simulate(EXPLOSIVE, out=tmp_path / "failed.nc")
    (tmp_path / "unreadable.nc").write_text("?")
    (tmp_path / "notes.txt").write_text("not a run")
    with running(tmp_path / "running.nc"):
        runs = {run.path.stem: run for run in sx.list_runs(tmp_path)}
    states = ("done", "failed", "interrupted", "running", "unreadable")
    assert {name: run.state for name, run in runs.items()} == {"copy": "done"} | {state: state for state in states}
    done = runs["done"]
    assert (done.model, done.method, done.seed, done.repeats) == ("small", "ssa", 5, 3)
    assert done.size == done.path.stat().st_size
    assert 5 <= runs["interrupted"].repeats < runs["interrupted"].repeats_requested == 300
    assert "Species A blew up at time" in runs["failed"].reason
    assert store.summarise(tmp_path / "running.nc").state == "interrupted"


def test_a_run_publishes_its_time_left_even_inside_one_repeat(tmp_path):
    with running(tmp_path / "run.nc"):
        assert wait_for(lambda: store.summarise(tmp_path / "run.nc").seconds_left) > 10


def test_a_running_run_can_not_be_written_moved_or_deleted(tmp_path):
    path = tmp_path / "run.nc"
    with running(path):
        with pytest.raises(sx.RunFileError, match="Another process is writing"):
            sx.simulate(MODEL, out=path, overwrite=True)
        for change in (store.delete_run, lambda path: store.rename_run(path, tmp_path / "other.nc")):
            with pytest.raises(sx.RunFileError, match="is running"):
                change(path)
        assert store.summarise(path).state == "running"


def test_an_unfinished_run_is_renamed_and_deleted_whole(tmp_path):
    old, new, taken = unfinished(tmp_path / "old.nc"), tmp_path / "new.nc", unfinished(tmp_path / "taken.nc")
    with pytest.raises(sx.RunFileError, match="already exists"):
        store.rename_run(old, taken)
    store.rename_run(old, new)
    store.delete_run(taken)
    assert_same_run(sx.resume(new), sx.simulate(MODEL, repeats=300, seed=1))
    assert names(tmp_path) == ["new.nc"]


def test_subfolders_are_listed_on_request(tmp_path):
    sx.simulate(MODEL, out=tmp_path / "a" / "b" / "run.nc")
    assert sx.list_runs(tmp_path) == []
    assert [run.path for run in sx.list_runs(tmp_path, recursive=True)] == [tmp_path / "a" / "b" / "run.nc"]
    with pytest.raises(sx.RunFileError, match="Can't list"):
        sx.list_runs(tmp_path / "absent")


def test_the_estimated_size_is_that_of_the_values():
    run = sx.simulate(MODEL, repeats=3, fine=True)
    assert store.output_size(MODEL, repeats=3, fine=True) == sum(array.nbytes for array in run.data_vars.values())
    assert store.output_size(MODEL, method="pde", repeats=3) == store.output_size(MODEL)
