"""The check of lexicographic max-min under supplies, floors and caps: every level in one pass over the links.

Give each channel a *height*: the level of the users that it serves. Its price counts only against those of the same
height. The answer is the optimum if each user stands at the greatest height that it hears (within its floor and cap),
holds only the channels there that are cheapest for it, and every channel of finite height is full. The users at one
height and below then hear no other channels than those that they hold, and the prices show that none of them can rise
unless another falls.
"""

from __future__ import annotations

import math

import numpy as np

from pfopt._util.arrays import Floats, frozen, group_max, group_min, group_sum
from pfopt.certificate.feasibility import infeasibility
from pfopt.certificate.figures import Certificate, Verdict
from pfopt.certificate.pricing import Pricing, linear_bound, net_subsidy, priced_bounds
from pfopt.problem.allocation import Allocation
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Cut, Multipliers
from pfopt.problem.problem import Problem

CHECKED = ("feasibility", "that no user at any level can rise unless one at or below it falls")
# Standings within this part of the lowest belong to the lowest level.
_SAME_LEVEL = 1e-9
# Floors can bring the lowest level down to 0. Its bound is then a difference of far larger terms, and is measured
# against this part of them.
_LEAST_LEVEL = 1e-6


def feasible(problem: Problem, allocation: Allocation, tol: float) -> Verdict:
    """The verdict before any level is checked."""
    certificate = Certificate(0.0, 0.0, infeasibility(problem, allocation), tol, checked=CHECKED)
    return Verdict(certificate, np.zeros(problem.network.shape[1]), {})


@np.errstate(all="ignore")
def check_heights(problem: Problem, allocation: Allocation, heights: Floats, prices: Floats, tol: float) -> Verdict:
    """A channel with airtime to spare has an infinite height. The prices that come back are the lowest level's."""
    network, prices = problem.network, np.abs(prices)
    (user, channel, rate), (users, channels) = network.links, network.shape
    throughput, (priority, floor, cap) = allocation.throughput(), problem.bounds()
    height = group_max(user, heights[channel], users)
    value = group_min(user, np.where(heights[channel] == height[user], prices[channel] / rate, math.inf), users)

    held_at = heights[allocation.channel]
    dearer = np.abs(1 - value[allocation.user] * allocation.rate / prices[allocation.channel])
    dearer = np.where(held_at == height[allocation.user], np.where(held_at < math.inf, dearer, 0.0), 1.0)
    misplaced = allocation.share * dearer
    wanted = np.clip(height * priority, floor, cap)
    errors = np.abs(throughput - wanted) + group_sum(allocation.user, misplaced * allocation.rate, users)
    errors = np.where(errors == 0, 0.0, errors / np.minimum(throughput, wanted))
    lost = np.abs(network.supply - allocation.load()) + group_sum(allocation.channel, misplaced, channels)
    waste = (lost / network.supply)[heights < math.inf].max(initial=0.0)
    lowest, duals = _lowest(problem, wanted, heights, prices, np.where(height == heights.min(), value, 0.0))
    verdict = Verdict(feasible(problem, allocation, tol).certificate, lowest, duals)
    verdict = verdict.amended(residual=errors[network.served].max(), waste=waste)
    return with_lowest(verdict, problem, allocation, {SUPPLY: lowest} | duals)


def _lowest(
    problem: Problem, throughput: Floats, heights: Floats, prices: Floats, value: Floats
) -> tuple[Floats, dict[str, Floats]]:
    """The lowest level is set by the lowest channels, or by a user whose cap is lower still."""
    network, priority = problem.network, problem.bounds()[0]
    standing = np.where(network.served, throughput / priority, math.inf)
    level = standing.min() * (1 + _SAME_LEVEL)
    lowest, duals = standing <= level, {"floor": 0 * throughput, "cap": 0 * throughput}
    if (total := value[lowest] @ priority[lowest]) > 0 and heights.min() <= level:
        prices = np.where(heights == heights.min(), prices / total, 0.0)
        duals["floor"] = np.where(lowest | ~network.served, 0.0, value / total)
    else:
        prices, duals["cap"] = np.zeros(network.shape[1]), lowest / priority[lowest].sum()
    return prices, {rows.name: frozen(duals[rows.name]) for rows in problem.throughput_bounds}


@np.errstate(all="ignore")
def with_lowest(
    verdict: Verdict, problem: Problem, allocation: Allocation, stated: Multipliers, cut: Cut | None = None
) -> Verdict:
    """Add the check that stated multipliers are those of the linear program for the lowest level."""
    network, pricing = problem.network, Pricing.of(problem, stated, cut)
    worth = np.maximum(pricing.cheapest() - net_subsidy(problem, stated), 0.0) * network.served
    total, level = worth @ problem.bounds()[0], problem.utility.value(allocation.throughput())
    bound, prices = linear_bound(problem, worth, pricing, stated)
    terms = prices @ network.supply + sum(np.abs(priced_bounds(*each)).sum() for each in pricing.coupling)
    size = max(level, float(_LEAST_LEVEL * terms))
    if any((multipliers[rows.bound == 0] > 0).any() for rows, multipliers in pricing.coupling):
        # A row with the bound 0 can hold the level at 0 and add no such term. Its users' best links then set the scale.
        size = max(size, _LEAST_LEVEL * float(worth @ group_max(network.links.user, network.links.rate, len(worth))))
    error = np.max([abs(total - 1), np.abs(prices - stated[SUPPLY]) @ network.supply / size])
    if any((stated[rows.name] < 0).any() for rows in problem.rows[1:] if rows.name in stated):
        error = math.inf
    gap = abs(np.float64(bound) / total - level) / size
    return verdict.amended("the prices of the lowest level", gap=gap, price_error=error)
