"""Leaves, folded into their hubs and unfolded again."""

from __future__ import annotations

import numpy as np

from pfopt.methods.forest.demand import leaf_demand
from pfopt.methods.forest.state import NONE, Forest, add_edge, hang, remove_edge
from pfopt.methods.jit import step
from pfopt.methods.scalars import scramble


@step
def change_pool(forest: Forest, item: int, sign: int) -> None:
    """Fold a leaf into its hub (+1) or take it out (-1), with Knuth's two-sum."""
    link = forest.home[item]
    hub = forest.node[forest.hub[link]]
    if forest.wide:
        amount = sign * forest.rate[link]
    else:
        amount = sign * (forest.weight[item] if forest.plain else change_curve(forest, item, sign))
    total = hub.pool + amount
    seen = total - hub.pool
    hub.pool_error += (hub.pool - (total - seen)) + (amount - seen)
    hub.pool = total
    hub.leaves += sign
    if hub.leaves == 0:
        hub.pool = hub.pool_error = 0.0


@step
def change_curve(forest: Forest, user: int, sign: int) -> float:
    """Keep a channel's list of leaves and its sums. Returns the leaf's free airtime.

    The sums are left to be made anew if the leaf that goes was most of them, or set their range.
    """
    hub = forest.hub[forest.home[user]]
    curve = forest.curve[hub]
    before, after = (NONE, curve.first_leaf) if sign > 0 else (forest.previous_leaf[user], forest.next_leaf[user])
    forest.previous_leaf[user], forest.next_leaf[user] = before, after
    if before == NONE:
        curve.first_leaf = user if sign > 0 else after
    else:
        forest.next_leaf[before] = after
    if after != NONE:
        forest.previous_leaf[after] = user if sign > 0 else before
    if curve.highest == -np.inf:
        return 0.0
    fixed, free, low, high = leaf_demand(forest, user, curve.pooled_at)
    curve.fixed += sign * fixed
    at_end = -np.inf < curve.lowest == low or high == curve.highest < np.inf
    if sign < 0 and (at_end or fixed > curve.fixed or 2 * free > forest.node[hub].pool):
        high = -np.inf
    curve.lowest, curve.highest = max(curve.lowest, low), min(curve.highest, high)
    return free


@step
def leaf_share(forest: Forest, item: int) -> float:
    if forest.wide:
        return 1.0
    hub = forest.hub[forest.home[item]]
    if forest.plain:
        return forest.weight[item] * forest.level[hub]
    curve = forest.curve[hub]
    fixed, free, _, _ = leaf_demand(forest, item, curve.offer)
    return fixed * curve.stretch + free * curve.part


@step
def unfold(forest: Forest, item: int) -> int:
    """Turn a leaf into a bridge, as yet with the one edge to its hub."""
    share = leaf_share(forest, item)
    change_pool(forest, item, -1)
    v = forest.progress[0].free_node
    node, link = forest.node[v], forest.home[item]
    forest.progress[0].free_node = node.edge
    node.edge, node.item = NONE, item
    hang(forest, forest.hub[link], add_edge(forest, v, link, share))
    forest.bridge[item] = v
    return v


@step
def drop_edge(forest: Forest, e: int) -> int:
    """Take an edge out, and fold its bridge if that is now a leaf. Returns a hub on the bridge's side."""
    v = forest.edge[e].bridge
    forest.progress[0].signature ^= scramble(forest.edge[e].link)
    remove_edge(forest, e)
    node = forest.node[v]
    kept = forest.edge[node.edge]
    forest.home[node.item] = kept.link
    if kept.next_at_bridge == NONE:
        remove_edge(forest, node.edge)
        change_pool(forest, node.item, +1)
        forest.bridge[node.item] = NONE
        node.edge = forest.progress[0].free_node
        forest.progress[0].free_node = v
    return kept.hub
