"""The peak resident memory of whole processes."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.timing import Table

_MEAN = "import sys, srcm_xr as sx; sx.ensemble_mean(sx.open_run(sys.argv[1])['A']).values"


def table() -> Table:
    yield "`fkpp` by `srcm`", "Running", "Ensemble mean of the file", "File"
    for what, repeats, settings in [
        ("1,000 repeats", 1000, []),
        ("10,000 repeats", 10_000, []),
        ("1,000 repeats, 10× the compartments", 1000, ["domain.compartments=500", "domain.length=50"]),
        ("1,000 repeats, 10× the duration", 1000, ["time.end=100"]),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            path, options = Path(folder, "run.nc"), [f"--set={setting}" for setting in settings]
            running = _peak("-m", "srcm_xr", "run", "fkpp", "--repeats", repeats, "-o", path, *options)
            yield what, *(f"{size / 1e6:.0f} MB" for size in (running, _peak("-c", _MEAN, path), path.stat().st_size))


def _peak(*arguments: object) -> int:
    command, peak = [sys.executable, *map(str, arguments)], 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.002)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return peak
