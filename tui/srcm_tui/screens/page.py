"""What the full screens have in common."""

from typing import TypeVar

from textual.screen import Screen

Result = TypeVar("Result")


class Page(Screen[Result]):
    """Keeps the focus in sight. Textual lets a widget that is not displayed take it, and then swallow every key."""

    AUTO_FOCUS = ""  # None would stand for the first widget, hidden or not.

    def on_mount(self) -> None:
        self.screen_layout_refresh_signal.subscribe(self, lambda _: self._keep_focus_in_sight())

    def on_descendant_focus(self) -> None:
        self.call_after_refresh(self._keep_focus_in_sight)

    def _keep_focus_in_sight(self) -> None:
        if self.focused and not all(node.display for node in self.focused.ancestors_with_self):
            self.set_focus(next(iter(self.focus_chain), None))
