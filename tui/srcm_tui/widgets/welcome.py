"""What an empty folder shows."""

from pathlib import Path

from textual.app import ComposeResult
from textual.containers import Center, Vertical
from textual.content import Content
from textual.widgets import Static

from srcm_tui.widgets.key_button import KeyButton
from srcm_xr.text import printable


class Welcome(Vertical):
    """Says how to start."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = printable(folder)

    def compose(self) -> ComposeResult:
        yield Static(id="headline")
        yield Static(
            "Start one from a preset or a model of your own.\nIt goes on if you quit, or lose your connection."
        )
        with Center():
            yield KeyButton("n", "Start a run", "new", id="start")
        with Center():
            yield KeyButton("C", "Compare the hybrid with the exact method", "new('compare')", id="start-comparison")
        yield Static("Runs that are copied into the folder appear here.", classes="aside")

    def show(self, trouble: str | None) -> None:
        """Say that the folder is empty, or why it can't be listed."""
        headline = self.query_one("#headline", Static)
        text = printable(trouble) if trouble else f"The folder '{self._folder}' has no runs yet."
        if str(headline.content) != text:
            headline.update(Content(text))
