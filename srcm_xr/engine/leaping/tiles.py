"""The active blocks, in *tiles* that any thread may work on.

A tile has its own random numbers and its own sums, and the sums are added up in order. So no value depends on which
thread took which tile. The thread that runs the repeat offers each task's tiles, and does all that no assistant takes.
"""

from collections.abc import Callable
from typing import Any

from srcm_xr.engine.jit import FloatRows, IntRows, Ints, Struct, aligned_integers, aligned_zeros, atomics, inlined
from srcm_xr.engine.leaping.firings import WORDS

#: The blocks in a tile. They go through all their channels together, while they are in the cache.
TILE = 32
#: With fewer active blocks than this, passing their tiles between cores costs more than it saves.
FEWEST_TO_SHARE = 16 * TILE
_CLAIMS = 16  # a thread takes this fraction of the tiles that are left

#: The tasks.
MEASURE, DRAW, APPLY = range(3)

#: Places among the counters, each on a cache line of its own.
UNCLAIMED, FINISHED = 0, 8


class Tiles(Struct):
    active: Ints  # the blocks that have a bulk channel
    active_count: int = 0
    words: IntRows  # by tile: its generators
    seeded: int = 0  # how many tiles have been given theirs in this repeat
    sums: FloatRows  # by tile: what its last task found

    # The task in hand:
    task: int = MEASURE
    stage: int = 0  # of the leap: 0 or 1
    time: float = 0.0  # at which the stage starts
    span: float = 0.0  # and how long it lasts

    has_assistants: int = 0
    counters: Ints


def most_tiles(blocks: int) -> int:
    return -(-blocks // TILE)


def new_tiles(blocks: int, sums: int) -> Tiles:
    return Tiles(
        active=aligned_integers(blocks),
        words=aligned_integers(most_tiles(blocks) * WORDS).reshape(-1, WORDS),
        sums=aligned_zeros(most_tiles(blocks), -(-sums // 8) * 8),
        counters=aligned_integers(16),
    )


@inlined
def tile_count(tiles: Tiles) -> int:
    return (tiles.active_count + TILE - 1) // TILE


@inlined
def places(tiles: Tiles, tile: int) -> tuple[int, int]:
    """Where a tile starts and stops among the active blocks."""
    return TILE * tile, min(TILE * (tile + 1), tiles.active_count)


def on_unclaimed(work: Callable[[Any, int], None]) -> Callable[[Any], int]:
    @inlined
    def work_on_unclaimed(state: Any) -> int:
        """Return how many tiles that was."""
        done = 0
        while True:
            # Long runs of tiles let the processor fetch ahead, and short ones let the threads finish together.
            share = 1 + max(atomics.read(state.tiles.counters, UNCLAIMED), 0) // _CLAIMS
            unclaimed = atomics.add(state.tiles.counters, UNCLAIMED, -share)
            if unclaimed <= 0:
                return done
            first = tile_count(state.tiles) - unclaimed
            for tile in range(first, first + min(share, unclaimed)):
                work(state, tile)
                done += 1

    return work_on_unclaimed


def on_every_tile(task: int, work: Callable[[Any, int], None]) -> Callable[[Any], None]:
    """Make `run(state)`, which returns once `work(state, tile)` has been done for all tiles."""
    work_on_unclaimed = on_unclaimed(work)

    @inlined
    def run(state: Any) -> None:
        tiles, count = state.tiles, tile_count(state.tiles)
        if tiles.active_count < FEWEST_TO_SHARE or not tiles.has_assistants:
            for tile in range(count):
                work(state, tile)
            return
        tiles.task, tiles.counters[FINISHED] = task, 0
        atomics.swap(tiles.counters, UNCLAIMED, count)
        count -= work_on_unclaimed(state)
        while atomics.read(tiles.counters, FINISHED) < count:
            pass

    return run
