"""A line of a form."""

from textual.containers import HorizontalGroup
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Label


class Field(HorizontalGroup):
    """A label, and the widgets that it names."""

    def __init__(self, label: str, *widgets: Widget, id: str | None = None) -> None:
        super().__init__(Label(Content(label)), *widgets, id=id)
