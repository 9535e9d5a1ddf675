"""Seeing a run through: from its missing repeats to finished batches, with progress on the way."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing

import numba

from srcm_xr.engine import RESULTS_VERSION, Simulator
from srcm_xr.ensemble.arguments import Resources
from srcm_xr.ensemble.job import Arrays, Job
from srcm_xr.ensemble.progress import Progress
from srcm_xr.ensemble.threads import Threads, Tick, prepare
from srcm_xr.errors import SimulationError
from srcm_xr.store.format.chunks import Piece
from srcm_xr.store.format.provenance import Tally
from srcm_xr.store.writing.capacity import workers_that_fit
from srcm_xr.store.writing.writer import RunWriter

ENGINE_ATTRS = {"results_version": RESULTS_VERSION, "numba_version": numba.__version__}


class Execution:
    """One run, from the moment that its request is known to be valid."""

    def __init__(self, job: Job, simulator: Simulator, resources: Resources, label: str, in_memory: int = 0) -> None:
        """`in_memory` is the number of repeats that are kept there. Refuses a run that not one thread has room for."""
        self._job, self._simulator, self._resources = job, simulator, resources
        self._progress = resources.display or Progress(label, resources.progress)
        if resources.client is None:
            self._threads = workers_that_fit(
                resources.threads,
                engine=simulator.method.solver(simulator.network).memory(simulator.network),
                in_flight=None if in_memory else job.layout,
                reserved=in_memory * job.layout.bytes_per_repeat,
            )

    def into_memory(self, arrays: Arrays) -> Tally:
        """Fill the arrays with every repeat."""
        tally = Tally()

        def keep(pieces: Sequence[Piece]) -> None:
            for piece in pieces:
                tally.checksum += piece.checksum
                tally.events += piece.events
                tally.compute_seconds += piece.seconds
                if piece.chunks:
                    for name, values in arrays.rows(piece.start, piece.start + piece.count).values.items():
                        values[...] = self._job.chunking.decode(name, piece.chunks, piece.count)

        self._prepare(self._progress.heed)
        self._follow([range(len(arrays))], len(arrays), arrays, keep)
        tally.wall_seconds = self._progress.seconds
        return tally

    def into_journal(self, writer: RunWriter) -> None:
        """Give the writer every repeat that it lacks."""

        def keep(pieces: Sequence[Piece]) -> None:
            writer.add(pieces)
            writer.pulse(self._progress.seconds_left)

        if missing := writer.run.missing(writer.wanted):
            self._prepare(writer.pulse)
            writer.start_clock()
            self._follow(missing, writer.wanted, None, keep)

    def _prepare(self, pulse: Callable[[], object]) -> None:
        if self._resources.client is None:
            notice = f"Compiling the {self._job.method} method. This happens once, and takes about half a minute."
            prepare(self._simulator, lambda: self._progress.announce(notice), pulse)

    def _follow(
        self, missing: Sequence[range], total: int, arrays: Arrays | None, keep: Callable[[Sequence[Piece]], None]
    ) -> None:
        progress = self._progress
        progress.start(total - sum(map(len, missing)), total)
        with closing(progress), closing(self._ticks(missing, arrays)) as ticks:
            try:
                for tick in ticks:
                    keep(tick.pieces)
                    progress.advance(sum(piece.count for piece in tick.pieces), tick.underway)
                    if tick.news:
                        progress.announce(tick.news)
            except SimulationError as error:
                if finished := vars(error).pop("finished", None):
                    keep(finished)
                raise

    def _ticks(self, missing: Sequence[range], arrays: Arrays | None) -> Generator[Tick, None, None]:
        if self._resources.client is not None:
            from srcm_xr.ensemble.cluster import cluster_ticks

            return cluster_ticks(self._job, missing, self._resources.client)
        return Threads(self._job, self._simulator, missing, self._threads, arrays, self._resources).ticks()
