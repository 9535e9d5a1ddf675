"""How the screens look. They show only made-up values. `pytest --snapshot-update` accepts a change."""

import pytest

from srcm_tui.app import SrcmApp
from tests.tui.helpers import User, write_wave

SCENES = {
    "profile": ["enter"],
    "map-light": ["ctrl+t", "2"],
    "distance": ["a", "c", "3"],
    "form": ["down", "N"],
}


def test_welcome(snap_compare):
    assert snap_compare(SrcmApp(), run_before=lambda pilot: User(pilot).sees_runs(0))


@pytest.mark.parametrize("scene", SCENES)
def test_scene(snap_compare, scene):
    write_wave("hybrid.nc", speed=0.53)
    write_wave("truth.nc", "ssa", speed=0.61, seed=2)

    async def arrive(pilot):
        user = User(pilot)
        await user.sees_runs(2)
        for key in SCENES[scene]:
            await user.press(key)

    assert snap_compare(SrcmApp(), run_before=arrive)
