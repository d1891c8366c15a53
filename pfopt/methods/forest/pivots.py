"""Links that beat the forest, and their entry into it."""

from __future__ import annotations

import numpy as np

from pfopt.methods.forest.leaves import drop_edge, unfold
from pfopt.methods.forest.state import NONE, Forest, add_edge, far_end, price_of
from pfopt.methods.forest.trees import rehang, settle
from pfopt.methods.jit import step
from pfopt.methods.scalars import scramble, signed

# In choosing among links to higher trees, a height counts this many times as much as a logarithm of a price.
HEIGHT_WORTH = 10.0
# A large tree is settled only once it has taken a link, or gained a node, for this many of its nodes.
NODES_A_PIVOT = 4
# That holds for loops, and for trees that join it and are this many times smaller.
DWARFED = 10
# From this pass on every pivot is settled at once, as the argument that the method ends requires.
HASTY_PASSES = 30


@step
def best_link(forest: Forest, item: int, least: float, first: int, last: int) -> tuple[int, float]:
    """In a range of an item's links, the one that gains most, or NONE if none gains more than the part ``least``."""
    best, home = NONE, forest.home[item]
    here, links = forest.hub[home], range(first, last)
    if forest.plain:
        present = forest.rate[home] * forest.level[here]
        most = (1 + least) * present
        for link in links:
            value = forest.rate[link] * forest.level[forest.hub[link]]
            if value > most:
                best, most = link, value
        return best, most / present - 1
    present, height = forest.log_rate[home] + forest.level[here], forest.height[here]
    level_with = forest.progress[0].tolerance * (max(1.0, abs(height)) if abs(height) < np.inf else 1.0)
    for link in links:
        there = forest.hub[link]
        gain, rise = forest.log_rate[link] + forest.level[there] - present, forest.height[there] - height
        if rise > level_with:
            gain = max(1e-6, gain + HEIGHT_WORTH * rise) if rise < 100 else 1e4 + forest.log_rate[link]
        if gain > least and rise >= -level_with:
            best, least = link, gain
    return best, least


@step
def most_gain(forest: Forest, item: int) -> float:
    """No link of the item gains more than this. Most gain nothing, and these loops find that without a branch."""
    home, links = forest.home[item], range(forest.start[item], forest.start[item + 1])
    here, most, highest = forest.hub[home], -np.inf, -np.inf
    if forest.plain:
        for link in links:
            value = forest.rate[link] * forest.level[forest.hub[link]]
            most = value if value > most else most
        return most / (forest.rate[home] * forest.level[here]) - 1
    for link in links:
        value, height = forest.log_rate[link] + forest.level[forest.hub[link]], forest.height[forest.hub[link]]
        most, highest = value if value > most else most, height if height > highest else highest
    return most - (forest.log_rate[home] + forest.level[here]) if highest <= forest.height[here] else np.inf


@step
def push_round_loop(forest: Forest, bridge: int, hub: int, money: float) -> tuple[int, float, bool]:
    """Shift money along the tree's path between a bridge and a hub, to make room on a new edge between them.

    Along the path, edges lose and gain in turn. Returns the losing edge with the least money, that money, and
    whether the hub hangs below that edge.
    """
    hubs = len(forest.level)
    blocking, least, above_hub = NONE, np.inf, False
    while bridge != hub:
        from_hub = forest.node[hub].depth >= forest.node[bridge].depth
        v = hub if from_hub else bridge
        e = forest.node[v].up
        edge, price = forest.edge[e], price_of(forest, e)
        if (v < hubs) == from_hub:
            if blocking == NONE or edge.share * price < least:
                blocking, least, above_hub = e, edge.share * price, from_hub
            edge.share = max(0.0, edge.share - money / price)
        else:
            edge.share += money / price
        if from_hub:
            hub = far_end(forest, e, v)
        else:
            bridge = far_end(forest, e, v)
    return blocking, least, above_hub


@step
def attach(forest: Forest, item: int, link: int) -> int:
    """Give an item a new edge, as yet without airtime."""
    bridge = unfold(forest, item) if forest.bridge[item] == NONE else forest.bridge[item]
    forest.progress[0].signature ^= scramble(link)
    return add_edge(forest, bridge, link, 0.0)


@step
def open_loop(forest: Forest, e: int) -> bool:
    """Push money round a new edge's loop until another empties. Returns whether that cuts the hub off from the root."""
    edge, blocking, money, above_hub = forest.edge[e], NONE, 0.0, False
    for _ in range(2):
        edge.share = money / price_of(forest, e)
        found = push_round_loop(forest, edge.bridge, edge.hub, money)
        blocking, money, above_hub = found if blocking == NONE else (blocking, money, above_hub)
    drop_edge(forest, blocking)
    return above_hub


@step
def enter(forest: Forest, item: int, link: int) -> None:
    """Add a link. In a large tree only a small part changes its prices against the rest, and settling can wait."""
    hub = forest.hub[link]
    one, other = forest.node[hub].root, forest.node[forest.hub[forest.home[item]]].root
    large, small = (one, other) if forest.node[one].size >= forest.node[other].size else (other, one)
    tree, joining = forest.node[large], 0 if one == other else forest.node[small].size
    e = attach(forest, item, link)
    hub_moves = open_loop(forest, e) if one == other else one == small
    tree.owed += joining + 1
    hasty = forest.progress[0].passes < HASTY_PASSES and (forest.plain or abs(forest.height[large]) < np.inf)
    if not hasty or max(tree.owed * NODES_A_PIVOT, joining * DWARFED) >= tree.size:
        settle(forest, signed(large))
    elif forest.edge[e].link != NONE:
        tree.size += joining
        rehang(forest, forest.edge[e].bridge if hub_moves else hub, e)


@step
def top(forest: Forest, hub: int) -> int:
    """The root of a hub's tree, while ``merge_trees`` has joined trees without walking them."""
    while forest.node[hub].root != hub:
        forest.node[hub].root = forest.node[forest.node[hub].root].root
        hub = forest.node[hub].root
    return hub


@step
def merge_trees(forest: Forest) -> None:
    """Enter at once each item's best link on either side of its own, if it joins two trees and loses nothing.

    A tree that grows link by link is walked once for each. Along a chain of ties that would take quadratic time.
    The trees are left unsettled.
    """
    for item in range(len(forest.home)):
        home = forest.home[item]
        for side in range(0 if home == NONE else 2):
            first, last = (home + 1, forest.start[item + 1]) if side else (forest.start[item], home)
            link, _ = best_link(forest, item, -forest.progress[0].tolerance, first, last)
            if link != NONE:
                one, other = top(forest, forest.hub[link]), top(forest, forest.hub[home])
                if one != other:
                    attach(forest, item, link)
                    forest.node[one].root = other
