"""A model as plain numbers: what the engine simulates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Network:
    """A model with every expression evaluated and every reversible reaction split in two.

    S counts species, R one-way reactions, K compartments and T saved times.
    """

    species: tuple[str, ...]
    length: float
    compartments: int
    boundary: tuple[str, str]  # left and right: "zero-flux", "periodic" or "absorbing"
    diffusion: NDArray[np.float64]  # (S,)
    initial: NDArray[np.float64]  # (S, K), particles per compartment
    starts_continuous: NDArray[np.bool_]  # (S,)
    reactants: NDArray[np.int64]  # (R, S)
    products: NDArray[np.int64]  # (R, S)
    rates: NDArray[np.float64]  # (R, K), the λ of the PDE, before any scaling by h
    windows: tuple[tuple[tuple[float, float], ...], ...]  # per reaction, when it is on: ((0, inf),) for always
    times: NDArray[np.float64]  # (T,), rising from 0 to the end
    thresholds: NDArray[np.float64]  # (S, 2), lower and upper, equal for a single threshold
    conversion_rates: NDArray[np.float64]  # (S,), NaN until a default has been chosen
    smoothing: float
    scheme: str  # "adaptive" or "basic"
    refinement: int
    step: float  # NaN until a default has been chosen

    @property
    def h(self) -> float:
        """The width of a compartment."""
        return self.length / self.compartments

    @property
    def x(self) -> NDArray[np.float64]:
        """The centres of the compartments."""
        return (2 * np.arange(self.compartments) + 1) * self.length / (2 * self.compartments)

    @property
    def changes(self) -> NDArray[np.int64]:
        """(R, S): each reaction's net change in each species."""
        return self.products - self.reactants

    @property
    def count_rates(self) -> NDArray[np.float64]:
        """(R, K): λ·h¹⁻ⁿ, the rate constants for particles per compartment."""
        return self.rates * self.h ** (1.0 - self.reactants.sum(axis=1, keepdims=True))
