"""A whole number that can be stepped or typed."""

from dataclasses import dataclass

from textual.app import ComposeResult
from textual.containers import HorizontalGroup
from textual.message import Message
from textual.widgets import Input, Label

from srcm_tui.widgets.key_button import KeyButton


class Stepper(HorizontalGroup):
    """A labelled box between two buttons. Each button is given as its key and its action."""

    @dataclass
    class Typed(Message):
        """A number was entered, or the box was emptied."""

        stepper: "Stepper"
        number: int | None

        @property
        def control(self) -> "Stepper":
            return self.stepper

    def __init__(self, label: str, empty: str, down: tuple[str, str], up: tuple[str, str], *, id: str) -> None:
        super().__init__(id=id)
        self._label, self._down, self._up = label, down, up
        self._shown = ""
        self._box = Input(placeholder=empty, restrict="[0-9]*", max_length=9, compact=True)

    def compose(self) -> ComposeResult:
        yield Label(self._label)
        yield KeyButton(self._down[0], "", self._down[1], id=f"{self.id}-down")
        yield self._box
        yield KeyButton(self._up[0], "", self._up[1], id=f"{self.id}-up")

    def show(self, number: int | None) -> None:
        """Put a number in the box, unless one is being typed there."""
        self._shown = "" if number is None else str(number)
        if self.screen.focused is not self._box:
            self._box.value = self._shown

    def on_input_blurred(self) -> None:
        self._box.value = self._shown

    def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        self.post_message(self.Typed(self, int(event.value) if event.value else None))
