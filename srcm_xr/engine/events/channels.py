"""A network's event channels: its jumps and reactions, laid out for the event loop.

Every compartment has the same channels, in this order: a jump in each direction for every species that diffuses, the
reactions, and in the converting schemes a conversion each way for every species. k numbers compartments, s species
and c channels. A *site* is one species in one compartment, and a *leaf* is one channel in one compartment.
"""

import numpy as np
from numpy.typing import NDArray

from srcm_xr.engine.blocks import HERE, Blocks, build_blocks, end_of
from srcm_xr.engine.jit import FloatRows, Floats, IntRows, Ints, Struct, inlined
from srcm_xr.engine.jit.structs import LARGE, STAGGER
from srcm_xr.engine.laws.mass_action import Factors, build_factors, padded
from srcm_xr.engine.laws.reactions import Reactions, Row, flatten
from srcm_xr.model.lattice import Transport
from srcm_xr.model.network import Network


class Channels(Struct):
    """A list for each channel c, or species s, runs from first_...[c] to first_...[c + 1] in the arrays after it."""

    compartments: int
    species: int
    sites: int  # with those beyond an absorbing wall, and padding for a last vector
    compartment_stride: int
    species_stride: int

    count: int
    per_count: float  # its reciprocal
    first_reaction: int
    first_conversion: int
    reactions: Reactions
    blocks: Blocks
    constant: FloatRows  # [c][place]: the rate constant while the channel is on
    has_source: Ints  # by place: whether a channel may fire though no particle is there
    factors: Factors

    first_change: Ints
    change_species: Ints
    change_route: Ints  # to the compartment that is changed, or the sink
    change_size: Floats
    sink: int  # an extra compartment, beyond every absorbing wall, which also takes the changes to a held count
    home: Ints  # by species: the route to its own count
    directions: int
    first_route: Ints  # by species: its route in the first direction, which the others follow; HERE if it has none

    first_input: Ints
    input: Ints  # the species that a channel's propensity depends on
    input_power: Ints
    first_dependant: Ints
    dependant: Ints  # the channels whose propensity a species enters
    headroom: Floats  # by species: 1, or less where a high order would magnify a loose ceiling


@inlined
def site_of(channels: Channels, k: int, s: int) -> int:
    return k * channels.compartment_stride + s * channels.species_stride


@inlined
def leaf_of(channels: Channels, k: int, c: int) -> int:
    return k * channels.count + c


@inlined
def compartment_of(channels: Channels, leaf: int) -> int:
    """Multiplying is several times quicker than dividing, and from the middle of a leaf it rounds the right way."""
    return int((leaf + 0.5) * channels.per_count)


def build_channels(
    network: Network, reactions: Reactions, *, conversions: bool = False, in_rows: bool = False
) -> Channels:
    """A compartment's sites are side by side, or with `in_rows` each species has a row of its own."""
    size, species = network.compartments, len(network.species)
    moving, directions = np.flatnonzero(network.diffusion).tolist(), 2 * network.lattice.axes
    first_reaction = directions * len(moving)
    first_conversion = first_reaction + reactions.count
    count = max(first_conversion + 2 * species * conversions, 1)  # the tree needs a leaf
    row = (size // 8 + 2) * 8 + STAGGER * (size > LARGE)

    rates: list[Floats] = []
    reactants: list[list[tuple[int, int]]] = []
    changes: list[list[Row]] = []
    sink = row - 8 if in_rows else size
    routes = _Routes(size, sink)
    home = [routes.unless_held(HERE, transport.held) for transport in network.transport]
    first_route = np.full(species, HERE)
    for s in moving:
        faces, transport = network.faces(s), network.transport[s]
        first_route[s] = routes.through(faces.target, transport)
        rates += list(faces.rate)
        for route in range(first_route[s], first_route[s] + directions):
            reactants.append([(s, 1)])
            changes.append([(s, home[s], -1), (s, routes.unless_held(route, transport.held), 1)])
    for r in range(reactions.count):
        reactants.append(reactions.reactants_of(r))
        changes.append([(s, home[s], change) for s, change in reactions.changes_of(r)])
        rates.append(reactions.constant[r] if changes[-1] else np.zeros(size))
    blocks, constant = build_blocks(size, routes.targets, rates, sink)
    sources = [c for c, rows in enumerate(reactants) if not rows]
    for c in range(first_conversion, count):
        reactants.append([((c - first_conversion) // 2, 1)] if conversions else [])
        changes.append([])

    dependants: list[list[tuple[int]]] = [[] for _ in range(species)]
    highest_order = np.ones(species)
    for c, rows in enumerate(reactants):
        for s, _ in rows:
            dependants[s].append((c,))
            highest_order[s] = max(highest_order[s], sum(power for _, power in rows))

    first_change, change_species, change_route, change_size = flatten(padded(changes, (0, HERE, 0)), 3)
    first_input, inputs, powers = flatten(reactants, 2)
    first_dependant, dependant = flatten(dependants, 1)
    return Channels(
        compartments=size,
        species=species,
        sites=species * row if in_rows else (size + 1) * species + 8,
        compartment_stride=1 if in_rows else species,
        species_stride=row if in_rows else 1,
        count=count,
        per_count=1 / count,
        first_reaction=first_reaction,
        first_conversion=first_conversion,
        reactions=reactions,
        blocks=blocks,
        constant=constant,
        has_source=np.count_nonzero(constant[sources], axis=0),
        factors=build_factors(reactants, row if in_rows else 1),
        first_change=first_change,
        change_species=change_species,
        change_route=change_route,
        change_size=change_size,
        sink=sink,
        directions=directions,
        first_route=first_route,
        home=np.array(home),
        first_input=first_input,
        input=inputs,
        input_power=powers,
        first_dependant=first_dependant,
        dependant=dependant,
        headroom=2 / np.maximum(highest_order, 2),
    )


class _Routes:
    """Collects the routes that channels take. Species with the same kinds of wall share theirs."""

    def __init__(self, size: int, sink: int) -> None:
        self.targets: list[Ints] = []  # of the routes after HERE
        self._size, self._sink = size, sink
        self._first: dict[tuple[str, ...], int] = {}

    def through(self, targets: IntRows, transport: Transport) -> int:
        """The first of the routes through a species' faces."""
        kinds = tuple(wall.kind for wall in transport.walls)
        if kinds not in self._first:
            self._first[kinds] = len(self.targets) + 1
            is_drained = any(wall.is_open for wall in transport.walls)
            self.targets += list(np.where(targets == self._size, self._sink, targets) if is_drained else targets)
        return self._first[kinds]

    def unless_held(self, route: int, held: NDArray[np.bool_] | None) -> int:
        """The same route, but to the sink where it would end at a held count."""
        if held is None:
            return route
        target = np.arange(self._size) if route == HERE else self.targets[route - 1]
        self.targets.append(np.where(held[np.minimum(target, self._size - 1)], self._sink, target))
        return len(self.targets)


@inlined
def changed_by(channels: Channels, k: int, i: int) -> tuple[int, int]:
    """The compartment and the species that change i is made to, when its channel fires in compartment k."""
    return end_of(channels.blocks, k, channels.change_route[i]), channels.change_species[i]


@inlined
def is_held(channels: Channels, k: int, s: int) -> bool:
    return channels.home[s] != HERE and end_of(channels.blocks, k, channels.home[s]) != k
