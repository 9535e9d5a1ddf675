"""How the chosen run stands, and what can be done with it."""

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import HorizontalGroup, VerticalGroup
from textual.widgets import Static

from srcm_tui.runs.rows import Row
from srcm_tui.widgets.key_button import KeyButton
from srcm_xr.text import printable

RUN_KEYS = [
    Binding("x", "stop", "Stop", show=False, tooltip="Stop the run; it can be resumed"),
    Binding("r", "resume", "Resume", show=False, tooltip="Resume the run"),
    Binding("e", "extend", "Extend", show=False, tooltip="Extend the run with more repeats"),
    Binding("N", "copy", "Copy", show=False, tooltip="Start a new run from a copy of this one's model"),
    Binding("R,f2", "rename", "Rename", show=False, tooltip="Rename the run"),
    Binding("d,delete", "delete", "Delete", show=False, tooltip="Delete the run"),
]


class RunBar(VerticalGroup):
    """A sentence, above a button for each action that applies."""

    def compose(self) -> ComposeResult:
        yield Static(id="standing")
        with HorizontalGroup():
            for binding in RUN_KEYS:
                yield KeyButton(binding.key[0], binding.description, binding.action, id=binding.action)

    def show(self, row: Row | None, hint: str) -> None:
        """Describe a row, with a hint at what to do next."""
        standing = self.query_one("#standing", Static)
        text = Text.assemble(printable(" ".join(row.describe().split("\n"))) + " " if row else "", (hint, "italic"))
        if text != standing.content:
            standing.update(text)
        standing.set_class(bool(row and row.reason), "-trouble")
        for button in self.query(KeyButton):
            button.display = bool(row and row.can(str(button.id)))
