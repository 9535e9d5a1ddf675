"""A step of the classical fourth-order Runge–Kutta method."""

import numpy as np

from srcm_xr.engine.jit import FloatRows, lanes, routine
from srcm_xr.engine.pde.field import WIDTH, Field, keep_ahead_of_the_mass, load
from srcm_xr.engine.pde.terms import diffusion, plus_reactions, set_ghosts, without_padding


@routine
def explicit_step(f: Field, span: float) -> None:
    """Put v, advanced by span, in f.trial."""
    keep_ahead_of_the_mass(f)
    _stage(f, f.v, f.first, span / 2, False)
    _stage(f, f.first, f.second, span / 2, False)
    _stage(f, f.second, f.third, span, False)
    _stage(f, f.third, f.trial, span / 6, True)


@routine
def _stage(f: Field, u: FloatRows, result: FloatRows, span: float, is_last: bool) -> None:
    for s in range(f.species):
        if not f.live[s]:
            continue
        set_ghosts(f, u[s])
        f.trial_total[s] = np.nan
        row, v_row, result_row, hop = u[s], f.v[s], result[s], f.hop[s]
        for j in range(f.start, f.stop, WIDTH):
            v = load(v_row, j)
            change = span * plus_reactions(diffusion(row, j, hop), f, u, s, j)
            if is_last:
                # The earlier slopes are recovered from their stages, which saves storing them.
                earlier = (load(f.first[s], j) - v) + 2.0 * (load(f.second[s], j) - v) + (load(row, j) - v)
                lanes.store(result_row, j, without_padding(f, v + (change + earlier * (1 / 3)), j))
            else:
                lanes.store(result_row, j, v + change)
