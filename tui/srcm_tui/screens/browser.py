"""The first screen: the table of runs, and the plots of the one under the cursor."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from textual import on
from textual.actions import parse
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Input

from srcm_tui.background import explain, in_thread
from srcm_tui.charts.shelf import Shelf
from srcm_tui.charts.views import OF_ONE_RUN
from srcm_tui.runs.groups import endings, has_verdict, rows_at, tally
from srcm_tui.runs.rows import Row
from srcm_tui.runs.scanner import Scanner
from srcm_tui.screens.compare import MOST_COMPARED, CompareScreen
from srcm_tui.screens.managing import ManagingScreen
from srcm_tui.widgets.inspector import Inspector
from srcm_tui.widgets.key_footer import KeyFooter
from srcm_tui.widgets.run_bar import RunBar
from srcm_tui.widgets.run_facts import RunFacts
from srcm_tui.widgets.run_table import RunTable
from srcm_tui.widgets.title_bar import TitleBar
from srcm_tui.widgets.viewer_keys import VIEWER_KEYS, view_keys
from srcm_tui.widgets.welcome import Welcome
from srcm_tui.widgets.working import exclusive

_FILTER = "Filter by name, state, model or method"
BROWSER_KEYS = [
    Binding("n", "new", "New", tooltip="Start a new run"),
    Binding("C", "new('compare')", show=False, tooltip="Start a full comparison of SRCM, SSA and PDE"),
    Binding("c", "compare", "Compare", tooltip="Compare the marked runs, or those of a subfolder"),
    # With priority it acts before the next key is delivered, so a slow connection loses no letters.
    Binding("slash", "filter", "Filter", priority=True, tooltip=_FILTER),
    Binding("escape", "back", "Back", tooltip="Go back, or clear the filter"),
]
# The plots answer to their keys while the cursor is still in the table.
_FORWARDED_KEYS = [
    Binding(binding.key, f"inspect({binding.action!r})", show=False, tooltip=binding.tooltip)
    for binding in (*view_keys(OF_ONE_RUN), *VIEWER_KEYS)
]
_TALL = 34
_WIDE = 160
_SECONDS_BETWEEN_SCANS = 0.5


class BrowserScreen(ManagingScreen):
    """A tall window shows the table and the plots together, and a short one shows each in turn."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *BROWSER_KEYS,
        *_FORWARDED_KEYS,
        Binding("down", "app.focus_next", show=False),  # From the filter to the table.
    ]

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._given, self._shelf = folder, Shelf()
        self.inspector = Inspector(self._shelf)
        self._comparison: CompareScreen | None = None
        self._compared: list[Path] = []
        self._offered: object = None
        self._is_open = self._is_empty = False

    def compose(self) -> ComposeResult:
        yield TitleBar(self._given)
        yield Welcome(self._given)
        with Horizontal(id="panes"):
            with Vertical():
                with Vertical(id="runs"):
                    yield Input(placeholder=_FILTER, id="filter", compact=True, select_on_focus=False)
                    yield self.table
                yield self.inspector
                yield RunBar()
            yield RunFacts(id="side")
        yield KeyFooter()

    def on_mount(self) -> None:
        self.query_one("#side").border_title = "Provenance and model"
        self.query_one("#runs").border_title = "Reading the folder…"
        self._lay_out()
        self.table.focus()
        self._watch_folder()

    def on_resize(self) -> None:
        self._show_current()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "inspect":
            _, name, arguments = parse(str(parameters[0]))
            reachable = self.table.current is not None and (self.inspector.display or name == "view")
            return reachable and self.inspector.check_action(name, arguments)
        applies = {
            "back": self._is_open or self.query_one("#filter").display or self.inspector.has_focus_within,
            "filter": bool(self.table.runs) and not self._is_open and not isinstance(self.focused, Input),
            "compare": bool(self.table.runs),
        }
        return applies[action] if action in applies else super().check_action(action, parameters)

    async def action_inspect(self, action: str) -> None:
        if not self.inspector.display:
            self._open()
        await self.app.run_action(action, self.inspector)

    def action_filter(self) -> None:
        self.query_one("#filter").display = True
        self.set_focus(self.query_one("#filter"))

    def action_back(self) -> None:
        if not (self._is_open or self.inspector.has_focus_within):
            self.clear_filter()
        self._is_open = False
        self._show_current()
        self.set_focus(self.table)

    def action_compare(self) -> None:
        self._compare(self.table.marked or self._neighbourhood())

    def clear_filter(self) -> None:
        self.query_one("#filter", Input).value = ""
        self.query_one("#filter").display = False

    @on(Input.Changed, "#filter")
    def _filter_changed(self, event: Input.Changed) -> None:
        self.table.filter(event.input.value)

    @on(Input.Submitted, "#filter")
    def _filter_entered(self, event: Input.Submitted) -> None:
        event.input.display = bool(event.value)
        self.set_focus(self.table)

    @on(RunTable.Opened)
    def _open(self) -> None:
        if (row := self.table.current) and row.kind:
            self._compare([row.path])
        elif row and row.state == "unreadable":
            self.notify(f"{row.name} can't be read, so it has no plots.", severity="warning", markup=False)
        elif row:
            self._is_open = True
            self._show_current()
            self.set_focus(self.inspector)

    @on(RunTable.Changed)
    def _show_current(self) -> None:
        table, row = self.table, self.table.current
        if row is None and self._is_open:
            self.action_back()
        self._lay_out()
        self.inspector.show([row] if row and self.inspector.display else [])
        if (side := self.query_one("#side", RunFacts)).display:
            side.show(row)
        self.query_one(RunBar).show(row, self._hint(row))
        if table.runs:
            title, frame = tally(table.runs, table.words, table.marked), self.query_one("#runs")
            if title != frame.border_title:
                frame.border_title = title
        offered = (row is None, bool(table.runs), self.inspector.display, self.check_action("back", ()))
        if offered != self._offered:
            self._offered = offered
            self.refresh_bindings()

    def _lay_out(self) -> None:
        width, height = self.app.size
        tall = height >= _TALL
        shown = {
            "Welcome": self._is_empty,
            "#panes": not self._is_empty,
            "TitleBar": tall or not self._is_open,
            "#runs": not self._is_open,
            "Inspector": tall or self._is_open,
            "#side": width >= _WIDE,
            "RunBar HorizontalGroup": tall or not self._is_open,
        }
        for part, is_shown in shown.items():
            self.query_one(part).display = is_shown
        self.query_one("#runs").set_class(tall, "-above-plots")
        self.query_one(RunBar).set_class(self._is_open or (tall and width >= 100), "-one-line")

    def _compare(self, paths: Sequence[Path]) -> None:
        rows = rows_at(self.table.runs, paths)
        more_to_come = any(row.kind and row.state == "running" and row.path in paths for row in self.table.runs)
        if len(rows) > MOST_COMPARED:
            self.notify(f"A plot has room for {MOST_COMPARED} runs. Mark those that you want.", severity="warning")
        elif len(rows) < 2 and not more_to_come:
            self.notify("Mark two runs or more with the space bar, or by clicking ◇, and then compare them.")
        else:
            self._compared = list(paths)
            self._comparison = CompareScreen(self._shelf, rows, on_verdict=len(paths) == 1 and has_verdict(rows))
            self.app.push_screen(self._comparison)

    def _hint(self, row: Row | None) -> str:
        if row is None:
            return "No run matches the filter. Esc clears it." if self.table.runs else ""
        if (marked := len(rows_at(self.table.runs, self.table.marked))) > 1:
            return f"Press c to compare the {marked:,} marked runs."
        neighbours = [] if self.table.marked else rows_at(self.table.runs, self._neighbourhood())
        unfolds = (
            "Enter unfolds it. " if row.parts and not any(one.parent == row.path for one in self.table.shown) else ""
        )
        if has_verdict(neighbours):
            return f"{unfolds}Press c for the verdict{' in full' if row.report else ' of this comparison'}."
        if 2 <= len(neighbours) <= MOST_COMPARED:
            return f"{unfolds}Press c to compare the {len(neighbours)} runs in its folder."
        if self._is_open or not row.is_readable:
            return unfolds
        return "Enter enlarges the plots." if self.inspector.display else "Enter opens its plots."

    def _neighbourhood(self) -> list[Path]:
        """The subfolder, such as a comparison's or a sweep's, that the cursor is in."""
        row = self.table.current
        folder = row and (row.path if row.kind else row.parent)
        return [folder] if folder and folder != self.folder else []

    @exclusive("scan")
    async def _watch_folder(self) -> None:
        scanner = Scanner(self.folder)
        while True:
            self.rescan.clear()
            started, trouble = time.monotonic(), None
            try:
                rows, whole = await in_thread(scanner.scan)
            except Exception as error:
                rows, whole, trouble = [], True, explain(error)
            # A large or slow folder is looked at less often.
            pause = max(_SECONDS_BETWEEN_SCANS, min(4 * (time.monotonic() - started), 10))
            self._take(rows, trouble)
            with suppress(TimeoutError):
                await asyncio.wait_for(self.rescan.wait(), pause if whole else 0)

    def _take(self, rows: list[Row], trouble: str | None) -> None:
        self.query_one(Welcome).show(trouble)
        if self._is_empty != (not rows):
            self._is_empty = not rows
            self._lay_out()
            self.set_focus(self.table if rows else None)
        if {(row, row.seconds_left) for row in rows} == {(row, row.seconds_left) for row in self.table.runs}:
            return
        for row in endings(self.table.runs, rows):
            if row.reason:
                self.notify(f"{row.name} failed. Its line in the table says why.", severity="error", markup=False)
            else:
                self.notify(f"{row.name} has finished.", markup=False, timeout=3)
        self.table.show(rows)
        if self._comparison and self._comparison.is_attached:
            self._comparison.show(rows_at(rows, self._compared))
