"""The table of runs."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.widgets import DataTable

from srcm_tui.runs.rows import Row
from srcm_tui.widgets.columns import COLUMNS, NAME, STATE, Column, fitted, shortened

TABLE_KEYS = [
    Binding("enter", "select_cursor", "Open", tooltip="Open the run's plots"),
    Binding("space", "mark", "Mark", tooltip="Mark or unmark the run for comparison"),
    Binding("a", "mark_all", show=False, tooltip="Mark all the runs shown, or unmark all"),
    Binding("o", "sort_next", "Sort", tooltip="Sort by the next column"),
    Binding("O", "reverse", show=False, tooltip="Reverse the order"),
]
# On a dark theme and on a light one.
_COLOURS = {
    "running": ("#56B4E9", "#0072B2"),
    "done": ("#2BC79A", "#007A59"),
    "interrupted": ("#E69F00", "#946000"),
    "failed": ("#FF6E7F", "#B3122D"),
    "unreadable": ("#FF6E7F", "#B3122D"),
}


class RunTable(DataTable[Text], inherit_bindings=False):
    """`shown` holds the rows that pass the filter, in order. The cursor stays on its run whatever moves."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *TABLE_KEYS,
        Binding("up,k", "cursor_up", show=False),
        Binding("down,j", "cursor_down", show=False),
        Binding("pageup", "page_up", show=False),
        Binding("pagedown", "page_down", show=False),
        Binding("home", "scroll_top", show=False),
        Binding("end", "scroll_bottom", show=False),
    ]

    class Changed(Message):
        """The rows, their marks or the run under the cursor may be different."""

    def __init__(self) -> None:
        super().__init__(cursor_type="row")
        self.runs: Sequence[Row] = []
        self.shown: list[Row] = []
        self.marked: list[Path] = []
        self.sorted_by, self.descending = NAME, False
        self._query = ""
        self._wanted: Path | None = None
        self._layout: list[tuple[Column, int]] = []
        self._lines: list[tuple[object, ...]] = []

    def on_mount(self) -> None:
        self.app.theme_changed_signal.subscribe(self, lambda _: self._arrange())

    @property
    def current(self) -> Row | None:
        """The row under the cursor."""
        return self.shown[self.cursor_row] if self.cursor_row < len(self.shown) else None

    def show(self, runs: Sequence[Row]) -> None:
        """Take what the folder now holds."""
        self.runs, present = runs, {row.path for row in runs}
        self.marked = [path for path in self.marked if path in present]
        self._arrange()

    def filter(self, query: str) -> None:
        """Show only the rows that hold every word."""
        self._query = query
        self._arrange()

    def follow(self, path: Path) -> None:
        """Put the cursor on a run as soon as it is in the table."""
        self._wanted = path
        self._arrange()

    def action_mark(self) -> None:
        if row := self.current:
            self._toggle(row)
            self.action_cursor_down()

    def action_mark_all(self) -> None:
        self.marked = [] if self.marked else [row.path for row in self.shown if row.has_file]
        self._arrange()

    def action_sort_next(self) -> None:
        self.sorted_by, self.descending = COLUMNS[(COLUMNS.index(self.sorted_by) + 1) % len(COLUMNS)], False
        self._arrange()

    def action_reverse(self) -> None:
        self.descending = not self.descending
        self._arrange()

    def on_resize(self) -> None:
        self._arrange()

    def on_click(self, event: events.Click) -> None:
        place, column = event.style.meta.get("row", -1), event.style.meta.get("column")
        if column == 0 and 0 <= place < len(self.shown) and not event.style.meta.get("out_of_bounds"):
            event.prevent_default()
            self._toggle(self.shown[place])

    def on_data_table_header_selected(self, event: DataTable.HeaderSelected) -> None:
        if event.column_index == 0:
            self.action_mark_all()
            return
        column = self._layout[event.column_index - 1][0]
        self.sorted_by, self.descending = column, column is self.sorted_by and not self.descending
        self._arrange()

    def on_data_table_row_highlighted(self) -> None:
        self.post_message(self.Changed())

    def _toggle(self, row: Row) -> None:
        others = [path for path in self.marked if path != row.path]
        self.marked = others if row.path in self.marked else [*others, row.path]
        self._arrange()

    def _arrange(self) -> None:
        """Rewrite only the lines that differ: the table's own rows are places, which any run may fill."""
        current, cursor = self.current, self.cursor_row
        matching = sorted((row for row in self.runs if row.matches(self._query)), key=NAME.order)
        self.shown = sorted(matching, key=self.sorted_by.order, reverse=self.descending)
        self._fit_columns()
        marked, dark = set(self.marked), self.app.current_theme.dark
        lines = [(row, row.seconds_left, row.path in marked, dark) for row in self.shown]
        if len(lines) < len(self._lines):
            self._clear_lines()
        for place, line in enumerate(lines):
            if place >= len(self._lines):
                self.add_row(*self._cells(line[0], line[2], dark), key=str(place))
            elif line != self._lines[place]:
                for key, cell in zip(self.columns, self._cells(line[0], line[2], dark), strict=True):
                    self.update_cell(str(place), key, cell)
        self._lines = [*lines]
        self._place_cursor(current, cursor)
        self.post_message(self.Changed())

    def _place_cursor(self, earlier: Row | None, place: int) -> None:
        paths = [row.path for row in self.shown]
        if self._wanted in paths:
            place, self._wanted = paths.index(self._wanted), None
        elif earlier and earlier.path in paths:
            place = paths.index(earlier.path)
        elif earlier:  # A finished comparison gives way to its runs.
            place = next(
                (i for i, path in enumerate(paths) if earlier.is_comparison and path.parent == earlier.path), place
            )
        if place != self.cursor_row:
            self.move_cursor(row=place)

    def _clear_lines(self, columns: bool = False) -> None:
        top = self.scroll_y
        self.clear(columns)
        self._lines = []
        self.call_after_refresh(self._restore_scroll, top)

    def _restore_scroll(self, top: float) -> None:
        self.scroll_to(y=top, animate=False, immediate=True)
        self.move_cursor(row=self.cursor_row)

    def _fit_columns(self) -> None:
        marks, scrollbar = 3, 1
        layout = fitted(self.runs, (self.size.width or self.app.size.width) - marks - scrollbar, self.sorted_by)
        arrow = "▼" if self.descending else "▲"
        titles = [f"{column.title}{f' {arrow}' if column is self.sorted_by else ''}" for column, _ in layout]
        if layout == self._layout and titles == [column.label.plain for column in self.ordered_columns[1:]]:
            return
        self._layout = layout
        self._clear_lines(columns=True)
        self.add_column("", width=1)
        for title, (column, cells) in zip(titles, layout, strict=True):
            self.add_column(Text(title, justify="right" if column.right else "left"), width=cells)

    def _cells(self, row: Row, marked: bool, dark: bool) -> list[Text]:
        cells = [Text("◆", "bold") if marked else Text("◇", "dim")]
        for column, width in self._layout:
            text = shortened(row.name, width) if column is NAME else column.text(row)
            style = _COLOURS[row.state][not dark] if column is STATE else "bold" if marked else ""
            cells.append(
                Text(text, style, justify="right" if column.right else "left", overflow="ellipsis", no_wrap=True)
            )
        return cells
