"""Spare threads, which take tiles of a large repeat that another thread is running."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from srcm_xr.engine.jit import atomics, inlined
from srcm_xr.engine.leaping.leap import apply, draw
from srcm_xr.engine.leaping.state import Leaping, room_for_a_thread
from srcm_xr.engine.leaping.step_size import measure
from srcm_xr.engine.leaping.tiles import DRAW, FEWEST_TO_SHARE, FINISHED, MEASURE, UNCLAIMED, on_unclaimed

_MOST_ASSISTANTS = 15  # Events are not shared, so more would only wait.
_LOOKS_BEFORE_RESTING = 1 << 22  # a few milliseconds
_SECONDS_OF_REST = 0.002


@inlined
def _do_task(state: Leaping, tile: int) -> None:
    if state.tiles.task == MEASURE:
        measure(state, tile)
    elif state.tiles.task == DRAW:
        draw(state, tile)
    else:
        apply(state, tile)


_work_on_unclaimed = on_unclaimed(_do_task)


@inlined
def assist(state: Leaping) -> None:
    """Take tiles until none has been offered for a while."""
    tiles, looks = state.tiles, 0
    while looks < _LOOKS_BEFORE_RESTING and tiles.has_assistants:
        looks += 1
        done = _work_on_unclaimed(state) if atomics.read(tiles.counters, UNCLAIMED) > 0 else 0
        if done:
            atomics.add(tiles.counters, FINISHED, done)
            looks = 0


@contextmanager
def assistants(state: Leaping, count: int, enter: Callable[[Leaping], object]) -> Iterator[None]:
    """Have up to this many more threads work on the state's tiles. `enter` calls the kernel."""
    tiles, channels, finished = state.tiles, state.particles.channels, threading.Event()
    # Laws are evaluated in memory that all would share.
    count = 0 if state.particles.laws.count else min(count, state.blocks.count // FEWEST_TO_SHARE, _MOST_ASSISTANTS)

    def stand_by() -> None:
        own = state.replace(is_assistant=True, **room_for_a_thread(channels.species, channels.reactions.count))
        while not finished.wait(_SECONDS_OF_REST):
            if tiles.active_count >= FEWEST_TO_SHARE:
                enter(own)

    threads = [threading.Thread(target=stand_by, name="srcm-xr-assistant", daemon=True) for _ in range(count)]
    tiles.has_assistants = count > 0
    try:
        for thread in threads:
            thread.start()
        yield
    finally:
        tiles.has_assistants = False
        finished.set()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
