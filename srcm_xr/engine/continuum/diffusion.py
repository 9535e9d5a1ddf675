"""The diffusion operator L, which is all that the PDE knows of the lattice.

A stepper calls `prepare_row` and then `diffuse` for dt·L·u, and `add_phi` for a function of dt·L. A plain line with one
coefficient for each species has a fast path.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from srcm_xr.engine.continuum import any_lattice, line
from srcm_xr.engine.continuum.any_lattice import AnyLattice, build_stencil, new_any_lattice, no_stencil
from srcm_xr.engine.continuum.line import Line, new_line
from srcm_xr.engine.jit import Floats, Ints, Struct, inlined
from srcm_xr.engine.jit.lanes import Lanes
from srcm_xr.engine.laws.mass_action import load
from srcm_xr.model.network import Network

PHI_1, PHI_2 = 1, 2


class Diffusion(Struct):
    on_a_line: int
    line: Line
    lattice: AnyLattice
    jump_rate: Floats  # by species: the scale of L, which on a line is D/Δx²
    conservative: Ints  # by species: whether diffusion leaves its total alone
    max_outflow: float  # the largest rate at which mass leaves any cell
    max_step: float  # that `add_phi` can take
    wraps: int  # whether mass that leaves the last cell of a line can enter the first


def prepare_diffusion(network: Network, padded: int) -> Callable[[], Diffusion]:
    """Each thread makes an operator of its own, for the work space in it."""
    species, cells = len(network.species), network.compartments * network.refinement
    on_a_line = network.has_uniform_line
    if on_a_line:
        stencil, open_ends = (
            no_stencil(species),
            np.array([[end.is_open for end in one.ends[0]] for one in network.transport]),
        )
        conservative: Any = ~open_ends.any(axis=1)
        jump_rate = network.diffusion * (cells / network.length) ** 2 * (~conservative | (cells > 1))
        max_outflow = (jump_rate * (2 + (open_ends.sum(axis=1) if cells == 1 else ~conservative))).max()
    else:
        stencil = build_stencil(*network.refined(), padded)
        jump_rate, conservative = stencil.radius, stencil.conservative
        routes = (slice(first - 1, first - 1 + stencil.directions) for first in stencil.first_route)
        max_outflow = max(
            rate * stencil.weight[own].sum(axis=0).max() for rate, own in zip(jump_rate, routes, strict=True)
        )

    def new_operator() -> Diffusion:
        on_line = new_line(cells, [transport.ends[0] for transport in network.transport])
        return Diffusion(
            on_a_line=on_a_line,
            line=on_line,
            lattice=new_any_lattice(stencil),
            jump_rate=jump_rate,
            conservative=conservative,
            max_outflow=max_outflow,
            max_step=any_lattice.MOST_JUMPS / stencil.radius.max() if stencil.radius.any() else math.inf,
            wraps=bool(on_line.periodic.any()),
        )

    return new_operator


@inlined
def prepare_row(operator: Diffusion, s: int, row: Floats) -> None:
    if operator.on_a_line:
        line.set_ghost_cells(operator.line, s, row)
    else:
        any_lattice.apply_to_row(operator.lattice, s, row)


@inlined
def diffuse(operator: Diffusion, row: Floats, j: int, jumps: float) -> Lanes:
    """dt·L·u in the block of cells at j, where `jumps` is dt times the species' jump rate."""
    return jumps * (line.second_difference(row, j) if operator.on_a_line else load(operator.lattice.applied, j))


@inlined
def add_phi(operator: Diffusion, s: int, dt: float, order: int, b: Floats, result: Floats, scale: float) -> None:
    """Add φ(dt·L)·b to result, for φ₁(z) = (eᶻ − 1)/z or φ₂(z) = (φ₁(z) − 1)/z, to well within `scale`."""
    if operator.on_a_line:
        line.add_phi(operator.line, s, dt * operator.jump_rate[s], order, b, result)
    else:
        any_lattice.add_phi(operator.lattice, s, dt * operator.jump_rate[s], order, b, result, scale)
