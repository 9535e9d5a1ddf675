"""`srcm-xr paper`: every experiment of the paper."""

from pathlib import Path
from typing import Annotated

import typer

from srcm_xr.cli import options
from srcm_xr.cli.console import say, say_table

_EXPERIMENTS = "diffusion, growth-decay, morphogen, fkpp or efficiency"


def paper(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Default: paper.")] = Path("paper"),
    repeats: Annotated[
        int | None, typer.Option("--repeats", "-n", metavar="N", help="In place of the paper's 1,000.")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option("--only", metavar="NAME", help=f"Just {_EXPERIMENTS}. Repeatable.")
    ] = None,
    seed: Annotated[int, typer.Option("--seed", metavar="S", help="The seed.")] = 1,
    workers: options.Workers = None,
    force: options.Force = False,
    quiet: options.Quiet = False,
) -> None:
    """Rerun every experiment of the paper, and write its figures and measurements."""
    from srcm_xr.studies.paper import reproduce_paper
    from srcm_xr.studies.paper.bench import with_error

    results = reproduce_paper(
        output, repeats=repeats, seed=seed, only=only, workers=workers, overwrite=force, progress=not quiet
    )
    for name, measured in results.items():
        columns = (measured[column].values for column in ("quantity", "value", "standard_error"))
        say(name)
        say_table(
            [(f"  {quantity}", with_error(value, error)) for quantity, value, error in zip(*columns, strict=True)]
        )
        say()
    say(f"The figures and these measurements (± one standard error) are in {output}.")
