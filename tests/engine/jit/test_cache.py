"""The disk cache saves compiling, and is never the reason that a run fails."""

import os
import runpy
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm
import numba
import pytest
from numba import types

import srcm_xr
from srcm_xr.engine.jit import Kernel, cache

DOUBLE = "def double(x):\n    return 2 * x\n"
SCRIPT = f"""
from numba import types
from srcm_xr.engine.jit import Kernel

{DOUBLE}
print(Kernel(double, types.int64).load(lambda: print("compiling"))(21))
"""
COMPILED, CACHED = ["compiling", "42"], ["42"]


@pytest.fixture
def launch(tmp_path):
    """Runs a script in a process of its own."""
    (tmp_path / "kernel.py").write_text(SCRIPT)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))

    def launch(**variables):
        command = [sys.executable, str(tmp_path / "kernel.py")]
        done = subprocess.run(command, env=environment | variables, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    return launch


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Loads a fresh kernel in this process, and returns what the script would print."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    source = tmp_path / "double.py"
    source.write_text(DOUBLE)

    def call(kind=types.int64):
        said = []
        double = runpy.run_path(str(source), run_name=__name__)["double"]
        result = Kernel(double, kind).load(lambda: said.append("compiling"))(21)
        return [*said, str(result)]

    return call


def entries(folder):
    return set((folder / "__pycache__").iterdir())


def test_any_damage_is_noticed_and_mended(call, tmp_path):
    assert [call(), call()] == [COMPILED, CACHED]
    (entry,) = entries(tmp_path)
    sound = entry.read_bytes()
    places = [*range(0, len(sound), len(sound) // 10), len(sound) - 1]
    flipped = [sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :] for at in places]
    for damaged in [*flipped, b"", sound[:40], sound + b"\0", bytes(len(sound))]:
        entry.write_bytes(damaged)
        assert [call(), call()] == [COMPILED, CACHED]


def test_one_entry_cannot_stand_in_for_another(call, tmp_path):
    call()
    (for_integers,) = entries(tmp_path)
    assert call(types.float64) == ["compiling", "42.0"]
    (for_floats,) = entries(tmp_path) - {for_integers}
    shutil.copy(for_floats, for_integers)
    assert call() == COMPILED


def test_an_edit_of_the_kernel_recompiles(call, tmp_path):
    call()
    (tmp_path / "double.py").write_text(DOUBLE.replace("2", "3"))
    assert call() == ["compiling", "63"]


def test_an_edit_of_a_called_function_recompiles(launch, tmp_path):
    package = tmp_path / "srcm_xr"
    shutil.copytree(Path(srcm_xr.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "kernel.py").write_text("from srcm_xr.engine.called import twice" + SCRIPT.replace("2 * x", "twice(x)"))
    called = "from srcm_xr.engine.jit import routine\n@routine\ndef twice(x):\n    return {} * x\n"
    (package / "engine" / "called.py").write_text(called.format(2))
    assert [launch(), launch()] == [COMPILED, CACHED]
    (package / "engine" / "called.py").write_text(called.format(20))
    assert launch() == ["compiling", "420"]


def test_each_processor_has_its_own_entry(launch):
    assert launch() == COMPILED
    assert launch(NUMBA_CPU_FEATURES="") == COMPILED  # the same name, as where a virtual machine hides features
    if llvm.get_host_cpu_name() != "generic":
        assert launch(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == COMPILED
    assert launch() == CACHED


@pytest.mark.parametrize(
    ("owner", "name"),
    [(numba, "__version__"), (llvmlite, "__version__"), (sys, "version")],
    ids=["numba", "llvm", "py"],
)
def test_another_version_recompiles(call, monkeypatch, owner, name):
    call()
    monkeypatch.setattr(owner, name, getattr(owner, name) + "1")
    assert [call(), call()] == [COMPILED, CACHED]


def test_the_entries_longest_unused_are_dropped(call, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_ENTRIES", 2)
    call()
    (used,) = entries(tmp_path)
    call(types.int32)
    (unused,) = entries(tmp_path) - {used}
    foreign = used.with_name("other.nbc")
    foreign.touch()
    for age, path in enumerate([foreign, used, unused]):
        os.utime(path, (age, age))
    assert call() == CACHED
    call(types.float64)
    assert len(entries(tmp_path)) == 3
    assert entries(tmp_path) & {foreign, used, unused} == {foreign, used}


def test_processes_can_write_at_once(launch, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        assert [said[-1] for said in pool.map(lambda _: launch(), range(3))] == ["42"] * 3
    assert len(entries(tmp_path)) == 1
    assert launch() == CACHED


@pytest.mark.skipif(sys.platform == "win32", reason="Windows finds its cache folder without the environment")
def test_a_kernel_runs_where_no_cache_can_be_written(launch, tmp_path):
    # Files in the way stop even a user whom permissions do not.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    assert launch() == launch() == COMPILED


WITHOUT_JIT = """
import srcm_xr as sx

for method in ("ssa", "srcm", "pde"):
    try:
        sx.simulate(sx.load_model("fkpp"), method=method)
    except sx.SimulationError as error:
        print(error)
"""


def test_with_compiling_switched_off_the_error_says_so(launch, tmp_path):
    (tmp_path / "kernel.py").write_text(WITHOUT_JIT)
    assert launch(NUMBA_DISABLE_JIT="1").count("NUMBA_DISABLE_JIT") == 3
