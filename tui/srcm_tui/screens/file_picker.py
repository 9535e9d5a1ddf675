"""Choosing a model file without typing its path."""

from collections.abc import Iterable
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import HorizontalGroup, Vertical
from textual.screen import ModalScreen
from textual.widgets import Button, DirectoryTree, Static

from srcm_xr.text import printable

_MODEL_SUFFIXES = (".toml", ".xml", ".sbml", ".nc")


class ModelTree(DirectoryTree):
    """Folders, and the files that may hold a model."""

    ICON_NODE, ICON_NODE_EXPANDED, ICON_FILE = "▸ ", "▾ ", "  "

    def filter_paths(self, paths: Iterable[Path]) -> Iterable[Path]:
        visible = (path for path in paths if not path.name.startswith("."))
        return [path for path in visible if path.suffix.lower() in _MODEL_SUFFIXES or self._safe_is_dir(path)]

    def process_label(self, label: str | Text) -> Text:
        return Text(printable(label))


class FilePickerScreen(ModalScreen[Path]):
    """Gives the chosen file, or None."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss"), Binding("backspace", "up")]

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog tall"):
            yield Static("Choose a TOML, SBML or run file", classes="heading")
            yield ModelTree(Path.cwd())
            with HorizontalGroup(classes="buttons"):
                yield Button("Up a folder (backspace)", action="screen.up", compact=True)
                yield Button("Cancel (esc)", action="screen.dismiss", compact=True)

    def action_up(self) -> None:
        tree = self.query_one(ModelTree)
        tree.path = Path(tree.path).parent

    def on_directory_tree_file_selected(self, event: DirectoryTree.FileSelected) -> None:
        if self.is_active:
            self.dismiss(event.path)
