"""Repeats on this machine's cores.

The calling thread only ever waits a moment at a time, so Ctrl-C reaches it whatever the others are doing.
"""

import math
import queue
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from srcm_xr.engine import Control, Simulator
from srcm_xr.ensemble.arguments import Resources
from srcm_xr.ensemble.batches import Batches
from srcm_xr.ensemble.job import Arrays, Job
from srcm_xr.store.format.chunks import Piece

TICK_SECONDS = 0.1
_BATCH_SECONDS = 0.1
_BUFFER_BYTES = 2**22
_ALL_BUFFERS_BYTES = 2**26
_SECONDS_TO_STOP = 0.3
_WAITING_BATCHES = 16


@dataclass(frozen=True)
class Tick:
    """What workers report: a finished batch, if any, and how many repeats' worth of others they have got through."""

    pieces: Sequence[Piece] = ()
    underway: float = 0.0
    news: str | None = None


def prepare(simulator: Simulator, on_compile: Callable[[], object], pulse: Callable[[], object]) -> None:
    """Load or compile the kernel on another thread, since a compiler can't be interrupted."""
    errors: list[BaseException] = []
    done = threading.Event()

    def load() -> None:
        try:
            simulator.prepare(on_compile)
        except BaseException as error:
            errors.append(error)
        done.set()

    threading.Thread(target=load, name="srcm-xr-compiler", daemon=True).start()
    while not done.wait(TICK_SECONDS):
        pulse()
    if errors:
        raise errors[0]


class Threads:
    """Simulates the missing repeats straight into `arrays`, or without those into compressed chunks."""

    def __init__(
        self,
        job: Job,
        simulator: Simulator,
        missing: Sequence[range],
        count: int,
        arrays: Arrays | None,
        resources: Resources,
    ):
        self._job, self._simulator, self._arrays, self._cores = job, simulator, arrays, resources.cores
        self._batches = Batches(missing, job.chunking, _BATCH_SECONDS)
        self._count = min(count, self._batches.left)
        # Cores that get no repeats of their own help with those of the others, unless other runs want them.
        self._spare = 0 if resources.display else resources.threads // self._count - 1
        self._controls: dict[int, Control] = {}
        self._stopping = False
        # Bounded, so that a slow disk holds the workers back and memory stays flat.
        self._results: queue.Queue[list[Piece] | BaseException] = queue.Queue(_WAITING_BATCHES + self._count)

    def ticks(self) -> Generator[Tick, None, None]:
        """Report at least ten times a second until all is done. Closing this stops the threads."""
        left, started = self._batches.left, []
        try:
            for number in range(self._count):
                thread = threading.Thread(target=self._work, args=[number], name=f"srcm-xr-{number}", daemon=True)
                thread.start()
                started.append(thread)
            while left:
                try:
                    result = self._results.get(timeout=TICK_SECONDS)
                except queue.Empty:
                    result = []
                if isinstance(result, BaseException):
                    raise result
                left -= sum(piece.count for piece in result)
                yield Tick(result, self._underway())
        finally:
            self._stop(started)

    def _work(self, number: int) -> None:
        buffer, control = None, Control()
        most_bytes = min(_BUFFER_BYTES, _ALL_BUFFERS_BYTES / self._count) if self._arrays is None else math.inf
        try:
            while batch := self._batches.take(self._count, most_bytes):
                control.finished, control.time = 0, 0.0
                self._controls[number] = control
                if self._stopping:
                    return
                if self._arrays is not None:
                    arrays = self._arrays.rows(batch.start, batch.stop)
                else:
                    # Fresh memory would cost a page fault for every 512 values.
                    if buffer is None or len(buffer) < len(batch):
                        buffer = Arrays.empty(self._job.layout, len(batch))
                    arrays = buffer.rows(0, len(batch))
                with self._cores:
                    pieces = self._job.run(
                        self._simulator, batch, arrays, control, encode=self._arrays is None, spare_threads=self._spare
                    )
                del self._controls[number]
                self._batches.learn(pieces)
                self._hand_over(pieces)
        except BaseException as error:
            self._hand_over(error)

    def _hand_over(self, result: list[Piece] | BaseException) -> None:
        while not self._stopping:
            with suppress(queue.Full):
                return self._results.put(result, timeout=TICK_SECONDS)
        return None

    def _underway(self) -> float:
        end = float(self._job.layout.network.times[-1])
        return sum(control.finished + control.time / end % 1 for control in self._controls.copy().values())

    def _stop(self, threads: list[threading.Thread]) -> None:
        self._stopping = True
        for control in self._controls.copy().values():
            control.stop()
        deadline = time.monotonic() + _SECONDS_TO_STOP
        for thread in threads:
            thread.join(max(0.0, deadline - time.monotonic()))
