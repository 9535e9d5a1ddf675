"""The discrete state, and mass-action propensities on it.

X is a species' count in a compartment. k numbers compartments, s species and c channels. A *site* is one species
in one compartment, and a *leaf* is one channel in one compartment.
"""

import numpy as np

from srcm_xr.engine.events.channels import Channels
from srcm_xr.engine.events.generator import Generator, exponential, uniform
from srcm_xr.engine.events.tree import Tree, new_tree, update
from srcm_xr.engine.jit import Floats, Ints, Struct, aligned_integers, aligned_zeros, inlined, routine

LONGEST_QUEUE = 8
_CANDIDATES_PER_CHECK = 1 << 16
_RUNAWAY_POPULATION = 1e8
_RUNAWAY_GROWTH = 10.0


class Particles(Struct):
    channels: Channels
    generator: Generator
    bounds: Tree  # by leaf: the propensity at the ceilings, which the true one can't exceed
    X: Floats  # by site
    ceiling: Floats  # by site: at least X
    rate: Floats  # by leaf: the rate constant now
    initial: Floats  # by site
    runaway: float  # a population that the model is taken to have blown up at
    check_every: int
    full_patience: int  # rejections that cost about as much as tightening a bound and raising it again

    # Candidates that have been picked ahead of their turn: compartment, channel, and a draw from zero to the bound.
    queued_k: Ints
    queued_c: Ints
    queued_draw: Floats
    queued: int = 0
    next_queue: int = 1  # how many to pick next: few while the bounds keep changing

    time: float = 0.0  # of the last candidate
    wait: float = 0.0  # the integral of the total bound from then to the next candidate
    patience: int = 0  # rejections left before a bound is tightened
    until_check: int = 0
    events: int = 0


def by_site(channels: Channels, fill: float = 0.0) -> Floats:
    """An array over the sites, those beyond an absorbing wall, and padding for a last vector."""
    values = aligned_zeros((channels.compartments + 1) * channels.species + 8)
    values.fill(fill)
    return values


def new_particles(channels: Channels, initial: Floats, population: float) -> Particles:
    """`initial` is the discrete mass at the start by site, and `population` the largest total of any species."""
    leaves = channels.compartments * channels.count
    return Particles(
        channels=channels,
        generator=Generator(),
        bounds=new_tree(leaves),
        X=by_site(channels),
        ceiling=by_site(channels, np.inf),
        rate=aligned_zeros(leaves),
        initial=initial,
        queued_k=aligned_integers(LONGEST_QUEUE),
        queued_c=aligned_integers(LONGEST_QUEUE),
        queued_draw=aligned_zeros(LONGEST_QUEUE),
        runaway=max(_RUNAWAY_POPULATION, _RUNAWAY_GROWTH * population),
        full_patience=16 + channels.count,
        check_every=max(_CANDIDATES_PER_CHECK, initial.size // 4),
    )


@routine
def reset_particles(p: Particles) -> None:
    """Start a repeat, rounding fractional counts at random. The rates and bounds are still to be set."""
    for site in range(p.channels.compartments * p.channels.species):
        whole = np.floor(p.initial[site])
        rounds_up = p.initial[site] > whole and uniform(p.generator) < p.initial[site] - whole
        p.X[site] = p.ceiling[site] = whole + rounds_up
    p.time, p.wait = 0.0, exponential(p.generator)
    p.patience, p.until_check = p.full_patience, p.check_every
    p.queued, p.next_queue = 0, 1


@routine
def switch_reactions(p: Particles, on: Ints) -> None:
    """Set the rates of the jumps, and of the reactions that are on. The bounds are then out of date."""
    channels = p.channels
    for k in range(channels.compartments):
        for c in range(channels.first_conversion):
            is_on = c < channels.first_reaction or on[c - channels.first_reaction] != 0
            p.rate[k * channels.count + c] = channels.constant[k][c] * is_on


@inlined
def bounds_changed(p: Particles, k: int) -> None:
    """Take in a compartment's new bounds, and forget the candidates that were picked by the old ones."""
    update(p.bounds, k * p.channels.count, (k + 1) * p.channels.count)
    p.queued, p.next_queue = 0, max(p.next_queue >> 1, 1)


@inlined
def mass_action(p: Particles, counts: Floats, k: int, c: int) -> float:
    """λ·h¹⁻ⁿ·∏ X(X−1)…, with `counts` for X."""
    channels = p.channels
    propensity = p.rate[k * channels.count + c]
    for i in range(channels.first_factor[c], channels.first_factor[c + 1]):
        count = counts[k * channels.species + channels.factor_species[i]]
        propensity *= channels.factor_scale[i] * count + channels.factor_offset[i]
    return propensity


@inlined
def snug_ceiling(p: Particles, k: int, s: int) -> float:
    """Room for a Poisson fluctuation, or none for a count so small that a propensity might be zero."""
    count = p.X[k * p.channels.species + s]
    return count + np.floor(np.sqrt(max(count - 1, 0.0)) * p.channels.headroom[s])


@routine
def most_numerous(p: Particles) -> tuple[int, float]:
    """The species with the most particles in the domain, and their number."""
    species, most = 0, 0.0
    for s in range(p.channels.species):
        population = 0.0
        for k in range(p.channels.compartments):
            population += p.X[k * p.channels.species + s]
        if population > most:
            species, most = s, population
    return species, most
