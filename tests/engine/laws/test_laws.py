"""Laws that are formulas, against master equations, inhomogeneous Poisson laws and scipy."""

import numpy as np
import pytest
from scipy import integrate, stats

import srcm_xr as sx
from srcm_xr.engine.jit import native
from tests.engine.formula_helpers import EVERY_WAY, STOCHASTIC, by, master_equation, model, moments
from tests.engine.helpers import MANY, assert_mean, assert_same_statistics, assert_variance

# The law for "-> A" beside a decay at rate 1, the same in Python, the start, and room for the count.
BIRTHS = {
    "repressor": ("40 / (1 + (A / 6)^4)", lambda A, t: 40 / (1 + (A / 6) ** 4), 0, 50),
    "steep switch": ("2 + 20 * hill(A, 7, 30)", lambda A, t: 2 + 20 * A**30.0 / (7**30.0 + A**30.0), 6, 70),
    "step": ("where(A < 12, 30, 1)", lambda A, t: np.where(A < 12, 30, 1), 0, 40),
    "hump": ("1 + 9 * A * exp(-A / 5)", lambda A, t: 1 + 9 * A * np.exp(-A / 5), 1, 50),
    "wavy": ("8 + 7 * sin(A)", lambda A, t: 8 + 7 * np.sin(A), 0, 50),
    "room left": ("3 * (12 - A)", lambda A, t: 3 * (12 - A), 0, 13),
    "loose bounds": ("5 + 1e7 * (A - A) + A / (A - 4.5)^2", lambda A, t: 5 + A / (A - 4.5) ** 2, 0, 50),
    "moving threshold": ("20 * hill(4 * time, A + 1, 3)", lambda A, t: 20 * t**3 / (((A + 1) / 4) ** 3 + t**3), 0, 60),
    "phase": ("9 + 9 * cos(5 * t + A)", lambda A, t: 9 + 9 * np.cos(5 * t + A), 0, 50),
}


@pytest.mark.parametrize("way", ["ssa", "fluctuating", "adaptive"])
@pytest.mark.parametrize("name", BIRTHS)
def test_a_rare_species_follows_its_master_equation(name, way):
    law, propensity, start, room = BIRTHS[name]
    birth = model({"A": start}, [("-> A", law), {"equation": "A ->", "rate": 1}], end=3, hybrid={"threshold": 100})
    exact = master_equation((room,), (start,), [((1,), propensity), ((-1,), lambda A, t: A)], [0.75, 3])
    samples = by(way, birth, 4000)[0][:, [1, 4], 0]
    for seen, expected in zip(samples.T, exact, strict=True):
        gap = np.cumsum(np.bincount(seen.astype(int), minlength=room) / len(seen) - expected)
        assert np.abs(gap).max() < stats.kstwo.isf(1e-5, len(seen))


ABUNDANT = {
    "repressor": ("2000 / (1 + (A / 150)^4)", lambda A, t: 2000 / (1 + (A / 150) ** 4), 20, 400),
    "bistable": ("20 + 200 * hill(A, 110, 6)", lambda A, t: 20 + 200 * A**6.0 / (110**6.0 + A**6.0), 105, 330),
    "room left": ("30 * (200 - A)", lambda A, t: 30 * (200 - A), 20, 201),
    "forced": ("200 * (1 + 0.9 * sin(9 * time))", lambda A, t: 200 * (1 + 0.9 * np.sin(9 * t)), 100, 400),
}


@pytest.mark.parametrize("name", ABUNDANT)
def test_leaps_keep_the_mean_and_the_spread(name):
    law, propensity, start, room = ABUNDANT[name]
    birth = model({"A": start}, [("-> A", law), {"equation": "A ->", "rate": 1}], end=3, saves=2)
    mean, variance = moments(
        master_equation((room,), (start,), [((1,), propensity), ((-1,), lambda A, t: A)], [1.5, 3])
    )
    samples = by("fluctuating", birth, 4000)[0, :, 1:, 0]
    assert_mean(samples, mean, relative=0.01)
    assert_variance(samples, variance, relative=0.1)


def test_a_rare_repressor_gives_an_abundant_product_its_bursts():
    reactions = [("-> P", "600 / (1 + 20 * R)"), {"equation": "P ->", "rate": 2}, ("-> R", "1 - R"), ("R ->", "3 * R")]
    channels = [((1, 0), lambda P, R, t: 600 / (1 + 20 * R)), ((-1, 0), lambda P, R, t: 2 * P)]
    channels += [((0, 1), lambda P, R, t: 1 - R), ((0, -1), lambda P, R, t: 3 * R)]
    mean, variance = moments(master_equation((420, 2), (200, 0), channels, [2]))
    for way in "ssa", "fluctuating":
        samples = by(way, model({"P": 200, "R": 0}, reactions, end=2), 4000)[0, :, -1]
        assert_mean(samples, mean, relative=0.01 * (way != "ssa"))
        assert_variance(samples, variance, relative=0.1 * (way != "ssa"))


# A source's rate, and its integral to t = 8.
SOURCES = {
    "wave": ("1 + sin(3 * time)", 8 + (1 - np.cos(24)) / 3),
    "narrow pulse": ("500 * exp(-((time - 5.3) / 0.004)^2)", 2 * np.sqrt(np.pi)),
    "brief box": ("1e6 * (time > 3.1 and time <= 3.100004)", 4),
    "daily": ("6 * (time % 1.5 < 0.25)", 9),
    "staircase": ("floor(time / 3)", 7),
    "root": ("where(time > 4, sqrt(time - 4), 0)", 16 / 3),
}


@pytest.mark.parametrize("way", EVERY_WAY)
@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize("name", SOURCES)
def test_a_source_that_varies_in_time_is_poisson(name, size, way):
    rate, integral = SOURCES[name]
    start = 100 * (size > 1)
    source = model({"A": start}, [{"equation": "-> A", "rate": f"{size} * ({rate})"}], end=8, saves=1)
    samples = by(way, source, 2000 if size == 1 else 150)[0, :, -1, 0] - start
    if way == "pde":
        assert samples == pytest.approx(size * integral, rel=1e-6)
        return
    assert_mean(samples, size * integral, relative=0.003 * (way != "ssa" and size > 1))
    if way in ("ssa", "fluctuating") or size == 1:
        assert_variance(samples, size * integral, sigmas=MANY)


@pytest.mark.parametrize("way", EVERY_WAY)
@pytest.mark.parametrize("domain", [{"length": 0.5, "compartments": 2}, {"length": [6, 4], "compartments": [3, 2]}])
def test_laws_see_concentrations_on_any_lattice(domain, way):
    volume = 0.25 if domain["length"] == 0.5 else 4
    species = {"S": {"initial": 3000, "diffusion": 0.01, "initial_regime": "continuous"}, "E": 400, "P": 0, "Q": 0}
    reactions = [("S -> P", "2 * E * S / (K + S)"), {"equation": "P -> Q", "rate": "hill(S, K, 2) * (1 + t)"}]
    enzyme = model(species, reactions, end=6, domain=domain, parameters={"K": 1000 / volume})

    def slope(t, y):
        made, decayed = 800 * y[0] / (1000 + y[0]), y[1] * y[0] ** 2 / (1000**2 + y[0] ** 2) * (1 + t)
        return [-made, made - decayed, decayed]

    expected = integrate.solve_ivp(slope, (0, 6), [3000, 0, 0], t_eval=[1.5, 3, 4.5, 6], rtol=1e-10, atol=1e-8).y
    samples = by(way, enzyme, 30)[[0, 2, 3], :, 1:]
    assert samples.sum(axis=0).mean(axis=-1) == pytest.approx(3000, rel=1e-6)
    if way == "pde":
        assert samples.mean(axis=(1, 3)) == pytest.approx(expected, rel=1e-5)
    else:
        assert_mean(samples.mean(axis=-1).swapaxes(0, 1), expected, relative=0.01)


@pytest.mark.parametrize("way", EVERY_WAY)
def test_a_law_pauses_where_its_reactant_is_short(way):
    pump = model({"A": 301, "B": 0}, [("2 A -> B", 50)], end=8, saves=8)
    A, B = by(way, pump, 200)[..., 0]
    assert A.min() >= 0
    assert pytest.approx(301) == A + 2 * B
    assert A[:, -1].max() <= 1 + 1e-9
    assert A[:, 1].mean() == pytest.approx(201, abs=4 * 2 * np.sqrt(50 / 200))


def test_a_strict_law_that_overdraws_is_refused():
    pump = model({"A": 10}, [{"equation": "A ->", "law": 5, "strict": True}], end=8)
    with pytest.raises(sx.LawError, match="Species A would go negative"):
        by("pde", pump)


@pytest.mark.parametrize("way", EVERY_WAY)
def test_an_empty_compartment_is_no_division_by_zero(way):
    species = {"S": "500 * (x < 2)", "I": "20 * (x < 1)"}
    domain = {"length": 3, "compartments": 3}
    _, infected = by(way, model(species, [("S + I -> 2 I", "4 * S * I / (S + I)")], end=8, domain=domain), 3)
    assert infected[:, -1] == pytest.approx(np.tile([520, 0, 0], (len(infected), 1)), abs=1e-3)


IMPROPER = {
    "negative later": ("(2 - time * (x > 2)) * 100", "is negative at time 2"),
    "negative at once": ("10 - A * (x > 2)", "is negative at time 0 "),
    "pole": ("1 / (B * (x > 2) + (x < 2))", "is not finite at time 0 "),
    "root": ("sqrt(2 - time * (x > 2))", "is not finite at time 2"),
}


@pytest.mark.parametrize("way", EVERY_WAY)
@pytest.mark.parametrize("name", IMPROPER)
def test_an_improper_law_stops_the_run_with_its_reaction_time_and_place(name, way):
    law, words = IMPROPER[name]
    faulty = model({"A": 200, "B": 0}, [("B ->", 0), ("-> A", law)], end=3, domain={"length": 3, "compartments": 3})
    with pytest.raises(sx.LawError, match=rf"law of reactions.1 \(-> A\) {words}.*in compartment 2"):
        by(way, faulty)


def test_finished_repeats_are_kept_when_a_law_fails(tmp_path):
    faulty = model({"A": 0}, [("-> A", "where(A < 9, 1, -1)")], end=3)
    with pytest.raises(sx.LawError, match="Repeat") as failure:
        sx.simulate(faulty, "ssa", repeats=5000, seed=1, workers=1, out=tmp_path / "run.nc")
    failed = int(str(failure.value).split("Repeat ")[1].split(",")[0])
    assert failed > 20
    assert f"Repeats kept: {failed:,} of" in failure.value.__notes__[0]


@pytest.mark.parametrize("way", ["fluctuating", "adaptive"])
def test_a_gradient_is_read_as_by_the_ssa(way):
    species = {"M": {"diffusion": 2}, "R": {"diffusion": 0.05}}
    reactions = [("-> M", "600 * (index == 0)"), ("M ->", "M"), ("-> R", "150 * hill(M, 40, 5)"), ("R ->", "R")]
    readout = model(species, reactions, end=4, saves=1, domain={"length": 8, "compartments": 8})
    ours, exact = (by(one, readout, 400, seed)[:, :, -1].swapaxes(0, 1) for seed, one in enumerate([way, "ssa"]))
    if way == "fluctuating":
        assert_same_statistics(ours, exact)
    else:
        assert_mean(ours[:, 0], exact[:, 0].mean(axis=0), expected_error=exact[:, 0].std(axis=0) / 20, relative=0.01)
        assert ours[:, 1].sum(axis=1).mean() == pytest.approx(exact[:, 1].sum(axis=1).mean(), rel=0.03)


@pytest.mark.parametrize("way", STOCHASTIC)
def test_a_repeat_does_not_depend_on_those_before_it(way):
    species = {"A": {"initial": 60, "diffusion": 1}}
    reactions = [("-> A", "k * (1 + sin(time))"), ("A ->", "90 * A / (40 + A)")]
    interventions = [{"when": "total(A) > 260", "set": {"A": "A / 3", "k": "k + x"}}]
    domain = {"length": 3, "compartments": 3}
    varied = model(species, reactions, interventions, end=9, domain=domain, parameters={"k": 50})
    varied = varied.with_overrides({"hybrid.scheme": "adaptive" if way == "ssa" else way})
    method = "ssa" if way == "ssa" else "srcm"
    together, apart = (sx.simulate(varied, method, repeats=12, seed=3, workers=workers) for workers in (1, 12))
    np.testing.assert_array_equal(together["A"], apart["A"])


def test_a_change_of_numbers_compiles_nothing():
    switch = model({"A": 5}, [("-> A", "v * hill(A, K, n)")], end=1, parameters={"v": 1, "K": 2, "n": 2})
    for way in EVERY_WAY:
        by(way, switch)
        compiled = native._compile.cache_info().misses
        by(way, switch.with_overrides({"v": 3, "K": 0.5, "n": 2.7, "time.end": 2, "species.A.initial": 50}))
        assert native._compile.cache_info().misses == compiled


def test_stiff_mass_action_is_solved():
    reactions = [("A -> B", 0.04), ("2 B -> B + C", 3e7), ("B + C -> A + C", 1e4)]
    robertson = model({"A": 1, "B": 0, "C": 0}, [{"equation": e, "rate": k} for e, k in reactions], end=4e5, saves=1)

    def slope(_, y):
        a, b, c = 0.04 * y[0], 3e7 * y[1] ** 2, 1e4 * y[1] * y[2]
        return [c - a, a - b - c, b]

    expected = integrate.solve_ivp(slope, (0, 4e5), [1, 0, 0], "Radau", rtol=1e-10, atol=1e-16).y[:, -1]
    assert by("pde", robertson)[:, 0, -1, 0] == pytest.approx(expected, rel=1e-4)


def test_a_law_that_holds_the_solution_on_its_jump_is_solved():
    thermostat = model({"A": 0}, [("-> A", "500 * (A < 100)"), ("A ->", "A")], end=3)
    assert by("pde", thermostat)[0, 0, 1:, 0] == pytest.approx(100, rel=0.005)


@pytest.mark.parametrize(
    "domain, refinement",
    [
        ({"length": 8, "compartments": 8, "boundary": [{"fixed": 300}, "absorbing"]}, 4),
        ({"length": [8, 6], "compartments": [8, 6], "mask": "x + y > 3", "boundary": {"x": "periodic"}}, 1),
    ],
)
def test_both_solvers_of_the_pde_agree(domain, refinement, monkeypatch):
    species = {"A": {"initial": "100 * x", "diffusion": 3, "held": "index == 5"}, "B": {"diffusion": 0.2}}
    reactions = [("A -> B", "k * (1 + sin(3 * t)) * A / (50 + A)"), {"equation": "B ->", "rate": "hill(A, 20 * x, 3)"}]
    interventions = [{"when": "total(B) > 300", "set": {"B": "B / 4", "k": "k + x"}}]
    tables = {"domain": domain, "parameters": {"k": 40}, "hybrid": {"refinement": refinement}}
    both = model(species, reactions, interventions, end=2, **tables)
    by_lsoda = by("pde", both)
    monkeypatch.setattr("srcm_xr.engine.continuum.pde.fits_stiff_solver", lambda _: False)
    assert by("pde", both) == pytest.approx(by_lsoda, rel=1e-3, abs=0.02)
