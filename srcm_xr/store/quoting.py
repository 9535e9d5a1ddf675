"""Commands that a message tells the user to type."""

import shlex
import subprocess
import sys
from pathlib import Path


def command(*words: object) -> str:
    """A `srcm-xr` command line, quoted for this system's shell."""
    typed = [f"./{word}" if isinstance(word, Path) and str(word).startswith("-") else str(word) for word in words]
    return (subprocess.list2cmdline if sys.platform == "win32" else shlex.join)(["srcm-xr", *typed])
