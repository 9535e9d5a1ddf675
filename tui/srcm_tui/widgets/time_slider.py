"""A slider over a run's saved times."""

from dataclasses import dataclass

from textual import events
from textual.content import Content
from textual.message import Message
from textual.widget import Widget

_READOUT = 14


class TimeSlider(Widget):
    """Click it, drag it or scroll on it. Its keys belong to the viewer."""

    ALLOW_SELECT = False

    @dataclass
    class Moved(Message):
        """The user has asked for the saved time with this index."""

        frame: int

    frame, frames, time = 0, 1, 0.0

    def show(self, frame: int, frames: int, time: float) -> None:
        """Move the knob."""
        self.frame, self.frames, self.time = frame, frames, time
        self.refresh()

    def render(self) -> Content:
        before = round(self._track * self.frame / max(1, self.frames - 1))
        return Content.assemble(
            ("━" * before + "●", "$primary"), ("─" * (self._track - before), "$foreground 30%"), f" t = {self.time:g}"
        )

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self.capture_mouse()
        self._point_at(event)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self.app.mouse_captured is self:
            self._point_at(event)

    def on_mouse_up(self) -> None:
        self.release_mouse()

    def on_mouse_scroll_up(self) -> None:
        self.post_message(self.Moved(self.frame - 1))

    def on_mouse_scroll_down(self) -> None:
        self.post_message(self.Moved(self.frame + 1))

    @property
    def _track(self) -> int:
        return max(1, self.size.width - _READOUT - 1)

    def _point_at(self, event: events.MouseEvent) -> None:
        self.post_message(self.Moved(round((event.screen_x - self.content_region.x) / self._track * (self.frames - 1))))
