"""What a leap draws numbers for. A *flow* is a channel together with its reverse, and only its net firings matter.

One flow crosses each face. Another joins all the reactions that make the same changes, or the opposite ones.
"""

from dataclasses import replace

import numpy as np

from srcm_xr.engine.blocks import HERE
from srcm_xr.engine.events.channels import Channels
from srcm_xr.engine.jit import Floats, Ints, Struct
from srcm_xr.engine.laws.reactions import Row, flatten
from srcm_xr.model.lattice import ZERO_FLUX, Transport, Wall
from srcm_xr.model.network import Network


class Flows(Struct):
    """Flow f < first_reaction is the jumps of channels 2f (down) and 2f + 1 (up), and is counted on the face above.

    The others have lists, from first_...[f - first_reaction] to the next.
    """

    count: int
    first_reaction: int
    species: Ints  # by flow of jumps
    route: Ints  # by channel of jumps: to the neighbour, even if that is held

    first_member: Ints
    member: Ints  # a reaction
    is_backward: Ints

    first_change: Ints
    change_species: Ints
    change_size: Floats

    # By species:
    first_jump: Ints  # its flows of jumps run up to the next species' first
    first_effect: Ints
    effect_flow: Ints  # the flows of reactions that change it, and by how much
    effect_size: Floats


def with_drains(network: Network) -> Network:
    """The same process with closed walls, beside which particles decay. Every jump then has a reverse."""
    drained = [s for s, one in enumerate(network.transport) if any(wall.is_open for wall in one.walls)]
    if not drained:
        return network
    rates = [(faces.rate * (faces.target == network.compartments)).sum(axis=0) for faces in map(network.faces, drained)]
    lost = np.eye(len(network.species), dtype=np.int64)[drained]
    return replace(network.with_reactions(lost, 0 * lost, rates), transport=tuple(map(_closed, network.transport)))


def _closed(transport: Transport) -> Transport:
    def closed(wall: Wall) -> Wall:
        return Wall(ZERO_FLUX) if wall.is_open else wall

    ends = tuple((closed(low), closed(high)) for low, high in transport.ends)
    return replace(transport, ends=ends, edge=closed(transport.edge))


def build_flows(channels: Channels) -> Flows:
    axes, moves = channels.directions // 2, channels.first_route != HERE
    members: dict[tuple[Row, ...], list[Row]] = {}
    for r in range(channels.reactions.count):
        if changes := channels.reactions.changes_of(r):
            way = 1 if changes[0][1] > 0 else -1
            members.setdefault(tuple((s, size * way) for s, size in changes), []).append((r, way < 0))
    first_reaction = channels.first_reaction // 2
    effects: list[list[Row]] = [[] for _ in range(channels.species)]
    for f, stoichiometry in enumerate(members, first_reaction):
        for s, size in stoichiometry:
            effects[s].append((f, size))

    first_member, member, is_backward = flatten(list(members.values()), 2)
    first_change, change_species, change_size = flatten(list(members), 2)
    first_effect, effect_flow, effect_size = flatten(effects, 2)
    return Flows(
        count=first_reaction + len(members),
        first_reaction=first_reaction,
        species=np.repeat(np.flatnonzero(moves), axes),
        route=np.add.outer(channels.first_route[moves], np.arange(channels.directions)).ravel(),
        first_member=first_member,
        member=member,
        is_backward=is_backward,
        first_change=first_change,
        change_species=change_species,
        change_size=change_size,
        first_jump=np.cumsum([0, *(axes * moves)]),
        first_effect=first_effect,
        effect_flow=effect_flow,
        effect_size=effect_size,
    )
