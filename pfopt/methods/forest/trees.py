"""The optimum of one tree, and the move towards it."""

from __future__ import annotations

import numpy as np

from pfopt.methods.forest.balance import balance, balance_plain
from pfopt.methods.forest.leaves import drop_edge
from pfopt.methods.forest.state import NONE, Forest, far_end, hang, next_edge
from pfopt.methods.jit import large_step, step

# Money below this part of that at both ends of an edge is rounding noise on an exact zero.
NOISE = 1e-14
# Peeling sends all rounding errors to the root, so the root must hold nearly the most money.
LIGHT_ROOT = 1e-2


@step
def plant(forest: Forest, root: int) -> None:
    top = forest.node[root]
    top.up, top.depth, top.root, top.scale, top.owed = NONE, 0, root, 1.0, 0
    if not forest.plain:
        forest.curve[root].tilt = 0.0


@step
def walk(forest: Forest, top: int) -> int:
    """List a node and all that hangs below it, breadth first. Returns how many."""
    forest.order[0] = top
    done, size = 0, 1
    while done < size:
        v = forest.order[done]
        node, e, done = forest.node[v], forest.node[v].edge, done + 1
        while e != NONE:
            if e != node.up:
                forest.order[size] = hang(forest, v, e)
                size += 1
            e = next_edge(forest, e, v)
    forest.progress[0].work += 4 * size
    return size


@step
def richest_hub(forest: Forest, size: int) -> int:
    richest, most = forest.order[0], 0.0
    for position in range(size):
        v = forest.order[position]
        if v < len(forest.level) and forest.node[v].money > most:
            richest, most = v, forest.node[v].money
    return richest


@step
def peel(forest: Forest, size: int) -> tuple[float, float]:
    """Set the target shares from the leaves up. Returns the reach until an edge empties, and the richest hub's money.

    Plain PF drops an edge whose target is 0. Elsewhere such an edge may be all that fixes a price, so it stays.
    """
    reach, most, slack = 1.0, 0.0, 10 * forest.progress[0].tolerance
    for position in range(size - 1, 0, -1):
        v = forest.order[position]
        node = forest.node[v]
        edge, parent = forest.edge[node.up], forest.node[far_end(forest, node.up, v)]
        is_user = (v < len(forest.level)) == forest.wide
        edge.target, edge.empties = node.rest / edge.rate if is_user else node.rest, np.inf
        parent.rest -= edge.target if is_user else edge.target * edge.rate
        most = max(most, node.money * (v < len(forest.level)))
        if edge.target <= NOISE:
            small = min(1.0, node.money / parent.money if is_user else parent.money / node.money)
            if edge.target <= NOISE * small if forest.plain else edge.target < -slack * max(small, 1e-3):
                edge.empties = min(edge.share / (edge.share - edge.target), 1.0) if edge.share > edge.target else 0.0
                reach = min(reach, edge.empties)
    return reach, most


@step
def move_shares(forest: Forest, size: int, reach: float, waiting: int) -> int:
    """Go that far, and drop the edges that empty. A hub of each part that falls off joins the stack."""
    for position in range(size - 1, 0, -1):
        v = forest.order[position]
        e = forest.node[v].up
        edge = forest.edge[e]
        edge.share = max(0.0, (1 - reach) * edge.share + reach * edge.target)
        if edge.empties <= reach and edge.link != NONE:
            beside_bridge = drop_edge(forest, e)
            forest.stack[waiting] = v if v < len(forest.level) else beside_bridge
            waiting += 1
    return waiting


@step
def set_levels(forest: Forest, size: int, factor: float, height: float) -> None:
    sign = 1.0 if forest.wide else -1.0
    for position in range(size):
        v = forest.order[position]
        if v >= len(forest.level):
            continue
        if forest.plain:
            forest.level[v] = forest.node[v].scale * factor
        else:
            forest.level[v] = sign * (forest.curve[v].tilt + factor) if height < np.inf else np.nan
            forest.height[v] = -sign * height
        forest.progress[0].moved_links += (forest.hub_start[v + 1] - forest.hub_start[v]) * (not forest.moved[v])
        forest.moved[v] = True


@large_step
def settle(forest: Forest, hub: int) -> None:
    """Bring a hub's tree to its optimum. Where edges empty on the way, treat all the parts alike."""
    forest.stack[0] = hub
    waiting, rerooted = 1, False
    while waiting:
        root = forest.stack[waiting - 1]
        plant(forest, root)
        size = forest.node[root].size = walk(forest, root)
        factor, height = (balance_plain(forest, size), 0.0) if forest.plain else balance(forest, size)
        reach, most = peel(forest, size)
        rerooted = not rerooted and forest.node[root].money < LIGHT_ROOT * most
        if rerooted:
            forest.stack[waiting - 1] = richest_hub(forest, size)
            continue
        before, waiting = waiting, move_shares(forest, size, reach, waiting)
        if waiting == before:
            set_levels(forest, size, factor, height)
            waiting -= 1


@step
def rehang(forest: Forest, v: int, e: int) -> None:
    """Walk just the part of a tree that now hangs from ``v`` by a new edge. The root's price stays."""
    root, sign = forest.node[v].root, 1.0 if forest.wide else -1.0
    size = walk(forest, hang(forest, v, e))
    if forest.plain:
        set_levels(forest, size, forest.level[root], 0.0)
    else:
        set_levels(forest, size, sign * forest.level[root], -sign * forest.height[root])


@step
def settle_owed(forest: Forest) -> None:
    for hub in range(len(forest.level)):
        if forest.node[hub].owed and forest.node[hub].root == hub:
            settle(forest, hub)
