"""The list of commands, and the one place where their errors become messages and exit codes."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from srcm_xr._version import __version__
from srcm_xr.cli.console import note, say
from srcm_xr.errors import SrcmError


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except SrcmError as error:
            note(f"Error: {error}")
            raise typer.Exit(2) from None
        except KeyboardInterrupt as interrupt:
            note(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", ())]))
            raise typer.Exit(130) from None
        except MemoryError:
            note("Error: There is not enough memory. Use fewer workers, saved times or compartments.")
            raise typer.Exit(2) from None
        except OSError as error:
            if error.filename is None:
                raise
            note(f"Error: Can't use {error.filename}: {error.strerror}.")
            raise typer.Exit(2) from None


# Plain help: Rich would double the time that it takes, and would read [hybrid] as markup.
app = typer.Typer(
    cls=_Commands,
    rich_markup_mode=None,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version and exit.")] = False,
) -> None:
    """Simulate reaction-diffusion systems with the Spatial Regime Conversion Method."""
    if version:
        say(f"srcm-xr {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        say(context.get_help())


# In the order that --help lists them.
