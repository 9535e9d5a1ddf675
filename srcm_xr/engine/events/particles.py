"""The discrete state: each site's count X, and the bounds from which events are drawn."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from srcm_xr.engine.blocks import BLOCK, HERE, place_of
from srcm_xr.engine.control import Control
from srcm_xr.engine.events.channels import Channels, leaf_of, site_of
from srcm_xr.engine.events.tree import Tree, new_tree, refresh, update, update_later
from srcm_xr.engine.interventions import Amounts
from srcm_xr.engine.jit import FloatRows, Floats, Ints, Struct, aligned_integers, aligned_zeros, inlined, lanes, routine
from srcm_xr.engine.laws import mass_action
from srcm_xr.engine.laws.general import Laws
from srcm_xr.engine.random import Generator, exponential, whole_number
from srcm_xr.engine.timeline import Timeline
from srcm_xr.errors import SimulationError
from srcm_xr.model.network import Network

LONGEST_QUEUE = 8
_CANDIDATES_PER_CHECK = 1 << 16
_RUNAWAY_POPULATION = 1e8
_RUNAWAY_GROWTH = 10.0
_MOST_PARTICLES = 1e15  # a float counts exactly up to 2⁵³

_load_two, _ = lanes.of_width(2)


class Particles(Struct):
    channels: Channels
    timeline: Timeline
    generator: Generator
    bounds: Tree  # by leaf: the propensity at the ceilings, which the true one can't exceed
    X: Floats  # by site
    ceiling: Floats  # by site: at least X
    rates: FloatRows  # [row][c]: the rate constants now. A row for each place, and then for each compartment
    to_row: Ints  # by block: what to add to a compartment's number. Like blocks share rows until they are separated
    on: Ints  # by reaction
    initial: FloatRows  # [s][k]
    runaway: float  # a population that the model is taken to have blown up at
    check_every: int
    full_patience: int  # rejections that cost about as much as tightening a bound and raising it again

    # For the laws that are formulas, as modifiers.py explains:
    has_formulas: int
    laws: Laws
    modifier: Floats  # by leaf: its bound, or 1 for mass action
    amounts: Floats  # by site: X, and any continuous mass
    least: Floats  # by site: the ends of its interval
    most: Floats
    room_to_drift: float  # as a share of the amount
    horizon: float = math.inf
    window: float = 0.0  # from one horizon to the next
    waste: float = 0.0  # the candidates that loose bounds have cost in this window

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
    values = aligned_zeros(8 + channels.sites)[8:]  # a vector may start before the first site
    if fill:  # Memory that is never written costs nothing.
        values.fill(fill)
    return values


def check_countable(network: Network, initial: NDArray[np.float64]) -> None:
    for name, population in zip(network.species, initial.sum(axis=1), strict=True):
        if population > _MOST_PARTICLES:
            raise SimulationError(
                f"Species {name} starts with {population:.3g} discrete particles, and no more than "
                f"{_MOST_PARTICLES:.0e} can be counted one by one. Use the method 'pde', or 'srcm' with "
                'initial_regime = "continuous".'
            )


def prepare_particles(
    network: Network,
    channels: Channels,
    laws: Laws,
    new_timeline: Callable[[Control, Amounts], Timeline],
    *,
    discrete: NDArray[np.float64] | None = None,
    room_to_drift: float = 0.0,
) -> Callable[[Control], Particles]:
    """`discrete` is given where there is continuous mass too, as the part of the initial mass that is not."""

    def new_particles(control: Control) -> Particles:
        X = by_site(channels)
        amounts = X if discrete is None else by_site(channels)
        timeline = new_timeline(control, Amounts(amounts, channels.compartment_stride, channels.species_stride))
        leaves, has_formulas = channels.compartments * channels.count, not timeline.is_plain
        modifier = aligned_zeros(leaves if has_formulas else 1)
        modifier.fill(1.0)
        return Particles(
            channels=channels,
            timeline=timeline,
            generator=timeline.generator,
            bounds=new_tree(leaves),
            X=X,
            ceiling=by_site(channels, np.inf),
            rates=aligned_zeros(channels.blocks.places + BLOCK * channels.blocks.count, channels.count),
            to_row=aligned_integers(channels.blocks.count),
            on=timeline.on,
            has_formulas=has_formulas,
            laws=laws,
            modifier=modifier,
            amounts=amounts,
            least=by_site(channels, -np.inf) if has_formulas else X,  # A held count draws on the sink, without end.
            most=by_site(channels, np.inf) if has_formulas else X,
            room_to_drift=room_to_drift,
            initial=network.initial if discrete is None else discrete,
            queued_k=aligned_integers(LONGEST_QUEUE),
            queued_c=aligned_integers(LONGEST_QUEUE),
            queued_draw=aligned_zeros(LONGEST_QUEUE),
            runaway=max(_RUNAWAY_POPULATION, _RUNAWAY_GROWTH * network.initial.sum(axis=1).max()),
            full_patience=16 + channels.count,
            check_every=max(_CANDIDATES_PER_CHECK, network.initial.size // 4),
        )

    return new_particles


@routine
def reset_particles(p: Particles) -> None:
    """Start a repeat, rounding fractional counts at random. The rates and bounds are still to be set."""
    for k in range(p.channels.compartments):
        for s in range(p.channels.species):
            site = site_of(p.channels, k, s)
            p.X[site] = p.ceiling[site] = whole_number(p.generator, p.initial[s][k])
    p.time, p.wait = 0.0, exponential(p.generator)
    p.patience, p.until_check = p.full_patience, p.check_every
    p.queued, p.next_queue = 0, 1
    p.window, p.waste = p.timeline.schedule.end, 0.0


@routine
def set_rates(p: Particles) -> None:
    """Set the rates of the jumps, and of the reactions that are on. The bounds are then out of date."""
    channels, blocks = p.channels, p.channels.blocks
    for c in range(channels.first_conversion):
        is_on = c < channels.first_reaction or p.on[c - channels.first_reaction] != 0
        for place in range(blocks.places):
            p.rates[place][c] = channels.constant[c][place] * is_on
    for block in range(blocks.count):
        p.to_row[block] = blocks.to_place[block]


@inlined
def rates_in(p: Particles, k: int) -> Floats:
    return p.rates[k + p.to_row[k >> 3]]


@inlined
def separate_rates(p: Particles, block: int) -> None:
    """Give a block rates of its own, which may then be changed."""
    blocks = p.channels.blocks
    if p.to_row[block] != blocks.places:
        shared, own = p.rates[place_of(blocks, BLOCK * block)], p.rates[blocks.places + BLOCK * block]
        for i in range(BLOCK * p.channels.count):
            own[i] = shared[i]
        p.to_row[block] = blocks.places


@inlined
def propensity(p: Particles, k: int, c: int) -> float:
    channels = p.channels
    return mass_action.propensity(channels.factors, c, rates_in(p, k)[c], p.X, site_of(channels, k, 0))


@inlined
def _set_bound(p: Particles, k: int, c: int, rates: Floats) -> None:
    channels, leaf = p.channels, leaf_of(p.channels, k, c)
    rate = rates[c] * p.modifier[leaf] if p.has_formulas else rates[c]
    p.bounds.leaves[leaf] = mass_action.propensity(channels.factors, c, rate, p.ceiling, site_of(channels, k, 0))


@inlined
def set_bound(p: Particles, k: int, c: int) -> None:
    _set_bound(p, k, c, rates_in(p, k))


@inlined
def _set_jump_bounds(p: Particles, k: int, s: int, rates: Floats) -> int:
    """Return how many of the channels that depend on the species that was."""
    channels = p.channels
    if channels.first_route[s] == HERE:
        return 0
    first, ceiling = channels.dependant[channels.first_dependant[s]], p.ceiling[site_of(channels, k, s)]
    for c in range(first, first + channels.directions, 2):
        lanes.store(p.bounds.leaves, leaf_of(channels, k, c), _load_two(rates, c) * ceiling)
    return channels.directions


@routine
def set_bounds(p: Particles, k: int) -> None:
    """Those of all a compartment's channels, where every particle is discrete. The tree is still to be updated."""
    rates = rates_in(p, k)
    for s in range(p.channels.species):
        _set_jump_bounds(p, k, s, rates)
    for c in range(p.channels.first_reaction, p.channels.first_conversion):
        _set_bound(p, k, c, rates)


@inlined
def bounds_changed(p: Particles, k: int) -> None:
    """Take in a compartment's new bounds, and forget the candidates that were picked by the old ones."""
    update(p.bounds, k * p.channels.count, (k + 1) * p.channels.count)
    p.queued, p.next_queue = 0, max(p.next_queue >> 1, 1)


@inlined
def note_bounds(p: Particles, k: int) -> None:
    """The same for one of many compartments, once `take_in_bounds` has followed them all."""
    update_later(p.bounds, k * p.channels.count, (k + 1) * p.channels.count)


@inlined
def take_in_bounds(p: Particles) -> None:
    if p.bounds.stale[0]:
        refresh(p.bounds)
        p.queued = 0


@inlined
def move_ceiling(p: Particles, k: int, s: int, ceiling: float) -> None:
    """Move the bounds with it, where every particle is discrete. The tree is still to be updated."""
    channels, rates = p.channels, rates_in(p, k)
    p.ceiling[site_of(channels, k, s)] = ceiling
    for i in range(channels.first_dependant[s] + _set_jump_bounds(p, k, s, rates), channels.first_dependant[s + 1]):
        _set_bound(p, k, channels.dependant[i], rates)


@routine
def set_ceiling(p: Particles, k: int, s: int, ceiling: float) -> None:
    move_ceiling(p, k, s, ceiling)
    bounds_changed(p, k)


@inlined
def snug_ceiling(p: Particles, k: int, s: int) -> float:
    """Room for a Poisson fluctuation, or none for a count so small that a propensity might be zero."""
    count = p.X[site_of(p.channels, k, s)]
    return count + np.floor(np.sqrt(max(count - 1, 0.0)) * p.channels.headroom[s])


@inlined
def lifted_ceiling(p: Particles, k: int, s: int) -> float:
    """A rising count gets room for one more particle at least."""
    return snug_ceiling(p, k, s) + 1


@routine
def most_numerous(p: Particles, counts: Floats) -> tuple[int, float]:
    """The species with the most particles in the domain, and their number."""
    species, most = 0, 0.0
    for s in range(p.channels.species):
        population = 0.0
        for k in range(p.channels.compartments):
            population += counts[site_of(p.channels, k, s)]
        if population > most:
            species, most = s, population
    return species, most
