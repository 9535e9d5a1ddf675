"""A network's reactions, as the tables that the PDE and the hybrid's mixed channels read."""

import numpy as np

from srcm_xr.engine.events.channels import flatten
from srcm_xr.engine.jit import Floats, Ints, Struct, inlined
from srcm_xr.engine.jit.lanes import Lanes
from srcm_xr.model.network import Network


class Kinetics(Struct):
    """A list for each reaction r, or species s, runs from first_...[r] to first_...[r + 1] in the arrays after it."""

    reactions: int
    order: Ints
    top_constant: Floats  # the largest rate constant in any compartment

    first_reactant: Ints
    reactant_species: Ints
    reactant_power: Ints
    reactant_loss: Ints  # how many particles one event uses up
    reactant_shared: Ints  # whether the PDE counts this reactant's discrete particles too

    first_change: Ints
    change_species: Ints
    change_size: Floats

    first_term: Ints  # the terms of a species' PDE
    term_reaction: Ints
    term_change: Floats


def build_kinetics(network: Network, *, adaptive: bool) -> Kinetics:
    changes = network.changes
    reactants = [
        [(s, powers[s], max(-change[s], 0), adaptive and change[s] >= 0) for s in np.flatnonzero(powers)]
        for powers, change in zip(network.reactants, changes, strict=True)
    ]
    first_reactant, species, power, loss, shared = flatten(reactants, 4)
    first_change, changed, size = flatten([[(s, row[s]) for s in np.flatnonzero(row)] for row in changes], 2)
    first_term, reaction, change = flatten([[(r, row[r]) for r in np.flatnonzero(row)] for row in changes.T], 2)
    return Kinetics(
        reactions=len(changes),
        order=network.reactants.sum(axis=1),
        top_constant=network.count_rates.max(axis=1),
        first_reactant=first_reactant,
        reactant_species=species,
        reactant_power=power,
        reactant_loss=loss,
        reactant_shared=shared,
        first_change=first_change,
        change_species=changed,
        change_size=size,
        first_term=first_term,
        term_reaction=reaction,
        term_change=change,
    )


@inlined
def ways_to_choose(X: Lanes, Y: Lanes, m: int) -> tuple[Lanes, Lanes]:
    """Split Σᵢ C(m,i)·X(X−1)…(X−i+1)·Yᵐ⁻ⁱ, for m like reactants, into its term i = 0 and the rest.

    Those are the ways with continuous mass alone, and the ways with a discrete particle. Takes numbers or lanes.
    """
    continuous, term = Y, X * m
    mixed = term
    for i in range(2, m + 1):
        term = term * (X - (i - 1)) * ((m - i + 1) / i)
        continuous, mixed = continuous * Y, mixed * Y + term
    return continuous, mixed
