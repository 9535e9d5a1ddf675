"""`srcm-xr resume`: finish or extend a run."""

from typing import Annotated

import typer

from srcm_xr.cli import options
from srcm_xr.cli.console import note
from srcm_xr.cli.show import report_run

_REPEATS = "The total to end with. Default: what the run was started for."


def resume(
    run: options.RunFile,
    repeats: Annotated[int | None, typer.Option("--repeats", "-n", metavar="N", help=_REPEATS)] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    quiet: options.Quiet = False,
) -> None:
    """Finish an interrupted run, or add repeats to a finished one."""
    from srcm_xr.ensemble.runs import finish

    with options.resources(workers, scheduler, quiet) as resources:
        if not finish(run, repeats, resources) and not quiet:
            note("The run is complete already. A larger --repeats extends it.")
    report_run(run, quiet=quiet)
