import csv
from pathlib import Path

from numpy.testing import assert_allclose

from srcm_tui.widgets.run_facts import RunFacts
from srcm_tui.widgets.time_slider import TimeSlider
from tests.tui.helpers import TALL, using, write_wave


async def test_the_profile_by_time_repeat_and_species():
    run = write_wave("a.nc")
    values = run["A"].values
    async with using(1) as user:
        await user.press("enter", "right")
        assert "t = 5.25" in user.text
        assert_allclose(user.curves["discrete"].y, values[:, 21, :, 0].mean(axis=0))
        assert_allclose(user.curves["continuous"].y, values[:, 21, :, 1].mean(axis=0))
        assert_allclose(user.curves["combined"].y, values[:, 21].sum(axis=-1).mean(axis=0))
        assert_allclose(user.curves["threshold"].y, 40)
        await user.press("left_square_bracket")
        assert_allclose(user.curves["combined"].y, values[3, 21].sum(axis=-1))
        await user.press("number_sign", "1", "enter")
        await user.press("s")
        assert "a.nc · repeat 1" in user.text
        assert_allclose(user.curves["discrete"].y, run["B"].values[1, 21, :, 0])
        await user.press("number_sign", "9", "enter")
        await user.sees("There is no repeat 9")


async def test_the_slider_and_play_by_mouse():
    write_wave("a.nc")
    async with using(1) as user:
        await user.click(user.table, offset=(8, 1))
        slider = user.viewer.query_one(TimeSlider)
        await user.click(slider, offset=(0, 0))
        assert slider.time == 0
        await user.pilot.mouse_down(slider, offset=(0, 0))
        await user.pilot.hover(slider, offset=(slider.size.width - 1, 0))
        await user.pilot.mouse_up(slider, offset=(slider.size.width - 1, 0))
        await user.until(lambda: slider.time == 10)
        await user.press("shift+left")
        assert slider.time == 7.5
        await user.pilot.pause()
        await user.pilot.click("#play")
        await user.until(lambda: slider.time == 10 and not user.viewer.playing)
        await user.viewer.run_action("play")
        assert (user.viewer.playing, user.viewer.choice.frame) == (True, 0)
        await user.press("p")
        assert not user.viewer.playing


async def test_the_map_mass_speed_and_model():
    run = write_wave("a.nc", seed=77)
    mean = run["A"].values.mean(axis=0)
    async with using(1, TALL) as user:
        await user.press("2")
        assert_allclose(user.display.chart.heat.values, mean.sum(axis=-1))
        await user.click("#mass-tab")
        assert_allclose(user.curves["continuous"].y, mean[..., 1].sum(axis=1))
        await user.press("4", "plus")
        await user.click("#window-up")
        assert user.display.chart.window == 3
        assert_allclose(user.curves["speed, 95% band"].y, 0.5)
        assert_allclose(user.curves["2√(Dλ) = 0.4"].y, 0.4)
        await user.press("5")
        facts = user.viewer.query_one(RunFacts)
        assert (facts.facts["seed"], facts.model) == ("77", run.attrs["model"].rstrip())


async def test_each_view_is_saved_as_a_figure_and_a_table_and_nothing_is_replaced():
    run = write_wave("a.nc")
    async with using(1) as user:
        for view in "1234":
            await user.press(view)
            await user.press("g", "v")
        await user.click("#csv")
    stems = ["a-profile-t5", "a-map", "a-mass", "a-speed"]
    assert all(Path(f"{stem}.png").read_bytes().startswith(b"\x89PNG") for stem in stems)
    assert {path.stem for path in Path().glob("*.csv")} == {*stems, "a-speed-2"}
    with Path("a-profile-t5.csv").open(encoding="utf-8") as file:
        table = list(csv.DictReader(file))
    assert_allclose([float(line["combined"]) for line in table], run["A"].values[:, 20].sum(axis=-1).mean(axis=0))
    assert_allclose([float(line["x"]) for line in table], run["x"])


async def test_plots_survive_any_size_and_a_theme_of_the_terminals_own_colours():
    write_wave("a.nc")
    async with using(1) as user:
        await user.press("enter")
        user.app.theme = next(name for name in user.app.available_themes if "ansi" in name)
        for size in [(12, 5), (200, 12), (80, 24)]:
            await user.pilot.resize_terminal(*size)
        await user.until(lambda: any("\u2800" < character <= "\u28ff" for character in user.text))
