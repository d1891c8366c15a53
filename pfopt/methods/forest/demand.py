"""What users ask for at given prices, under any alpha, with floors and caps.

A user who pays r for a unit of throughput asks for clip((c / r)^(1 / alpha), floor, cap). In logarithms that is its
*claim*, log(c) / alpha, plus an *offer*, -log(r) / alpha. Under max-min the claim is its priority, and all the offers
of a tree are equal. With alpha = 0 it asks for its floor or its cap, and where the sum is 0 for any *part* between.

A demand is a ``fixed`` amount and a ``free`` one, which grows with the offer. A tree that can only miss its floors or
exceed its caps *stretches* the fixed amounts until they fit.
"""

from __future__ import annotations

import numpy as np

from pfopt.methods.forest.state import NONE, Forest
from pfopt.methods.jit import step
from pfopt.methods.scalars import exp


@step
def demand(forest: Forest, user: int, offer: float) -> tuple[float, float, float, float]:
    """The fixed and the free throughput, and the offers between which they stay of that kind."""
    want = forest.want[user]
    low, high = want.low_end - want.claim, want.high_end - want.claim
    if offer < low:
        return want.floor, 0.0, -np.inf, low
    if offer > high:
        return want.cap, 0.0, high, np.inf
    if forest.progress[0].alpha == 0:
        return want.floor, want.cap - want.floor, low, high
    return 0.0, exp(want.claim + offer), low, high


@step
def leaf_demand(forest: Forest, user: int, offer: float) -> tuple[float, float, float, float]:
    """The same for a leaf, in its channel's airtime and offers."""
    link = forest.home[user]
    bonus, slowness = forest.progress[0].slope * forest.log_rate[link], 1 / forest.rate[link]
    fixed, free, low, high = demand(forest, user, offer + bonus)
    return fixed * slowness, free * slowness, low - bonus, high - bonus


@step
def pool_leaves(forest: Forest, hub: int, offer: float) -> None:
    """Add up anew what a channel's leaves ask for."""
    curve, user = forest.curve[hub], forest.curve[hub].first_leaf
    all_fixed, all_free, lowest, highest = 0.0, 0.0, -np.inf, np.inf
    while user != NONE:
        fixed, free, low, high = leaf_demand(forest, user, offer)
        all_fixed, all_free, lowest, highest = all_fixed + fixed, all_free + free, max(lowest, low), min(highest, high)
        user = forest.next_leaf[user]
    forest.node[hub].pool, forest.node[hub].pool_error, curve.fixed = all_free, 0.0, all_fixed
    curve.pooled_at, curve.lowest, curve.highest = offer, lowest, highest
    forest.progress[0].work += forest.node[hub].leaves


@step
def ask(forest: Forest, v: int, offer: float) -> tuple[float, float]:
    """Set a node's fixed and free demand. Returns how far the offer may fall and rise before their kinds change."""
    curve, node, is_hub = forest.curve[v], forest.node[v], v < len(forest.level)
    curve.offer = offer
    if is_hub == forest.wide:
        curve.fixed, curve.free, low, high = demand(forest, v if is_hub else node.item, offer)
        return low - offer, high - offer
    if forest.wide or node.leaves == 0:
        curve.fixed, curve.free, curve.highest = 0.0, 0.0, -np.inf
        return -np.inf, np.inf
    if not curve.lowest <= offer <= curve.highest:
        pool_leaves(forest, v, offer)
    curve.free = node.pool + node.pool_error
    if curve.free > 0 and forest.progress[0].alpha > 0:
        curve.free *= exp(offer - curve.pooled_at)
    return curve.lowest - offer, curve.highest - offer
