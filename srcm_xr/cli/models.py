"""`srcm-xr models`."""

from typing import Annotated

import typer

from srcm_xr.cli.console import note, say, say_table


def models(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The preset to print as a model file.")] = None,
) -> None:
    """List the presets, or print one to start from."""
    from srcm_xr.model import preset_names, preset_summary, preset_text

    if name is None:
        say_table([(preset, preset_summary(preset)) for preset in preset_names()])
        note("\nRun one with `srcm-xr run NAME`, or start from it with `srcm-xr models NAME > model.toml`.")
    else:
        say(preset_text(name).rstrip("\n"))
