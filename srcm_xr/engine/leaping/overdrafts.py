"""A stage of a leap can take more particles than are there, though rarely. Some firings are then taken back.

That may overdraw another count in turn. But it ends, since with no firings at all no count is negative.
"""

import math

import numpy as np

from srcm_xr.engine.blocks import BLOCK, end_of, load
from srcm_xr.engine.events.channels import is_held
from srcm_xr.engine.jit import inlined, lanes, routine
from srcm_xr.engine.leaping.partition import is_bulk
from srcm_xr.engine.leaping.state import Leaping

# A debt can be passed round a ring of empty counts. After this many passes, whole flows are taken back.
_FRUGAL_PASSES = 8


@routine
def repay_overdrafts(state: Leaping) -> None:
    tiles, passes, is_settled = state.tiles, 0, False
    while not is_settled:
        passes, is_settled = passes + 1, True
        for s in range(state.particles.channels.species):
            for i in range(tiles.active_count):
                overdrawn = lanes.above(0.0, load(state.X[s], BLOCK * tiles.active[i]))
                while overdrawn:
                    lane, overdrawn = lanes.take_lane(overdrawn)
                    _repay(state, BLOCK * tiles.active[i] + lane, s, 0.0 if passes <= _FRUGAL_PASSES else math.inf)
                    is_settled = False


@routine
def _repay(state: Leaping, k: int, s: int, extra: float) -> None:
    flows = state.flows
    for j in range(flows.first_effect[s], flows.first_effect[s + 1]):
        f = flows.effect_flow[j]
        undone = _take_back(state, f, k, flows.effect_size[j], extra - state.X[s][k])
        for i in range(flows.first_change[f - flows.first_reaction], flows.first_change[f - flows.first_reaction + 1]):
            _add(state, k, flows.change_species[i], -undone * flows.change_size[i])
    for c in range(2 * flows.first_jump[s], 2 * flows.first_jump[s + 1]):
        if is_bulk(state, k, c):
            beside, gain = end_of(state.blocks, k, flows.route[c]), -1.0 if c % 2 else 1.0
            returned = -gain * _take_back(state, c // 2, k if c % 2 else beside, gain, extra - state.X[s][k])
            _add(state, k, s, returned)
            _add(state, beside, s, -returned)


@inlined
def _take_back(state: Leaping, f: int, k: int, gain: float, debt: float) -> float:
    """Cancel enough net firings to cover a debt, if they added to it. One firing gains the debtor this much."""
    fired = state.fired[f][k]
    if not (debt > 0 and fired * gain < 0):
        return 0.0
    undone = math.copysign(min(abs(fired), np.ceil(debt / abs(gain))), fired)
    state.fired[f][k] -= undone
    return undone


@routine
def _add(state: Leaping, k: int, s: int, amount: float) -> None:
    if amount and not is_held(state.particles.channels, k, s):
        state.X[s][k] += amount
        state.extrapolated[s][k] = max(state.X[s][k], 0.0)
