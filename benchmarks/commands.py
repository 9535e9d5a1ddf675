"""Threads, files and start-up."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import srcm_xr as sx
from benchmarks.models import colony, fkpp, full_colony
from benchmarks.timing import Table, best_of, ratio, seconds
from srcm_xr.text import format_timing

_IN_MEMORY = "import sys, srcm_xr as sx; sx.simulate(sys.argv[1], repeats=int(sys.argv[2]), seed=1, workers=2)"


def python(*arguments: object, **environment: str) -> None:
    subprocess.run(
        [sys.executable, *map(str, arguments)], check=True, capture_output=True, env=os.environ | environment
    )


def table() -> Table:
    yield "What", "Measured"
    for what, model, method, repeats in [
        ("`fkpp`, `srcm`", fkpp(), "srcm", 300),
        ("`fkpp`, `ssa`", fkpp(), "ssa", 40),
        ("the 64² colony, fluctuating", colony(64), "srcm", 80),
        ("one repeat of a full 512² colony, fluctuating", full_colony(512, end=3), "srcm", 1),
    ]:
        yield f"Two threads against one, {what}", ratio(_gain_of_two_threads(model, method, repeats))
    with tempfile.TemporaryDirectory() as folder:
        run = ("-m", "srcm_xr", "run", "fkpp", "--seed", 1, "--force", "-o", Path(folder, "run.nc"))
        for what, model, repeats in (
            ("`fkpp`", fkpp(), 5000),
            ("the 64² colony", colony(64, time__save_every=0.2), 1000),
        ):
            yield f"Writing {repeats:,} repeats of {what} on two threads", _writing(model, repeats, Path(folder))
        helping, once = best_of(lambda: python("-m", "srcm_xr", "--help"), lambda: python(*run, "--repeats", 1))
        yield "`srcm-xr --help`", format_timing(helping)
        yield "A one-repeat run", format_timing(once)
        for option in "--scheme=fluctuating", "--scheme=adaptive", "--method=ssa", "--method=pde":
            yield f"The first run ever, `{option}`", format_timing(_first_run((*run, option, "--repeats", 1)))


def _gain_of_two_threads(model: sx.Model, method: str, repeats: int) -> float:
    def simulate(workers: int) -> None:
        sx.simulate(model, method=method, repeats=repeats, seed=1, workers=workers, progress=False)

    one, two = best_of(lambda: simulate(1), lambda: simulate(2), rounds=4)
    return one / two


def _writing(model: sx.Model, repeats: int, folder: Path) -> str:
    """The whole command, against a program that simulates in memory."""
    path, options = folder / "model.toml", ("--repeats", repeats, "--seed", 1, "--workers", 2, "--force")
    path.write_text(model.to_toml(), "utf-8")
    on_disk, in_memory = best_of(
        lambda: python("-m", "srcm_xr", "run", path, *options, "-o", folder / "run.nc"),
        lambda: python("-c", _IN_MEMORY, path, repeats),
        rounds=2,
    )
    return f"{format_timing(on_disk)}, {on_disk / in_memory - 1:+.0%} on the run in memory"


def _first_run(run: tuple[object, ...]) -> float:
    with tempfile.TemporaryDirectory() as empty_cache:
        return seconds(lambda: python(*run, NUMBA_CACHE_DIR=empty_cache))
