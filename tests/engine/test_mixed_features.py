"""Random models that mix every feature, run in fenced memory, since a kernel checks no index."""

from types import SimpleNamespace

import numpy as np
import pytest

import srcm_xr as sx
from srcm_xr.engine import Simulator
from srcm_xr.engine.jit import structs
from tests.engine.helpers import MANY, assert_mean, empty_counts, error_of_mean, run, streams

FENCE = 1024
SOLVERS = [("ssa", "basic"), ("pde", "basic"), ("srcm", "basic"), ("srcm", "adaptive"), ("srcm", "fluctuating")]


def mixed_model(seed):
    rng = np.random.default_rng(seed)

    def one_of(*options):
        return options[rng.integers(len(options))]

    axes = "xyz"[: one_of(1, 1, 2, 2, 3)]
    shape = [one_of(1, 2, 5, 8, 16, 19), *(one_of(1, 2, 3) for _ in axes[1:])]
    walls = {axis: one_of("zero-flux", "periodic", "absorbing", [{"fixed": 40}, "zero-flux"]) for axis in axes}
    domain = {"length": shape, "compartments": shape, "boundary": walls}
    if rng.random() < 0.4:
        domain["mask"], walls["mask"] = "ix != 3", one_of("zero-flux", "absorbing", {"fixed": 25})
    species = {
        "A": {"diffusion": one_of(0, 1, "1 + x / 9", "2 * (ix < 4)"), "initial": one_of("200 * (ix == 0)", 30, 90.5)},
        "B": {"diffusion": one_of(0, 0.5), "initial": one_of(0, 3, 70)},
    }
    for one in species.values():
        one |= one_of({}, {}, {"held": "ix == 0"})
    reactions = [
        {"equation": "A <-> 2 A", "rate": [one_of(2, "1 + (ix == 1)"), 0.02]},
        {"equation": "A + B -> 2 B", "rate": 0.01} | one_of({}, {"during": [[0.1, 0.3]]}),
        one_of(
            {"equation": "-> B", "rate": one_of(1, "30 * (ix == 0)")},
            {"equation": "B ->", "rate": "k"},
            {"equation": "A -> B", "law": "30 * hill(A, 20, 2)"},
            {"equation": "B -> A", "rate": "k * (1 + sin(9 * time))"},
            {"equation": "-> A", "law": "50 / (1 + B / 10)"},
        ),
    ]
    interventions = one_of(
        [],
        [],
        [{"at": 0.2, "set": {"A": "A / 4", "B": "B + 20"}}],
        [{"at": 0.15, "set": {"k": 4}}],
        [{"when": f"total(A) > {60 * np.prod(shape)}", "set": {"A": "A / 2"}, "at_start": True}],
    )
    parts = {"domain": domain, "species": species, "reactions": reactions, "interventions": interventions}
    return sx.Model.from_dict(parts | {"parameters": {"k": 1}, "time": {"end": 0.5, "save_every": 0.25}})


@pytest.fixture
def fences(monkeypatch):
    """What lies on each side of every array of a kernel's state. It is NaN, which would spread if it were read."""
    made = []

    def fenced_zeros(size):
        memory = np.full(size + 2 * FENCE, np.nan)
        memory[FENCE:-FENCE] = 0
        made.extend([memory[:FENCE], memory[-FENCE:]])
        return memory[FENCE:-FENCE]

    monkeypatch.setattr(structs, "np", SimpleNamespace(**vars(np) | {"zeros": fenced_zeros}))
    return made


@pytest.mark.parametrize("seed", range(30))
def test_every_solver_keeps_to_its_memory_and_leaves_held_counts_alone(seed, fences):
    for method, scheme in SOLVERS:
        network = mixed_model(seed).with_overrides({"hybrid.scheme": scheme}).with_defaults().network()
        simulator, counts, alone = Simulator(network, method), empty_counts(network, 3), empty_counts(network, 1)
        simulator.run(streams(3, seed), counts)
        simulator.run(streams(3, seed)[2:], alone)
        assert np.isnan(np.concatenate(fences)).all()
        assert counts.min() >= 0 and np.array_equal(counts[:, 2:], alone)
        for amounts, transport in zip(counts.sum(axis=-1), network.transport, strict=True):
            if transport.held is not None:
                assert np.abs(np.diff(amounts[..., transport.held], axis=1)).max() < 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_the_fluctuating_scheme_has_the_means_of_the_ssa(seed):
    model = mixed_model(seed).with_overrides({"hybrid.scheme": "fluctuating"})
    ours, exact = (run(model, method, 300, len(method))[:, :, -1].sum(axis=-1).T for method in ("srcm", "ssa"))
    assert_mean(ours, exact.mean(axis=0), expected_error=error_of_mean(exact), relative=0.005, sigmas=MANY)


@pytest.mark.parametrize(("method", "scheme"), [solver for solver in SOLVERS if solver[0] != "pde"])
def test_a_law_can_draw_on_a_held_count(method, scheme):
    """The reservoir is at the law's half-way point, so B is made at a steady 15."""
    species = {"A": {"initial": 20, "held": "ix >= 0"}, "B": {}}
    parts = {"species": species, "reactions": [{"equation": "A -> B", "law": "30 * hill(A, 20, 2)"}]}
    model = sx.Model.from_dict(
        parts | {"domain": {"length": 3, "compartments": 3}, "time": {"end": 2}, "hybrid": {"scheme": scheme}}
    )
    reservoir, made = run(model, method, 300)[:, :, -1]
    assert (reservoir == 20).all()
    assert_mean(made.ravel(), 30)
