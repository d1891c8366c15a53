"""The certificate for lexicographic max-min, at every level, in one pass over the links.

Give each channel a height, and a price that counts only against those of the same height. The answer is the optimum
if each user stands at the greatest height that it hears (within its floor and cap), holds only the channels there
that are cheapest for it, and every channel of finite height is full. The users at one height and below then hear no
other channels than those that they hold, and the prices show that none of them can rise unless another falls.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, frozen, group_max, group_min, group_sum
from pfopt.certificate.bids import Witness, implied_prices
from pfopt.certificate.feasibility import infeasibility
from pfopt.certificate.figures import Certificate, Verdict
from pfopt.network import Network
from pfopt.problem.allocation import Allocation
from pfopt.problem.criterion import Criterion

CHECKED = ("feasibility", "that no user at any level can rise unless one at or below it falls")


class Ladder(NamedTuple):
    """Each channel's height, which is infinite where it has airtime to spare, and its price at that height."""

    height: Floats
    prices: Floats


@np.errstate(all="ignore")
def check_ladder(allocation: Allocation, criterion: Criterion, tol: float, ladder: Ladder) -> Verdict:
    """The prices and duals that come back are those of the lowest level, whose value is the utility."""
    network, served = allocation.network, allocation.network.served
    (user, channel, rate), (users, channels) = network.links, network.shape
    throughput, load = allocation.throughput(), allocation.load()
    (priority, floor, cap), ladder = criterion.bounds(network.shape[0]), ladder._replace(prices=np.abs(ladder.prices))
    height = group_max(user, ladder.height[channel], users)
    cost = np.where(ladder.height[channel] == height[user], ladder.prices[channel] / rate, math.inf)
    value = group_min(user, cost, users)

    held_at = ladder.height[allocation.channel]
    dearer = np.abs(1 - value[allocation.user] * allocation.rate / ladder.prices[allocation.channel])
    dearer = np.where(held_at == height[allocation.user], np.where(held_at < math.inf, dearer, 0.0), 1.0)
    misplaced = np.abs(allocation.share) * dearer
    wanted = np.clip(height * priority, floor, cap)
    errors = np.abs(throughput - wanted) + group_sum(allocation.user, misplaced * allocation.rate, users)
    errors = np.where(errors == 0, 0.0, errors / np.minimum(throughput, wanted))
    lost = 1 - (load - group_sum(allocation.channel, misplaced, channels)) / network.supply
    blank = Certificate(0.0, 0.0, infeasibility(allocation, criterion, throughput, load), tol, checked=CHECKED)
    prices, duals = _lowest(network, criterion, wanted, ladder, np.where(height == ladder.height.min(), value, 0.0))
    verdict = Verdict(blank, prices, duals).amended(
        residual=errors[served].max(), waste=lost[ladder.height < math.inf].max(initial=0.0)
    )
    return with_lowest(verdict, allocation, criterion, Witness(prices), duals)


def _lowest(
    network: Network, criterion: Criterion, throughput: Floats, ladder: Ladder, value: Floats
) -> tuple[Floats, dict[str, Any]]:
    """The lowest level is set by the lowest channels, or by a user whose cap is lower still."""
    priority = criterion.bounds(network.shape[0])[0]
    standing = np.where(network.served, throughput / priority, math.inf)
    lowest = standing <= standing.min() * (1 + 1e-9)
    prices, floor, cap = np.zeros(network.shape[1]), 0 * throughput, 0 * throughput
    if (total := value[lowest] @ priority[lowest]) > 0 and ladder.height.min() <= standing.min() * (1 + 1e-9):
        prices = np.where(ladder.height == ladder.height.min(), ladder.prices / total, 0.0)
        floor = np.where(lowest | ~network.served, 0.0, value / total)
    else:
        cap = lowest / priority[lowest].sum()
    named = ("floor", criterion.floor, floor), ("cap", criterion.cap, cap)
    return prices, {name: frozen(dual) for name, limit, dual in named if limit is not None}


def linear_bound(
    network: Network, criterion: Criterion, worth: Floats, witness: Witness, duals: Mapping[str, Any]
) -> tuple[float, Floats]:
    """A bound on ``worth @ T`` over all feasible airtime, by weak duality; and the prices that it rests on."""
    _, floor, cap = criterion.bounds(network.shape[0])
    raised, lowered = (np.maximum(duals.get(name, 0.0), 0.0) * network.served for name in ("floor", "cap"))
    prices = implied_prices(network, worth + raised - lowered, witness)
    bound = prices @ network.supply - raised @ floor + lowered[lowered > 0] @ cap[lowered > 0]
    bound += (0.0 if witness.radio is None else witness.radio.sum()) + (witness.cut.bound if witness.cut else 0.0)
    return float(bound), prices


@np.errstate(all="ignore")
def with_lowest(
    verdict: Verdict, allocation: Allocation, criterion: Criterion, stated: Witness, duals: Mapping[str, Any]
) -> Verdict:
    """Add the check that stated prices and duals are those of the linear program for the lowest level."""
    network, witness = allocation.network, stated.nonnegative()
    worth = np.maximum(witness.cheapest(network) - duals.get("floor", 0.0) + duals.get("cap", 0.0), 0.0)
    worth *= network.served
    total, level = worth @ criterion.bounds(network.shape[0])[0], criterion.utility(network, allocation.throughput())
    bound, prices = linear_bound(network, criterion, worth, witness, duals)
    # Floors can bring the level down to 0. The bound is then a difference of far larger terms.
    size = max(level, float(1e-6 * prices @ network.supply))
    error = np.max([abs(total - 1), np.abs(prices - stated.prices) @ network.supply / size])
    gap = abs(np.float64(bound) / total - level) / size
    return verdict.amended("the prices of the lowest level", gap=gap, price_error=error)
