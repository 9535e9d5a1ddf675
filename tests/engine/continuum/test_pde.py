"""The mean-field equation, against closed forms and scipy."""

import numpy as np
import pytest
from scipy import integrate

from srcm_xr.engine import Simulator
from srcm_xr.engine.continuum.line import POLES, WEIGHTS
from tests.engine.helpers import WALLS, empty_counts, linear_means, make, preset, run, second_difference, streams


def scipy_solution(model):
    """(species, time, compartment), in concentrations all the way so that the scaling by h is checked too."""
    network = model.network()
    fine = network.refinement
    cells = network.compartments * fine
    laplacian = second_difference(cells, network.boundary) * (cells / network.length) ** 2
    rates = np.repeat(network.rates, fine, axis=1)

    def slope(time, flat):
        u = flat.reshape(-1, cells)
        flux = rates * np.prod(u ** network.reactants[:, :, None], axis=1)
        return (network.diffusion[:, None] * (u @ laplacian.T) + network.changes.T @ flux).ravel()

    start = np.repeat(network.initial / network.h, fine, axis=1).ravel()
    solution = integrate.solve_ivp(slope, network.times[[0, -1]], start, "LSODA", network.times, rtol=1e-11, atol=1e-11)
    u = solution.y.reshape(-1, network.compartments, fine, len(network.times))
    return u.mean(axis=2).transpose(0, 2, 1) * network.h


def relative_error(model, exact):
    """The largest error in any species, relative to that species' peak."""
    return (np.abs(run(model, "pde")[:, 0] - exact).max(axis=(1, 2)) / exact.max(axis=(1, 2))).max()


def orders(errors):
    return np.log2(np.array(errors[:-1]) / errors[1:])


@pytest.mark.parametrize("boundary", ["zero-flux", "periodic", "absorbing"])
def test_second_order_in_space(boundary):
    shape = "sin" if boundary == "absorbing" else "cos"
    waves = 1 if boundary == "absorbing" else 2
    offset = 0 if boundary == "absorbing" else 1

    def error(compartments):
        species = {"A": {"diffusion": 0.02, "initial": f"{offset} + {shape}({waves} * pi * x)"}}
        model = make(species, end=1, compartments=compartments, boundary=boundary, step=0.001)
        exact = offset + (model.network().initial[0] - offset) * np.exp(-0.02 * (waves * np.pi) ** 2)
        return np.abs(run(model, "pde")[0, 0, -1] - exact).max()

    assert orders([error(size) for size in (20, 40, 80)]) == pytest.approx([2, 2], abs=0.05)


def test_fourth_order_in_time():
    def error(step):
        model = make({"A": {"initial": 10}}, [("A -> 2 A", 1), ("2 A -> A", 0.01)], end=4, step=step)
        return abs(run(model, "pde")[0, 0, -1, 0] - 100 / (1 + 9 * np.exp(-4)))

    assert orders([error(step) for step in (0.05, 0.025, 0.0125)]) == pytest.approx([4, 4], abs=0.1)


def test_second_order_in_time_when_diffusion_is_stiff():
    def model(step):
        species = {"A": {"diffusion": 1.0, "initial": 10}}
        reactions = [("A -> 2 A", "2 * x"), ("2 A -> A", 0.001)]
        return make(species, reactions, end=0.5, compartments=20, refinement=8, step=step)

    exact = scipy_solution(model(0.004))
    errors = [relative_error(model(step), exact) for step in (0.004, 0.002, 0.001)]
    assert orders(errors) == pytest.approx([2, 2], abs=0.1)


@pytest.mark.parametrize(("name", "end"), [("fkpp", 3), ("epidemic", 5), ("turing", 30), ("morphogen", 10)])
def test_presets_agree_with_scipy(name, end):
    model = preset(name, end=end, hybrid__refinement=2)
    assert relative_error(model, scipy_solution(model)) < 1e-5


@pytest.mark.parametrize("boundary", WALLS, ids=str)
@pytest.mark.parametrize("r", [0.3, 8, 1000, 1e7])
def test_diffusion_is_accurate_whatever_the_step(r, boundary):
    """r is D·Δt/Δx². The start is as rough as can be."""
    species = {"A": {"diffusion": r / 90**2, "initial": "1000 * (index == 3)"}}
    model = make(species, end=3, saves=3, compartments=30, boundary=boundary, refinement=3, step=1)
    solution = run(model, "pde")[:, 0]
    assert solution.min() >= 0
    assert np.abs(solution - linear_means(model, refinement=3)).max() < 1e-5 * 1000


@pytest.mark.parametrize("diffusion", [0, 0.01, 100])
def test_reactions_are_followed_however_long_the_step(diffusion):
    species = {"A": {"diffusion": diffusion, "initial": "100 * (1 + x)"}, "B": {"initial": 120}, "C": {}}
    reactions = [("A + B <-> C", [0.5, 2]), ("C -> A", 1)]
    model = make(species, reactions, end=2, saves=2, compartments=10, step=1000)
    assert run(model, "pde").min() >= 0
    assert relative_error(model, scipy_solution(model)) < 1e-3


def test_the_fine_grid_holds_concentrations_that_average_to_the_mass():
    network = preset("fkpp", end=2).network()
    for method in "pde", "srcm", "ssa":
        counts, fine = empty_counts(network, 2), np.full((1, 2, 3, 400), np.nan)
        Simulator(network, method).run(streams(2, 1), counts, fine)
        assert fine.any() == (method != "ssa")
        assert fine.reshape(1, 2, 3, 50, 8).mean(axis=-1) * network.h == pytest.approx(counts[..., 1], rel=1e-9)


def test_the_rational_function_is_the_exponential():
    z = -np.append(0, np.geomspace(1e-6, 1e9, 5000))
    assert np.abs((WEIGHTS / (POLES - z[:, None])).sum(axis=1).real - np.exp(z)).max() < 3.3e-8
