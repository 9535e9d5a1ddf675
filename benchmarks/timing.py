"""Timing that can be trusted on a shared machine."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import srcm_xr as sx
from srcm_xr.text import format_timing

#: A heading, and then the rows.
Table = Iterator[tuple[str, ...]]

ROUNDS = 9
_SECONDS_PER_CALL = 0.4


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_of(*works: Callable[[], object], rounds: int = ROUNDS) -> list[float]:
    """Each one's shortest time. They take turns, so that a slow spell of the machine falls on all alike."""
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


@dataclass
class Case:
    """A call of `simulate` on one core, with enough repeats to be timed."""

    model: sx.Model
    method: str = "srcm"
    repeats: int = 1
    events: float = 0  # in a repeat

    def __post_init__(self) -> None:
        self()
        for _ in range(2):
            taken = seconds(self)
            self.repeats = max(round(self.repeats * _SECONDS_PER_CALL / taken), 1)

    def __call__(self) -> None:
        run = sx.simulate(self.model, method=self.method, repeats=self.repeats, seed=1, workers=1, progress=False)
        self.repeats = run.sizes["repeat"]  # The PDE has one, however many are asked for.
        self.events = run.attrs["events"] / self.repeats


def per_repeat(*cases: Case, rounds: int = ROUNDS) -> list[float]:
    return [best / case.repeats for best, case in zip(best_of(*cases, rounds=rounds), cases, strict=True)]


def ratio(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}×"


def by_repeat(what: str, case: Case, against: str, other: Case, rounds: int = ROUNDS) -> tuple[str, ...]:
    """A row that sets one case against another."""
    ours, theirs = per_repeat(case, other, rounds=rounds)
    return what, against, f"{format_timing(ours)} a repeat", ratio(ours / theirs)


def by_event(what: str, model: sx.Model, against: str, other: Case, rounds: int = ROUNDS) -> tuple[str, ...]:
    """The same for an event of the SSA."""
    case = Case(model, "ssa")
    ours, theirs = per_repeat(case, other, rounds=rounds)
    ours, theirs = ours / case.events, theirs / other.events
    return f"`ssa`, {what}", against, f"{format_timing(ours)} an event", ratio(ours / theirs)
