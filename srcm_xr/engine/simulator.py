"""The engine's one entry point."""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from srcm_xr.engine.control import Control
from srcm_xr.engine.faults import raise_reported
from srcm_xr.engine.methods import REGIMES, method_named
from srcm_xr.model.network import Network


class Simulator:
    """Simulates one network by one method. Any number of threads may call `run` at once."""

    def __init__(self, network: Network, method: str) -> None:
        self.network, self.method = network, method_named(method)
        solver = import_module(f"srcm_xr.engine.{self.method.solver(network).module}")
        self._kernel, self._new_state = solver.KERNEL, solver.prepare(network.with_supplies())
        self._assistants = getattr(solver, "assistants", None)
        self._by_thread = threading.local()

    def prepare(self, on_compile: Callable[[], object] | None = None) -> None:
        """Load the kernel from the disk cache, or else call `on_compile` and compile it."""
        self._kernel.load(on_compile)

    def run(
        self,
        streams: NDArray[np.uint64],
        counts: NDArray[np.float64],
        fine: NDArray[np.float64] | None = None,
        control: Control | None = None,
        spare_threads: int = 0,
    ) -> int:
        """Simulate a repeat for each row of `streams`, four words of random bits. Return the number of events.

        Fills `counts` (species, repeat, time, compartment, regime) with particles per compartment and, if given,
        `fine` (species, repeat, time, cell) with the continuous concentration. A solver may share a large
        repeat with `spare_threads`, which changes no value. A thread that passes the same `control` again, after a
        call that ended well, works in the same memory.
        """
        network, control = self.network, control or Control()
        streams = np.ascontiguousarray(streams, dtype=np.uint64).reshape(-1, 4)
        leading = (len(network.species), len(streams), len(network.times))
        # The kernels check no index.
        _require(counts, (*leading, network.compartments, 2))
        if fine is not None:
            _require(fine, (*leading, network.compartments * network.refinement))
            fine.fill(0.0)
        for place, regime in enumerate(REGIMES):
            if regime not in self.method.regimes:
                counts[..., place] = 0.0

        def enter(state: Any) -> None:
            self._kernel.load()(state, streams, counts, np.empty((*leading, 0)) if fine is None else fine)

        state = self._state_for(control)
        earlier_events = self._events(state)
        with self._assistants(state, spare_threads, enter) if spare_threads and self._assistants else nullcontext():
            enter(state)
        if fine is not None:
            fine /= network.lattice.volume
        raise_reported(control, network, self.method)
        return self._events(state) - earlier_events

    def _state_for(self, control: Control) -> Any:
        """Fresh memory costs a page fault for every 512 values, which on a lattice is a tenth of a repeat."""
        kept = self._by_thread
        if getattr(kept, "control", None) is not control:
            kept.control, kept.state = control, self._new_state(control)
        return kept.state

    def _events(self, state: Any) -> int:
        return state.particles.events if self.method.has_repeats else 0


def _require(array: NDArray[np.float64], shape: tuple[int, ...]) -> None:
    if array.shape != shape or array.dtype != np.float64 or not array.flags.writeable:
        raise ValueError(f"Expected a writable float64 array of shape {shape}, not {array.dtype} {array.shape}.")
