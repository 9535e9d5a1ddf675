"""The hybrid's state. X is a site's discrete count, Y its continuous mass, and N = X + Y."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from srcm_xr.engine.continuum.field import Field, prepare_field
from srcm_xr.engine.control import Control
from srcm_xr.engine.events import channels as layout
from srcm_xr.engine.events.channels import build_channels
from srcm_xr.engine.events.particles import Particles, by_site, check_countable, prepare_particles
from srcm_xr.engine.formulas import Program
from srcm_xr.engine.jit import FloatRows, Floats, Ints, Struct, aligned_integers, aligned_zeros, inlined
from srcm_xr.engine.laws.general import carriers, event_laws
from srcm_xr.engine.laws.reactions import build_reactions
from srcm_xr.engine.timeline import Timeline, prepare_timeline
from srcm_xr.model.network import Network

TO_CONTINUOUS, TO_DISCRETE = 0, 1
# A reaction is flooding if it is open only because it would fire too often to simulate.
CLOSED, OPEN, FLOODING = 0, 1, 2

# The adaptive scheme grows nothing from traces in a rare species, so it can drop them and skip empty stretches.
_TRACE = 1e-16


class Hybrid(Struct):
    particles: Particles
    field: Field
    timeline: Timeline

    adaptive: int
    smoothing: float
    upper: Floats  # by species: mass turns continuous for N > upper
    lower: Floats  # by species: and discrete for N <= lower
    conversion_rate: Floats  # by species

    # By site:
    initial_Y: Floats
    Y: Floats
    Y_ceiling: Floats
    X_seen: Floats  # X when the PDE last looked
    abundant: Floats  # 0 or 1
    # No decision changes while N_above < N <= N_up_to and Y_from <= Y < Y_below.
    N_above: Floats
    N_up_to: Floats
    Y_from: Floats
    Y_below: Floats
    converting: FloatRows  # [site][way]: the rate at which one particle converts

    is_open: Ints  # by leaf: CLOSED, or why the PDE carries a part of the reaction
    floods: int = 0  # how many leaves are FLOODING
    first_mixed: Ints  # by compartment: the channels before this one involve discrete particles alone
    drawn: Ints  # by species: how many of the reactants of the event being fired are discrete
    steps: int = 0  # whole coupling steps
    lead: float = 0.0  # of the PDE over the events, after a step was interrupted


def prepare(network: Network) -> Callable[[Control], Hybrid]:
    adaptive = network.scheme == "adaptive"
    discrete = network.initial * ~_starts_continuous(network)
    check_countable(network, discrete)
    program, reactions = Program(network), build_reactions(network, catalysis=adaptive, powers=carriers(network))
    channels = build_channels(network, reactions, conversions=True)
    (lower, upper), initial_Y = network.thresholds.T, (network.initial - discrete).T.ravel()
    new_field = prepare_field(program, reactions, cutoff=adaptive * _TRACE * min(lower.min(), 1.0))
    new_particles = prepare_particles(
        network,
        channels,
        event_laws(program, carried=True),
        prepare_timeline(program, upper, stepped=True),
        discrete=discrete,
        room_to_drift=0.1,
    )
    return lambda control: Hybrid(
        particles=(particles := new_particles(control)),
        field=new_field(particles.timeline.formulas),
        timeline=particles.timeline,
        adaptive=adaptive,
        smoothing=network.smoothing,
        upper=upper,
        # Mass turns discrete at or below a single threshold, but only strictly below the lower of two.
        lower=np.where(lower < upper, np.nextafter(lower, -np.inf), lower),
        conversion_rate=network.conversion_rates,
        initial_Y=initial_Y,
        Y=by_site(channels),
        Y_ceiling=by_site(channels),
        X_seen=by_site(channels),
        abundant=by_site(channels),
        N_above=by_site(channels, -np.inf),
        N_up_to=by_site(channels, np.inf),
        Y_from=by_site(channels, -np.inf),
        Y_below=by_site(channels, np.inf),
        converting=aligned_zeros(channels.sites, 2),
        is_open=aligned_integers(channels.compartments * channels.count),
        first_mixed=aligned_integers(channels.compartments),
        drawn=aligned_integers(channels.species),
    )


def _starts_continuous(network: Network) -> NDArray[np.bool_]:
    """(S, K). A held count never converts, so it starts in the regime that it belongs in."""
    chosen = np.repeat(network.starts_continuous[:, None], network.compartments, axis=1)
    for s, transport in enumerate(network.transport):
        if transport.held is not None:
            chosen[s, transport.held] = network.initial[s, transport.held] > network.thresholds[s, 1]
    return chosen


@inlined
def site_of(state: Hybrid, k: int, s: int) -> int:
    return layout.site_of(state.particles.channels, k, s)


@inlined
def leaf_of(state: Hybrid, k: int, c: int) -> int:
    return layout.leaf_of(state.particles.channels, k, c)
