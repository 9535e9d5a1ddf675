"""`srcm-xr tui`: the terminal app."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from srcm_xr.cli.options import RUNS_FOLDER
from srcm_xr.errors import RunFileError, SrcmError


def tui(folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="A folder of runs.")] = RUNS_FOLDER) -> None:
    """Browse, compare and launch runs in the terminal."""
    if folder.exists() and not folder.is_dir():
        raise RunFileError(f"{folder} is not a folder. Give the folder that holds the runs, such as {folder.parent}.")
    if not all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr)):
        raise SrcmError("The app needs a terminal. Over SSH, use `ssh -t`. In a script, use `srcm-xr list`.")
    from srcm_tui.app import run_app

    raise typer.Exit(run_app(folder))
