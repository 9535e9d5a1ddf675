"""The decisions made at the start of a coupling step and held through it.

They are: which species are abundant, how fast mass converts each way, and which reactions are open to the PDE.
"""

import math

from srcm_xr.engine.continuum.field import activate, set_rate
from srcm_xr.engine.conversion.propensities import mixed_propensity, set_compartment_bounds
from srcm_xr.engine.conversion.state import CLOSED, FLOODING, OPEN, TO_CONTINUOUS, TO_DISCRETE, Hybrid, leaf_of, site_of
from srcm_xr.engine.events.channels import is_held
from srcm_xr.engine.events.modifiers import modifier
from srcm_xr.engine.events.particles import rates_in
from srcm_xr.engine.events.tree import total_weight
from srcm_xr.engine.formulas import NONE
from srcm_xr.engine.jit import inlined, lanes, routine

# The most that one compartment fires as events in a step: of a reaction, and of conversions to the discrete regime.
_MOST_FIRINGS, _MOST_CONVERSIONS = 1e5, 1e7
# In widths of the logistic switch: where it is flat to the last digit, and how far N may drift before it is read again.
_SATURATED, _DRIFT = 40.0, 0.01

_load, _ = lanes.of_width(8)


@inlined
def review_regimes(state: Hybrid) -> None:
    """Decide afresh in the compartments where a decision can have changed."""
    channels = state.particles.channels
    for first in range(0, channels.compartments * channels.species, 8):
        Y = _load(state.Y, first)
        N = _load(state.particles.X, first) + Y
        past_a_floor = lanes.above(N, _load(state.N_above, first)) & lanes.above(_load(state.Y_below, first), Y)
        strayed = lanes.above(N, _load(state.N_up_to, first)) | lanes.above(_load(state.Y_from, first), Y)
        strayed |= 0xFF ^ past_a_floor
        while strayed:
            lane, strayed = lanes.take_lane(strayed)
            decide(state, (first + lane) // channels.species)


@inlined
def review_floods(state: Hybrid, reactions_too: bool) -> None:
    """Decide afresh wherever a flood of events has begun or ended, which no threshold need show."""
    if state.floods or total_weight(state.particles.bounds) * state.timeline.schedule.step > _MOST_FIRINGS:
        _review_floods(state, reactions_too)


@routine
def _review_floods(state: Hybrid, reactions_too: bool) -> None:
    channels = state.particles.channels
    for k in range(channels.compartments):
        changed = False
        for s in range(channels.species):
            rate = state.converting[site_of(state, k, s)][TO_DISCRETE]
            changed |= rate * state.Y[site_of(state, k, s)] * state.timeline.schedule.step > _MOST_CONVERSIONS
        for c in range(channels.first_reaction, channels.first_conversion if reactions_too else 0):
            status = state.is_open[leaf_of(state, k, c)]
            changed |= status != OPEN and _would_flood(state, k, c) != (status == FLOODING)
        if changed:
            decide(state, k)


@inlined
def _would_flood(state: Hybrid, k: int, c: int) -> bool:
    """Whether a reaction would fire too often if it were closed."""
    leaf = leaf_of(state, k, c)
    status, state.is_open[leaf] = state.is_open[leaf], CLOSED
    firings = mixed_propensity(state, state.particles.X, state.Y, k, c) * state.timeline.schedule.step
    state.is_open[leaf] = status
    r = c - state.particles.channels.first_reaction
    if firings and state.particles.laws.value[r] != NONE:
        firings *= modifier(state.particles, k, r, state.particles.time)
    return firings > _MOST_FIRINGS


@routine
def decide(state: Hybrid, k: int) -> None:
    channels, f = state.particles.channels, state.field
    for s in range(channels.species):
        _decide_conversion(state, k, s)
    for r in range(f.reactions.count):
        c = channels.first_reaction + r
        leaf = leaf_of(state, k, c)
        # A fixed wall must feed the regime that it drains, in either scheme.
        is_supply = r >= f.reactions.first_supply
        is_open = _is_open_when_adaptive(state, k, r) if state.adaptive or is_supply else f.reactions.order[r] > 0
        status = OPEN if is_open else FLOODING if _would_flood(state, k, c) else CLOSED
        state.floods += (status == FLOODING) - (state.is_open[leaf] == FLOODING)
        state.is_open[leaf] = status
        if status == FLOODING or (is_supply and is_open):
            state.first_mixed[k] = channels.first_reaction
            for i in range(f.reactions.first_change[r], f.reactions.first_change[r + 1]):
                activate(f, k, f.reactions.change_species[i])
        set_rate(f, k, r, rates_in(state.particles, k)[c] * (status != CLOSED))
    set_compartment_bounds(state, k)


@inlined
def _decide_conversion(state: Hybrid, k: int, s: int) -> None:
    p, site = state.particles, site_of(state, k, s)
    N, lower, upper = p.X[site] + state.Y[site], state.lower[s], state.upper[s]
    if upper < N:
        up, down, above, up_to = 1.0, 0.0, upper, math.inf
    elif lower < N:
        up, down, above, up_to = 0.0, 0.0, lower, upper
    else:
        up, down, above, up_to = 0.0, 1.0, -math.inf, lower
    state.abundant[site] = upper < N or (lower < N and state.abundant[site] != 0)
    if state.adaptive and state.abundant[site]:
        activate(state.field, k, s)
        state.first_mixed[k] = p.channels.first_reaction

    width = state.smoothing
    if width > 0:
        up, down = _logistic((N - upper) / width), _logistic((lower - N) / width)
        drift = max(min(abs(N - lower), abs(N - upper)) - _SATURATED * width, _DRIFT * width)
        above, up_to = max(above, N - drift), min(up_to, N + drift)

    if is_held(p.channels, k, s):
        up = down = 0.0

    state.converting[site][TO_CONTINUOUS] = state.conversion_rate[s] * up
    state.converting[site][TO_DISCRETE] = state.conversion_rate[s] * down
    state.N_above[site], state.N_up_to[site] = above, up_to
    state.Y_from[site], state.Y_below[site] = -math.inf, math.inf


@inlined
def _logistic(x: float) -> float:
    return 1 / (1 + math.exp(-x))


@inlined
def _is_open_when_adaptive(state: Hybrid, k: int, r: int) -> bool:
    """Open if every species in it is abundant, or if it uses up more of one than there is continuous mass of."""
    reactions = state.field.reactions
    all_abundant, has_leftover = True, False
    for i in range(reactions.first_reactant[r], reactions.first_reactant[r + 1]):
        site, loss = site_of(state, k, reactions.reactant_species[i]), reactions.reactant_loss[i]
        all_abundant &= state.abundant[site] != 0
        if state.Y[site] < loss:
            has_leftover, state.Y_below[site] = True, min(state.Y_below[site], loss)
        else:
            state.Y_from[site] = max(state.Y_from[site], loss)
    for i in range(reactions.first_change[r], reactions.first_change[r + 1]):
        if reactions.change_size[i] > 0:
            all_abundant &= state.abundant[site_of(state, k, reactions.change_species[i])] != 0
    return all_abundant or has_leftover
