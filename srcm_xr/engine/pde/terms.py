"""The right-hand side of the PDE, a block of cells at a time."""

from srcm_xr.engine.jit import FloatRows, Floats, inlined
from srcm_xr.engine.jit.lanes import Lanes
from srcm_xr.engine.kinetics import ways_to_choose
from srcm_xr.engine.pde.field import WIDTH, Field, load


@inlined
def set_ghosts(f: Field, row: Floats) -> None:
    first, last = row[0], row[f.cells - 1]
    row[-1], row[f.cells] = (last, first) if f.periodic else (f.left_mirror * first, f.right_mirror * last)


@inlined
def diffusion(row: Floats, j: int, hop: float) -> Lanes:
    here = load(row, j)
    return hop * ((load(row, j - 1) - here) + (load(row, j + 1) - here))


@inlined
def plus_reactions(slope: Lanes, f: Field, u: FloatRows, s: int, j: int) -> Lanes:
    """Add what the reactions do to species s in the state u."""
    kinetics = f.kinetics
    for term in range(kinetics.first_term[s], kinetics.first_term[s + 1]):
        r = kinetics.term_reaction[term]
        flux = load(f.carried[r], j) * kinetics.term_change[term]
        for i in range(kinetics.first_reactant[r], kinetics.first_reactant[r + 1]):
            reactant, power = kinetics.reactant_species[i], kinetics.reactant_power[i]
            v = load(u[reactant], j)
            if not kinetics.reactant_shared[i]:
                flux *= v
                for _ in range(1, power):
                    flux *= v
            elif power == 1:
                flux *= v + load(f.seen[reactant], j)
            else:
                continuous, mixed = ways_to_choose(load(f.seen[reactant], j), v, power)
                flux *= continuous + mixed
        slope += flux
    return slope


@inlined
def without_padding(f: Field, block: Lanes, j: int) -> Lanes:
    return block * load(f.last_block, 0) if j + WIDTH > f.cells else block
