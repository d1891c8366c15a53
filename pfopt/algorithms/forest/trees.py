"""The optimum of one tree, and the move towards it."""

from __future__ import annotations

import numpy as np

from pfopt.algorithms.forest.balance import balance, balance_plain
from pfopt.algorithms.forest.leaves import drop_edge
from pfopt.algorithms.forest.state import NONE, Forest, far_end, next_edge
from pfopt.algorithms.jit import routine, step

# Money below this part of that at both ends of an edge is rounding noise on an exact zero.
NOISE = 1e-14
# Peeling sends all rounding errors to the root, so the root must hold nearly the most money.
LIGHT_ROOT = 1e-2


@step
def walk(forest: Forest, root: int) -> int:
    """List a tree breadth first, with the ratios that the KKT condition (5) fixes. Returns its size."""
    hubs = len(forest.level)
    top = forest.node[root]
    top.up, top.depth, top.root, top.scale = NONE, 0, root, 1.0
    if not forest.plain:
        forest.curve[root].tilt = 0.0
    forest.order[0] = root
    done, size = 0, 1
    while done < size:
        v = forest.order[done]
        node, e, done = forest.node[v], forest.node[v].edge, done + 1
        while e != NONE:
            if e != node.up:
                w = far_end(forest, e, v)
                child, edge = forest.node[w], forest.edge[e]
                child.up, child.depth, child.root = e, node.depth + 1, root
                child.scale = node.scale * edge.rate if v < hubs else node.scale / edge.rate
                if not forest.plain:
                    to_channel = (v < hubs) == forest.wide
                    forest.curve[w].tilt = forest.curve[v].tilt + (edge.log_rate if to_channel else -edge.log_rate)
                forest.order[size] = w
                size += 1
            e = next_edge(forest, e, v)
    top.size = size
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
def peel(forest: Forest, size: int) -> float:
    """Set the target shares from the leaves up. Returns how far the shares can go before an edge empties.

    Plain PF drops an edge whose target is 0. Elsewhere such an edge may be all that fixes a price, so it stays.
    """
    reach, slack = 1.0, 10 * forest.progress[0].tolerance
    for position in range(size - 1, 0, -1):
        v = forest.order[position]
        node = forest.node[v]
        edge, parent = forest.edge[node.up], forest.node[far_end(forest, node.up, v)]
        is_user = (v < len(forest.level)) == forest.wide
        edge.target, edge.empties = node.rest / edge.rate if is_user else node.rest, np.inf
        parent.rest -= edge.target if is_user else edge.target * edge.rate
        if edge.target <= NOISE:
            small = min(1.0, node.money / parent.money if is_user else parent.money / node.money)
            if edge.target <= NOISE * small if forest.plain else edge.target < -slack * max(small, 1e-3):
                edge.empties = min(edge.share / (edge.share - edge.target), 1.0) if edge.share > edge.target else 0.0
                reach = min(reach, edge.empties)
    return reach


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


@routine
def settle(forest: Forest, hub: int) -> None:
    """Bring a hub's tree to its optimum. Where edges empty on the way, treat all the parts alike."""
    forest.stack[0] = hub
    waiting, rerooted = 1, False
    while waiting:
        root = forest.stack[waiting - 1]
        size = walk(forest, root)
        factor, height = (balance_plain(forest, size), 0.0) if forest.plain else balance(forest, size)
        richest = richest_hub(forest, size)
        rerooted = not rerooted and forest.node[root].money < LIGHT_ROOT * forest.node[richest].money
        if rerooted:
            forest.stack[waiting - 1] = richest
            continue
        before, waiting = waiting, move_shares(forest, size, peel(forest, size), waiting)
        if waiting == before:
            set_levels(forest, size, factor, height)
            waiting -= 1
