"""A network's event channels, as the tables that the kernels read.

Every compartment has the same channels, in this order: a jump each way for every species that diffuses, the
reactions, and in the hybrid a conversion each way for every species.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from srcm_xr.engine.jit import FloatRows, Floats, IntRows, Ints, Struct
from srcm_xr.model.network import Network

HERE, LEFT, RIGHT = 0, 1, 2
Row = tuple[Any, ...]

# Lists padded to one length make loops that the processor predicts.
_SHORTEST_LIST, _LONGEST_PADDING = 2, 4


class Channels(Struct):
    """A list for each channel c, or species s, runs from first_...[c] to first_...[c + 1] in the arrays after it."""

    compartments: int
    species: int
    count: int
    first_reaction: int
    first_conversion: int
    constant: FloatRows  # [k][c]: the rate constant while the channel is on
    neighbour: IntRows  # [k][direction]: a compartment, or the extra one beyond an absorbing wall

    # A propensity is the constant times a product of factors, each scale·X + offset.
    first_factor: Ints
    factor_species: Ints
    factor_scale: Floats
    factor_offset: Floats

    first_change: Ints
    change_species: Ints
    change_direction: Ints
    change_size: Floats

    first_dependant: Ints
    dependant: Ints  # the channels whose propensity a species enters
    headroom: Floats  # by species: 1, or less where a high order would magnify a loose ceiling


def flatten(lists: Sequence[Sequence[Row]], columns: int) -> tuple[NDArray[Any], ...]:
    """Join lists of rows: return where each list starts, and then each column."""
    first = np.cumsum([0, *map(len, lists)])
    table = np.array([row for rows in lists for row in rows], dtype=float).reshape(-1, columns)
    return first, *table.T


def build_channels(network: Network, *, conversions: bool) -> Channels:
    size, species = network.compartments, len(network.species)
    neighbour = _neighbours(network)
    constants: list[NDArray[np.float64]] = []
    factors: list[list[Row]] = []
    changes: list[list[Row]] = []

    for s in np.flatnonzero(network.diffusion):
        for direction in LEFT, RIGHT:
            # An absorbing wall is half a compartment away, and a jump that would end where it began is none.
            target = neighbour[:, direction]
            reach = np.select([target == size, target == np.arange(size)], [2.0, 0.0], 1.0)
            constants.append(reach * network.diffusion[s] / network.h**2)
            factors.append([(s, 1, 0)])
            changes.append([(s, HERE, -1), (s, direction, 1)])
    first_reaction = len(constants)

    for reactants, change, rate in zip(network.reactants, network.changes, network.count_rates, strict=True):
        constants.append(rate * change.any())
        factors.append([(s, 1, -i) for s in np.flatnonzero(reactants) for i in range(reactants[s])])
        changes.append([(s, HERE, change[s]) for s in np.flatnonzero(change)])
    first_conversion = len(constants)

    for s in np.repeat(np.arange(species), 2) if conversions else ():
        constants.append(np.zeros(size))  # set as the regime changes
        factors.append([(s, 1, 0)])
        changes.append([])
    if not constants:  # the tree needs a leaf
        constants, factors, changes = [np.zeros(size)], [[]], [[]]

    dependants: list[list[tuple[int]]] = [[] for _ in range(species)]
    highest_order = np.ones(species)
    for c, rows in enumerate(factors):
        for s in {row[0] for row in rows}:
            dependants[s].append((c,))
            highest_order[s] = max(highest_order[s], len(rows))

    first_factor, factor_species, factor_scale, factor_offset = flatten(_padded(factors, (0, 0, 1)), 3)
    first_change, change_species, change_direction, change_size = flatten(_padded(changes, (0, HERE, 0)), 3)
    first_dependant, dependant = flatten(dependants, 1)
    return Channels(
        compartments=size,
        species=species,
        count=len(constants),
        first_reaction=first_reaction,
        first_conversion=first_conversion,
        constant=np.stack(constants, axis=1),
        neighbour=neighbour,
        first_factor=first_factor,
        factor_species=factor_species,
        factor_scale=factor_scale,
        factor_offset=factor_offset,
        first_change=first_change,
        change_species=change_species,
        change_direction=change_direction,
        change_size=change_size,
        first_dependant=first_dependant,
        dependant=dependant,
        headroom=2 / np.maximum(highest_order, 2),
    )


def _neighbours(network: Network) -> NDArray[np.int64]:
    size = network.compartments
    neighbour = np.arange(size)[:, None] + np.array([0, -1, 1])
    left, right = network.boundary
    neighbour[0, LEFT] = {"zero-flux": 0, "periodic": size - 1, "absorbing": size}[left]
    neighbour[-1, RIGHT] = {"zero-flux": size - 1, "periodic": 0, "absorbing": size}[right]
    return neighbour


def _padded(lists: list[list[Row]], neutral: Row) -> list[list[Row]]:
    length = min(max(_SHORTEST_LIST, *map(len, lists)), _LONGEST_PADDING)
    return [rows + [neutral] * (length - len(rows)) for rows in lists]
