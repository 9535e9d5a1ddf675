"""The decisions made at the start of a coupling step and held through it.

They are: which species are abundant, how fast mass converts each way, and which reactions are open to the PDE.
"""

import math

from srcm_xr.engine.hybrid.propensities import set_compartment_bounds
from srcm_xr.engine.hybrid.state import TO_CONTINUOUS, TO_DISCRETE, Hybrid, leaf_of, site_of, take_lane
from srcm_xr.engine.jit import inlined, lanes, routine
from srcm_xr.engine.pde.field import admit, fill_compartment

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
            lane, strayed = take_lane(strayed)
            decide(state, (first + lane) // channels.species)


@routine
def decide(state: Hybrid, k: int) -> None:
    channels, f = state.particles.channels, state.field
    for s in range(channels.species):
        _decide_conversion(state, k, s)
    for r in range(f.kinetics.reactions):
        leaf = leaf_of(state, k, channels.first_reaction + r)
        state.is_open[leaf] = _is_open_when_adaptive(state, k, r) if state.adaptive else f.kinetics.order[r] > 0
        fill_compartment(f, f.carried[r], k, state.particles.rate[leaf] * state.is_open[leaf])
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
        admit(state.field, k, s)
        state.first_mixed[k] = p.channels.first_reaction

    width = state.smoothing
    if width > 0:
        up, down = _logistic((N - upper) / width), _logistic((lower - N) / width)
        drift = max(min(abs(N - lower), abs(N - upper)) - _SATURATED * width, _DRIFT * width)
        above, up_to = max(above, N - drift), min(up_to, N + drift)

    conversions = leaf_of(state, k, p.channels.first_conversion + 2 * s)
    p.rate[conversions + TO_CONTINUOUS] = state.conversion_rate[s] * up
    p.rate[conversions + TO_DISCRETE] = state.conversion_rate[s] * down
    state.N_above[site], state.N_up_to[site] = above, up_to
    state.Y_from[site], state.Y_below[site] = -math.inf, math.inf


@inlined
def _logistic(x: float) -> float:
    return 1 / (1 + math.exp(-x))


@inlined
def _is_open_when_adaptive(state: Hybrid, k: int, r: int) -> bool:
    """Open if every species in it is abundant, or if it uses up more of one than there is continuous mass of."""
    kinetics, channels = state.field.kinetics, state.particles.channels
    all_abundant, has_leftover = True, False
    for i in range(kinetics.first_reactant[r], kinetics.first_reactant[r + 1]):
        site, loss = site_of(state, k, kinetics.reactant_species[i]), kinetics.reactant_loss[i]
        all_abundant &= state.abundant[site] != 0
        if state.Y[site] < loss:
            has_leftover, state.Y_below[site] = True, min(state.Y_below[site], loss)
        else:
            state.Y_from[site] = max(state.Y_from[site], loss)
    c = channels.first_reaction + r
    for i in range(channels.first_change[c], channels.first_change[c + 1]):
        if channels.change_size[i] > 0:
            all_abundant &= state.abundant[site_of(state, k, channels.change_species[i])] != 0
    return all_abundant or has_leftover
