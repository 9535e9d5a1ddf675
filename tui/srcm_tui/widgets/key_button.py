"""The mouse's way to do what a key does."""

from textual.content import Content
from textual.widgets import Button


class KeyButton(Button, can_focus=False):
    """A one-line button that shows its key, and runs the action of the nearest ancestor that has it.

    It takes no focus, so the keys go on working where they did.
    """

    def __init__(self, key: str, label: str, action: str, *, id: str | None = None) -> None:
        super().__init__(key_label(key, label), id=id, compact=True)
        self.active_effect_duration = 0  # A button ignores clicks while it flashes.
        self._action = action

    async def on_button_pressed(self, event: Button.Pressed) -> None:
        event.stop()
        method = f"action_{self._action.partition('(')[0]}"
        await self.app.run_action(self._action, next(node for node in self.ancestors if hasattr(node, method)))


def key_label(key: str, label: str) -> Content:
    """A key and what it does, as the footer shows them."""
    return Content.assemble((key, "bold $footer-key-foreground"), " " if key and label else "", label)
