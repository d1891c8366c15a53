"""The optimum of one tree, and the step towards it. The tree being solved is ``forest.order[:size]``."""

from __future__ import annotations

import numpy as np

from pfopt.methods.forest.balance import balance, balance_plain
from pfopt.methods.forest.leaves import drop_edge
from pfopt.methods.forest.state import Forest, add_child, far_end, next_edge
from pfopt.methods.jit import step
from pfopt.methods.scalars import NONE, unsigned

# Money below this part of that at both ends of an edge is rounding noise on an exact zero.
NOISE = 1e-14
# Outside plain PF, an edge leaves only if its target is below 0 by this many tolerances, lest it enter again at once.
TOLERANCES_TO_LEAVE = 10
# That margin shrinks with the money of the edge's poorer end, but not below this part, where it would be noise.
LEAST_MARGIN = 1e-3
# All rounding errors of the targets end up at the root, so it must have at least this part of the richest hub's money.
LEAST_ROOT_MONEY = 1e-2
# The units of work for each node of a tree that is solved, which takes about this many loops.
WORK_PER_NODE = 4


@step
def make_root(forest: Forest, root: int) -> None:
    node = forest.node[root]
    node.parent_edge, node.depth, node.root, node.potential, node.deferred = NONE, 0, root, 1.0, 0
    if not forest.plain:
        forest.node_demand[root].log_price = 0.0


@step
def traverse(forest: Forest, top: int) -> int:
    """List a node and all below it, breadth first, and set their relative potentials. Returns how many."""
    forest.order[0] = top
    done, size = 0, 1
    while done < size:
        v = forest.order[done]
        node, e, done = forest.node[v], forest.node[v].first_edge, done + 1
        while e != NONE:
            if e != node.parent_edge:
                forest.order[size] = add_child(forest, v, e)
                size += 1
            e = next_edge(forest.edge[e], v)
    forest.progress[0].work += WORK_PER_NODE * size
    return size


@step
def richest_hub(forest: Forest, size: int) -> int:
    richest, most = forest.order[0], 0.0
    for position in range(size):
        v = forest.order[position]
        if v < len(forest.potential) and forest.node[v].money > most:
            richest, most = v, forest.node[v].money
    return richest


@step
def set_targets(forest: Forest, size: int) -> tuple[float, float]:
    """Solve for the shares from the leaves up, and do the ratio test.

    Returns the longest step towards them that keeps the shares nonnegative, and the most money of any hub but the root.
    Plain PF drops an edge whose target is 0. Elsewhere such an edge may be all that fixes a price, so it stays.
    """
    step_length, most, margin = 1.0, 0.0, TOLERANCES_TO_LEAVE * forest.progress[0].tolerance
    for position in range(size - 1, 0, -1):
        v = forest.order[unsigned(position)]
        node, is_hub = forest.node[v], v < len(forest.potential)
        edge = forest.edge[node.parent_edge]
        parent, is_user = forest.node[far_end(edge, v)], is_hub == forest.wide
        target = node.residual / edge.rate if is_user else node.residual
        edge.target, edge.blocking_step = target, np.inf
        parent.residual -= target if is_user else target * edge.rate
        most = max(most, node.money * is_hub)
        if target <= NOISE:
            scale = min(1.0, node.money / parent.money if is_user else parent.money / node.money)
            if target <= NOISE * scale if forest.plain else target < -margin * max(scale, LEAST_MARGIN):
                edge.blocking_step = min(edge.share / (edge.share - target), 1.0) if edge.share > target else 0.0
                step_length = min(step_length, edge.blocking_step)
    return step_length, most


@step
def move_shares(forest: Forest, size: int, step_length: float, waiting: int) -> int:
    """Take the step, and drop the blocking edges. Each part cut off joins the stack, whose new length is returned."""
    for position in range(size - 1, 0, -1):
        v = forest.order[unsigned(position)]
        e = forest.node[v].parent_edge
        edge = forest.edge[e]
        edge.share = max(0.0, (1 - step_length) * edge.share + step_length * edge.target)
        if edge.blocking_step <= step_length and edge.link != NONE:
            beside_item = drop_edge(forest, e)
            forest.stack[waiting] = v if v < len(forest.potential) else beside_item
            waiting += 1
    return waiting


@step
def set_potentials(forest: Forest, size: int, factor: float, height: float) -> None:
    """Make the hubs' potentials absolute. ``factor`` and ``height`` are as ``balance_plain`` or ``balance`` gives."""
    sign, links = 1.0 if forest.wide else -1.0, 0
    for position in range(size):
        v = forest.order[position]
        if v >= len(forest.potential):
            continue
        if forest.plain:
            forest.potential[v] = forest.node[v].potential * factor
        else:
            # A tree with airtime to spare has no prices to compare.
            value = sign * (forest.node_demand[v].log_price + factor) if height < np.inf else np.nan
            forest.log_potential[v].value, forest.log_potential[v].height = value, -sign * height
        links += (forest.hub_start[v + 1] - forest.hub_start[v]) * (not forest.changed[v])
        forest.changed[v] = True
    forest.progress[0].changed_links += links


@step
def solve_tree(forest: Forest, hub: int) -> None:
    """Bring a hub's tree to its optimum. Where edges leave on the way, treat all the parts alike."""
    forest.stack[0] = hub
    waiting, rerooted = 1, False
    while waiting:
        root = forest.stack[waiting - 1]
        make_root(forest, root)
        size = forest.node[root].tree_size = traverse(forest, root)
        factor, height = (balance_plain(forest, size), 0.0) if forest.plain else balance(forest, size)
        step_length, most_money = set_targets(forest, size)
        rerooted = not rerooted and forest.node[root].money < LEAST_ROOT_MONEY * most_money
        if rerooted:
            forest.stack[waiting - 1] = richest_hub(forest, size)
            continue
        before, waiting = waiting, move_shares(forest, size, step_length, waiting)
        if waiting == before:
            set_potentials(forest, size, factor, height)
            waiting -= 1


@step
def update_subtree(forest: Forest, v: int, e: int) -> None:
    """Set the potentials of just the part of a tree that a new edge puts below ``v``. The root's potential stays."""
    root, sign = forest.node[v].root, 1.0 if forest.wide else -1.0
    size = traverse(forest, add_child(forest, v, e))
    if forest.plain:
        factor, height = forest.potential[root], 0.0
    else:
        factor, height = sign * forest.log_potential[root].value, -sign * forest.log_potential[root].height
    set_potentials(forest, size, factor, height)


@step
def solve_all_trees(forest: Forest) -> None:
    """Solving a tree marks all its hubs as changed, so each tree is done once."""
    for hub in range(len(forest.changed)):
        forest.changed[hub] = False
    for hub in range(len(forest.changed)):
        if not forest.changed[hub]:
            solve_tree(forest, unsigned(hub))


@step
def solve_deferred_trees(forest: Forest) -> None:
    for hub in range(len(forest.potential)):
        if forest.node[hub].deferred and forest.node[hub].root == hub:
            solve_tree(forest, unsigned(hub))
