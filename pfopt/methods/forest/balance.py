"""The one equation of a tree: its users spend what its channels earn (Theorem 1, summed).

The KKT condition (5) fixes a tree's prices up to one factor. ``balance_plain`` and ``balance`` find that factor, and
set the money of each node and the throughput or airtime that its edges must carry. The tree is ``forest.order[:size]``.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pfopt.methods.forest.demand import set_demand
from pfopt.methods.forest.state import Forest
from pfopt.methods.jit import step
from pfopt.methods.scalars import exp, log

# Amounts of money within this part of one another are equal. With alpha = 0, so are a user's price and its weight.
TIE = 1e-13
# Floors that are missed by less than this part count as met.
FLOOR_TOLERANCE = 1e-9
# The height of a tree that can carry the part f of its floors is this over f, below every logarithm of a float.
INFEASIBLE_HEIGHT = -1000.0
# Bisection needs far fewer. A tree whose numbers overflow is given up, and the certificate then fails.
MAX_EVALUATIONS = 1000
# A bracket that is narrower than this part of the level has no float inside it worth trying.
NARROWEST_BRACKET = 1e-15
# While the bracket is open on one side, the stride starts small, since the last level is usually near, and grows.
FIRST_STRIDE, STRIDE_GROWTH = 1e-3, 4
# A stride below this part of the level would be lost in rounding.
LEAST_STRIDE = 1e-14


@step
def balance_plain(forest: Forest, size: int) -> float:
    """In plain PF a user spends its weight. Returns the factor on the tree's relative potentials."""
    hubs, weights, prices = len(forest.potential), 0.0, 0.0
    for position in range(size):
        v = forest.order[position]
        node = forest.node[v]
        leaf_sum = node.leaf_sum + node.leaf_sum_error
        if forest.wide:
            weights += forest.weight[v] if v < hubs else 0.0
            prices += node.potential * (leaf_sum if v < hubs else 1.0)
        else:
            weights += leaf_sum if v < hubs else forest.weight[node.item]
            prices += 1 / node.potential if v < hubs else 0.0
    factor = weights / prices if forest.wide else prices / weights
    for position in range(size):
        v = forest.order[position]
        node = forest.node[v]
        potential, leaf_sum = node.potential * factor, node.leaf_sum + node.leaf_sum_error
        if forest.wide:
            node.money = forest.weight[v] if v < hubs else potential
            node.residual = node.money / potential - leaf_sum if v < hubs else 1.0
        else:
            node.money = 1 / potential if v < hubs else forest.weight[node.item]
            node.residual = 1 - leaf_sum * potential if v < hubs else node.money * potential
    return factor


@step
def endowment(node: Any, is_hub: bool, wide: bool) -> float:
    """What a node brings to its tree: a channel's airtime, or the throughput that a user's leaves give it."""
    if not is_hub:
        return 1.0 if wide else 0.0
    return node.leaf_sum + node.leaf_sum_error if wide else 1.0


@step
def kahan_add(total: tuple[float, float], term: float) -> tuple[float, float]:
    """Kahan's sum and its error. The error of a plain sum over a large tree would all end up in the root's shares."""
    value, error = total
    term -= error
    return value + term, (value + term - value) - term


@step
def evaluate(forest: Forest, size: int, level: float) -> tuple[float, float, float, float, float]:
    """Set the tree's demands for this level at its root.

    Returns its earnings, its fixed and elastic spending, and the changes of level that reach the nearest breakpoints.
    """
    earned, fixed, elastic, down, up = (0.0, 0.0), (0.0, 0.0), (0.0, 0.0), -np.inf, np.inf
    for position in range(size):
        v = forest.order[position]
        node, own = forest.node[v], forest.node_demand[v]
        low, high = set_demand(forest, v, level - forest.progress[0].elasticity * own.log_price)
        price = own.price = node.potential if forest.wide else 1 / node.potential
        earned = kahan_add(earned, price * endowment(node, v < len(forest.potential), forest.wide))
        fixed, elastic = kahan_add(fixed, price * own.fixed), kahan_add(elastic, price * own.elastic)
        down, up = max(down, low), min(up, high)
    forest.progress[0].work += 2 * size
    return earned[0], fixed[0], elastic[0], min(down, 0.0), max(up, 0.0)


@step
def find_level(forest: Forest, size: int) -> tuple[float, float, float, float]:
    """Spending rises with the level, in pieces. Solve the present piece, and narrow a bracket if the root is not on it.

    Returns the shift from the last levels tried, the factors on their elastic and fixed demands, and the tree's height.
    A tree that can only miss its floors, or only exceed its caps, scales its fixed demands until they fit.
    """
    linear, level = forest.progress[0].alpha == 0, forest.node_demand[forest.order[0]].level
    below, above, stride = -np.inf, np.inf, FIRST_STRIDE
    for _ in range(MAX_EVALUATIONS):
        earned, fixed, elastic, down, up = evaluate(forest, size, level)
        left = earned - fixed
        if not math.isfinite(left + elastic):
            break
        if elastic == 0:
            all_at_floors, all_at_caps = down == -np.inf, up == np.inf
            balanced = -(FLOOR_TOLERANCE if all_at_floors else TIE) * earned <= left <= TIE * earned
            if all_at_caps and (left > 0 or balanced):
                return 0.0, 0.0, earned / fixed, np.inf
            if balanced:
                return up + linear * TIE, 0.0, earned / fixed if fixed else 1.0, 0.0
            if all_at_floors and left < 0:
                return 0.0, 0.0, earned / fixed, INFEASIBLE_HEIGHT * fixed / earned
        factor = left / elastic
        shift = -np.inf if factor < 0 else (np.inf if factor > 1 else 0.0) if linear else log(factor)
        if down <= shift <= up and math.isfinite(shift):
            return shift, factor, 1.0, 0.0
        below, above = (max(below, level + up), above) if shift > 0 else (below, min(above, level + down))
        if above - below <= NARROWEST_BRACKET * max(1.0, abs(level)):
            shift = 0.0 if linear else up if shift > 0 else down
            return shift, (1.0 if factor > 1 else 0.0) if linear else exp(shift), 1.0, 0.0
        level += shift
        if not below < level < above:
            stride = max(STRIDE_GROWTH * stride, LEAST_STRIDE * min(abs(below), abs(above)))
            level = below + stride if above == np.inf else above - stride if below == -np.inf else (below + above) / 2
    return 0.0, 0.0, 1.0, 0.0


@step
def balance(forest: Forest, size: int) -> tuple[float, float]:
    """Returns the logarithm of the factor on the tree's relative prices, and the tree's height."""
    shift, elastic_factor, fixed_factor, height = find_level(forest, size)
    alpha, earned, endowments = forest.progress[0].alpha, 0.0, 0.0
    for position in range(size):
        v = forest.order[position]
        node, own, is_hub = forest.node[v], forest.node_demand[v], v < len(forest.potential)
        held = endowment(node, is_hub, forest.wide)
        asked = (own.fixed * fixed_factor if own.fixed else 0.0) + own.elastic * elastic_factor
        earned, endowments = earned + own.price * held, endowments + held
        is_user = is_hub == forest.wide
        node.residual, node.money = (asked - held, own.price * asked) if is_user else (held - asked, own.price)
        # Unless alpha is 0, the shift of the level already scales the elastic demand.
        own.level += shift
        own.elastic_factor, own.fixed_factor = elastic_factor if alpha == 0 else 1.0, fixed_factor
    level = forest.node_demand[forest.order[0]].level
    if height == 0 and alpha < np.inf:
        return -level / forest.progress[0].elasticity, height
    # Any factor would do among trees of one height. A mean price of 1 makes like trees agree, and so stay apart.
    return log(endowments / earned) if earned else 0.0, level if height == 0 else height
