"""The optimum of one tree in closed form, and the move towards it."""

from __future__ import annotations

import numpy as np

from pfopt.algorithms.forest.state import NONE, Forest, drop_edge, far_end, next_edge
from pfopt.algorithms.jit import step

# A flow below this part of the money at both its ends is rounding noise on an exact zero.
NOISE = 1e-14
# Peeling sends all rounding errors to the root, so the root must hold nearly the most money.
LIGHT_ROOT = 1e-2


@step
def own_part(forest: Forest, v: int) -> tuple[float, float]:
    """What a node and its leaves add to their tree's weights, and to its prices before the common factor."""
    node = forest.node[v]
    if v >= len(forest.level):
        return (0.0, node.scale) if forest.wide else (forest.weight[node.item], 0.0)
    pool = node.pool + node.pool_error
    return (forest.weight[v], pool * node.scale) if forest.wide else (pool, 1 / node.scale)


@step
def walk(forest: Forest, root: int) -> tuple[int, float]:
    """List a tree breadth first, with the ratios that the KKT condition (5) fixes.

    Returns its size, and the factor on the scales at which its prices add up to its weights (Theorem 1, summed).
    """
    hubs = len(forest.level)
    top = forest.node[root]
    top.up, top.depth, top.root, top.scale = NONE, 0, root, 1.0
    forest.order[0] = root
    done, size, weights, prices = 0, 1, 0.0, 0.0
    while done < size:
        v = forest.order[done]
        node = forest.node[v]
        weight, price = own_part(forest, v)
        done, weights, prices = done + 1, weights + weight, prices + price
        e = node.edge
        while e != NONE:
            if e != node.up:
                w = far_end(forest, e, v)
                child, rate = forest.node[w], forest.edge[e].rate
                child.up, child.depth, child.root = e, node.depth + 1, root
                child.scale = node.scale * rate if v < hubs else node.scale / rate
                forest.order[size] = w
                size += 1
            e = next_edge(forest, e, v)
    forest.progress[0].work += 4 * size
    return size, weights / prices if forest.wide else prices / weights


@step
def hand_out_money(forest: Forest, size: int, factor: float) -> int:
    """Set each node's money, and the part that its edges must carry. Returns the hub with the most."""
    hubs = len(forest.level)
    richest, most = forest.order[0], 0.0
    for position in range(size):
        v = forest.order[position]
        node = forest.node[v]
        level = node.scale * factor
        if v >= hubs:
            node.money = node.rest = level if forest.wide else forest.weight[node.item]
            continue
        pool = node.pool + node.pool_error
        node.money = forest.weight[v] if forest.wide else 1 / level
        node.rest = node.money - (pool * level if forest.wide else pool)
        if node.money > most:
            richest, most = v, node.money
    return richest


@step
def peel(forest: Forest, size: int) -> tuple[int, float]:
    """Set the target flows from the leaves up. Returns the edge that empties first on the way, and when."""
    blocking, reach = NONE, np.inf
    for position in range(size - 1, 0, -1):
        v = forest.order[position]
        node = forest.node[v]
        edge, parent = forest.edge[node.up], forest.node[far_end(forest, node.up, v)]
        edge.target = node.rest
        parent.rest -= node.rest
        if edge.target <= NOISE * min(node.money, parent.money):
            empties = edge.flow / (edge.flow - edge.target) if edge.flow > edge.target else 0.0
            if empties < reach:
                blocking, reach = node.up, empties
    return blocking, min(reach, 1.0)


@step
def move_flows(forest: Forest, size: int, reach: float) -> None:
    for position in range(1, size):
        edge = forest.edge[forest.node[forest.order[position]].up]
        edge.flow = max(0.0, (1 - reach) * edge.flow + reach * edge.target)


@step
def set_levels(forest: Forest, size: int, factor: float) -> None:
    for position in range(size):
        v = forest.order[position]
        if v < len(forest.level):
            forest.level[v] = forest.node[v].scale * factor
            forest.progress[0].moved_links += (forest.hub_start[v + 1] - forest.hub_start[v]) * (not forest.moved[v])
            forest.moved[v] = True


@step
def settle(forest: Forest, hub: int) -> None:
    """Bring a hub's tree to its optimum. Where an edge empties on the way, treat both halves alike."""
    forest.stack[0] = hub
    waiting, rerooted = 1, False
    while waiting:
        waiting -= 1
        root = forest.stack[waiting]
        size, factor = walk(forest, root)
        richest = hand_out_money(forest, size, factor)
        rerooted = not rerooted and forest.node[root].money < LIGHT_ROOT * forest.node[richest].money
        if rerooted:
            forest.stack[waiting] = richest
            waiting += 1
            continue
        blocking, reach = peel(forest, size)
        move_flows(forest, size, reach)
        if blocking == NONE:
            set_levels(forest, size, factor)
        else:
            forest.stack[waiting] = forest.edge[blocking].hub
            forest.stack[waiting + 1] = drop_edge(forest, blocking)
            waiting += 2
