"""Tables of patterns give back every compartment's routes and rates."""

import numba
import numpy as np
import pytest

from srcm_xr.engine.blocks import BLOCK, Blocks, build_blocks, gather
from srcm_xr.engine.jit import Floats, Struct, lanes
from srcm_xr.model.lattice import Lattice, Transport, Wall


class Gathering(Struct):
    blocks: Blocks
    row: Floats
    gathered: Floats


@numba.njit
def gather_all(job, route):
    for block in range(job.blocks.count):
        lanes.store(job.gathered, BLOCK * block, gather(job.blocks, job.row, route, block))


def random_faces(rng):
    shape = tuple(rng.choice([1, 2, 3, 8, 11, 16, 32], rng.integers(1, 4)).tolist())
    box = np.prod(shape)
    lattice = Lattice(shape, shape, None if rng.random() < 0.6 else (rng.random(box) < 0.9) | (np.arange(box) == 0))
    walls = [Wall(kind) for kind in rng.choice(["zero-flux", "absorbing"], 7)]
    ends = tuple((Wall("periodic"),) * 2 if rng.random() < 0.3 else (walls.pop(), walls.pop()) for _ in shape)
    diffusion = np.array(0.7) if rng.random() < 0.5 else 1.0 + (rng.random(lattice.compartments) < 0.02)
    return lattice.compartments, lattice.faces(Transport(diffusion, ends, walls.pop()))


@pytest.mark.parametrize("seed", range(60))
def test_patterns_lose_nothing(seed):
    size, faces = random_faces(np.random.default_rng(seed))
    sink, k = size + 2 * BLOCK, np.arange(size)
    targets = np.where(faces.target == size, sink, faces.target)
    blocks, rates = build_blocks(size, list(targets), list(faces.rate), sink)
    place = k + blocks.to_place[k // BLOCK]
    assert np.array_equal(k + blocks.shift[place].T, [k, *targets])
    assert np.array_equal(rates[:, place], faces.rate)

    job = Gathering(blocks=blocks, row=np.arange(-BLOCK, sink + 1.0)[BLOCK:], gathered=np.zeros(size + BLOCK))
    for route, target in enumerate(targets, 1):
        gather_all(job, route)
        assert np.array_equal(job.gathered[:size][target != k], target[target != k])


def test_a_plain_square_has_nine_patterns():
    """Its corners, its sides and the rest."""
    closed = Wall("zero-flux")
    faces = Lattice((128, 128), (1, 1)).faces(Transport(np.array(1.0), ((closed, closed),) * 2, closed))
    assert build_blocks(128**2, list(faces.target), list(faces.rate), sink=128**2)[0].places == 9 * BLOCK
