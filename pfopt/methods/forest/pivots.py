"""Links that beat the forest's prices, and their entry into it."""

from __future__ import annotations

import numpy as np

from pfopt.methods.forest.leaves import drop_edge, split_leaf
from pfopt.methods.forest.state import Forest, add_edge, far_end
from pfopt.methods.forest.trees import solve_tree, update_subtree
from pfopt.methods.jit import step
from pfopt.methods.scalars import NONE, scramble, unsigned

# In choosing among links to higher trees, a height counts this many times as much as a logarithm of a price.
HEIGHT_WEIGHT = 10.0
# Whatever its price, a link to a higher tree gains at least this, which is more than any tolerance.
LEAST_GAIN_OF_A_RISE = 1e-6
# A rise this large leaves an infeasible tree or reaches spare airtime. It outranks any other, and then the rate counts.
LARGE_RISE, GAIN_OF_A_LARGE_RISE = 100, 1e4
# Solving a large tree is deferred until it has taken a link, or gained a node, for this many of its nodes.
NODES_PER_DEFERRED_PIVOT = 4
# That holds for loops, and for trees that join it and are this many times smaller.
SIZE_RATIO_TO_DEFER = 10
# From this pass on every pivot is solved at once, as the argument that the method ends requires.
DEFERRING_PASSES = 30


@step
def best_link(forest: Forest, item: int, least: float, first: int, last: int) -> tuple[int, float]:
    """In a range of an item's links, the one that gains most, or NONE if none gains more than the part ``least``."""
    best, home, hub = NONE, forest.home[item], forest.hub
    if forest.plain:
        present = forest.rate[home] * forest.potential[hub[home]]
        most = (1 + least) * present
        for link in range(first, last):
            value = forest.rate[link] * forest.potential[hub[link]]
            if value > most:
                best, most = link, value
        return unsigned(best), most / present - 1
    here = forest.log_potential[hub[home]]
    present, height = forest.log_rate[home] + here.value, here.height
    tie = forest.progress[0].tolerance * (max(1.0, abs(height)) if abs(height) < np.inf else 1.0)
    for link in range(first, last):
        there = forest.log_potential[hub[link]]
        gain, rise = forest.log_rate[link] + there.value - present, there.height - height
        if rise > tie and rise < LARGE_RISE:
            gain = max(LEAST_GAIN_OF_A_RISE, gain + HEIGHT_WEIGHT * rise)
        elif rise > tie:
            gain = GAIN_OF_A_LARGE_RISE + forest.log_rate[link]
        if gain > least and rise >= -tie:
            best, least = link, gain
    return unsigned(best), least


@step
def gain_bound(forest: Forest, item: int) -> float:
    """No link of the item gains more than this. Most gain nothing, and these loops find that without a branch."""
    home, hub, links = forest.home[item], forest.hub, range(forest.start[item], forest.start[item + 1])
    most, highest = -np.inf, -np.inf
    if forest.plain:
        for link in links:
            most = max(most, forest.rate[link] * forest.potential[hub[link]])
        return most / (forest.rate[home] * forest.potential[hub[home]]) - 1
    for link in links:
        there = forest.log_potential[hub[link]]
        most, highest = max(most, forest.log_rate[link] + there.value), max(highest, there.height)
    here = forest.log_potential[hub[home]]
    return most - (forest.log_rate[home] + here.value) if highest <= here.height else np.inf


@step
def relative_price(forest: Forest, e: int) -> float:
    """The price of an edge's channel, up to its tree's factor."""
    edge = forest.edge[e]
    return forest.node[edge.split].potential if forest.wide else 1 / forest.node[edge.hub].potential


@step
def push_round_loop(forest: Forest, split: int, hub: int, money: float) -> tuple[int, float, bool]:
    """Shift money along the tree's path between a split item and a hub, to make room on a new edge between them.

    Along the path, edges lose and gain in turn. Returns the losing edge with the least money, that money, and
    whether the hub lies below that edge.
    """
    blocking, least, above_hub = NONE, np.inf, False
    while split != hub:
        from_hub = forest.node[hub].depth >= forest.node[split].depth
        v = hub if from_hub else split
        e = forest.node[v].parent_edge
        edge, price = forest.edge[e], relative_price(forest, e)
        if (v < len(forest.potential)) == from_hub:
            if blocking == NONE or edge.share * price < least:
                blocking, least, above_hub = e, edge.share * price, from_hub
            edge.share = max(0.0, edge.share - money / price)
        else:
            edge.share += money / price
        if from_hub:
            hub = far_end(edge, v)
        else:
            split = far_end(edge, v)
    return unsigned(blocking), least, above_hub


@step
def break_loop(forest: Forest, e: int) -> bool:
    """Push money round a new edge's loop until another empties. Returns whether that cuts the hub off from the root."""
    edge = forest.edge[e]
    # Pushing nothing is the ratio test.
    blocking, money, above_hub = push_round_loop(forest, edge.split, edge.hub, 0.0)
    edge.share = money / relative_price(forest, e)
    push_round_loop(forest, edge.split, edge.hub, money)
    drop_edge(forest, blocking)
    return above_hub


@step
def attach(forest: Forest, item: int, link: int) -> int:
    """Give an item a new edge, as yet without airtime."""
    split = split_leaf(forest, item) if forest.node_of[item] == NONE else forest.node_of[item]
    forest.progress[0].signature ^= scramble(link)
    return add_edge(forest, split, link, 0.0)


@step
def pivot(forest: Forest, item: int, link: int) -> None:
    """Enter a link. In a large tree only a small part changes its prices against the rest, and solving can wait."""
    node, hub = forest.node, forest.hub[link]
    one, other = node[hub].root, node[forest.hub[forest.home[item]]].root
    large, small = (one, other) if node[one].tree_size >= node[other].tree_size else (other, one)
    tree, joining = node[large], 0 if one == other else node[small].tree_size
    e = attach(forest, item, link)
    hub_moves = break_loop(forest, e) if one == other else one == small
    tree.deferred += joining + 1
    has_prices = forest.plain or abs(forest.log_potential[large].height) < np.inf
    is_due = max(tree.deferred * NODES_PER_DEFERRED_PIVOT, joining * SIZE_RATIO_TO_DEFER) >= tree.tree_size
    if is_due or not has_prices or forest.progress[0].passes >= DEFERRING_PASSES:
        solve_tree(forest, large)
    elif forest.edge[e].link != NONE:
        tree.tree_size += joining
        update_subtree(forest, forest.edge[e].split if hub_moves else hub, e)


@step
def find_root(forest: Forest, hub: int) -> int:
    """The find of union-find, with path halving, while ``merge_trees`` joins trees without traversing them."""
    while forest.node[hub].root != hub:
        forest.node[hub].root = forest.node[forest.node[hub].root].root
        hub = forest.node[hub].root
    return hub


@step
def merge_trees(forest: Forest) -> None:
    """Enter at once each item's best link on either side of its own, if it joins two trees and loses nothing.

    A tree that grows link by link is traversed once for each. Along a chain of ties that would take quadratic time.
    The trees are left unsolved.
    """
    for position in range(len(forest.home)):
        item = unsigned(position)
        home = forest.home[item]
        if home == NONE:
            continue
        for first, last in ((forest.start[item], home), (unsigned(home + 1), forest.start[item + 1])):
            link, _ = best_link(forest, item, -forest.progress[0].tolerance, first, last)
            if link != NONE:
                one, other = find_root(forest, forest.hub[link]), find_root(forest, forest.hub[home])
                if one != other:
                    attach(forest, item, link)
                    forest.node[one].root = other
