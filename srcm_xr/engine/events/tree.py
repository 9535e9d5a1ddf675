"""A tree of sums with eight children to a node, which picks a leaf in proportion to its weight.

It is stored as a heap: the children of node n are the nodes 8n + 1 to 8n + 8, and the leaves come last. Sums are
always recomputed from the children, never adjusted, so rounding errors can't build up.
"""

from srcm_xr.engine.jit import Floats, Ints, Struct, aligned_zeros, inlined, lanes

_load, _spread = lanes.of_width(8)


class Tree(Struct):
    weight: Floats  # by node
    leaves: Floats  # the leaves' part of `weight`
    before: Floats  # at 8n + i, the weight of the first i children of node n
    depth: int
    first_leaf: int
    size: int


def new_tree(size: int) -> Tree:
    depth = 1
    while 8**depth < size:
        depth += 1
    first_leaf = (8**depth - 1) // 7
    # The offset puts each node's children on one cache line.
    weight = aligned_zeros(first_leaf + size + 16)[7:]
    before = aligned_zeros(8 * first_leaf)
    return Tree(weight=weight, leaves=weight[first_leaf:], before=before, depth=depth, first_leaf=first_leaf, size=size)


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
            children = _load(tree.weight, 8 * node + 1)
            lanes.store(tree.before, 8 * node, lanes.sums_before(children))
            tree.weight[node] = lanes.total(children)


@inlined
def pick(tree: Tree, count: int, nodes: Ints, positions: Floats) -> None:
    """Turn positions along the total weight into leaves, and how far into its leaf each lies. `nodes` start at 0."""
    for _ in range(tree.depth):
        for i in range(count):
            not_beyond = 0xFF ^ lanes.above(_load(tree.before, 8 * nodes[i]), positions[i])
            slot = 8 * nodes[i] + lanes.highest_bit(not_beyond)
            nodes[i], positions[i] = slot + 1, positions[i] - tree.before[slot]
    for i in range(count):
        nodes[i] -= tree.first_leaf
        # Rounding can carry a position into the empty nodes after the last leaf: it then falls outside any leaf.
        if nodes[i] >= tree.size:
            nodes[i], positions[i] = 0, total_weight(tree)
