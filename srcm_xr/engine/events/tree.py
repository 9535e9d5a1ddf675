"""A tree of sums with eight children to a node, which picks a leaf in proportion to its weight.

It is stored as a heap: the children of node n are the nodes 8n + 1 to 8n + 8, and the leaves come last. Sums are
always recomputed from the children, never adjusted, so rounding errors can't build up.
"""

from srcm_xr.engine.jit import Floats, Ints, Struct, aligned_integers, aligned_zeros, inlined, lanes, routine

_load, _spread = lanes.of_width(8)


class Tree(Struct):
    weight: Floats  # by node
    leaves: Floats  # the leaves' part of `weight`
    before: Floats  # at 8n + i, the weight of the first i children of node n
    depth: int
    first_leaf: int
    size: int
    is_stale: Ints  # by node: whether it waits for `refresh`
    stale: Ints  # how many nodes do, and then their list


def new_tree(size: int) -> Tree:
    depth = 1
    while 8**depth < size:
        depth += 1
    first_leaf = (8**depth - 1) // 7
    # The offset puts each node's children on one cache line.
    weight = aligned_zeros(first_leaf + size + 16)[7:]
    return Tree(
        weight=weight,
        leaves=weight[first_leaf:],
        before=aligned_zeros(8 * first_leaf),
        depth=depth,
        first_leaf=first_leaf,
        size=size,
        is_stale=aligned_integers(first_leaf),
        stale=aligned_integers(first_leaf + 2),
    )


@inlined
def total_weight(tree: Tree) -> float:
    return tree.weight[0]


@inlined
def clear(tree: Tree) -> None:
    """Take away all weight, without writing to the parts that have none."""
    for node in range(tree.first_leaf - 1, -1, -1):
        if tree.weight[node] != 0:
            lanes.store(tree.weight, 8 * node + 1, _spread(0.0))
            lanes.store(tree.before, 8 * node, _spread(0.0))
    tree.weight[0] = 0.0


@inlined
def update(tree: Tree, start: int, stop: int) -> None:
    """Bring the sums up to date after the leaves from start to stop have changed."""
    first, last = tree.first_leaf + start, tree.first_leaf + stop - 1
    for _ in range(tree.depth):
        first, last = (first - 1) >> 3, (last - 1) >> 3
        for node in range(first, last + 1):
            _add_up(tree, node)


@inlined
def _add_up(tree: Tree, node: int) -> None:
    children = _load(tree.weight, 8 * node + 1)
    lanes.store(tree.before, 8 * node, lanes.sums_before(children))
    tree.weight[node] = lanes.total(children)


@inlined
def _mark(tree: Tree, node: int) -> None:
    tree.stale[tree.stale[0] + 1] = node
    tree.stale[0] += 1 - tree.is_stale[node]
    tree.is_stale[node] = 1


@inlined
def update_later(tree: Tree, start: int, stop: int) -> None:
    """As `update`, for one of many changes. The sums are wrong until `refresh`, which redoes each only once."""
    for node in range((tree.first_leaf + start - 1) >> 3, ((tree.first_leaf + stop - 2) >> 3) + 1):
        _mark(tree, node)


@routine
def refresh(tree: Tree) -> None:
    """All leaves are equally deep, so a parent joins the list behind all of its children."""
    done = 0
    while done < tree.stale[0]:
        node, done = tree.stale[done + 1], done + 1
        _add_up(tree, node)
        tree.is_stale[node] = 0
        if node:
            _mark(tree, (node - 1) >> 3)
    tree.stale[0] = 0


@inlined
def descend(tree: Tree, count: int, nodes: Ints, positions: Floats) -> None:
    """Turn positions along the weights of nodes into children, and how far into its child each lies."""
    for i in range(count):
        not_beyond = 0xFF ^ lanes.above(_load(tree.before, 8 * nodes[i]), positions[i])
        slot = 8 * nodes[i] + lanes.highest_bit(not_beyond)
        nodes[i], positions[i] = slot + 1, positions[i] - tree.before[slot]
