"""The row of a viewer's choices."""

from collections.abc import Sequence

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import HorizontalGroup
from textual.widgets import Select

from srcm_tui.widgets.key_button import KeyButton
from srcm_tui.widgets.stepper import Stepper
from srcm_xr.text import printable


class Chooser(HorizontalGroup):
    """A drop-down list, after a button that steps through it."""

    def __init__(self, key: str, label: str, *, id: str) -> None:
        super().__init__(id=id)
        self._button = KeyButton(key, label, f"next('{id}')")
        self._list = Select([("", "")], allow_blank=False, compact=True, name=id)
        self.options: list[str] = []

    def compose(self) -> ComposeResult:
        yield self._button
        yield self._list

    @property
    def following(self) -> str | None:
        """The option after the chosen one."""
        if not self.options:
            return None
        return self.options[(self.options.index(str(self._list.value)) + 1) % len(self.options)]

    def show(self, options: Sequence[str], chosen: str) -> None:
        """Set the options and the choice, without a message."""
        with self.prevent(Select.Changed):
            if list(options) != self.options:
                self.options = list(options)
                self._list.set_options((Text(printable(option)), option) for option in options)
                self._list.styles.width = min(30, max(Text(option).cell_len for option in options)) + 6
            self._list.value = chosen


class Controls(HorizontalGroup):
    """Only those that the view heeds are shown."""

    def compose(self) -> ComposeResult:
        yield Chooser("s", "Species", id="species")
        yield Stepper("Repeat", "mean", ("[", "step_repeat(-1)"), ("]", "step_repeat(1)"), id="repeat")
        yield Stepper("Window", "", ("-", "step_window(-1)"), ("+", "step_window(1)"), id="window")
        yield Chooser("f", "From", id="reference")

    def offer(self, names: Sequence[str]) -> None:
        """Show these controls and no others."""
        self.display = bool(names)
        for control in self.children:
            control.display = control.id in names
