"""The continuous state.

v is a species' concentration in cell j, in particles per compartment, so that its mean over the P cells of a
compartment is the mass Y there. Rows are worked on in blocks of WIDTH cells, and have a ghost cell at each end.
"""

import numpy as np

from srcm_xr.engine.jit import FloatRows, Floats, Ints, Struct, aligned_integers, aligned_zeros, inlined, lanes, routine
from srcm_xr.engine.kinetics import Kinetics
from srcm_xr.model.network import Network

WIDTH = 32
load, spread = lanes.of_width(WIDTH)

# Flushing values below this keeps their products clear of denormal numbers, which are slow.
TINY = 1e-100
FILTER_SIZE = 48
_REACH = 4  # cells that one explicit step can carry mass across
_load_eight, _ = lanes.of_width(8)


class Field(Struct):
    kinetics: Kinetics
    species: int
    compartments: int
    refinement: int
    cells: int
    padded: int  # cells, rounded up to whole blocks
    last_block: Floats  # 1 for a cell and 0 for padding
    periodic: int
    left_mirror: float  # ghost cell / wall cell: 1 for no flux, -1 for an absorbing wall
    right_mirror: float
    hop: Floats  # by species: D/Δx²
    fastest_outflow: float  # by diffusion, from any cell
    negligible: float  # values below this are set to zero

    v: FloatRows  # [s][j]
    seen: FloatRows  # [s][j]: the discrete count X in the cell's compartment
    carried: FloatRows  # [r][j]: the rate constant where the PDE carries the reaction, else 0
    top: Floats  # by species: the largest v
    seen_top: Floats  # by species: the largest X
    top_rate: Floats  # by reaction: the largest rate constant
    live: Ints  # by species: whether it can have continuous mass yet
    start: int = 0  # there has been no continuous mass outside the cells from start to stop
    stop: int = 0

    # Work space for one step, and what the next one inherits.
    first: FloatRows
    second: FloatRows
    third: FloatRows
    trial: FloatRows
    trial_top: Floats
    trial_total: Floats  # by species: the sum to rescale the trial to, or NaN
    filters: FloatRows
    turnover: float = 0.0
    trusted_span: float = 0.0
    idle_span: float = 0.0  # a step of this length is known to change nothing; 0 once anything has been touched


def new_field(network: Network, kinetics: Kinetics, negligible: float) -> Field:
    species, cells = len(network.species), network.compartments * network.refinement
    padded = -(-cells // WIDTH) * WIDTH
    absorbing = [wall == "absorbing" for wall in network.boundary]
    hop = network.diffusion * (cells / network.length) ** 2 * (cells > 1 or any(absorbing))

    def rows(count: int = species) -> FloatRows:
        return aligned_zeros(max(count, 1), padded + 16)[:, 8:]

    return Field(
        kinetics=kinetics,
        species=species,
        compartments=network.compartments,
        refinement=network.refinement,
        cells=cells,
        padded=padded,
        last_block=np.where(np.arange(padded - WIDTH, padded) < cells, 1.0, 0.0),
        periodic=network.boundary[0] == "periodic",
        left_mirror=-1.0 if absorbing[0] else 1.0,
        right_mirror=-1.0 if absorbing[1] else 1.0,
        hop=hop,
        fastest_outflow=hop.max() * (2 + (sum(absorbing) if cells == 1 else any(absorbing))),
        negligible=max(negligible, TINY),
        v=rows(),
        seen=rows(),
        carried=rows(kinetics.reactions),
        top=aligned_zeros(species),
        seen_top=aligned_zeros(species),
        top_rate=aligned_zeros(kinetics.reactions),
        live=aligned_integers(species),
        first=rows(),
        second=rows(),
        third=rows(),
        trial=rows(),
        trial_top=aligned_zeros(species),
        trial_total=aligned_zeros(species),
        filters=np.full((species, FILTER_SIZE), np.nan),
    )


@routine
def reset_field(f: Field) -> None:
    for s in range(f.species):
        f.top[s], f.live[s] = 0.0, 0
        for j in range(f.start, f.stop, WIDTH):
            for rows in (f.v, f.trial, f.second, f.third):
                lanes.store(rows[s], j, spread(0.0))
    f.start = f.stop = 0
    f.turnover, f.trusted_span, f.idle_span = 0.0, np.inf, 0.0


@routine
def set_top_rates(f: Field, on: Ints) -> None:
    f.idle_span = 0.0
    for r in range(f.kinetics.reactions):
        f.top_rate[r] = f.kinetics.top_constant[r] * on[r]


@inlined
def is_empty(f: Field) -> bool:
    return f.stop == 0


@inlined
def has_particles(f: Field) -> bool:
    most = 0.0
    for s in range(f.species):
        most = max(most, f.seen_top[s])
    return most > 0


@routine
def cover(f: Field, start: int, stop: int) -> None:
    """Make the stretch that is worked on include these cells, and as far as a step can reach from them."""
    start, stop = max(start - _REACH, 0) & -WIDTH, min(stop + _REACH + WIDTH - 1, f.padded) & -WIDTH
    if f.periodic and (start == 0 or stop == f.padded):
        start, stop = 0, f.padded
    f.start, f.stop = start if is_empty(f) else min(f.start, start), max(f.stop, stop)


@inlined
def keep_ahead_of_the_mass(f: Field) -> None:
    for s in range(f.species):
        if f.start > 0 and lanes.above(_load_eight(f.v[s], f.start), 0.0) & (1 << _REACH) - 1:
            cover(f, f.start, f.start)
        if f.stop < f.padded and lanes.above(_load_eight(f.v[s], f.stop - 8), 0.0) >> 8 - _REACH:
            cover(f, f.stop, f.stop)


@inlined
def can_run(f: Field, r: int) -> tuple[bool, bool]:
    """Whether all the reactants that a reaction takes from v alone are live, and whether it has any."""
    kinetics, all_live, has_any = f.kinetics, True, False
    for i in range(kinetics.first_reactant[r], kinetics.first_reactant[r + 1]):
        if not kinetics.reactant_shared[i]:
            all_live, has_any = all_live and f.live[kinetics.reactant_species[i]] != 0, True
    return all_live, has_any


@routine
def admit(f: Field, k: int, s: int) -> None:
    """Get ready for continuous mass of a species in a compartment, and for all that can be made from it."""
    cover(f, k * f.refinement, (k + 1) * f.refinement)
    spreading = not f.live[s]
    f.live[s], f.idle_span = 1, 0.0
    while spreading:
        spreading = False
        for product in range(f.species):
            for term in range(f.kinetics.first_term[product], f.kinetics.first_term[product + 1]):
                all_live, has_any = can_run(f, f.kinetics.term_reaction[term])
                if all_live and has_any and not f.live[product]:
                    f.live[product], spreading = 1, True


@inlined
def fill_compartment(f: Field, row: Floats, k: int, value: float) -> None:
    if row[k * f.refinement] != value:
        f.idle_span = 0.0
        for j in range(k * f.refinement, (k + 1) * f.refinement):
            row[j] = value


@routine
def add_mass(f: Field, k: int, s: int, mass: float) -> None:
    """Spread mass evenly over a compartment."""
    admit(f, k, s)
    for j in range(k * f.refinement, (k + 1) * f.refinement):
        f.v[s][j] += mass
        f.top[s] = max(f.top[s], f.v[s][j])


@inlined
def scale_mass(f: Field, k: int, s: int, factor: float) -> None:
    """Taking mass out in proportion never makes a cell negative."""
    f.idle_span = 0.0
    for j in range(k * f.refinement, (k + 1) * f.refinement):
        f.v[s][j] *= factor


@routine
def measure_mass(f: Field, Y: Floats) -> None:
    """Put the mean of v over each compartment in Y, by site. Where there has been no mass, Y is left alone."""
    size = f.refinement
    first, stop = f.start // size, (min(f.stop, f.cells) + size - 1) // size
    for s in range(f.species):
        row = f.v[s]
        if not f.live[s]:
            continue
        if size == 1:
            for k in range(first, stop):
                Y[k * f.species + s] = row[k]
        elif size == 8:  # one vector
            for k in range(first, stop):
                Y[k * f.species + s] = lanes.total(_load_eight(row, 8 * k)) / 8
        else:
            for k in range(first, stop):
                Y[k * f.species + s] = _sum(row, k * size, (k + 1) * size) / size


@inlined
def _sum(row: Floats, j: int, stop: int) -> float:
    total = 0.0
    while j + 8 <= stop:
        total += lanes.total(_load_eight(row, j))
        j += 8
    while j < stop:
        total += row[j]
        j += 1
    return total
