"""The command as a real process: what it imports, and how it answers signals."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

import srcm_xr as sx
from srcm_xr.store import stop_run, summarise
from tests.store.helpers import ENDLESS, MODEL, assert_same_run, wait_for

POSIX = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


@contextmanager
def started(folder, model, *words, **environment):
    (folder / "model.toml").write_text(model.to_toml())
    line = [sys.executable, "-m", "srcm_xr", "run", "model.toml", "--seed", "1", "-o", "run.nc", *words]
    with subprocess.Popen(line, cwd=folder, env=os.environ | environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def test_help_imports_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "srcm_xr", "--help"]
    imported = subprocess.run(line, capture_output=True, text=True, check=True).stderr.split()
    assert not {"numpy", "numba", "xarray", "h5py", "matplotlib", "textual", "srcm_xr.model"} & set(imported)


@POSIX
@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_leaves_a_run_that_resumes(tmp_path, number, code):
    path = tmp_path / "run.nc"
    with started(tmp_path, MODEL, "--repeats", "500000", "--workers", "1") as process:
        wait_for(lambda: summarise(path).repeats or process.poll())
        process.send_signal(number)
        assert process.wait(60) == code
        assert "Traceback" not in process.stderr.read()
    assert summarise(path).state == "interrupted"
    repeats = summarise(path).repeats + 500
    assert_same_run(sx.resume(path, repeats=repeats), sx.simulate(MODEL, repeats=repeats, seed=1))


def test_another_process_stops_a_run_inside_one_long_repeat(tmp_path):
    with started(tmp_path, ENDLESS, "--method", "ssa") as process:
        wait_for(lambda: summarise(tmp_path / "run.nc").seconds_left or process.poll())
        stop_run(tmp_path / "run.nc")
        assert process.wait(60) == 130
        assert "`srcm-xr resume run.nc` finishes the run" in process.stderr.read()


@POSIX
def test_ctrl_c_does_not_wait_for_the_compiler(tmp_path):
    with started(tmp_path, MODEL, NUMBA_CACHE_DIR=str(tmp_path / "cache")) as process:
        assert "Compiling the srcm method" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert not list(tmp_path.rglob("*.nbc")), "the compiler got to its end"


def test_the_process_ends_cleanly_after_a_truncated_file(tmp_path):
    path = tmp_path / "run.nc"
    sx.simulate(MODEL, out=path)
    path.write_bytes(path.read_bytes()[:3000])
    done = subprocess.run([sys.executable, "-m", "srcm_xr", "show", path], capture_output=True, text=True)
    assert (done.returncode, "is truncated" in done.stderr) == (2, True)
