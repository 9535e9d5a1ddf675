"""Finding the table in a CSV file: its delimiter, its header if it has one, and its rows."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from srcm_xr.model import limits
from srcm_xr.model.names import identity
from srcm_xr.model.problems import SettingError, unknown
from srcm_xr.model.profiles.numerals import is_numeral

_DELIMITERS = "\t;,| "
_MOST_TITLE_ROWS = 200
_UNITS = re.compile(r"[(\[][^()\[\]]*[)\]]$")
_ADD_A_HEADER = "Add a header row that names each column, like x,A."


class Row(NamedTuple):
    """A row that is not blank, without any blank cells at its end."""

    line: int
    cells: list[str]


class Table(NamedTuple):
    """Rows under a header. A single column's header is whatever title stands above it, or ""."""

    header: list[str]
    rows: list[Row]
    delimiter: str


def label(cell: str) -> str:
    """A heading as it is compared: 'A (cells)' and '# a' are both 'a'."""
    return identity(_UNITS.sub("", cell)).strip("# ").casefold()


def find_table(text: str, column: str, most_rows: int) -> Table:
    """The table that has this column among others, or else the file's only column. Reads no more rows than asked."""
    limits.CSV_LINES.check(text.count("\n"))
    for delimiter in _DELIMITERS:
        top = list(islice(_rows(text, delimiter), _MOST_TITLE_ROWS))
        if header := _header(top, column, delimiter):
            return Table(header.cells, _rows_after(header.line, text, delimiter, most_rows), delimiter)
    return _only_column(text, column, most_rows)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            limits.CSV_COLUMNS.check(len(cells))
            # A spreadsheet marks a number stored as text with an apostrophe, or as ="12".
            cells = [cell.strip().strip("\u200b\ufeff").removeprefix("=").strip("'\"") for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(reader.line_num, cells)
    except csv.Error:
        raise SettingError(f"Line {reader.line_num} has an endless cell. Close its quotes.") from None


def _rows_after(line: int, text: str, delimiter: str, most: int) -> list[Row]:
    rows = (row for row in _rows(text, delimiter) if row.line > line and not _is_comment(row))
    return list(islice(rows, most))


def _is_comment(row: Row) -> bool:
    # Spreadsheets write their errors as #N/A, #REF! and #NAME?.
    return row.cells[0].startswith("#") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?]|#+)", row.cells[0])


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _header(top: list[Row], column: str, delimiter: str) -> Row | None:
    """The last row above the numbers that names the column, and others."""
    found = None
    for row, below in pairwise([*top, Row(0, [])]):
        if all(map(is_numeral, _filled(row))):
            break
        cells = row.cells[1:] if delimiter == " " and row.cells[0] == "#" else row.cells
        names_it = label(column) in map(label, cells) and len(cells) > 1
        # A title such as "Profile of A" splits into words, but not into as many as the rows below it.
        fits = len(below.cells) == len(cells) if delimiter == " " else len(below.cells) > 1 or "x" in map(label, cells)
        if names_it and fits and not (found and any(map(is_numeral, cells))):
            found = Row(row.line, cells)
    return found


def _only_column(text: str, column: str, most_rows: int) -> Table:
    delimiter = _delimiter_of_numbers(text)
    top = list(islice(_rows(text, delimiter), _MOST_TITLE_ROWS))
    first = next((place for place, row in enumerate(top) if all(map(is_numeral, _filled(row)))), None)
    if first is None:
        raise SettingError(f"It has no column of numbers. Give one value a line. Or else: {_ADD_A_HEADER}")
    title = top[first - 1] if first else Row(0, [""])
    rows = _rows_after(title.line, text, delimiter, most_rows)
    place = len(rows[0].cells) - 1
    if (
        delimiter == ","
        and len(_filled(title)) < 2
        and _has_decimal_commas(rows, label(title.cells[0]) == label(column))
    ):
        return Table(title.cells[-1:], [Row(row.line, [",".join(row.cells)]) for row in rows], "")
    for row in rows:
        if len(_filled(row)) > 1 and len(_filled(title)) > 1:
            raise unknown("column", column, _filled(title), ' Name the one to use, as in column = "A".')
        if len(_filled(row)) > 1 or len(row.cells) != place + 1:
            raise SettingError(
                f"Line {row.line} seems to have several columns, and nothing says which is {column}. {_ADD_A_HEADER} "
                "If it is one column with decimal commas, put the species' name above it."
            )
    return Table([", ".join(_filled(title))], [Row(row.line, row.cells[place:]) for row in rows], delimiter)


def _delimiter_of_numbers(text: str) -> str:
    """The delimiter in the lines that hold only numbers."""
    numbers = re.findall(r"(?m)^[-+0-9eE.,;|\t\" ]++$", text[:1_000_000])
    return next((mark for mark in "\t;|" if any(mark in line for line in numbers)), ",")


def _has_decimal_commas(rows: list[Row], named: bool) -> bool:
    """Whether rows split at commas are really one column. `0,5` above `1,7` could also be an index and a value."""
    split = [row for row in rows if len(row.cells) > 1]
    if not split or not all(row.cells[0] and is_numeral(",".join(row.cells)) for row in split):
        return False
    if named or len(split) < len(rows):
        return True
    firsts = [row.cells[0] for row in rows]
    counts_up = all(first.isdigit() for first in firsts) and all(float(a) < float(b) for a, b in pairwise(firsts))
    return not counts_up and not any("." in first for first in firsts)
