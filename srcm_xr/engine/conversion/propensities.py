"""Propensities where there is continuous mass, and the bounds on them. All of them rise with X and with Y."""

import numpy as np

from srcm_xr.engine.conversion.state import TO_CONTINUOUS, TO_DISCRETE, Hybrid, leaf_of, site_of
from srcm_xr.engine.events.loop import law_rebounder
from srcm_xr.engine.events.particles import bounds_changed, lifted_ceiling, rates_in, set_bound, snug_ceiling
from srcm_xr.engine.jit import Floats, inlined, routine
from srcm_xr.engine.laws.mass_action import ways_to_choose

_ROOM_TO_GROW = 0.2
# Spares a trace of continuous mass from passing its ceiling at every step as it grows.
_ROOM_FOR_TRACES = 0.25


@routine
def mixed_propensity(state: Hybrid, X: Floats, Y: Floats, k: int, c: int) -> float:
    """The propensity of a reaction or a conversion, with the given arrays for X and Y."""
    channels, leaf = state.particles.channels, leaf_of(state, k, c)
    if c >= channels.first_conversion:
        site = site_of(state, k, (c - channels.first_conversion) >> 1)
        if (c - channels.first_conversion) & 1 == TO_CONTINUOUS:
            return state.converting[site][TO_CONTINUOUS] * X[site]
        return state.converting[site][TO_DISCRETE] * Y[site] if Y[site] >= 1 else 0.0

    reactions, r, rate = state.field.reactions, c - channels.first_reaction, rates_in(state.particles, k)[c]
    in_pde, in_events = (rate, 0.0) if state.is_open[leaf] else (0.0, rate)
    for i in range(reactions.first_reactant[r], reactions.first_reactant[r + 1]):
        site, power = site_of(state, k, reactions.reactant_species[i]), reactions.reactant_power[i]
        if X[site] + np.floor(Y[site]) < reactions.reactant_loss[i]:
            return 0.0
        if state.is_open[leaf]:
            continuous, mixed = ways_to_choose(X[site], Y[site], power)
            if reactions.reactant_catalytic[i]:
                continuous, mixed = continuous + mixed, 0.0
            in_pde, in_events = in_pde * continuous, in_events * (continuous + mixed) + in_pde * mixed
        else:
            for chosen in range(power):
                in_events *= max(X[site] + Y[site] - chosen, 0.0)
    return in_events


@inlined
def set_mixed_bound(state: Hybrid, k: int, c: int) -> None:
    p = state.particles
    if c < state.first_mixed[k]:
        set_bound(p, k, c)
    else:
        leaf, bound = leaf_of(state, k, c), mixed_propensity(state, p.ceiling, state.Y_ceiling, k, c)
        p.bounds.leaves[leaf] = bound * p.modifier[leaf] if p.has_formulas else bound


rebound_readers = law_rebounder(set_mixed_bound)


@routine
def set_compartment_bounds(state: Hybrid, k: int) -> None:
    for c in range(state.particles.channels.count):
        set_mixed_bound(state, k, c)
    bounds_changed(state.particles, k)


@routine
def _set_species_bounds(state: Hybrid, k: int, s: int) -> None:
    channels = state.particles.channels
    for i in range(channels.first_dependant[s], channels.first_dependant[s + 1]):
        set_mixed_bound(state, k, channels.dependant[i])
    bounds_changed(state.particles, k)


@inlined
def lift_discrete(state: Hybrid, k: int, s: int) -> None:
    state.particles.ceiling[site_of(state, k, s)] = lifted_ceiling(state.particles, k, s)
    _set_species_bounds(state, k, s)


@inlined
def _snug_continuous(state: Hybrid, k: int, s: int) -> float:
    return state.Y[site_of(state, k, s)] * (1 + _ROOM_TO_GROW * state.particles.channels.headroom[s])


@inlined
def lift_continuous(state: Hybrid, k: int, s: int) -> None:
    state.Y_ceiling[site_of(state, k, s)] = _snug_continuous(state, k, s) + _ROOM_FOR_TRACES
    state.first_mixed[k] = state.particles.channels.first_reaction
    _set_species_bounds(state, k, s)


@inlined
def tighten(state: Hybrid, k: int, s: int) -> None:
    site = site_of(state, k, s)
    state.particles.ceiling[site] = snug_ceiling(state.particles, k, s)
    state.Y_ceiling[site] = min(state.Y_ceiling[site], _snug_continuous(state, k, s))
    _set_species_bounds(state, k, s)
