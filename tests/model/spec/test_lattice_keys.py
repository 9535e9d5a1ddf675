"""The keys of a model on a lattice: what is refused, what reads back, and what overrides do."""

import numpy as np
import pytest
import xarray as xr

from srcm_xr.model import Model
from tests.model.helpers import refusal, small

PLANE = {"length": [4, 3], "compartments": [4, 3]}
RAMP = np.arange(12.0).reshape(3, 4)


@pytest.mark.parametrize(
    ("domain", "causes"),
    [
        ({"length": [4, 4]}, ["domain.length", "must be squares", "[4, 3]"]),
        ({"length": [1, 1, 2], "compartments": [2, 2, 2]}, ["must be cubes"]),
        ({"length": 4}, ["one for each axis"]),
        ({"length": [1] * 4, "compartments": [1] * 4}, ["1, 2 or 3 axes"]),
        ({"mask": "x > 9"}, ["domain.mask", "true nowhere"]),
        ({"mask": np.zeros((3, 4))}, ["true nowhere"]),
        ({"mask": np.ones((5, 5))}, ["5 × 5", "4 × 3"]),
        ({"mask": "z > 1"}, ["no axis z"]),
        ({"mask": {"compartments": [4, 3], "type": "uint8", "zlib": "AAAA"}}, ["damaged"]),
        ({"boundary": {"y": ["periodic", "absorbing"]}}, ["domain.boundary.y", "both or neither"]),
        ({"boundary": {"mask": "periodic"}}, ["no other side"]),
        ({"boundary": ["absorbing", "zero-flux"]}, ["for one axis"]),
        ({"boundary": {"x": {"fixed": -1}}}, ["0 or more"]),
        ({"length": [1, 1, 1], "compartments": [10**5] * 3}, ["domain.compartments", "limit is 4,194,304"]),
    ],
)
def test_a_bad_domain_is_refused(domain, causes):
    message = refusal(small, domain=PLANE | domain)
    assert all(cause in message for cause in causes), message


def test_only_a_line_is_refined():
    assert "hybrid.refinement" in refusal(small, domain=PLANE, hybrid={"refinement": 2})


@pytest.mark.parametrize("shape", [[1024, 1024], [128, 128, 128]])
def test_large_lattices_are_within_the_limits(shape):
    assert small(domain={"length": shape, "compartments": shape}).network().compartments == np.prod(shape)


def test_a_model_too_long_to_read_back_is_refused(monkeypatch):
    from srcm_xr.model.spec import limits

    assert limits.PACKED.most < limits.FILE_BYTES.most
    monkeypatch.setattr(limits, "PACKED", limits.PACKED._replace(most=10))
    assert "packed grids" in refusal(small, domain=PLANE | {"mask": RAMP})


@pytest.mark.parametrize(
    "tables",
    [
        {
            "domain": PLANE
            | {"mask": "x > y", "boundary": {"x": [{"fixed": "2 * h"}, "absorbing"], "mask": "absorbing"}}
        },
        {"domain": PLANE | {"mask": RAMP > 3, "boundary": {"fixed": 5}}},
        {"domain": PLANE, "species": {"A": {"initial": RAMP / 7, "diffusion": RAMP / 4, "held": RAMP > 9}}},
        {"domain": PLANE, "species": {"A": {"initial": RAMP * 1e5, "boundary": {"y": "periodic"}, "held": "iy == 0"}}},
        {"domain": PLANE, "reactions": [{"equation": "A <-> B", "rate": [RAMP, "y"]}]},
        {"species": {"A": {"boundary": [{"fixed": 3}, "zero-flux"], "held": [True, False, False, False]}}},
        {"time": {"end": 1, "save_at": [0.25, "1 / 3"]}},
    ],
)
def test_the_keys_read_back(tables):
    model = small(**tables)
    again = Model.from_toml(model.to_toml())
    assert again == model == Model.from_dict(model.to_dict())
    assert np.array_equal(again.network().initial, model.network().initial)


def test_a_labelled_array_may_be_in_any_order():
    array = xr.DataArray(RAMP, {"y": [0.5, 1.5, 2.5], "x": [0.5, 1.5, 2.5, 3.5]})
    model = small(domain=PLANE, species={"A": {"initial": array[::-1].T}})
    assert model.network().initial[0].tolist() == list(range(12))


@pytest.mark.parametrize(
    ("before", "override", "kinds"),
    [
        ("absorbing", {"domain.boundary.y": "periodic"}, "absorbing absorbing periodic periodic absorbing"),
        ("periodic", {"domain.boundary.x": "[{fixed=3},absorbing]"}, "fixed absorbing periodic periodic zero-flux"),
        ("absorbing", {"species.A.boundary.mask": "zero-flux"}, "absorbing absorbing absorbing absorbing zero-flux"),
        (
            "absorbing",
            {"domain.boundary": "{x=periodic, mask={fixed=2}}"},
            "periodic periodic zero-flux zero-flux fixed",
        ),
    ],
)
def test_one_wall_is_overridden_alone(before, override, kinds):
    model = small(domain=PLANE | {"boundary": before}).with_overrides(override)
    assert [wall.kind for wall in model.network().transport[0].walls] == kinds.split()


def test_a_tied_species_takes_only_a_uniform_array():
    model = small(
        domain=PLANE,
        parameters={"S_amount": 2},
        species={"S": {"initial": "S_amount"}, "A": {}},
        reactions=[{"equation": "-> A", "rate": "S_amount"}],
    )
    assert (model.with_overrides({"species.S.initial": np.full((3, 4), 5)}).network().rates == 5).all()
    assert model.with_overrides({"species.S.initial": "iy"}).network().rates[0].tolist() == [0] * 4 + [1] * 4 + [2] * 4
    assert "can't hold a list" in refusal(model.with_overrides, {"species.S.initial": RAMP})
