"""The engine's one entry point."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from srcm_xr.engine import mean_field, ssa
from srcm_xr.engine.control import NOTHING, Control
from srcm_xr.engine.events.channels import build_channels
from srcm_xr.engine.events.particles import Particles, new_particles
from srcm_xr.engine.hybrid import coupling
from srcm_xr.engine.hybrid.state import new_hybrid
from srcm_xr.engine.kinetics import build_kinetics
from srcm_xr.engine.output import CONTINUOUS, DISCRETE
from srcm_xr.engine.pde.field import new_field
from srcm_xr.engine.schedule import build_schedule
from srcm_xr.errors import BlowUpError, SimulationError
from srcm_xr.model.network import Network

#: Goes up whenever the same model, seed and repeat would give other values.
RESULTS_VERSION = 1

_KERNELS = {"srcm": coupling.KERNEL, "ssa": ssa.KERNEL, "pde": mean_field.KERNEL}
_MOST_PARTICLES = 1e15  # a float counts exactly up to 2⁵³


class Simulator:
    """Simulates one network by one method. Any number of threads may call `run` at once."""

    def __init__(self, network: Network, method: str) -> None:
        if method not in _KERNELS:
            raise SimulationError(f"There is no method {method!r}. Choose 'srcm', 'ssa' or 'pde'.")
        self.network, self.method = network, method
        self._schedule = build_schedule(network, stepped=method != "ssa")
        if method != "ssa":
            self._kinetics = build_kinetics(network, adaptive=method == "srcm" and network.scheme == "adaptive")
        if method != "pde":
            self._channels = build_channels(network, conversions=method == "srcm")
            self._discrete = network.initial.T * (~network.starts_continuous | (method == "ssa"))
            self._check_countable()

    def prepare(self, on_compile: Callable[[], object] | None = None) -> None:
        """Load the kernel from the disk cache, or else call `on_compile` and compile it."""
        _KERNELS[self.method].load(on_compile)

    def run(
        self,
        streams: NDArray[np.uint64],
        counts: NDArray[np.float64],
        fine: NDArray[np.float64] | None = None,
        control: Control | None = None,
    ) -> int:
        """Simulate a repeat for each row of `streams`, four words of random bits. Return the number of events.

        Fills `counts` (species, repeat, time, compartment, regime) with particles per compartment and, if given,
        `fine` (species, repeat, time, cell) with the continuous concentration.
        """
        network, control = self.network, control or Control()
        streams = np.ascontiguousarray(streams, dtype=np.uint64).reshape(-1, 4)
        leading = (len(network.species), len(streams), len(network.times))
        # The kernels check no index.
        _require(counts, (*leading, network.compartments, 2))
        if fine is not None:
            _require(fine, (*leading, network.compartments * network.refinement))
            fine.fill(0.0)
        if self.method != "srcm":
            counts[..., CONTINUOUS if self.method == "ssa" else DISCRETE] = 0.0

        state = self._new_state(control)
        _KERNELS[self.method].load()(state, streams, counts, np.empty((*leading, 0)) if fine is None else fine)
        if control.blown_up != NOTHING:
            raise BlowUpError(self._blow_up_message(control))
        if fine is not None:
            fine /= network.h
        return 0 if self.method == "pde" else state.particles.events

    def _new_state(self, control: Control) -> Any:
        network, schedule = self.network, self._schedule
        if self.method == "pde":
            field = new_field(network, self._kinetics, negligible=0.0)
            return mean_field.MeanField(
                field=field,
                schedule=schedule,
                control=control,
                initial=network.initial,
                constant=network.count_rates,
                Y=np.zeros(network.initial.size),
            )
        if self.method == "ssa":
            return ssa.Exact(particles=self._new_particles(), schedule=schedule, control=control)
        return new_hybrid(network, self._new_particles(), self._kinetics, schedule, control)

    def _new_particles(self) -> Particles:
        return new_particles(self._channels, self._discrete.ravel(), self.network.initial.sum(axis=1).max())

    def _check_countable(self) -> None:
        for name, population in zip(self.network.species, self._discrete.sum(axis=0), strict=True):
            if population > _MOST_PARTICLES:
                raise SimulationError(
                    f"Species {name} starts with {population:.3g} discrete particles, and no more than "
                    f"{_MOST_PARTICLES:.0e} can be counted one by one. Use the method 'pde', or 'srcm' with "
                    'initial_regime = "continuous".'
                )

    def _blow_up_message(self, control: Control) -> str:
        message = (
            f"Species {self.network.species[control.blown_up]} blew up at time {control.time:.6g}: it is growing "
            "beyond what can be simulated. Add a reaction that limits its growth, lower the rates that make it, or "
            "end the run earlier."
        )
        if self.method == "ssa":
            message += " If over a hundred million particles are intended, use the method 'srcm'."
        return message


def _require(array: NDArray[np.float64], shape: tuple[int, ...]) -> None:
    if array.shape != shape or array.dtype != np.float64 or not array.flags.writeable:
        raise ValueError(f"Expected a writable float64 array of shape {shape}, not {array.dtype} {array.shape}.")
