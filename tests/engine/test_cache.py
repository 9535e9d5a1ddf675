"""The disk cache saves compiling, and is never the reason that a run fails."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
from numba import types
from srcm_xr.engine.jit import Kernel

def double(x):
    return 2 * x

print(Kernel(double, types.int64).load(lambda: print("compiling"))(21))
"""


@pytest.fixture
def launch(tmp_path):
    (tmp_path / "kernel.py").write_text(SCRIPT)
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))

    def launch():
        command = [sys.executable, str(tmp_path / "kernel.py")]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.split()

    return launch


def test_a_kernel_is_compiled_once_and_again_if_its_cache_is_damaged(launch, tmp_path):
    assert launch() == ["compiling", "42"]
    assert launch() == ["42"]
    for path in (tmp_path / "__pycache__").iterdir():
        path.write_bytes(path.read_bytes()[:40])
    assert launch() == ["compiling", "42"]
    assert launch() == ["42"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows finds its cache folder without the environment")
def test_a_kernel_runs_where_no_cache_can_be_written(launch, tmp_path):
    # Files in the way stop even a user whom permissions do not.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    assert launch() == launch() == ["compiling", "42"]
