"""The sums over a hub's leaves, and an item's change from a leaf to a split item and back.

A leaf's *size* is what it takes from its hub or brings to it. That is a channel's rate in a wide network. In a tall one
it is a user's weight under plain PF, and else its elastic demand for airtime.
"""

from __future__ import annotations

import numpy as np

from pfopt.methods.forest.demand import leaf_demand
from pfopt.methods.forest.state import Forest, add_child, add_edge, remove_edge
from pfopt.methods.jit import step
from pfopt.methods.scalars import NONE, scramble


@step
def count_leaf(forest: Forest, item: int, sign: int) -> None:
    """Add a leaf to its hub's sums (+1) or take it out (-1), with Knuth's two-sum."""
    link = forest.home[item]
    hub = forest.node[forest.hub[link]]
    if forest.wide:
        amount = sign * forest.rate[link]
    else:
        amount = sign * (forest.weight[item] if forest.plain else count_demand(forest, item, sign))
    total = hub.leaf_sum + amount
    added = total - hub.leaf_sum
    hub.leaf_sum_error += (hub.leaf_sum - (total - added)) + (amount - added)
    hub.leaf_sum = total
    hub.leaves += sign
    if hub.leaves == 0:
        hub.leaf_sum = hub.leaf_sum_error = 0.0


@step
def count_demand(forest: Forest, user: int, sign: int) -> float:
    """Update a channel's list of leaves and their fixed demand. Returns the leaf's elastic demand.

    The sums are marked invalid if the leaf that goes was most of them, or had one of their nearest breakpoints.
    """
    hub, siblings = forest.hub[forest.home[user]], forest.siblings
    sums = forest.node_demand[hub]
    before, after = (NONE, sums.first_leaf) if sign > 0 else (siblings[user].previous, siblings[user].next)
    siblings[user].previous, siblings[user].next = before, after
    if before == NONE:
        sums.first_leaf = user if sign > 0 else after
    else:
        siblings[before].next = after
    if after != NONE:
        siblings[after].previous = user if sign > 0 else before
    if sums.valid_to == -np.inf:
        return 0.0
    fixed, elastic, low, high = leaf_demand(forest, user, sums.summed_at)
    sums.fixed += sign * fixed
    has_breakpoint = -np.inf < sums.valid_from == low or high == sums.valid_to < np.inf
    if sign < 0 and (has_breakpoint or fixed > sums.fixed or 2 * elastic > forest.node[hub].leaf_sum):
        high = -np.inf
    sums.valid_from, sums.valid_to = max(sums.valid_from, low), min(sums.valid_to, high)
    return elastic


@step
def leaf_share(forest: Forest, item: int) -> float:
    if forest.wide:
        return 1.0
    hub = forest.hub[forest.home[item]]
    if forest.plain:
        return forest.weight[item] * forest.potential[hub]
    channel = forest.node_demand[hub]
    fixed, elastic, _, _ = leaf_demand(forest, item, channel.level)
    return fixed * channel.fixed_factor + elastic * channel.elastic_factor


@step
def split_leaf(forest: Forest, item: int) -> int:
    """Give a leaf a node, as yet with the one edge to its hub. Returns the node."""
    share = leaf_share(forest, item)
    count_leaf(forest, item, -1)
    v = forest.progress[0].free_node
    node, link = forest.node[v], forest.home[item]
    forest.progress[0].free_node = node.next_free
    node.first_edge, node.item = NONE, item
    add_child(forest, forest.hub[link], add_edge(forest, v, link, share))
    forest.node_of[item] = v
    return v


@step
def drop_edge(forest: Forest, e: int) -> int:
    """Take an edge out, and free its item's node if the item is now a leaf. Returns a hub on the item's side."""
    v, progress = forest.edge[e].split, forest.progress[0]
    progress.signature ^= scramble(forest.edge[e].link)
    remove_edge(forest, e)
    node = forest.node[v]
    kept = forest.edge[node.first_edge]
    forest.home[node.item] = kept.link
    if kept.next_at_split == NONE:
        remove_edge(forest, node.first_edge)
        count_leaf(forest, node.item, +1)
        forest.node_of[node.item] = NONE
        node.next_free, progress.free_node = progress.free_node, v
    return kept.hub
