"""Every key, from the same lists that bind them."""

from typing import ClassVar

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import HorizontalGroup, Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Button, Static

from srcm_tui.charts.views import OF_ONE_RUN, OF_SEVERAL_RUNS
from srcm_tui.screens.browser import BROWSER_KEYS
from srcm_tui.screens.launch import LAUNCH_KEYS
from srcm_tui.widgets.run_bar import RUN_KEYS
from srcm_tui.widgets.run_table import TABLE_KEYS
from srcm_tui.widgets.viewer_keys import VIEWER_KEYS, view_keys

APP_KEYS = [
    Binding("question_mark,f1", "help", "Help", tooltip="Show the keys"),
    Binding("ctrl+t", "toggle_dark", show=False, tooltip="Switch between light and dark"),
    Binding("q", "quit", "Quit", tooltip="Quit; runs go on"),
]
_OPENING = (
    "Press n to start a run, or C to test the hybrid against the exact method. Runs go on after you quit. "
    "Mark runs with the space bar, and press c to compare them. Figures and tables are saved in the working directory."
)
_MOUSE = (
    "Click a heading to sort, ◇ to mark, and the chosen row to open it. Drag the time slider. "
    "Every key that is shown is a button too. Tab moves between the parts of a screen, and ctrl+p lists the commands."
)
_SECTIONS = {
    "Runs": [*BROWSER_KEYS, *TABLE_KEYS],
    "The chosen run": [*RUN_KEYS, *view_keys(OF_ONE_RUN)],
    "Plots": VIEWER_KEYS,
    "Comparing": view_keys(OF_SEVERAL_RUNS),
    "Starting a run": LAUNCH_KEYS,
    "Anywhere": APP_KEYS,
}


class HelpScreen(ModalScreen[None]):
    """Scrolls in a short window."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,q,question_mark,f1", "dismiss")]

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog tall"):
            with VerticalScroll():
                yield Static(f"{_OPENING}\n\n{_MOUSE}")
                for heading, bindings in _SECTIONS.items():
                    yield Static(heading, classes="section")
                    yield Static(self._table(bindings))
            with HorizontalGroup(classes="buttons"):
                yield Button("Close (esc)", action="screen.dismiss", compact=True)

    def _table(self, bindings: list[Binding]) -> Table:
        table = Table.grid()
        table.add_column(width=12, style="bold")
        for binding in bindings:
            keys = (self.app.get_key_display(binding.with_key(key)) for key in binding.key.split(","))
            table.add_row(Text(" ".join(keys)), binding.tooltip)
        return table
