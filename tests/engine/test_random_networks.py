"""What must hold in every repeat of every model."""

import math

import numpy as np
import pytest
from scipy import linalg

from srcm_xr.engine import Simulator
from tests.engine.helpers import WALLS, by_regime, empty_counts, make, streams

NAMES = "ABCD"


def side(amounts):
    return " + ".join(f"{amount} {name}" for amount, name in zip(amounts, NAMES, strict=False) if amount)


def random_model(rng):
    """Every reaction keeps a weighted total, so there is a conservation law and nothing blows up."""
    count, compartments = rng.integers(2, 5), int(rng.choice([1, 2, 5, 9, 40]))
    weights, length, scale = rng.integers(1, 4, count), rng.uniform(0.5, 3), rng.choice([3, 30, 100])
    h, reactions = length / compartments, []
    while len(reactions) < 4:
        left, right = (rng.multinomial(rng.integers(1, 5), np.ones(count) / count) for _ in range(2))
        if weights @ left == weights @ right:
            rate = 10 ** rng.uniform(-1, 0.7) * (h / scale) ** (left.sum() - 1) * rng.uniform(0, 1, compartments)
            during = [[rng.uniform(0, 0.4), rng.uniform(0.5, 1.2)]] if rng.random() < 0.3 else None
            reactions.append((f"{side(left)} -> {side(right)}", rate, during))
    species = {
        name: {
            "diffusion": rng.choice([0, 0.5, 5, 30]) * h**2,
            "initial": scale * rng.uniform(0, 2, compartments) * (rng.random(compartments) < 0.6),
            "initial_regime": str(rng.choice(["discrete", "continuous"])),
        }
        for name in NAMES[:count]
    }
    hybrid = {
        "threshold": [0, 0.5, scale / 2, [scale / 4, scale], math.inf][rng.integers(5)],
        "smoothing": rng.choice([0, 0, 2.0]),
        "scheme": str(rng.choice(["adaptive", "basic"])),
        "refinement": int(rng.choice([1, 2, 8, 11])),
        "step": [None, 0.013, 0.5][rng.integers(3)],
        "conversion_rate": [None, 0.5, 40][rng.integers(3)],
    }
    boundary = WALLS[rng.choice([0, 0, 1, 1, 2, 3, 4])]
    return make(
        species, reactions, end=1, saves=5, compartments=compartments, length=length, boundary=boundary, **hybrid
    ), weights


@pytest.mark.parametrize("method", ["srcm", "ssa", "pde"])
@pytest.mark.parametrize("seed", range(60))
def test_mass_is_never_negative_and_is_conserved(seed, method):
    model, weights = random_model(np.random.default_rng(seed))
    network, counts = model.network(), by_regime(model, method, 1 if method == "pde" else 3, seed)
    assert counts.min() >= 0
    assert (counts[..., 0] % 1 == 0).all()

    totals = counts.sum(axis=(3, 4))
    allowed = 1e-9 * totals[:, :, 0].sum(axis=0)[:, None]
    if "absorbing" in network.boundary:
        assert (np.diff(np.tensordot(weights, totals, 1)) <= allowed).all()
    else:
        laws = np.tensordot(linalg.null_space(network.changes).T, totals, 1)
        assert len(laws) > 0
        assert (np.abs(laws - laws[..., :1]) <= allowed).all()


@pytest.mark.parametrize("method", ["srcm", "ssa"])
@pytest.mark.parametrize("seed", range(100, 130))
def test_a_repeat_inherits_nothing_from_the_one_before(seed, method):
    network = random_model(np.random.default_rng(seed))[0].network()
    simulator, together, alone = Simulator(network, method), empty_counts(network, 3), empty_counts(network, 1)
    simulator.run(streams(3, seed), together)
    simulator.run(streams(3, seed)[2:], alone)
    assert np.array_equal(together[:, 2:], alone)
