"""An explicit Runge–Kutta step."""

import numpy as np

from srcm_xr.engine.jit import FloatRows, lanes, routine
from srcm_xr.engine.pde.field import WIDTH, Field, has_particles, keep_ahead_of_the_mass, load
from srcm_xr.engine.pde.terms import add_reactions, diffusion, set_ghosts, without_padding

# How a stage ends. A last stage recovers the earlier slopes from their stages, which saves storing them.
_PLAIN, _LAST_OF_THREE, _LAST_OF_FOUR = 0, 1, 2


@routine
def explicit_step(f: Field, span: float) -> None:
    """Put v, advanced by span, in f.trial, which holds the first stage too: fewer rows stay in the cache better."""
    keep_ahead_of_the_mass(f)
    if has_particles(f):
        # Heun's third-order method, whose error is already far below that of the second-order coupling.
        _stage(f, f.v, f.trial, span / 3, _PLAIN)
        _stage(f, f.trial, f.second, span * 2 / 3, _PLAIN)
        _stage(f, f.second, f.trial, span * 3 / 4, _LAST_OF_THREE)
    else:
        # The classical fourth-order method.
        _stage(f, f.v, f.trial, span / 2, _PLAIN)
        _stage(f, f.trial, f.second, span / 2, _PLAIN)
        _stage(f, f.second, f.third, span, _PLAIN)
        _stage(f, f.third, f.trial, span / 6, _LAST_OF_FOUR)


@routine
def _stage(f: Field, u: FloatRows, result: FloatRows, span: float, ending: int) -> None:
    """result = v + span · (the slope at u), with the earlier slopes if this is a last stage."""
    for s in range(f.species):
        if not f.live[s]:
            continue
        set_ghosts(f, u[s])
        f.trial_total[s] = np.nan
        row, v_row, result_row, hop = u[s], f.v[s], result[s], span * f.hop[s]
        for j in range(f.start, f.stop, WIDTH):
            v, change = load(v_row, j), diffusion(row, j, hop)
            if ending == _LAST_OF_THREE:
                change += 3 / 4 * (load(result_row, j) - v)
            elif ending == _LAST_OF_FOUR:
                change += 1 / 3 * ((load(result_row, j) - v) + 2.0 * (load(f.second[s], j) - v) + (load(row, j) - v))
            lanes.store(result_row, j, v + change if ending == _PLAIN else without_padding(f, v + change, j))
    add_reactions(f, u, result, span)
