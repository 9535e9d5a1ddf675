"""Numbers as spreadsheets write them, with either decimal mark and with separators between thousands."""

import re
from collections.abc import Iterable
from functools import cached_property

from srcm_xr.model.problems import SettingError
from srcm_xr.text import quoted

_NAMES = {".": "point", ",": "comma"}
_GAP = "[ \xa0\u2009\u202f'’]"


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    separator = f"(?:[{separator}]|{_GAP})"
    whole = rf"(?:[0-9]++|[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})++)"
    return re.compile(rf"[-+−]?(?:{whole}(?:[{mark}][0-9]*+)?|[{mark}][0-9]++)(?:[eE][-+−]?[0-9]++)?")


_WITH_MARK = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_numeral(cell: str) -> bool:
    """Whether the cell is a number with one decimal mark or the other."""
    return any(pattern.fullmatch(cell) for pattern in _WITH_MARK.values())


class Numerals:
    """Reads one table's numbers. Whether 1,234 is about one or about a thousand depends on its other cells."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        self._cells, self._delimiter = cells, delimiter

    def read(self, cell: str) -> float:
        """The value of a cell."""
        values = _readings(cell)
        if not values:
            raise SettingError(f"{quoted(cell)} is not a number. Leave out units, notes and totals.")
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        written = "." if "." in cell else ","
        if len(self._marks) == 1:
            return values[next(iter(self._marks))]
        if not self._marks and written == ("," if self._delimiter == ";" else "."):
            return values[written]
        raise SettingError(
            f"{quoted(cell)} is ambiguous: its {_NAMES[written]} could mark decimals or thousands. "
            f"Write {cell.replace(written, '')} or {cell}0."
        )

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that some cell can't be read without."""
        return {mark for values in map(_readings, self._cells) if len(values) == 1 for mark in values}


def _readings(cell: str) -> dict[str, float]:
    return {
        mark: float(re.sub(f"[^-+0-9eE{mark}]", "", cell.replace("−", "-")).replace(mark, "."))
        for mark, pattern in _WITH_MARK.items()
        if pattern.fullmatch(cell)
    }
