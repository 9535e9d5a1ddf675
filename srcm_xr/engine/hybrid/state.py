"""The hybrid's state. X is a site's discrete count, Y its continuous mass, and N = X + Y."""

import numpy as np

from srcm_xr.engine.control import Control
from srcm_xr.engine.events.particles import Particles, by_site
from srcm_xr.engine.jit import Floats, Ints, Struct, aligned_integers, inlined, lanes
from srcm_xr.engine.kinetics import Kinetics
from srcm_xr.engine.pde.field import Field, new_field
from srcm_xr.engine.schedule import Schedule
from srcm_xr.model.network import Network

TO_CONTINUOUS, TO_DISCRETE = 0, 1

# The adaptive scheme grows nothing from traces in a rare species, so it can drop them and skip empty stretches.
_TRACE = 1e-16


class Hybrid(Struct):
    particles: Particles
    field: Field
    schedule: Schedule
    control: Control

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

    is_open: Ints  # by leaf: whether the PDE carries a part of the reaction
    first_mixed: Ints  # by compartment: the channels before this one involve discrete particles alone
    drawn: Ints  # by species: how many of the reactants of the event being fired are discrete


def new_hybrid(
    network: Network, particles: Particles, kinetics: Kinetics, schedule: Schedule, control: Control
) -> Hybrid:
    channels, adaptive = particles.channels, network.scheme == "adaptive"
    lower, upper = network.thresholds.T
    return Hybrid(
        particles=particles,
        field=new_field(network, kinetics, negligible=adaptive * _TRACE * min(lower.min(), 1.0)),
        schedule=schedule,
        control=control,
        adaptive=adaptive,
        smoothing=network.smoothing,
        upper=upper,
        # Mass turns discrete at or below a single threshold, but only strictly below the lower of two.
        lower=np.where(lower < upper, np.nextafter(lower, -np.inf), lower),
        conversion_rate=network.conversion_rates,
        initial_Y=(network.initial.T * network.starts_continuous).ravel(),
        Y=by_site(channels),
        Y_ceiling=by_site(channels),
        X_seen=by_site(channels),
        abundant=by_site(channels),
        N_above=by_site(channels, -np.inf),
        N_up_to=by_site(channels, np.inf),
        Y_from=by_site(channels, -np.inf),
        Y_below=by_site(channels, np.inf),
        is_open=aligned_integers(particles.bounds.size),
        first_mixed=aligned_integers(channels.compartments),
        drawn=aligned_integers(channels.species),
    )


@inlined
def site_of(state: Hybrid, k: int, s: int) -> int:
    return k * state.particles.channels.species + s


@inlined
def leaf_of(state: Hybrid, k: int, c: int) -> int:
    return k * state.particles.channels.count + c


@inlined
def take_lane(marked: int) -> tuple[int, int]:
    """One of the lanes that a comparison has marked, and the marks that are left."""
    lane = lanes.highest_bit(marked)
    return lane, marked ^ (1 << lane)
