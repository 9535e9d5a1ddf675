"""Printing. Results go to stdout and all else to stderr, as plain text whatever a user's names contain."""

import json
import sys
import unicodedata
from collections.abc import Collection, Sequence

from srcm_xr.text import printable


def say(text: object = "") -> None:
    """Print a result."""
    print(_safe(text), flush=True)


def note(text: object) -> None:
    """Print progress, advice or an error."""
    print(_safe(text), file=sys.stderr, flush=True)


def say_json(value: object) -> None:
    """Print strict JSON, in ASCII so that it survives any terminal's encoding."""
    print(json.dumps(value, indent=2, allow_nan=False), flush=True)


def say_table(rows: Sequence[Sequence[object]], *, right: Collection[int] = ()) -> None:
    """Print rows in aligned columns; `right` holds the indices of those that align to the right."""
    cells = [[" ".join(printable(str(cell)).splitlines()) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        say("  ".join(gaps[i] + cell if i in right else cell + gaps[i] for i, cell in enumerate(row)).rstrip())


def _safe(text: object) -> str:
    return "\n".join(printable(line) for line in str(text).split("\n"))


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text if not unicodedata.combining(c))
