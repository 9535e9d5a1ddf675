"""Diffusion through the faces of any lattice, with any coefficient, walls and held cells.

The operator L is kept divided by a bound ρ on its spectrum. A function of dt·L is a series of Chebyshev polynomials
in 1 + 2L/ρ, whose length grows only as the square root of ρ·dt.
"""

import math

import numpy as np

from srcm_xr.engine.blocks import BLOCK, Blocks, build_blocks, gather, load, place_of, spread
from srcm_xr.engine.jit import FloatRows, Floats, Ints, Struct, aligned_zeros, inlined, lanes, routine
from srcm_xr.engine.jit.lanes import Lanes
from srcm_xr.model.lattice import Lattice, Transport

#: The largest ρ·dt that the series has room for.
MOST_JUMPS = 1e6
_MOST_TERMS = 8192
# What a series may leave out: beside the change that it gives, and beside the largest value in any one cell.
_ERROR_IN_CHANGE, _ERROR_IN_CORRECTION, _ERROR_IN_CELL = 1e-4, 0.1, 2e-7


class Stencil(Struct):
    """The part that all threads share."""

    directions: int
    cells: int  # with the padding
    blocks: Blocks
    first_route: Ints  # by species: the first of its routes
    weight: FloatRows  # [route - 1][place]: a face's rate, over ρ
    radius: Floats  # by species: ρ
    conservative: Ints  # by species


class AnyLattice(Struct):
    stencil: Stencil
    applied: Floats  # L·u/ρ for the row that was last prepared
    polynomials: FloatRows  # room for two, applied to a row
    series: FloatRows  # [3s + order]: the coefficients of exp, φ₁ and φ₂
    jumps: Floats  # by species: the ρ·dt that they are for


def build_stencil(lattice: Lattice, transports: list[Transport], padded: int) -> Stencil:
    """Beyond an open wall is the cell after the padding, which stays 0."""
    size, directions = lattice.compartments, 2 * lattice.axes
    moving = [s for s, transport in enumerate(transports) if transport.diffusion.any()]
    first_route, radius = np.zeros(len(transports), np.int64), np.zeros(len(transports))
    conservative = np.array([transport.held is None for transport in transports])
    routes: list[Ints] = []
    weights: list[Floats] = []
    for s in moving:
        faces, held = lattice.faces(transports[s]), transports[s].held
        rate = faces.rate if held is None else faces.rate * ~held
        # Gershgorin's bound, in which a wall counts once and a face twice.
        radius[s] = (rate * np.where(faces.target == size, 1, 2)).sum(axis=0).max()
        conservative[s] &= not rate[faces.target == size].any()
        first_route[s] = len(routes) + 1
        routes += list(np.where(faces.target == size, padded, faces.target))
        weights += list(rate / (radius[s] or 1))
    blocks, weight = build_blocks(size, routes, weights, padded)
    return Stencil(
        directions=directions,
        cells=padded,
        blocks=blocks,
        first_route=first_route,
        weight=weight,
        radius=radius,
        conservative=conservative,
    )


def new_any_lattice(stencil: Stencil) -> AnyLattice:
    species, padded = len(stencil.radius), stencil.cells
    return AnyLattice(
        stencil=stencil,
        applied=aligned_zeros(padded),
        polynomials=aligned_zeros(2, padded + 16)[:, 8:],
        series=aligned_zeros(3 * species, _MOST_TERMS if stencil.radius.any() else 0),
        jumps=np.full(species, np.nan),
    )


def no_stencil(species: int) -> Stencil:
    blocks, weight = build_blocks(1, [], [], sink=1)
    return Stencil(
        directions=0,
        cells=1,
        first_route=np.zeros(species, np.int64),
        blocks=blocks,
        weight=weight,
        radius=np.zeros(species),
        conservative=np.zeros(species, np.int64),
    )


@inlined
def _apply(operator: AnyLattice, first_route: int, row: Floats, block: int) -> Lanes:
    stencil, here, flow = operator.stencil, load(row, BLOCK * block), spread(0.0)
    place = place_of(stencil.blocks, BLOCK * block)
    for route in range(first_route, first_route + stencil.directions):
        flow += load(stencil.weight[route - 1], place) * (gather(stencil.blocks, row, route, block) - here)
    return flow


@routine
def apply_to_row(operator: AnyLattice, s: int, row: Floats) -> None:
    moves, first_route = operator.stencil.radius[s] > 0, operator.stencil.first_route[s]
    for block in range(operator.stencil.blocks.count):
        lanes.store(
            operator.applied, BLOCK * block, _apply(operator, first_route, row, block) if moves else spread(0.0)
        )


@routine
def add_phi(operator: AnyLattice, s: int, jumps: float, order: int, b: Floats, result: Floats, scale: float) -> None:
    """`scale` is the size of the species, against which the error is measured."""
    count, first_route = operator.stencil.blocks.count, operator.stencil.first_route[s]
    previous, current, largest = operator.polynomials[0], operator.polynomials[1], spread(0.0)
    for j in range(0, BLOCK * count, BLOCK):
        lanes.store(current, j, load(b, j))
        lanes.store(previous, j, spread(0.0))
        largest = lanes.larger(largest, lanes.absolute(load(b, j)))
    series, terms, factor, first = operator.series[3 * s + order], 1, 1.0, 1.0 / order
    if jumps > 1e-12:
        terms, factor = _truncate(operator, s, jumps, order, scale / lanes.largest(largest))
        first = factor * series[0] / 2
    for j in range(0, BLOCK * count, BLOCK):
        lanes.store(result, j, load(result, j) + first * load(b, j))
    for m in range(1, terms):
        coefficient, twice = factor * series[m], 1.0 if m == 1 else 2.0
        for block in range(count):
            j = BLOCK * block
            value = twice * (load(current, j) + 2.0 * _apply(operator, first_route, current, block)) - load(previous, j)
            lanes.store(previous, j, value)
            lanes.store(result, j, load(result, j) + coefficient * value)
        previous, current = current, previous


@inlined
def _truncate(operator: AnyLattice, s: int, jumps: float, order: int, room: float) -> tuple[int, float]:
    """How many terms to take, and the factor that makes their sum exact at 0, which conserves mass."""
    length = int(7 * math.sqrt(jumps)) + 20
    if operator.jumps[s] != jumps:
        operator.jumps[s] = jumps
        _expand(operator.series, s, jumps / 2, length)
    series, left_out = operator.series[3 * s + order], 0.0
    # The predictor's error comes back multiplied by dt·L, and must shrink. The corrector is small already.
    most = min(_ERROR_IN_CELL * room, 0.02 / jumps if order == 1 else 1.0)
    allowed = _ERROR_IN_CHANGE if order == 1 else _ERROR_IN_CORRECTION
    while length > 1 and series[length - 1] <= most and left_out + series[length - 1] <= allowed:
        length -= 1
        left_out += series[length]
    return length, 1 / (1 - order * left_out)


@inlined
def _expand(series: FloatRows, s: int, a: float, length: int) -> None:
    """exp(a·(x − 1)) has the Bessel functions 2·exp(−a)·Iₘ(a) as its coefficients, of which the first counts half.

    Those come from their ratios. Each φ is the function before it, less its value at 0, divided by a·(x − 1).
    """
    bessel, ratio = series[3 * s], 0.0
    for m in range(length, 0, -1):
        ratio = bessel[m] = 1 / (2 * m / a + ratio)
    bessel[0], total = 1.0, 0.5
    for m in range(1, length + 1):
        bessel[m] *= bessel[m - 1]
        total += bessel[m]
    for order in range(1, 3):
        before, phi, factor = series[3 * s + order - 1], series[3 * s + order], 2 / a / (total if order == 1 else 1.0)
        phi[length] = slope = 0.0
        for m in range(length, 0, -1):
            slope += factor * before[m]
            phi[m - 1] = phi[m] + slope
