"""Real processes, killed at any moment."""

import itertools
import multiprocessing
import os
import random
import signal
import sys
import time
import warnings

import pytest
import xarray as xr

import srcm_xr as sx
from srcm_xr.ensemble.arguments import Resources
from srcm_xr.ensemble.runs import Request, finish
from srcm_xr.store import summarise
from tests.store.helpers import LARGE, MODEL, assert_same_run, names, unfinished, wait_for

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs a safe fork"),
    pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning"),
]


def in_a_process(work):
    """A fork has the kernels loaded already, so dozens of them take no time."""
    process = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    process.start()
    return process


def carry_on(path, model, repeats):
    resources = Resources(workers=2, progress=False)
    if summarise(path).modified is None:
        Request.checked(model, "srcm", repeats, 1, False).write(path, resources, overwrite=False)
    else:
        finish(path, repeats, resources)


@pytest.mark.parametrize("model", [MODEL, LARGE], ids=["small", "large"])
def test_kill_after_kill_at_random_moments_loses_nothing_finished(tmp_path, model):
    path, generator, kept = tmp_path / "run.nc", random.Random(1), 0
    sx.simulate(model)
    for _ in range(6):
        process = in_a_process(lambda: carry_on(path, model, 5000 if model is LARGE else 500_000))
        try:
            wait_for(lambda least=kept: summarise(path).repeats > least)
            time.sleep(generator.uniform(0, 0.05))
            seen = summarise(path)
        finally:
            process.kill()
            process.join()
        assert (seen.state, summarise(path).state) == ("running", "interrupted")
        with warnings.catch_warnings(action="ignore"):
            numbers = sx.open_run(path, gaps=True)["repeat"].values
        kept = len(numbers)
        assert kept >= seen.repeats
    repeats = int(numbers[-1]) + 3
    assert_same_run(sx.resume(path, repeats=repeats), sx.simulate(model, repeats=repeats, seed=1))
    assert names(tmp_path) == ["run.nc"]


@pytest.mark.parametrize("before", [0, 3], ids=["new", "extension"])
def test_a_kill_at_every_step_that_changes_the_folder(tmp_path, before):
    whole = sx.simulate(MODEL, repeats=8, seed=1)
    for step in itertools.count():
        path = tmp_path / str(step) / "run.nc"
        if before:
            carry_on(path, MODEL, before)

        def die_at_the_step(path=path, step=step):
            steps = itertools.count()

            def watch(event, arguments):
                changes = event in ("os.rename", "os.remove") or (event == "open" and "+" in (arguments[1] or ""))
                if changes and next(steps) == step:
                    os.kill(os.getpid(), signal.SIGKILL)

            sys.addaudithook(watch)
            carry_on(path, MODEL, 8)

        process = in_a_process(die_at_the_step)
        process.join()
        if path.exists():
            assert xr.load_dataset(path, engine="h5netcdf").sizes["repeat"] in (before, 8)
        assert summarise(path).state != "running"
        carry_on(path, MODEL, 8)
        assert_same_run(sx.open_run(path), whole)
        if process.exitcode != -signal.SIGKILL:
            break
    assert (process.exitcode, step > 8) == (0, True)


@pytest.mark.parametrize("stage", ["journal", "file"])
def test_a_write_that_the_system_refuses(tmp_path, stage):
    path, whole = tmp_path / "run.nc", sx.simulate(MODEL, repeats=300, seed=1)
    if stage == "file":
        unfinished(path, after=300)

    def with_little_room():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))
        with pytest.raises(sx.RunFileError, match=r"Can't write.*Repeats kept"):
            carry_on(path, MODEL, 300)

    process = in_a_process(with_little_room)
    process.join()
    assert (process.exitcode, summarise(path).state, names(tmp_path)) == (0, "failed", ["run.nc.journal"])
    assert_same_run(sx.resume(path), whole)


def test_ctrl_c_while_the_file_is_being_put_together(tmp_path):
    path, generator = unfinished(tmp_path / "run.nc", LARGE, repeats=60, after=60), random.Random(1)
    journal, scratch = tmp_path / "run.nc.journal", tmp_path / ".run.nc.tmp"
    content = journal.read_bytes()

    def expect_an_interrupt():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with pytest.raises(KeyboardInterrupt):
            finish(path, None, Resources())
            time.sleep(20)

    for _ in range(8):
        path.unlink(missing_ok=True)
        journal.write_bytes(content)
        process = in_a_process(expect_an_interrupt)
        wait_for(lambda: scratch.exists() or path.exists())
        time.sleep(generator.uniform(0, 0.04))
        os.kill(process.pid, signal.SIGINT)
        process.join()
        assert process.exitcode == 0
        assert summarise(path).state in ("interrupted", "done")
    assert_same_run(sx.resume(path), sx.simulate(LARGE, repeats=60, seed=1))
