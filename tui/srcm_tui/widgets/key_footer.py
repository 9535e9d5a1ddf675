"""The line of keys at the foot of a screen."""

from textual.app import ComposeResult
from textual.widgets import Footer


class KeyFooter(Footer):
    """Textual's own builds all its keys anew whenever the focus moves, which holds up the next key press."""

    _shown: object = None
    _is_ready = False  # The first, empty footer is composed before the screen can say which keys apply.

    def compose(self) -> ComposeResult:
        self._shown = self._offered() if self._is_ready else None
        yield from super().compose()

    async def recompose(self) -> None:
        self._is_ready = True
        if self.is_attached and self.display and self._shown != self._offered():
            await super().recompose()

    def _offered(self) -> object:
        return [
            (binding, enabled, tooltip)
            for _, binding, enabled, tooltip in self.screen.active_bindings.values()
            if binding.show or binding.key == self.app.COMMAND_PALETTE_BINDING
        ]
