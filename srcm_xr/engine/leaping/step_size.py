"""How long a step the state allows. Only counts that a bulk channel changes or depends on have a say.

Every few steps a *survey* measures all the active blocks. In between, a block is measured only if a count in it has
moved, or its channels have been sorted afresh. Laws that are formulas may be steep, so then every step has a survey.
"""

import math

from srcm_xr.engine.blocks import BLOCK, gather, load, place_of, spread
from srcm_xr.engine.events.channels import site_of
from srcm_xr.engine.formulas import NONE
from srcm_xr.engine.jit import Floats, inlined, lanes, routine
from srcm_xr.engine.jit.lanes import Lanes
from srcm_xr.engine.laws.mass_action import propensities
from srcm_xr.engine.leaping.law_terms import modifier_and_sensitivity
from srcm_xr.engine.leaping.state import BOUNDLESS, Leaping
from srcm_xr.engine.leaping.tiles import MEASURE, on_every_tile, places, tile_count

# The share of a count that may be replaced in a step. That leaves an error of about 1% in its spread.
_TURNOVER = 0.25
# The share by which a species may grow or shrink. That leaves an error of 0.03% in its mean for each factor of e.
# Those errors add up, as in the phase of an oscillation, so the share falls as the factors that it has limited mount.
_DRIFT, _LEAST_DRIFT, _FACTORS_TO_TIGHTEN = 0.04, 0.005, 2.0
# A species can't go on reaching new heights for long, as it can go on cycling, so those factors count for less.
_WEIGHT_OF_GROWTH = 0.125
# Filling an abundant count by this many particles is harmless, however small it is.
_HARMLESS_GAIN = 30.0
# A rare catalyst's comings and goings add no noise to speak of while each particle causes this few firings in a step.
_NEGLIGIBLE_FIRINGS = 0.05
# A step that starts from this count can't end beyond 2⁵³, the last that a float holds exactly.
_MOST_PARTICLES = 2.0**52
_STEPS_TO_A_SURVEY = 4
_MOVE = 0.2  # the share of a count, or less at a high order

# A tile's sums. Each species' two sums of squares follow them.
_FASTEST, _BLOCKS, _FIRST_SQUARES = range(3)


@routine
def limit_steps(state: Leaping) -> None:
    """Bring `for_noise` and `for_means` up to date."""
    tiles, limits, blocks = state.tiles, state.limits, 0.0
    limits.is_survey = limits.until_survey == 0 or state.particles.has_formulas != 0
    limits.until_survey = (limits.until_survey or _STEPS_TO_A_SURVEY) - 1
    _measure_everywhere(state)
    for tile in range(tile_count(tiles)):
        blocks += tiles.sums[tile][_BLOCKS]
    if blocks == tiles.active_count:
        limits.is_survey, limits.until_survey, limits.fastest = 1, _STEPS_TO_A_SURVEY - 1, 0.0
    elif not blocks:
        return
    for tile in range(tile_count(tiles)):
        limits.fastest = max(limits.fastest, tiles.sums[tile][_FASTEST])
    squared_drift, weight = 0.0, 1.0
    for s in range(state.particles.channels.species):
        _judge_drift(state, s)
        if limits.squared_drift[s] > squared_drift:
            squared_drift, weight = limits.squared_drift[s], limits.drift_weight[s]
    share = max(_DRIFT / math.sqrt(1 + limits.drifted / _FACTORS_TO_TIGHTEN), _LEAST_DRIFT)
    limits.drift_rate = weight * math.sqrt(squared_drift)
    limits.for_noise, limits.for_means = _TURNOVER / limits.fastest, share / math.sqrt(squared_drift)


@inlined
def _judge_drift(state: Leaping, s: int) -> None:
    """Between surveys, a species is judged anew only if most of it has been measured."""
    tiles, limits, drift, size = state.tiles, state.limits, 0.0, 0.0
    for tile in range(tile_count(tiles)):
        drift += tiles.sums[tile][_FIRST_SQUARES + 2 * s]
        size += tiles.sums[tile][_FIRST_SQUARES + 2 * s + 1]
    if limits.is_survey or size > limits.surveyed_size[s] / 2:
        limits.squared_drift[s] = drift / size if drift > 0 else 0.0
    if limits.is_survey:
        limits.drift_weight[s] = _WEIGHT_OF_GROWTH if size > limits.largest_size[s] else 1.0
        limits.surveyed_size[s], limits.largest_size[s] = size, max(limits.largest_size[s], size)
    if not size < _MOST_PARTICLES**2 and _has_blown_up(state, s):
        limits.fastest = math.inf


@routine
def measure(state: Leaping, tile: int) -> None:
    tiles, species, fastest, blocks = state.tiles, state.particles.channels.species, spread(0.0), 0
    sums, (first, stop) = tiles.sums[tile], places(tiles, tile)
    for i in range(first, stop):
        if state.limits.is_survey or _has_moved(state, BLOCK * tiles.active[i]):
            counts, blocks = _presumed_counts(state, BLOCK * tiles.active[i]), blocks + 1
            _evaluate_reactions(state, counts, BLOCK * tiles.active[i])
            for s in range(species):
                fastest = lanes.larger(fastest, _turnover(state, counts, tiles.active[i], s))
    sums[_FASTEST], sums[_BLOCKS] = lanes.largest(fastest), blocks
    for s in range(species):
        sums[_FIRST_SQUARES + 2 * s] = _take_total(state.drift[s]) if blocks else 0.0
        sums[_FIRST_SQUARES + 2 * s + 1] = _take_total(state.size[s]) if blocks else 0.0


@inlined
def _take_total(row: Floats) -> float:
    total = lanes.total(load(row, 0))
    lanes.store(row, 0, spread(0.0))
    return total


@inlined
def _has_moved(state: Leaping, k: int) -> bool:
    channels, moved = state.particles.channels, 0
    for s in range(channels.species):
        measured, share = load(state.limits.measured, site_of(channels, k, s)), _MOVE * channels.headroom[s]
        moved |= lanes.above(lanes.absolute(load(state.X[s], k) - measured), share * measured + state.limits.leeway[s])
    return moved != 0


_measure_everywhere = on_every_tile(MEASURE, measure)


@inlined
def _presumed_counts(state: Leaping, k: int) -> Floats:
    p = state.particles
    if not state.presumes:
        return p.X
    for s in range(p.channels.species):
        first = site_of(p.channels, k, s)
        lanes.store(state.spare, first, lanes.larger(load(p.X, first), state.presumed[s]))
    return state.spare


@inlined
def _evaluate_reactions(state: Leaping, counts: Floats, k: int) -> None:
    p, channels, place = state.particles, state.particles.channels, place_of(state.blocks, k)
    for r in range(channels.reactions.count):
        c = channels.first_reaction + r
        propensity = propensities(channels.factors, c, load(channels.constant[c], place) * p.on[r], counts, k)
        sensitivity = propensity * max(channels.reactions.order[r], 1)
        if p.laws.values[r] != NONE:
            modifier, steepness = modifier_and_sensitivity(state, r, counts, k)
            sensitivity = propensity * lanes.larger(modifier * channels.reactions.order[r] + steepness, modifier)
            propensity *= modifier
        lanes.store(state.propensity[r], 0, propensity)
        lanes.store(state.sensitivity[r], 0, sensitivity)


@inlined
def _turnover(state: Leaping, counts: Floats, block: int, s: int) -> Lanes:
    """The rate at which each count in a block is replaced. Adds to the species' sums of squares on the way."""
    channels, terms = state.particles.channels, state.terms
    first = site_of(channels, BLOCK * block, s)
    in_bulk = load(state.in_bulk, first)
    lanes.store(state.limits.measured, first, load(state.particles.X, first))
    if not lanes.above(in_bulk, 0.0):
        return in_bulk
    count, catalysed = load(counts, first), spread(0.0)
    place = place_of(state.blocks, BLOCK * block)
    gain = _inflow(state, block, place, s)
    own = feedback = load(state.leaving[s], place) * count
    net = gain - own
    for i in range(terms.first[s], terms.first[s + 1]):
        propensity, sensitivity = (
            load(state.propensity[terms.reaction[i]], 0),
            load(state.sensitivity[terms.reaction[i]], 0),
        )
        net += terms.change[i] * propensity
        if terms.own[i]:
            own, feedback = own + terms.own[i] * propensity, feedback + terms.own[i] * sensitivity
        elif terms.fed[i]:
            gain += terms.fed[i] * sensitivity
        else:
            catalysed += sensitivity

    # A count that only piles up is followed exactly, and a Poisson count strays by its square root without drifting.
    abundant = load(state.abundant, first) * in_bulk
    particles, cushioned = lanes.larger(count, 1.0), lanes.larger(count + _HARMLESS_GAIN * abundant, 1.0)
    per_both = in_bulk / (particles * cushioned)  # one division for two
    per_particle = per_both * cushioned
    drift = lanes.smaller(lanes.absolute(net), own)
    lanes.store(
        state.drift[s], 0, load(state.drift[s], 0) + abundant * (drift * drift - 4.0 * own * own * per_particle)
    )
    lanes.store(state.size[s], 0, load(state.size[s], 0) + abundant * count * count)
    # Half of Gershgorin's bound on the Jacobian, which is the larger for high orders, binding and floods.
    bound = feedback * per_particle + gain * (per_both * particles)
    turnover = lanes.larger(own * per_particle, 0.5 * bound)
    return lanes.smaller(turnover, _TURNOVER / _NEGLIGIBLE_FIRINGS * catalysed * per_particle + BOUNDLESS * abundant)


@inlined
def _inflow(state: Leaping, block: int, place: int, s: int) -> Lanes:
    """A face is crossed at the same rate both ways."""
    flows, constant, inflow = state.flows, state.particles.channels.constant, spread(0.0)
    for c in range(2 * flows.first_jump[s], 2 * flows.first_jump[s + 1]):
        inflow += load(constant[c], place) * gather(state.blocks, state.X[s], flows.route[c], block)
    return inflow


@routine
def _has_blown_up(state: Leaping, s: int) -> bool:
    beyond = 0
    for i in range(state.tiles.active_count):
        beyond |= lanes.above(load(state.X[s], BLOCK * state.tiles.active[i]), _MOST_PARTICLES)
    return beyond != 0
