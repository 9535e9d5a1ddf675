"""One writer to a run, whatever the file system makes of flock, and whichever machine the writers are on."""

import errno
import multiprocessing
import os
import shutil
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import srcm_xr as sx
from srcm_xr import store
from srcm_xr.store.format import locking
from srcm_xr.store.format.files import RunExistsError, RunFiles
from srcm_xr.store.writing.writer import RunWriter
from tests.store.helpers import MODEL, assert_same_run, names, unfinished, wait_for

fcntl = pytest.importorskip("fcntl")
FLOCK = fcntl.flock
pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs a safe fork"),
    pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning"),
]


def flock_that(behaviour):
    """One that "works", one that is "local" and so sees no other machine's, or one that fails with this error."""

    def flock(*_):
        if behaviour != "local":
            raise OSError(getattr(errno, behaviour), behaviour)

    return FLOCK if behaviour == "works" else flock


@pytest.fixture(autouse=True)
def quick_heartbeat(monkeypatch):
    monkeypatch.setattr(locking, "_SECONDS_BETWEEN_BEATS", 0.05)
    monkeypatch.setattr(locking, "_SECONDS_OF_SILENCE", 1.5)
    monkeypatch.setattr(locking, "_SECONDS_OF_PATIENCE", 0.05)


@contextmanager
def writer(path, flock, host=None):
    """A process that resumes the run and then lingers. It exits with 3 if it loses its lock."""
    context = multiprocessing.get_context("fork")
    began = context.Event()

    def linger(run, pieces):
        began.set()
        while True:
            run.pulse()
            time.sleep(0.01)

    def work():
        fcntl.flock, RunWriter.add = flock_that(flock), linger
        if host:
            socket.gethostname = lambda: host
        try:
            sx.resume(path, workers=1)
        except KeyboardInterrupt:
            sys.exit(0)
        except sx.RunFileError as error:
            sys.exit(3 if "lost its lock" in str(error) else 1)

    process = context.Process(target=work, daemon=True)
    process.start()
    try:
        assert began.wait(180)
        yield process
    finally:
        process.kill()
        process.join()


@pytest.mark.parametrize("error", ["ENOSYS", "ENOLCK", "EOPNOTSUPP", "EINVAL", "EPERM"])
def test_all_that_is_done_to_runs_works_without_flock(tmp_path, monkeypatch, error):
    monkeypatch.setattr(fcntl, "flock", flock_that(error))
    path = unfinished(tmp_path / "run.nc")
    assert store.summarise(path).state == "interrupted"
    sx.save(sx.resume(path, repeats=310), tmp_path / "copy.nc")
    store.rename_run(tmp_path / "copy.nc", tmp_path / "moved.nc")
    store.delete_run(path)
    assert names(tmp_path) == ["moved.nc"]
    assert_same_run(sx.open_run(tmp_path / "moved.nc"), sx.simulate(MODEL, repeats=310, seed=1))


@pytest.mark.parametrize(
    ("theirs", "ours", "host"),
    [
        ("ENOSYS", "ENOSYS", None),
        ("ENOLCK", "works", "node7"),
        ("works", "ENOLCK", "node7"),
        ("local", "local", "node7"),
    ],
)
def test_a_live_writer_is_seen_and_respected_and_can_be_stopped(tmp_path, monkeypatch, theirs, ours, host):
    path, run = unfinished(tmp_path / "run.nc"), sx.simulate(MODEL)
    monkeypatch.setattr(fcntl, "flock", flock_that(ours))
    with writer(path, theirs, host) as process:
        for write in (lambda: sx.resume(path), lambda: sx.save(run, path, overwrite=True)):
            with pytest.raises(sx.RunFileError, match="Another process is writing"):
                write()
        for change in (store.delete_run, lambda path: store.rename_run(path, tmp_path / "other.nc")):
            with pytest.raises(sx.RunFileError, match="is running"):
                change(path)
        assert [run.state for run in sx.list_runs(tmp_path)] == ["running"]
        store.stop_run(path)
        process.join(180)
        assert process.exitcode == 0
    assert (store.summarise(path).state, names(tmp_path)) == ("interrupted", ["run.nc.journal"])


@pytest.mark.parametrize("host", [None, "node7"])
def test_a_killed_writer_does_not_block_a_resume(tmp_path, monkeypatch, host):
    path = unfinished(tmp_path / "run.nc")
    monkeypatch.setattr(fcntl, "flock", flock_that("ENOSYS"))
    with writer(path, "ENOSYS", host) as process:
        process.kill()
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)  # It stays a zombie.
        if host is None:
            monkeypatch.setattr(locking, "_SECONDS_OF_SILENCE", 1e6)
            assert store.summarise(path).state == "interrupted"
        assert_same_run(sx.resume(path), sx.simulate(MODEL, repeats=300, seed=1))
    assert names(tmp_path) == ["run.nc"]


def test_a_suspended_writer_on_this_machine_keeps_its_run(tmp_path, monkeypatch):
    path = unfinished(tmp_path / "run.nc")
    with writer(path, "ENOSYS") as process:
        os.kill(process.pid, signal.SIGSTOP)
        monkeypatch.setattr(locking, "_SECONDS_OF_SILENCE", 0)
        with pytest.raises(sx.RunFileError, match="Another process is writing"):
            sx.resume(path)


def test_a_writer_that_was_taken_for_dead_touches_nothing_when_it_wakes(tmp_path):
    files = RunFiles(unfinished(tmp_path / "run.nc"))
    with writer(files.name, "ENOSYS", "node7") as process:
        os.kill(process.pid, signal.SIGSTOP)
        wait_for(lambda: store.summarise(files.name).state == "interrupted")
        with files.locked():
            files.new_scratch()
            before = files.journal.read_bytes(), names(tmp_path)
            os.kill(process.pid, signal.SIGCONT)
            process.join(180)
            assert (process.exitcode, files.journal.read_bytes(), names(tmp_path)) == (3, *before)
            files.check_lock()


def test_a_reader_whose_clock_is_wrong_still_sees_the_writer(tmp_path, monkeypatch):
    path, clock = unfinished(tmp_path / "run.nc"), time.time
    with writer(path, "ENOSYS", "node7"):
        monkeypatch.setattr(time, "time", lambda: clock() + 3600)
        assert store.summarise(path).state == "running"


def test_a_copy_of_a_running_run_is_not_running(tmp_path):
    with writer(unfinished(tmp_path / "a" / "run.nc"), "works"):
        shutil.copytree(tmp_path / "a", tmp_path / "b")
        assert store.summarise(tmp_path / "b" / "run.nc").state == "interrupted"


def test_rivals_never_hold_the_lock_together(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", flock_that("ENOLCK"))
    inside, company = [], []

    def contend(rival):
        for _ in range(25):
            with suppress(RunExistsError), RunFiles(tmp_path / "run.nc").locked():
                inside.append(rival)
                time.sleep(0.001)
                company.append(len(inside))
                inside.remove(rival)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(contend, range(6)))
    assert set(company) == {1}


def test_a_writer_that_knows_only_flock_is_respected(tmp_path):
    path = unfinished(tmp_path / "run.nc")
    with (tmp_path / ".run.nc.lock").open("w") as file:
        FLOCK(file, fcntl.LOCK_EX)
        assert store.summarise(path).state == "running"
        with pytest.raises(sx.RunFileError, match="Another process is writing"):
            sx.resume(path)


def test_a_run_can_be_deleted_from_a_full_disk(tmp_path, monkeypatch):
    path, mkdir = unfinished(tmp_path / "run.nc"), Path.mkdir

    def no_room(folder, *arguments, **options):
        if not folder.exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        mkdir(folder, *arguments, **options)

    monkeypatch.setattr(Path, "mkdir", no_room)
    store.delete_run(path)
    assert names(tmp_path) == []
