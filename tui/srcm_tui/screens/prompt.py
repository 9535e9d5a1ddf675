"""A question with one line for its answer."""

from collections.abc import Callable
from typing import Any, ClassVar

from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import HorizontalGroup, VerticalGroup
from textual.screen import ModalScreen
from textual.widgets import Button, Input, Static

from srcm_tui.background import explain, in_thread
from srcm_tui.widgets.working import exclusive
from srcm_xr.text import printable


class PromptScreen(ModalScreen[Any]):
    """Gives what `read` makes of the answer, or None. Whatever `read` raises is shown as the user types."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss")]

    def __init__(self, heading: str, question: str, answer: str, read: Callable[[str], object]) -> None:
        super().__init__()
        self._heading, self._question, self._first, self._read = heading, question, printable(answer), read

    def compose(self) -> ComposeResult:
        with VerticalGroup(classes="dialog"):
            yield Static(self._heading, classes="heading", markup=False)
            yield Static(self._question, markup=False)
            yield Input(self._first, compact=True)
            yield Static(classes="problem")
            with HorizontalGroup(classes="buttons"):
                yield Button("OK (enter)", "primary", id="ok", compact=True)
                yield Button("Cancel (esc)", action="screen.dismiss", id="cancel", compact=True)

    def on_input_changed(self, event: Input.Changed) -> None:
        if event.value != self._first:
            self._check(accept=False)

    @on(Input.Submitted)
    @on(Button.Pressed, "#ok")
    def _accept(self) -> None:
        self._check(accept=True)

    @exclusive("check")
    async def _check(self, accept: bool) -> None:
        problem = self.query_one(".problem", Static)
        try:
            answer = await in_thread(self._read, self.query_one(Input).value)
        except Exception as error:
            problem.update(Text(printable(explain(error))))
            return
        problem.update("")
        if accept and self.is_active:
            self.dismiss(answer)
