"""Several runs in one plot."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from srcm_tui.charts.shelf import Shelf
from srcm_tui.charts.views import VERDICT
from srcm_tui.runs.rows import Row
from srcm_tui.screens.page import Page
from srcm_tui.widgets.comparer import Comparer
from srcm_tui.widgets.key_footer import KeyFooter
from srcm_tui.widgets.title_bar import TitleBar

MOST_COMPARED = 12


class CompareScreen(Page[None]):
    """It keeps up with runs that are still going."""

    AUTO_FOCUS = "Comparer"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Back", tooltip="Go back to the runs")]

    def __init__(self, shelf: Shelf, rows: Sequence[Row], *, on_verdict: bool = False) -> None:
        super().__init__()
        self.comparer, self._rows = Comparer(shelf), rows
        if on_verdict:
            self.comparer.view = VERDICT

    def compose(self) -> ComposeResult:
        yield TitleBar(f"Compare  {_shared_folder(self._rows)}")
        yield self.comparer
        yield KeyFooter()

    def on_mount(self) -> None:
        self.show(self._rows)

    def show(self, rows: Sequence[Row]) -> None:
        """Take the runs as they are now. Their names lose the folder that they share, to keep the legend short."""
        self._rows, shared = rows, _shared_folder(rows)
        if self.comparer.is_mounted:
            self.comparer.show([replace(row, name=row.name.removeprefix(shared)) for row in rows])


def _shared_folder(rows: Sequence[Row]) -> str:
    folders = {"".join(row.name.rpartition("/")[:2]) for row in rows}
    return folders.pop() if len(folders) == 1 else ""
