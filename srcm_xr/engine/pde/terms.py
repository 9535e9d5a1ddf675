"""The right-hand side of the PDE, a block of cells at a time."""

from srcm_xr.engine.jit import FloatRows, Floats, inlined, lanes, routine
from srcm_xr.engine.jit.lanes import Lanes
from srcm_xr.engine.kinetics import ways_to_choose
from srcm_xr.engine.pde.field import WIDTH, Field, can_run, load


@inlined
def set_ghosts(f: Field, row: Floats) -> None:
    first, last = row[0], row[f.cells - 1]
    row[-1], row[f.cells] = (last, first) if f.periodic else (f.left_mirror * first, f.right_mirror * last)


@inlined
def diffusion(row: Floats, j: int, hop: float) -> Lanes:
    here = load(row, j)
    return hop * ((load(row, j - 1) - here) + (load(row, j + 1) - here))


@routine
def add_reactions(f: Field, u: FloatRows, result: FloatRows, span: float) -> None:
    """Add span times what the reactions do in the state u."""
    kinetics = f.kinetics
    for r in range(kinetics.reactions):
        if f.top_rate[r] == 0 or not can_run(f, r)[0]:
            continue
        # The commonest shapes have loops of their own, with no table to read inside them.
        first, last, order = kinetics.first_reactant[r], kinetics.first_reactant[r + 1] - 1, kinetics.order[r]
        a, b = (kinetics.reactant_species[first], kinetics.reactant_species[last]) if order > 0 else (0, 0)
        carried, u_a, u_b, seen = f.carried[r], u[a], u[b], f.seen[a]
        if order == 1 and kinetics.reactant_shared[first]:
            for j in range(f.start, f.stop, WIDTH):
                _add_flux(f, r, result, j, span, load(carried, j) * (load(u_a, j) + load(seen, j)))
        elif order == 1:
            for j in range(f.start, f.stop, WIDTH):
                _add_flux(f, r, result, j, span, load(carried, j) * load(u_a, j))
        elif order == 2 and not (kinetics.reactant_shared[first] or kinetics.reactant_shared[last]):
            for j in range(f.start, f.stop, WIDTH):
                _add_flux(f, r, result, j, span, load(carried, j) * load(u_a, j) * load(u_b, j))
        else:
            for j in range(f.start, f.stop, WIDTH):
                _add_flux(f, r, result, j, span, _flux(f, r, u, j))


@inlined
def _flux(f: Field, r: int, u: FloatRows, j: int) -> Lanes:
    kinetics, flux = f.kinetics, load(f.carried[r], j)
    for i in range(kinetics.first_reactant[r], kinetics.first_reactant[r + 1]):
        s, power = kinetics.reactant_species[i], kinetics.reactant_power[i]
        if kinetics.reactant_shared[i]:
            continuous, mixed = ways_to_choose(load(f.seen[s], j), load(u[s], j), power)
            flux *= continuous + mixed
        else:
            for _ in range(power):
                flux *= load(u[s], j)
    return flux


@inlined
def _add_flux(f: Field, r: int, result: FloatRows, j: int, span: float, flux: Lanes) -> None:
    kinetics = f.kinetics
    for i in range(kinetics.first_change[r], kinetics.first_change[r + 1]):
        row = result[kinetics.change_species[i]]
        lanes.store(row, j, load(row, j) + flux * (span * kinetics.change_size[i]))


@inlined
def without_padding(f: Field, block: Lanes, j: int) -> Lanes:
    return block * load(f.last_block, 0) if j + WIDTH > f.cells else block
