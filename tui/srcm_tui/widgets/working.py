"""Workers that belong to a widget."""

from collections.abc import Awaitable, Callable
from functools import wraps
from typing import Any

from textual import work
from textual.css.query import NoMatches
from textual.widget import Widget
from textual.worker import Worker


def exclusive(group: str) -> Callable[[Callable[..., Awaitable[None]]], Callable[..., Worker[None]]]:
    """Run a method as the widget's only worker in this group.

    Textual removes a closing widget's children before it cancels its workers, so one may wake to find them gone.
    """

    def decorate(method: Callable[..., Awaitable[None]]) -> Callable[..., Worker[None]]:
        @wraps(method)
        async def until_closed(widget: Widget, *arguments: Any, **options: Any) -> None:
            try:
                await method(widget, *arguments, **options)
            except NoMatches:
                if widget.is_running and widget.is_attached:
                    raise

        return work(exclusive=True, group=group, description=group)(until_closed)

    return decorate
