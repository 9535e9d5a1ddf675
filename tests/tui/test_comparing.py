from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from tests.tui.helpers import using, write_wave


def shapes(run):
    mean = run["A"].values.sum(axis=-1).mean(axis=0)
    return mean / mean.sum(axis=1, keepdims=True)


async def test_marked_runs_are_overlaid_and_measured_from_the_exact_one():
    hybrid, exact = write_wave("a.nc"), write_wave("b.nc", "ssa", speed=0.75, overrides={"species.A.diffusion": 0.02})
    async with using(2) as user:
        await user.press("c")
        assert "Mark two runs" in user.notices[-1]
        await user.press("space", "space", "c")
        assert_allclose(user.curves["b.nc"].y, exact["A"].values[:, 20].sum(axis=-1).mean(axis=0))
        assert "a.nc: species.A.diffusion=0.01 · b.nc: species.A.diffusion=0.02" in user.text
        await user.press("g", "2")
        assert_allclose([np.nanmedian(user.curves[name].y) for name in ("a.nc", "b.nc")], [0.5, 0.75])
        await user.press("3")
        assert list(user.curves) == ["a.nc"]
        assert_allclose(user.curves["a.nc"].y, abs(shapes(hybrid) - shapes(exact)).sum(axis=1) / 2, atol=1e-12)
        await user.press("g", "v", "f")
        assert list(user.curves) == ["b.nc"]
        await user.press("4")
        assert "two ssa runs" in user.display.words
        await user.press("g")
        assert "Only a plot can be saved" in user.notices[-1]
    saved = {path.name for path in Path().glob("compare-*")}
    assert saved == {"compare-profiles-t5.png", "compare-distance.png", "compare-distance.csv"}


async def test_runs_that_cannot_be_compared_say_why():
    write_wave("a.nc")
    write_wave("b.nc", overrides={"domain.compartments": 20})
    write_wave("c.nc", overrides={"time.save_every": 2})
    Path("runs/d.nc").write_text("junk")
    async with using(4, (120, 50)) as user:
        await user.press("a", "c")
        assert list(user.curves) == ["a.nc", "b.nc"]
        # Compartments of different widths share an axis only as concentrations.
        assert_allclose([curve.y[0] for curve in user.curves.values()], [400, 200])
        for reason in ("c.nc is left out: it was not saved at t = 5", "not a NetCDF file"):
            await user.sees(reason)
        assert "Means of 2 of 4 runs ─" in user.text
        assert "d.nc: d.nc" not in user.text
        await user.press("3")
        assert user.display.chart is None
        assert "compartments differ: 40" in user.display.words
        assert "saved times differ: 41" in user.display.words
