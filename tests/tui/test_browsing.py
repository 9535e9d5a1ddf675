import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import xarray as xr
from textual.command import CommandPalette

from srcm_tui.charts.digest import Digest
from srcm_tui.screens.launch import LaunchScreen
from srcm_tui.widgets.columns import shortened
from srcm_xr.store import save
from tests.tui.helpers import LARGE, TALL, using, wave_run, write_wave


async def test_an_empty_folder_says_how_to_start_and_nothing_hidden_takes_the_keys():
    async with using(0) as user:
        assert "Start a run" in user.text
        await user.press("enter", "space", "c", "d", "1", "slash", "question_mark")
        await user.sees("Start a new run")
        await user.press("escape")
        assert user.app.focused is None
        await user.press("n")
        assert isinstance(user.app.screen, LaunchScreen)
        await user.press("escape")
        assert user.app.focused is None
        await user.click("#start")
        assert isinstance(user.app.screen, LaunchScreen)
        await user.press("escape", "z")
        assert not Path("runs").exists()
        write_wave("a.nc")
        await user.until(lambda: user.names == ["a.nc"])
        user.app.screen.set_focus(user.app.screen.query_one("#filter"))
        await user.until(lambda: user.app.focused is user.table)


async def test_the_table_follows_files_that_appear_change_and_vanish():
    write_wave("m.nc")
    async with using(1, TALL) as user:
        write_wave("a folder/growth=1.nc")
        await user.until(lambda: user.names == ["a folder/growth=1.nc", "m.nc"])
        assert user.table.current.name == "m.nc"
        write_wave("m.nc", repeats=7)
        await user.sees("m.nc · mean of 7 repeats")
        await user.press("enter")
        shutil.rmtree("runs")
        await user.sees("no runs yet")


async def test_sorting_filtering_and_marking_by_key_and_by_mouse():
    for name, method, repeats in [("run-10.nc", "ssa", 2), ("run-2.nc", "srcm", 11), ("run-1.nc", "pde", 1)]:
        write_wave(name, method, repeats=repeats)
    async with using(3) as user:
        assert user.names == ["run-1.nc", "run-2.nc", "run-10.nc"]
        await user.press("O")
        assert user.names == ["run-10.nc", "run-2.nc", "run-1.nc"]
        assert user.table.current.name == "run-1.nc"
        heading = (user.text.splitlines()[2].index("Repeats") - 1, 0)
        await user.click(user.table, offset=heading)
        assert [row.repeats for row in user.table.shown] == [1, 2, 11]
        await user.click(user.table, offset=(1, 3))
        assert [path.name for path in user.table.marked] == ["run-2.nc"]
        user.hit("slash", "S", "s", "a")
        await user.press("enter")
        assert user.names == ["run-10.nc"]
        assert "1 of 3 runs · 1 marked" in user.text
        await user.press("slash", "z")
        await user.sees("No run matches")
        await user.press("escape")
        assert len(user.names) == 3


async def test_bad_files_are_rows_that_say_what_is_wrong():
    write_wave("whole.nc")
    Path("runs/cut.nc").write_bytes(Path("runs/whole.nc").read_bytes()[:3000])
    Path("runs/junk.nc").write_text("not a run")
    Path("runs/notes.txt").write_text("not listed")
    xr.Dataset({"wind": ("x", [1.0])}).to_netcdf("runs/other.nc", engine="h5netcdf")
    async with using(4, TALL) as user:
        assert [row.state for row in user.table.shown] == ["unreadable"] * 3 + ["done"]
        for reason in ("truncated", "not a NetCDF file", "not an srcm-xr run"):
            assert reason in user.display.words
            await user.press("g", "right", "down")
        assert user.display.chart


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such file names.")
async def test_brackets_and_control_characters_show_as_text():
    run = wave_run(overrides={"name": "[/b]\x1b[2J"}).assign_attrs({"[red]note": "[link=x]\x07"})
    save(run, "runs/[bold]a\x1b[31m\n.nc")
    save(run, "runs/[@click=app.quit]b.nc")
    async with using(2, LARGE) as user:
        for shown in (
            "[bold]a\\x1b[31m\\n.nc",
            "[/b]\\x1b[2J",
            "[red]note",
            "[link=x]\\x07",
            "[@click=app.quit]b.nc ·",
        ):
            await user.sees(shown)
        for keys in (["d"], ["escape", "R"], ["escape", "N"], ["escape", "a", "c", "3"]):
            await user.press(*keys)
            await user.sees("[@click=app.quit]b.nc")
            assert "\x1b" not in user.text


async def test_keys_answer_while_a_run_is_being_read(monkeypatch):
    write_wave("a.nc")
    write_wave("b.nc", repeats=3)
    reading, release, further = threading.Event(), threading.Event(), Digest.further

    def stuck_on_b(digest):
        if digest.label == "b.nc":
            reading.set()
            release.wait()
        return further(digest)

    monkeypatch.setattr(Digest, "further", stuck_on_b)
    async with using(2, TALL) as user:
        try:
            user.hit("down")
            await user.until(reading.is_set)
            await user.sees("Reading…")
            await user.press("up")
            await user.sees("a.nc · mean of 4 repeats")
        finally:
            release.set()


async def test_renaming_and_deleting():
    write_wave("a.nc")
    write_wave("b.nc")
    async with using(2) as user:
        await user.press("R")
        for name, complaint in [("b", "already exists"), ("../c", "can't hold"), (" ", "Give it a name")]:
            await user.fill("Input", name)
            await user.press("enter")
            await user.sees(complaint)
        await user.fill("Input", "c")
        await user.press("enter")
        await user.until(lambda: user.names == ["b.nc", "c.nc"] and user.table.current.name == "c.nc")
        await user.press("d", "enter")
        assert Path("runs/c.nc").exists()
        await user.click("#delete")
        await user.click("#yes")
        await user.until(lambda: user.names == ["b.nc"])
    assert [path.name for path in Path("runs").iterdir()] == ["b.nc"]


async def test_the_palette_offers_what_applies_and_runs_it():
    write_wave("a.nc")
    async with using(1) as user:
        titles = [command.title for command in user.app.get_system_commands(user.app.screen)]
        assert "Delete the run" in titles
        assert "Resume the run" not in titles
        user.hit("ctrl+p")
        await user.until(lambda: isinstance(user.app.screen, CommandPalette))
        user.app.screen.query_one("CommandInput").value = "by regime"
        await user.until(
            lambda: (found := user.app.screen.query_one("CommandList")).option_count == 1 and found.highlighted == 0
        )
        user.hit("enter")
        await user.sees("particles in the domain")


@pytest.mark.parametrize(("arguments", "code", "words"), [([], 0, "Usage"), (["tui"], 2, "needs a terminal")])
def test_without_a_terminal_the_app_does_not_open(arguments, code, words):
    command = [sys.executable, "-m", "srcm_xr", *arguments]
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert result.returncode == code
    assert words in result.stdout + result.stderr


def test_a_name_that_is_cut_keeps_the_values_of_its_sweep():
    assert shortened("decay=1.25,diffusion=0.1.nc", 24) == "decay=1.25,diffu…=0.1.nc"
    assert shortened("decay=1.25,diffusion=0.1.nc", 19) == "de…=1.25,di…=0.1.nc"
    assert shortened("a-long-name-of-a-run-7.nc", 12) == "a-lo…un-7.nc"


async def test_the_footer_follows_the_keys_that_apply():
    def footer():
        return user.text.splitlines()[-1]

    write_wave("a.nc")
    async with using(1) as user:
        await user.until(lambda: "Filter" in footer())
        before = footer()
        await user.press("enter")
        await user.until(lambda: "Back" in footer() and "Filter" not in footer())
        await user.press("escape")
        await user.until(lambda: footer() == before)
