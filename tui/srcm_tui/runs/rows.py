"""A line of the table, and what can be done with it."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path

from srcm_tui.runs.jobs import COMPARISON, SWEEP, Job
from srcm_xr.engine.methods import method_of
from srcm_xr.store import RunSummary, format_duration
from srcm_xr.text import counted, printable

_COMPILING = "A method is compiled on first use, which takes about half a minute."


@dataclass(frozen=True, kw_only=True)
class Row(RunSummary):
    """A run, or else something that has no file of its own: a job not yet begun, or a study.

    A study is a comparison or a sweep, as its `kind` says. It is to have `points` runs, of which `parts` are there.
    A sweep's runs know that number too, and what they `vary`. A study is `between_runs` until its present run has
    finished a repeat. `study` is the folder of the one that a run belongs to.
    """

    name: str
    job: Job | None = None
    has_file: bool = True
    starting: bool = False
    between_runs: bool = False
    kind: str | None = None
    parts: tuple["Row", ...] = ()
    points: int = 0
    vary: tuple[str, ...] = ()
    repeats_of_each: int = 0
    study: Path | None = None
    report: str = ""
    verdicts: tuple[str, str] = ("", "")

    @classmethod
    def of(cls, run: RunSummary, folder: Path) -> "Row":
        """The row of a run, named from the folder that is browsed."""
        name = printable(run.path.relative_to(folder).as_posix())
        if run.state == "unreadable" and run.reason:
            run = replace(run, reason=run.reason.replace(str(run.path), name))
        return cls(name=name, **{field.name: getattr(run, field.name) for field in fields(run)})

    @cached_property
    def parent(self) -> Path:
        """The folder that it is in."""
        return self.path.parent

    @property
    def status(self) -> str:
        """The state in a word."""
        return "starting" if self.starting else self.state

    @property
    def is_comparison(self) -> bool:
        """Whether it stands for a folder of four runs."""
        return self.kind == COMPARISON

    @property
    def model_source(self) -> Path | None:
        """A file that holds its model. That of a sweep's run has the values of one point."""
        if self.job and self.job.order.method and not self.has_file:
            return self.job.model_file
        return next((row.path for row in (self, *self.parts) if row.has_file and row.state != "unreadable"), None)

    @property
    def is_readable(self) -> bool:
        """Whether it has repeats to look at."""
        return self.has_file and self.state != "unreadable" and self.repeats > 0

    @property
    def share_done(self) -> float:
        """From 0 to 1."""
        return min(1.0, self.repeats / max(1, self.repeats_requested))

    @property
    def time_left(self) -> str:
        """Empty while it is unknown."""
        return "" if self.seconds_left is None else format_duration(max(1, self.seconds_left))

    @property
    def stamp(self) -> tuple[object, ...]:
        """What changes when the run does."""
        return self.path, self.status, self.repeats, self.size, self.modified, self.reason, self.report

    def can(self, action: str) -> bool:
        """Whether an action applies to it as it is now."""
        idle = self.state != "running"
        run = self.parts[0] if self.kind == SWEEP and self.parts else self
        return {
            "stop": not idle,
            "resume": self.state in ("interrupted", "failed"),
            "extend": run.has_file and self.state in ("done", "interrupted") and method_of(run.method).has_repeats,
            "copy": self.model_source is not None,
            "rename": (self.has_file or bool(self.parts)) and idle,
            "delete": idle,
        }[action]

    def matches(self, query: str) -> bool:
        """Whether each word of a filter is somewhere in the row."""
        text = f"{self.name} {self.status} {printable(self.model or '')} {self.method or ''}".casefold()
        return all(word in text or word in self.verdicts or word == str(self.seed) for word in query.casefold().split())

    def describe(self) -> str:
        """How it stands, in a sentence or two."""
        done = f"{self.repeats:,} of {self.repeats_requested:,} repeats"
        if self.is_comparison:
            done += f" ({self.repeats_of_each:,} hybrid, 2 × {self.repeats_of_each:,} SSA, 1 PDE)"
        elif self.kind and self.parts:
            done += f" ({counted(self.points, 'run')} of {self.repeats_of_each:,})"
        if self.starting:
            return f"Starting… {_COMPILING}"
        if self.between_runs:
            return f"Running: {done}. {_COMPILING}"
        if self.state == "running" and not self.repeats:
            return f"No repeat has finished yet. {_COMPILING}"
        if self.state == "running":
            left = f", about {self.time_left} left" if self.time_left else ""
            return f"Running: {done}{left}{' of its present run' if left and self.kind else ''}."
        opening = {"interrupted": f"Interrupted after {done}.", "failed": "Failed:", "done": "Done."}.get(self.state)
        if self.kind == SWEEP and self.state == "done":
            opening = f"Done: {counted(self.points, 'run')} of {counted(self.repeats_of_each, 'repeat')}."
        judged = [
            f"{what}: {verdict}." for what, verdict in zip(("Mean", "Noise"), self.verdicts, strict=True) if verdict
        ]
        return " ".join(filter(None, [opening, *judged, self.reason]))
