"""The form that starts a run."""

import asyncio
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, HorizontalGroup, VerticalScroll
from textual.widgets import Button, Input, Select, Static, TextArea

from srcm_tui.background import explain, in_thread
from srcm_tui.runs.draft import METHODS, MODEL, Draft, PackedGrids, Review, review, settings_of
from srcm_tui.runs.jobs import COMPARISON, launch
from srcm_tui.runs.rows import Row
from srcm_tui.screens.confirm import ConfirmScreen
from srcm_tui.screens.page import Page
from srcm_tui.widgets.field import Field
from srcm_tui.widgets.key_footer import KeyFooter
from srcm_tui.widgets.settings_form import SettingsForm
from srcm_tui.widgets.source_picker import Source, SourcePicker
from srcm_tui.widgets.title_bar import TitleBar
from srcm_tui.widgets.working import exclusive
from srcm_tui.words import lines
from srcm_xr.engine.methods import method_of
from srcm_xr.text import printable

LAUNCH_KEYS = [
    Binding("ctrl+r", "launch", "Launch", priority=True, tooltip="Launch the run"),
    Binding("ctrl+o", "edit_toml", "TOML", priority=True, tooltip="Move between the form and the model's TOML"),
    Binding("escape", "back", "Back", tooltip="Leave the TOML, or leave the form without launching"),
]


class LaunchScreen(Page[Path]):
    """Gives the path of the run that it has started, or None.

    The model is `_text` with `_overrides` from the boxes applied. Typing in the editor makes that the text.
    """

    AUTO_FOCUS = "#source"
    BINDINGS: ClassVar[list[BindingType]] = [*LAUNCH_KEYS, Binding("q", "quit", "Quit", tooltip="Quit; runs go on")]

    def __init__(self, folder: Path, runs: Sequence[Row], *, method: str = "srcm", original: Row | None = None) -> None:
        super().__init__()
        self.review: Review | None = None
        self._folder = folder
        self._busy = frozenset(run.path for run in runs if run.state == "running")
        self._picker, self._settings = SourcePicker(runs, original), SettingsForm()
        self._editor = TextArea(id=MODEL, show_line_numbers=True, soft_wrap=False, compact=True)
        self._method, self._repeats, self._vary = method, 100, ""
        if original:
            self._copy_settings(original)
        self._source: Source | None = None
        self._source_of_boxes: Source | None = None
        self._origin: Path | None = None
        self._text = self._edited = ""
        self._grids = PackedGrids()
        self._overrides: dict[str, str] = {}
        self._notes: list[str] = []
        self._boxes_are_stale = self._launching = self._has_edits = False

    def _copy_settings(self, original: Row) -> None:
        order = original.job.order if original.job and original.job.order.method else None
        run = original.parts[0] if original.parts and not original.is_comparison else original
        method = order.method if order else run.method
        self._method = method if method in METHODS else self._method
        self._vary = printable("; ".join(original.vary)) if original.kind else ""
        if method_of(method).has_repeats:
            self._repeats = original.repeats_of_each or original.repeats_requested

    def compose(self) -> ComposeResult:
        yield TitleBar("New run")
        with Horizontal():
            with VerticalScroll(id="form", can_focus=False):
                yield self._picker
                yield Field("Name", Input(id="name", compact=True))
                yield Field("Repeats", Input(str(self._repeats), id="repeats", compact=True))
                yield Field("Seed", Input(placeholder="random", id="seed", compact=True))
                yield Field("Workers", Input(placeholder="one for each core", id="workers", compact=True))
                yield Field("Sweep", Input(self._vary, "b=1,2,5 or b=1:2:5", id="vary", compact=True))
                methods = [(title, method) for method, title in METHODS.items()]
                yield Field("Method", Select(methods, value=self._method, allow_blank=False, id="method", compact=True))
                yield self._settings
            yield self._editor
        with HorizontalGroup(id="outcome"):
            with VerticalScroll(can_focus=False):
                yield Static(id="review")
            yield Button("Launch", "primary", action="screen.launch", id="launch", compact=True)
        yield KeyFooter()

    def on_mount(self) -> None:
        self.query_one("#form").border_title = "Run"
        self._editor.border_title = "Model as TOML"

    def action_launch(self) -> None:
        if not self._launching:
            self._launching = True
            self._check(then_launch=True)

    def action_edit_toml(self) -> None:
        self.query_one("#source" if self._editor.has_focus else f"#{MODEL}").focus()

    def action_back(self) -> None:
        if self._editor.has_focus:
            self.action_edit_toml()
        else:
            self._leave(self.dismiss)

    def action_quit(self) -> None:
        self._leave(self.app.exit)

    def _leave(self, go: Callable[[], object]) -> None:
        def answered(discard: bool | None) -> None:
            if discard:
                go()

        if self._has_edits:
            self._ask_to_discard(answered)
        else:
            go()

    def _ask_to_discard(self, answered: Callable[[bool | None], None]) -> None:
        question = ConfirmScreen("Discard your changes to the TOML?", "They are not saved anywhere.", "Discard")
        self.app.push_screen(question, answered)

    def on_input_submitted(self) -> None:
        self.focus_next()

    @on(SourcePicker.Changed)
    def _source_changed(self) -> None:
        def answered(discard: bool | None) -> None:
            if discard:
                self._has_edits = False
            else:
                self._picker.go_back()
            self._anything_changed()

        if not (self._has_edits and self._picker.source != self._source):
            self._anything_changed()
        elif not isinstance(self.app.screen, ConfirmScreen):
            self._ask_to_discard(answered)

    @on(Input.Changed)
    @on(Select.Changed)
    def _anything_changed(self) -> None:
        if not self._launching:
            self._check()

    @on(SettingsForm.Edited)
    def _setting_edited(self, event: SettingsForm.Edited) -> None:
        self._overrides[event.key] = event.text
        self._anything_changed()

    @on(TextArea.Changed)
    def _toml_edited(self) -> None:
        if self._editor.text != self._edited:
            self._has_edits, self._edited = True, self._editor.text
            self._take_text(self._grids.restored(self._edited))
            self._anything_changed()

    def _take_text(self, text: str) -> None:
        self._text, self._overrides, self._boxes_are_stale = text, {}, True

    def _write_toml(self, text: str) -> None:
        self._edited = text = self._grids.hidden(text)
        if text != self._editor.text:
            top = self._editor.scroll_y
            self._editor.load_text(text)
            self._editor.scroll_to(y=top, animate=False)

    @exclusive("check")
    async def _check(self, then_launch: bool = False) -> None:
        self.review = None
        await asyncio.sleep(0.05)  # Keys that are on their way arrive first.
        try:
            await self._read_source()
            found = await in_thread(review, self._draft(), self._folder, self._busy)
        except Exception as error:
            found = Review({"path" if self._source is None else MODEL: explain(error)})
        await self._show(found)
        if then_launch and found.order:
            try:
                self.dismiss(await in_thread(launch, self._folder, found.order, found.text))
                return
            except Exception as error:
                found.problems["launch"] = explain(error)
                await self._show(found)
        elif then_launch:
            self.app.bell()
            for box in self.query(".-wrong")[:1]:
                box.focus()
        self._launching = False

    async def _read_source(self) -> None:
        source = self._picker.source
        if source != self._source and not self._has_edits:
            self._source = None
            try:
                text, self._notes, self._origin = await in_thread(source.read)
            except Exception:
                self._load("")
                raise
            self._source = source
            self._picker.remember()
            self._load(text)

    def _load(self, text: str) -> None:
        self._grids = PackedGrids()
        self._take_text(text)
        self._write_toml(text)
        self._editor.read_only, self._has_edits = self._source is None, False

    def _draft(self) -> Draft:
        typed = {
            name: self.query_one(f"#{name}", Input).value for name in ("repeats", "seed", "name", "workers", "vary")
        }
        method = str(self.query_one("#method", Select).value)
        return Draft(self._text, dict(self._overrides), method, **typed, origin=self._origin)

    async def _show(self, found: Review) -> None:
        if found.model and self._boxes_are_stale and not self._overrides:
            self._boxes_are_stale, self._source_of_boxes = False, self._source
            await asyncio.shield(self._settings.show(settings_of(found.model)))
        elif found.model and self._overrides and self._editor.text == self._edited:
            self._write_toml(found.text)
            if "hybrid.scheme" in self._overrides:
                settings = settings_of(found.model)
                self._settings.follow({key: text for key, text in settings.items() if key not in self._overrides})
        self._settings.display = self._source is not None and self._source == self._source_of_boxes
        method = self.query_one("#method", Select).value
        self.query_one("#repeats").disabled = not method_of(method).has_repeats
        self.query_one("#vary").disabled = method == COMPARISON
        self.query_one("#name", Input).placeholder = found.free_name
        for box in self.query("Input, TextArea"):
            box.set_class((box.name or box.id) in found.problems, "-wrong")
        said = [*found.problems.values()] or [found.size, *self._notes, *found.advice]
        if self._source and self._origin and MODEL in found.problems:
            said.append("Ctrl+O goes to the TOML, to mend it for this run. The file stays as it is.")
        self.query_one("#review", Static).update(Text(lines("\n".join(said))))
        self.query_one("#outcome").set_class(bool(found.problems), "-trouble")
        self.review = found
