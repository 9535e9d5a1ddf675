"""The app: its first screen, its palette and the keys that work anywhere."""

import gc
import sys
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.app import App, SystemCommand
from textual.binding import BindingType
from textual.command import CommandPalette
from textual.dom import DOMNode
from textual.screen import Screen

from srcm_tui.background import cancellable_dask
from srcm_tui.remarks import listening
from srcm_tui.screens.browser import BrowserScreen
from srcm_tui.screens.help import APP_KEYS, HelpScreen


class Palette(CommandPalette):
    """Textual's own raises if its list is paged before it has been laid out."""

    def _action_command_list(self, action: str) -> None:
        with suppress(LookupError):
            super()._action_command_list(action)


class SrcmApp(App[None]):
    """Browse, compare and launch the runs of a folder."""

    TITLE = "srcm-xr"
    CSS_PATH = "app.tcss"
    BINDINGS: ClassVar[list[BindingType]] = [*APP_KEYS]

    def __init__(self, folder: str | Path = "runs") -> None:
        super().__init__()
        self.browser = BrowserScreen(Path(folder))
        self._settings = ExitStack()

    def get_default_screen(self) -> Screen[None]:
        return self.browser

    def on_load(self) -> None:
        self._settings.enter_context(cancellable_dask())
        self._settings.enter_context(listening())

    def on_unmount(self) -> None:
        self._settings.close()

    def update_styles(self, node: DOMNode, *arguments: Any, **options: Any) -> None:
        # A widget is styled when it is mounted. Textual would also style it for each class that it takes before that.
        if node.is_attached:
            super().update_styles(node, *arguments, **options)

    def action_command_palette(self) -> None:
        if not isinstance(self.screen, Palette):
            self.push_screen(Palette(id="--command-palette"))

    def action_help(self) -> None:
        self.push_screen(HelpScreen())

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        """Whatever a key would do on this screen just now, and the choice of theme."""
        commands: dict[str, SystemCommand] = {}
        for node, binding, enabled, _ in screen.active_bindings.values():
            if enabled and binding.tooltip and binding.key not in ("ctrl+p", "ctrl+q"):
                run = partial(self.run_action, binding.action, node)
                commands.setdefault(binding.tooltip, SystemCommand(binding.tooltip, self.get_key_display(binding), run))
        yield from commands.values()
        yield SystemCommand("Choose a theme", "", self.action_change_theme)


def run_app(folder: Path) -> int:
    """Run the app in this terminal, and return its exit code."""
    # Keys wait for neither a thread's turn with the interpreter, nor a collection that walks every library.
    sys.setswitchinterval(0.001)
    gc.freeze()
    app = SrcmApp(folder)
    app.run()
    return app.return_code or 0
