"""The one equation of a tree: its users spend what its channels earn (Theorem 1, summed).

The KKT condition (5) fixes a tree's prices up to one factor. Each function here finds that factor, and sets the money
of each node and the throughput or airtime that its edges must carry.
"""

from __future__ import annotations

import math

import numpy as np

from pfopt.methods.forest.demand import ask
from pfopt.methods.forest.state import Forest
from pfopt.methods.jit import step
from pfopt.methods.scalars import exp, log

# With alpha = 0, a user is indifferent while the logarithm of its price is within this of its weight's.
TIE = 1e-13
# Floors that are missed by less than this part count as met.
NEARLY = 1e-9
# The height of a tree that can carry the part f of its floors is STARVED / f, below every logarithm of a float.
STARVED = -1000.0
# Bisection needs far fewer. A tree whose numbers overflow is given up, and the certificate then fails.
MOST_PIECES = 1000


@step
def balance_plain(forest: Forest, size: int) -> float:
    """In plain PF a user spends its weight. Returns the factor from the scales to the levels."""
    hubs, weights, prices = len(forest.level), 0.0, 0.0
    for position in range(size):
        v = forest.order[position]
        node = forest.node[v]
        pool = node.pool + node.pool_error
        if forest.wide:
            weights += forest.weight[v] if v < hubs else 0.0
            prices += node.scale * (pool if v < hubs else 1.0)
        else:
            weights += pool if v < hubs else forest.weight[node.item]
            prices += 1 / node.scale if v < hubs else 0.0
    factor = weights / prices if forest.wide else prices / weights
    for position in range(size):
        v = forest.order[position]
        node = forest.node[v]
        level, pool = node.scale * factor, node.pool + node.pool_error
        if forest.wide:
            node.money = forest.weight[v] if v < hubs else level
            node.rest = node.money / level - pool if v < hubs else 1.0
        else:
            node.money = 1 / level if v < hubs else forest.weight[node.item]
            node.rest = 1 - pool * level if v < hubs else node.money * level
    return factor


@step
def holding(forest: Forest, v: int) -> float:
    """What a node brings to its tree: a channel's airtime, or the throughput of a user's own channels."""
    if v >= len(forest.level):
        return 1.0 if forest.wide else 0.0
    return forest.node[v].pool + forest.node[v].pool_error if forest.wide else 1.0


@step
def plus(total: tuple[float, float], term: float) -> tuple[float, float]:
    """Kahan's sum and its error. Peeling would hand the error of a whole large tree to its root."""
    term -= total[1]
    return total[0] + term, (total[0] + term - total[0]) - term


@step
def add_up(forest: Forest, size: int, offer: float) -> tuple[float, float, float, float, float]:
    """At this offer to the root: the tree's earnings, its fixed and free spending, and the offer's room to move."""
    earned, fixed, free, down, up = (0.0, 0.0), (0.0, 0.0), (0.0, 0.0), -np.inf, np.inf
    for position in range(size):
        v = forest.order[position]
        curve = forest.curve[v]
        low, high = ask(forest, v, offer - forest.progress[0].slope * curve.tilt)
        price = forest.node[v].money = forest.node[v].scale if forest.wide else 1 / forest.node[v].scale
        earned = plus(earned, price * holding(forest, v))
        fixed, free = plus(fixed, price * curve.fixed), plus(free, price * curve.free)
        down, up = max(down, low), min(up, high)
    forest.progress[0].work += 2 * size
    return earned[0], fixed[0], free[0], min(down, 0.0), max(up, 0.0)


@step
def find_offer(forest: Forest, size: int) -> tuple[float, float, float, float]:
    """Spending rises with the offer, in pieces. Solve the present piece, and narrow a bracket if the root is not on it.

    Returns the shift from the last offers tried, the factors on their free and fixed demands, and the tree's height.
    """
    linear, offer = forest.progress[0].alpha == 0, forest.curve[forest.order[0]].offer
    below, above, stride = -np.inf, np.inf, 1e-3
    for _ in range(MOST_PIECES):
        earned, fixed, free, down, up = add_up(forest, size, offer)
        left = earned - fixed
        if not math.isfinite(left + free):
            break
        if free == 0:
            even = -(NEARLY if down == -np.inf else TIE) * earned <= left <= TIE * earned
            if up == np.inf and (left > 0 or even):
                return 0.0, 0.0, earned / fixed, np.inf
            if even:
                return up + linear * TIE, 0.0, earned / fixed if fixed else 1.0, 0.0
            if down == -np.inf and left < 0:
                return 0.0, 0.0, earned / fixed, STARVED * fixed / earned
        part = left / free
        shift = -np.inf if part < 0 else (np.inf if part > 1 else 0.0) if linear else log(part)
        if down <= shift <= up and math.isfinite(shift):
            return shift, part, 1.0, 0.0
        below, above = (max(below, offer + up), above) if shift > 0 else (below, min(above, offer + down))
        if above - below <= 1e-15 * max(1.0, abs(offer)):
            shift = 0.0 if linear else up if shift > 0 else down
            return shift, (1.0 if part > 1 else 0.0) if linear else exp(shift), 1.0, 0.0
        offer += shift
        if not below < offer < above:
            stride = max(4 * stride, 1e-14 * abs(min(abs(below), abs(above))))
            offer = below + stride if above == np.inf else above - stride if below == -np.inf else (below + above) / 2
    return 0.0, 0.0, 1.0, 0.0


@step
def balance(forest: Forest, size: int) -> tuple[float, float]:
    """Returns the term from the tilts to the logarithms of the prices, and the tree's height."""
    shift, part, stretch, height = find_offer(forest, size)
    alpha, hubs, earned, holdings = forest.progress[0].alpha, len(forest.level), 0.0, 0.0
    for position in range(size):
        v = forest.order[position]
        node, curve, held = forest.node[v], forest.curve[v], holding(forest, v)
        asked = (curve.fixed * stretch if curve.fixed else 0.0) + curve.free * part
        earned, holdings = earned + node.money * held, holdings + held
        is_user = (v < hubs) == forest.wide
        node.rest, node.money = (asked - held, node.money * asked) if is_user else (held - asked, node.money)
        curve.offer, curve.part, curve.stretch = curve.offer + shift, part if alpha == 0 else 1.0, stretch
    offer = forest.curve[forest.order[0]].offer
    if height == 0 and alpha < np.inf:
        return -offer / forest.progress[0].slope, height
    # Any factor would do among trees of one height. A mean price of 1 makes like trees agree, and so stay apart.
    return log(holdings / earned) if earned else 0.0, offer if height == 0 else height
