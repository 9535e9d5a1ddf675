"""A step for fast diffusion: the method ETD2RK of Cox and Matthews (J. Comput. Phys. 176, 430, 2002).

It takes diffusion exactly and reactions to second order, and leaves a steady state where it is. With Z for
diffusion over the step and R for the reactions, u = v + φ₁(Z)(Z·v + Δt·R(v)), corrected by Δt·φ₂(Z)(R(u) − R(v)).
"""

import numpy as np

from srcm_xr.engine.jit import FloatRows, inlined, lanes, routine
from srcm_xr.engine.pde.field import WIDTH, Field, cover, load, spread
from srcm_xr.engine.pde.propagator import PHI_1, PHI_2, propagate, tune
from srcm_xr.engine.pde.terms import add_reactions, diffusion, set_ghosts, without_padding


@routine
def exponential_step(f: Field, span: float, floor: float) -> float:
    """Put v, advanced by span, in f.trial. Return the largest correction, relative to its species' size plus floor."""
    cover(f, 0, f.cells)
    _react(f, f.v, f.first, span)
    for s in range(f.species):
        if f.live[s]:
            _predict(f, s, span)
    _react(f, f.second, f.third, span)
    error = 0.0
    for s in range(f.species):
        if f.live[s]:
            error = max(error, _correct(f, s) / (f.top[s] + floor))
    return error


@routine
def _react(f: Field, u: FloatRows, result: FloatRows, span: float) -> None:
    """result = Δt·R(u)"""
    for s in range(f.species):
        for j in range(0, f.padded, WIDTH):
            lanes.store(result[s], j, spread(0.0))
    add_reactions(f, u, result, span)


@inlined
def _predict(f: Field, s: int, span: float) -> None:
    """From Δt·R(v) in f.first, put u in f.second."""
    set_ghosts(f, f.v[s])
    total = spread(0.0)
    for j in range(0, f.padded, WIDTH):
        v = without_padding(f, load(f.v[s], j), j)
        reacted = load(f.first[s], j)
        lanes.store(f.second[s], j, v)
        lanes.store(f.third[s], j, reacted + diffusion(f.v[s], j, span * f.hop[s]))
        total += v + reacted
    tune(f, s, span * f.hop[s])
    propagate(f, s, PHI_1, f.third[s], f.second[s])
    # Between closed walls the total is known, and rounding errors of the order of r·ε are not left to add up.
    closed = f.left_mirror > 0 and f.right_mirror > 0
    f.trial_total[s] = lanes.total(total) if closed else np.nan


@inlined
def _correct(f: Field, s: int) -> float:
    total, has_changed = spread(0.0), 0
    for j in range(0, f.padded, WIDTH):
        difference = load(f.third[s], j) - load(f.first[s], j)
        lanes.store(f.third[s], j, difference)
        lanes.store(f.trial[s], j, spread(0.0))
        total += difference
        has_changed |= lanes.above(difference * difference, 0.0)
    f.trial_total[s] += lanes.total(total) / 2
    if has_changed:
        propagate(f, s, PHI_2, f.third[s], f.trial[s])
    squared = spread(0.0)
    for j in range(0, f.padded, WIDTH):
        correction = load(f.trial[s], j)
        lanes.store(f.trial[s], j, load(f.second[s], j) + correction)
        squared = lanes.larger(squared, correction * correction)
    return np.sqrt(lanes.largest(squared))
