"""What replaces a file keeps its mode and group, and nothing on the way there is more open."""

import os
import stat
import sys

import pytest

import srcm_xr as sx
from srcm_xr.analysis.output import replacing
from srcm_xr.store.format.files import RunFiles
from tests.store.helpers import MODEL, interrupt, unfinished

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes")

REPLACEMENTS = {
    "extend": lambda path: sx.resume(path, repeats=5),
    "force": lambda path: sx.simulate(MODEL, out=path, overwrite=True),
    "save": lambda path: sx.save(sx.simulate(MODEL), path, overwrite=True),
}


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.fixture
def path(tmp_path):
    sx.simulate(MODEL, repeats=2, seed=1, out=tmp_path / "run.nc")
    assert mode(tmp_path / "run.nc") == 0o644
    return tmp_path / "run.nc"


@pytest.fixture
def group():
    others = {4242} if os.geteuid() == 0 else set(os.getgroups()) - {os.getegid()}
    return min(others) if others else pytest.skip("needs a second group")


@pytest.mark.parametrize("wanted", [0o600, 0o664, 0o440], ids=oct)
@pytest.mark.parametrize("how", REPLACEMENTS)
def test_a_run_keeps_its_mode(path, monkeypatch, how, wanted):
    commit, seen = RunFiles.commit, set()

    def look_and_commit(files, target):
        seen.update(mode(file) for file in path.parent.rglob("*") if file.is_file())
        commit(files, target)

    monkeypatch.setattr(RunFiles, "commit", look_and_commit)
    path.chmod(wanted)
    REPLACEMENTS[how](path)
    assert mode(path) == wanted
    assert {found & 0o077 for found in seen} == {wanted & 0o077}


@pytest.mark.parametrize("how", REPLACEMENTS)
def test_a_run_keeps_its_group(path, group, how):
    os.chown(path, -1, group)
    path.chmod(0o640)
    REPLACEMENTS[how](path)
    assert (path.stat().st_gid, mode(path)) == (group, 0o640)


def test_the_rights_of_a_group_that_can_not_be_kept_go_to_no_other(path, group, monkeypatch):
    def refuse(*_):
        raise PermissionError

    os.chown(path, -1, group)
    path.chmod(0o660)
    monkeypatch.setattr(os, "chown", refuse)
    sx.resume(path, repeats=5)
    assert mode(path) == 0o600


def test_a_private_journal_becomes_a_private_file(tmp_path):
    path = unfinished(tmp_path / "run.nc")
    (tmp_path / "run.nc.journal").chmod(0o600)
    sx.resume(path)
    assert mode(path) == 0o600


def test_a_journal_follows_a_run_that_has_since_been_made_private(path):
    interrupt(lambda: sx.resume(path, repeats=300, workers=1), after=5)
    path.chmod(0o600)
    interrupt(lambda: sx.resume(path, workers=1), after=5)
    assert mode(RunFiles(path).journal) == 0o600


@pytest.mark.parametrize("wanted", [0o600, 0o664, 0o400], ids=oct)
def test_a_figure_or_table_keeps_its_mode(tmp_path, wanted):
    path = tmp_path / "table.csv"
    with replacing(path, overwrite=False) as draft:
        draft.write_text("old")
    assert mode(path) == 0o644
    path.chmod(wanted)
    with replacing(path, overwrite=True) as draft:
        assert mode(draft) == wanted | 0o600
        draft.write_text("new")
    assert (path.read_text(), mode(path)) == ("new", wanted)
