"""The tree of sums."""

import numba
import numpy as np
import pytest

from srcm_xr.engine.events import tree as trees


@numba.njit
def update(tree, start, stop):
    trees.update(tree, start, stop)


@numba.njit
def update_together(tree, starts, stops):
    for i in range(len(starts)):
        trees.update_later(tree, starts[i], stops[i])
    trees.refresh(tree)


@numba.njit
def clear(tree):
    trees.clear(tree)


@pytest.mark.parametrize("size", [1, 8, 9, 64, 700, 5000])
def test_changes_taken_together_give_the_sums_of_a_new_tree(size):
    rng, tree, new = np.random.default_rng(size), trees.new_tree(size), trees.new_tree(size)
    for changes in 1, 3, 200, 2:
        starts = rng.integers(size, size=changes)
        stops = np.minimum(starts + rng.integers(1, 20, changes), size)
        for start, stop in zip(starts, stops, strict=True):
            tree.leaves[start:stop] = new.leaves[start:stop] = rng.random(stop - start)
        update_together(tree, starts, stops)
        update(new, 0, size)
        assert np.array_equal(tree.weight, new.weight) and np.array_equal(tree.before, new.before)
        assert tree.weight[0] == pytest.approx(tree.leaves.sum())
    clear(tree)
    assert not tree.weight.any() and not tree.before.any()
