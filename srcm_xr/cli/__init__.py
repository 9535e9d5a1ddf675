"""The `srcm-xr` command. Commands import what they need when they run, so that `--help` answers at once."""

from srcm_xr.cli.process import main

__all__ = ["main"]
