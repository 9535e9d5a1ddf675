"""The columns of the table of runs: what each shows, and what it sorts by."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from srcm_tui.runs.rows import Row
from srcm_xr.store import format_duration, format_size
from srcm_xr.text import printable

_STATES = {"starting": "◌", "running": "●", "failed": "✗", "interrupted": "■", "unreadable": "?", "done": "✓"}
_BAR = 8


@dataclass(frozen=True)
class Column:
    """A `width` of 0 takes what the others leave. The column is shown in a table at least `needs` cells wide."""

    title: str
    width: int
    text: Callable[[Row], str]
    order: Callable[[Row], Any]
    needs: int = 0
    right: bool = False


def _natural(text: str | None) -> list[Any]:
    """run-2 comes before run-10, and growth=0.25 before growth=0.5."""
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", (text or "").casefold().removesuffix(".nc"))
    return [float(part) if place % 2 else part for place, part in enumerate(parts)]


def _state(row: Row) -> str:
    if row.status != "running":
        return f"{_STATES[row.status]} {row.status}"
    filled = int(_BAR * row.share_done)
    return f"{'█' * filled}{'░' * (_BAR - filled)} {int(100 * row.share_done)}%"


def _repeats(row: Row) -> str:
    return {"done": f"{row.repeats}", "unreadable": ""}.get(row.state, f"{row.repeats}/{row.repeats_requested}")


def _left(row: Row) -> str:
    return "" if row.seconds_left is None else format_duration(row.seconds_left)


COLUMNS = (
    Column("Run", 0, lambda row: row.name, lambda row: _natural(row.name)),
    Column("State", 13, _state, lambda row: (list(_STATES).index(row.status), row.share_done)),
    Column("Model", 12, lambda row: printable(row.model or ""), lambda row: _natural(row.model), needs=76),
    Column("Method", 8, lambda row: printable(row.method or ""), lambda row: row.method or ""),
    Column("Repeats", 11, _repeats, lambda row: row.repeats, right=True),
    Column("Left", 11, _left, lambda row: row.seconds_left or 0, needs=124, right=True),
    Column("Size", 6, lambda row: format_size(row.size) if row.size else "", lambda row: row.size, 86, right=True),
    Column("Seed", 16, lambda row: "" if row.seed is None else str(row.seed), lambda row: row.seed or 0, 146, True),
    Column(
        "Modified",
        16,
        lambda row: f"{row.modified:%Y-%m-%d %H:%M}" if row.modified else "",
        lambda row: row.modified.timestamp() if row.modified else 0,
        needs=106,
    ),
)
