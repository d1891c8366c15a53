"""What users ask for at given prices, under any alpha, with floors and caps.

A user who pays r for a unit of throughput asks for clip((c / r)^(1 / alpha), floor, cap). In logarithms that is its
*intercept*, log(c) / alpha, plus a *level*, -log(r) / alpha, like the level of water-filling. Under max-min the
intercept comes from its priority, and all the levels of a tree are equal. With alpha = 0 it asks for its floor or its
cap, and where the sum is 0 for any amount between.

So a demand has a *fixed* part, from a floor or cap, and an *elastic* part, which grows with the level. Both are smooth
between the breakpoints at which a floor or cap takes over.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pfopt.methods.forest.state import Forest
from pfopt.methods.jit import step
from pfopt.methods.scalars import NONE, exp


@step
def demand(user: Any, alpha: float, level: float) -> tuple[float, float, float, float]:
    """The fixed and the elastic throughput, and the breakpoints below and above this level."""
    low, high = user.floor_below - user.intercept, user.cap_above - user.intercept
    if level < low:
        return user.floor, 0.0, -np.inf, low
    if level > high:
        return user.cap, 0.0, high, np.inf
    if alpha == 0:
        return user.floor, user.cap - user.floor, low, high
    return 0.0, exp(user.intercept + level), low, high


@step
def leaf_demand(forest: Forest, user: int, level: float) -> tuple[float, float, float, float]:
    """The same for a leaf, in its channel's airtime and levels."""
    link, progress = forest.home[user], forest.progress[0]
    shift, time_per_unit = progress.elasticity * forest.log_rate[link], 1 / forest.rate[link]
    fixed, elastic, low, high = demand(forest.user_demand[user], progress.alpha, level + shift)
    return fixed * time_per_unit, elastic * time_per_unit, low - shift, high - shift


@step
def sum_leaves(forest: Forest, hub: int, level: float) -> None:
    """Add up anew what a channel's leaves ask for."""
    node, sums = forest.node[hub], forest.node_demand[hub]
    user, all_fixed, all_elastic, valid_from, valid_to = sums.first_leaf, 0.0, 0.0, -np.inf, np.inf
    while user != NONE:
        fixed, elastic, low, high = leaf_demand(forest, user, level)
        all_fixed, all_elastic = all_fixed + fixed, all_elastic + elastic
        valid_from, valid_to = max(valid_from, low), min(valid_to, high)
        user = forest.siblings[user].next
    node.leaf_sum, node.leaf_sum_error, sums.fixed = all_elastic, 0.0, all_fixed
    sums.summed_at, sums.valid_from, sums.valid_to = level, valid_from, valid_to
    forest.progress[0].work += node.leaves


@step
def set_demand(forest: Forest, v: int, level: float) -> tuple[float, float]:
    """Set a node's level and demand. Returns the changes of level that reach the breakpoints below and above."""
    node, own, is_hub = forest.node[v], forest.node_demand[v], v < len(forest.potential)
    own.level, alpha = level, forest.progress[0].alpha
    if is_hub == forest.wide:
        own.fixed, own.elastic, low, high = demand(forest.user_demand[v if is_hub else node.item], alpha, level)
        return low - level, high - level
    if forest.wide or node.leaves == 0:
        own.fixed, own.elastic, own.valid_to = 0.0, 0.0, -np.inf
        return -np.inf, np.inf
    if not own.valid_from <= level <= own.valid_to:
        sum_leaves(forest, v, level)
    own.elastic = node.leaf_sum + node.leaf_sum_error
    if own.elastic > 0 and alpha > 0:
        own.elastic *= exp(level - own.summed_at)
    return own.valid_from - level, own.valid_to - level


@step
def invalidate_sums(forest: Forest) -> None:
    for v in range(len(forest.node_demand)):
        forest.node_demand[v].valid_to = -np.inf
