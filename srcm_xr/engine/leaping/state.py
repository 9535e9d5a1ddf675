"""The fluctuating scheme's state. Every count X is a whole number, and each species has a row of them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from srcm_xr.engine.blocks import BLOCK, Blocks
from srcm_xr.engine.control import Control
from srcm_xr.engine.events.channels import Channels, build_channels
from srcm_xr.engine.events.particles import Particles, by_site, prepare_particles
from srcm_xr.engine.formulas import Program
from srcm_xr.engine.jit import FloatRows, Floats, IntRows, Ints, Singles, Struct, aligned_integers, aligned_zeros
from srcm_xr.engine.laws.general import Laws, event_laws
from srcm_xr.engine.laws.reactions import Reactions, Row, build_reactions, flatten
from srcm_xr.engine.leaping.firings import WIDTH
from srcm_xr.engine.leaping.flows import Flows, build_flows, with_drains
from srcm_xr.engine.leaping.tiles import TILE, Tiles, new_tiles
from srcm_xr.engine.timeline import Timeline, prepare_timeline
from srcm_xr.model.network import Network

#: The sink's count, and the ceiling of a count that no event depends on.
BOUNDLESS = 1e300
#: For a tile of each of four flows.
ROOM_FOR_MEANS = 4 * TILE * BLOCK + WIDTH

_MOST_LEEWAY = 5.0
_MASKS = aligned_zeros(1 << BLOCK, BLOCK)
_MASKS[:] = np.arange(1 << BLOCK)[:, None] >> np.arange(BLOCK) & 1


class Terms(Struct):
    """The reactions that each species takes part in: those of species s run from first[s] to first[s + 1]."""

    first: Ints
    reaction: Ints
    change: Floats  # 0 for a catalyst
    own: Floats  # the size of the change if the reaction depends on the species, else 0
    fed: Floats  # and the other way round


class Limits(Struct):
    """What the choice of step has found, and remembers."""

    for_noise: float = 0.0  # the longest step that keeps the fluctuations right, or 0 after a blow-up
    for_means: float = 0.0
    fastest: float = 0.0  # turnover, since the last survey
    until_survey: int = 0  # steps
    is_survey: int = 0
    drift_rate: float = 0.0  # of the species that is growing or shrinking fastest, times its weight
    drifted: float = 0.0  # its integral, over the steps that it has limited
    measured: Floats  # by site: X when its block was last measured, or -inf if its channels have been sorted since

    # By species:
    leeway: Floats  # the particles by which a count may move, beyond its share, before its block is measured again
    squared_drift: Floats  # of its relative rate of change
    drift_weight: Floats
    surveyed_size: Floats  # its sum of squared counts
    largest_size: Floats  # the largest of those so far


class Leaping(Struct):
    particles: Particles
    timeline: Timeline
    blocks: Blocks
    terms: Terms
    flows: Flows
    tiles: Tiles
    limits: Limits
    longest_step: float
    cells: int  # of the fine grid, in a compartment

    is_used: Singles  # by lane: 0 if the whole lattice is too small to reach it, else 1
    masks: Floats  # for each set of bits, a 0 or a 1 in each lane

    # By species:
    upper: Floats  # a site turns abundant for X > upper
    lower: Floats  # and stays so while X > lower
    needed: Floats  # the particles that must be there before a reaction that they catalyse may be bulk
    presumed: Floats  # or else the particles that the choice of step allows for, in case they come
    presumes: int  # whether any are
    is_delicate: Ints  # whether a law that it enters might turn negative if it overshot
    nudged: FloatRows  # room for two sets of counts in a block

    # By site:
    X: FloatRows  # [s][k]: the particles' counts
    abundant: Floats  # 0 or 1
    low: Floats  # no channel changes sides while low <= X <= high
    high: Floats
    in_bulk: Floats  # 1 if a bulk channel changes it or depends on it, else 0
    extrapolated: FloatRows  # [s][k]: within a leap, max(2X* − X, 0)
    spare: Floats  # the same memory, between leaps

    leaving: FloatRows  # [s][place]: the rate at which one particle jumps away
    is_free: FloatRows  # [s][place]: 0 where it is held, else 1
    bulk: IntRows  # [block][c]: a bit for each lane in which the channel is bulk
    first_propensity: FloatRows  # [r][k]: in the first stage of the leap
    fired: FloatRows  # [f][k]: a flow's net firings in the latest stage
    rests_until: FloatRows  # [c][k]: the time to which the channel has leapt ahead of the events
    next_waking: float = math.inf  # the first of those times that is still to come
    has_rested: int = 0

    # A block is *watched* once a count in it has come near its threshold, and *active* while it has a bulk channel.
    is_watched: Ints  # a bit for each block
    watched: Ints
    watched_count: int = 0
    bulk_lanes: Ints  # by block: a bit for each compartment that has a bulk channel
    is_queued: Ints  # by compartment: whether its channels are to be sorted afresh
    queue: Ints
    queue_length: int = 0

    # Each thread has its own:
    is_assistant: int
    forward: Singles  # the means of flows
    backward: Singles
    propensity: FloatRows  # [r][lane], in one block
    sensitivity: FloatRows  # the same: Σ X·∂a/∂X
    drift: FloatRows  # [s][lane]: sums of squares, of the rate of change and of the count
    size: FloatRows

    since: float = 0.0  # when the rates were last set

    # The accounts, in events: leaping stops when it does not pay.
    leaps: int = 0
    overhead: float = 0.0  # since it was last charged
    credit: float = 0.0
    earlier_events: int = 0  # in other repeats
    unchecked: float = 0.0  # work since the last look for a request to stop


def prepare(network: Network) -> Callable[[Control], Leaping]:
    network = with_drains(network)
    program, reactions = Program(network), build_reactions(network)
    laws, new_timeline = event_laws(program, in_lanes=True), prepare_timeline(program, math.inf)
    channels = build_channels(network, reactions, in_rows=True)
    terms = _build_terms(channels, reactions, laws)
    new_particles = prepare_particles(network, channels, laws, new_timeline, room_to_drift=0.02)
    lower, upper = network.thresholds.T
    species, row, blocks = channels.species, channels.species_stride, channels.blocks.count
    catalysts, relayed = _catalysts(network, laws)
    delicate = {s for r in np.flatnonzero(laws.may_be_improper).tolist() for s in laws.inputs_of(r)}
    flows, leaving = build_flows(channels), aligned_zeros(species, channels.blocks.places)
    is_free = channels.blocks.shift.T[channels.home] == 0
    for c in range(channels.first_reaction):
        leaving[channels.input[channels.first_input[c]]] += channels.constant[c]

    def new_state(control: Control) -> Leaping:
        particles, spare = new_particles(control), by_site(channels)
        X, abundant = particles.X.reshape(species, row), by_site(channels)
        X[:, channels.sink], abundant.reshape(species, row)[:, channels.sink] = BOUNDLESS, 1.0
        return Leaping(
            particles=particles,
            timeline=particles.timeline,
            blocks=channels.blocks,
            terms=terms,
            flows=flows,
            tiles=new_tiles(blocks, sums=3 + 2 * species),
            limits=Limits(
                measured=by_site(channels),
                leeway=np.minimum(lower / 3, _MOST_LEEWAY) * (catalysts == 0),
                squared_drift=aligned_zeros(species),
                drift_weight=aligned_zeros(species),
                surveyed_size=aligned_zeros(species),
                largest_size=aligned_zeros(species),
            ),
            longest_step=math.inf if math.isnan(network.step) else network.step,
            is_used=np.arange(BLOCK) < network.compartments,
            masks=_MASKS.ravel(),
            cells=network.refinement,
            upper=upper,
            # A species turns rare at or below a single threshold, but only strictly below the lower of two.
            lower=np.where(lower < upper, np.nextafter(lower, -np.inf), lower),
            needed=catalysts * ~relayed,
            presumed=catalysts * relayed,
            presumes=bool((catalysts * relayed).any()),
            is_delicate=np.array([s in delicate for s in range(species)]),
            nudged=aligned_zeros(2, BLOCK * species),
            X=X,
            abundant=abundant,
            low=by_site(channels),
            high=by_site(channels),
            in_bulk=by_site(channels),
            leaving=leaving,
            is_free=is_free,
            extrapolated=spare.reshape(species, row),
            spare=spare,
            bulk=aligned_integers(blocks * channels.count).reshape(blocks, -1),
            first_propensity=aligned_zeros(max(reactions.count, 1), row),
            # A vector may start before the first compartment.
            fired=aligned_zeros(flows.count + 2, row)[1:],
            rests_until=aligned_zeros(channels.count, row),
            is_watched=aligned_integers(blocks // 64 + 1),
            watched=aligned_integers(blocks),
            bulk_lanes=aligned_integers(blocks),
            is_queued=aligned_integers(channels.compartments),
            queue=aligned_integers(channels.compartments),
            is_assistant=False,
            **room_for_a_thread(species, reactions.count),
        )

    return new_state


def room_for_a_thread(species: int, reactions: int) -> dict[str, Any]:
    rows = {"propensity": reactions, "sensitivity": reactions, "drift": species, "size": species}
    room = {name: aligned_zeros(max(count, 1), BLOCK) for name, count in rows.items()}
    return room | {name: aligned_zeros(ROOM_FOR_MEANS // 2).view(np.float32) for name in ("forward", "backward")}


def _catalysts(network: Network, laws: Laws) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """For each species, the most that a reaction needs as catalysts, and whether that job can be handed to it.

    It is handed over by a jump, or by a reaction between catalysts. Both ends must then fire in the same way, or
    some time would be counted twice and some not at all, which is noise that the SSA does not have.
    """
    changes, is_read = network.changes, np.diff(laws.first_reader) > 0
    needs = network.reactions.powers
    for r in network.laws:
        needs[r, laws.inputs_of(r)] = np.maximum(needs[r, laws.inputs_of(r)], 1)
    most = np.max(needs * (changes == 0), axis=0, initial=0)
    hands_over = ((changes < 0) & (most > 0)).any(axis=1)
    # A law may go fastest where one of its species is absent.
    return most.astype(float), (network.diffusion > 0) | (changes[hands_over] > 0).any(axis=0) | is_read


def _build_terms(channels: Channels, reactions: Reactions, laws: Laws) -> Terms:
    terms: list[list[Row]] = [[] for _ in range(channels.species)]
    for r in range(reactions.count):
        inputs = [*dict(reactions.reactants_of(r)), *laws.inputs_of(r)]
        for s, change in (dict.fromkeys(inputs, 0.0) | dict(reactions.changes_of(r))).items():
            terms[s].append((r, change, abs(change) * (s in inputs), abs(change) * (s not in inputs)))
    first, reaction, changes, own, fed = flatten(terms, 4)
    return Terms(first=first, reaction=reaction, change=changes, own=own, fed=fed)
