"""What the table makes of the records that earlier apps left."""

import json
import os
import socket
from pathlib import Path

import pytest

import srcm_xr as sx
from srcm_tui.runs.jobs import RECORDS
from srcm_tui.runs.scanner import Scanner
from tests.tui.helpers import write_wave

NEW = {"name": "a.nc", "repeats": 8, "method": "ssa", "seed": 1, "model": "wave"}


def leave_record(order, *, host=None, **outputs):
    """Its process id now belongs to another program: this one."""
    record = Path("runs", RECORDS, "old")
    record.mkdir(parents=True)
    fields = {"order": order, "pid": os.getpid(), "host": host or socket.gethostname()}
    (record / "job.json").write_text(json.dumps(fields))
    os.utime(record / "job.json", (1e9, 1e9))
    for name, text in outputs.items():
        (record / name).write_text(text)
    return record


def rows():
    return Scanner(Path("runs").resolve()).scan()[0]


@pytest.mark.parametrize(
    ("stderr", "state", "words"),
    [
        ("", "failed", "may have been killed"),
        ("Note: hm.\nError: No room.\n", "failed", "Failed: No room."),
        ("Traceback (most recent call last):\n  File\nImportError: numba\n", "failed", "ImportError: numba"),
        ("Interrupted.\n", "interrupted", "0 of 8"),
    ],
)
def test_a_job_that_ended_without_a_file_says_how(stderr, state, words):
    leave_record(NEW, stderr=stderr)
    (row,) = rows()
    assert (row.name, row.state) == ("a.nc", state)
    assert words in row.describe()


def test_a_finished_run_that_was_deleted_leaves_nothing():
    record = leave_record(NEW, stdout="a.nc\n")
    assert rows() == []
    assert not record.exists()


def test_a_job_on_another_machine_is_not_taken_for_dead():
    record = leave_record(NEW, host="another-login-node")
    assert rows() == []
    assert record.exists()


@pytest.mark.parametrize("order", [NEW | {"name": "../a.nc"}, NEW | {"repeats": "many"}, NEW | {"model": []}, None])
def test_a_record_that_makes_no_sense_is_passed_over(order):
    leave_record(order)
    assert rows() == []


def test_a_refused_extension_leaves_the_run_done_and_says_why():
    write_wave("a.nc")
    leave_record({"name": "a.nc", "repeats": 8}, stderr="Error: It was saved again.\n")
    (row,) = rows()
    assert (row.state, row.repeats) == ("done", 4)
    assert "It was saved again." in row.describe()


def test_a_run_that_blows_up_shows_its_reason():
    tables = {"species": {"A": {"initial": 100}}, "reactions": [{"equation": "2 A -> 3 A", "rate": 1}]}
    with pytest.raises(sx.SrcmError):
        sx.simulate(sx.Model.from_dict(tables | {"time": {"end": 10}}), seed=1, out="runs/a.nc")
    (row,) = rows()
    assert row.state == "failed"
    assert "blew up" in row.describe()
