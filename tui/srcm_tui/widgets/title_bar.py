"""The top line of a screen."""

from textual.content import Content
from textual.widgets import Static

from srcm_xr.text import printable


class TitleBar(Static):
    """The app's name, and where the user is."""

    def __init__(self, place: object) -> None:
        super().__init__(Content.assemble(("srcm-xr", "bold $text-primary"), "  ", printable(place)))
