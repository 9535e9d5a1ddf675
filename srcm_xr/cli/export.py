"""`srcm-xr export`: a run as tidy CSV."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from srcm_xr.cli.console import say
from srcm_xr.cli.options import Force
from srcm_xr.cli.plot import Plateau, SpeciesNames, Window, open_with_notes
from srcm_xr.errors import AnalysisError

_TABLES = "mean (profiles), mass (totals of each repeat), speed (of a wave) or values (all of them)."


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's file, or a sweep's folder.")],
    table: Annotated[str, typer.Option("--table", metavar="TABLE", help=_TABLES)] = "mean",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = None,
    species: SpeciesNames = None,
    plateau: Plateau = None,
    window: Window = None,
    force: Force = False,
) -> None:
    """Write a run as tidy CSV."""
    from srcm_xr.analysis.tables import run_tables, stream_tables, write_tables

    if table != "speed" and (plateau, window) != (None, None):
        raise AnalysisError("--plateau and --window are for the speed of a wave. Add --table speed, or leave them out.")
    tables = run_tables(open_with_notes(run), table, species, plateau=plateau, window=window)
    if output is not None and str(output) != "-":
        say(write_tables(tables, output, overwrite=force))
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    stream_tables(tables, sys.stdout)
