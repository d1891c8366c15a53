"""Exact answers of any size, for the models whose optimum is rational: the forest of floats, finished in fractions."""

from __future__ import annotations

import contextlib
import math
from fractions import Fraction
from typing import Any

import numpy as np

from pfopt._util.exact import fractions_of
from pfopt.errors import PfoptError
from pfopt.methods.precise.market import SPARE, STARVED, ZERO, Data, Market, Pair
from pfopt.methods.settings import Settings
from pfopt.methods.table import METHODS
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.exact import Dual, ExactAnswer, ExactProblem, Vector
from pfopt.problem.problem import Problem


def has_forest(problem: Problem) -> bool:
    """PF and max-min, with supplies, floors and caps."""
    return problem.alpha in (1, math.inf) and not problem.coupling and "alpha" not in problem.criterion.exact


def market_data(problem: Problem, exact: ExactProblem) -> Data:
    network, users = problem.reduced.network, problem.reduced.network.shape[0]
    floor, cap = (
        fractions_of(each, problem.criterion.exact.get(name))
        for name, each in zip(("floor", "cap"), problem.reduced.bounds()[1:], strict=True)
    )
    rates = dict(zip(zip(exact.user, network.links.channel.tolist(), strict=True), exact.rate, strict=True))
    supply = fractions_of(network.supply, problem.network.exact.get("supply"))
    return Data(rates, supply, [exact.weight.get(i, ZERO) for i in range(users)], floor, cap, problem.alpha == math.inf)


def by_forest(problem: Problem, exact: ExactProblem) -> ExactAnswer | Dual:
    """The optimum; or a dual which shows that the floors cannot be met, or leave some users nothing."""
    data = market_data(problem, exact)
    market, channels = Market(data, _first_shares(problem.reduced)), range(len(data.supply))
    market.optimise()
    if (lowest := min(market.height.values()))[0] == STARVED:
        prices = [market.price[~k] if market.height.get(~k) == lowest else ZERO for k in channels]
        cost = _unit_costs(problem, exact, prices)
        floors = {i: cost[i] for i in cost if data.floors[i]}
        named: dict[str, Any] = {SUPPLY: dict(enumerate(prices)), "floor": floors}
        worth = {i: cost[i] for i in cost if i not in floors}
        return Dual(worth, [named.get(row.name, {}).get(row.position, ZERO) for row in exact.rows])
    found = market.shares()
    shares = [found.get(pair, ZERO) for pair in data.rates]
    by_channel = (market.height.get(~k, (SPARE, ZERO)) for k in channels)
    heights = [(math.inf, ZERO) if kind == SPARE else (x, market.price[~k]) for k, (kind, x) in enumerate(by_channel)]
    prices = _lowest_prices(problem, exact, shares, heights) if data.maxmin else [price for _, price in heights]
    named = {SUPPLY: prices, **bound_multipliers(problem, exact, shares, prices)}
    multipliers = [named[row.name][row.position] for row in exact.rows]
    return ExactAnswer(shares, multipliers, heights=heights if data.maxmin else ())


def bound_multipliers(problem: Problem, exact: ExactProblem, shares: Vector, prices: Vector) -> dict[str, Vector]:
    """The multipliers of the floors and caps that optimal shares and prices imply."""
    if not problem.throughput_bounds:
        return {}
    cost, standing = _unit_costs(problem, exact, prices), _standings(exact, shares)
    if problem.alpha < math.inf:
        worth = {i: 1 / each if each else ZERO for i, each in standing.items()}
    else:
        # Only the lowest level has worth. If no channel holds it down, caps do.
        level = min(standing.values())
        capped = {
            row.position for row in exact.rows if row.name == "cap" and row.bound == level * exact.weight[row.position]
        }
        of_cap = ZERO if any(prices) or not capped else 1 / sum((exact.weight[i] for i in capped), ZERO)
        worth = {i: (cost[i] + of_cap * (i in capped)) * (standing[i] == level) for i in cost}
    net = [cost[i] - worth[i] if i in cost else ZERO for i in range(problem.network.shape[0])]
    return {rows.name: [max(-rows.sign * each, ZERO) for each in net] for rows in problem.throughput_bounds}


def _unit_costs(problem: Problem, exact: ExactProblem, prices: Vector) -> dict[int, Fraction]:
    least: dict[int, Fraction] = {}
    for i, k, rate in zip(exact.user, problem.network.links.channel.tolist(), exact.rate, strict=True):
        least[i] = min(cost := prices[k] / rate, least.get(i, cost))
    return least


def _standings(exact: ExactProblem, shares: Vector) -> dict[int, Fraction]:
    """Each throughput over its user's weight or priority."""
    standing = dict.fromkeys(exact.weight, ZERO)
    for i, rate, share in zip(exact.user, exact.rate, shares, strict=True):
        if share:
            standing[i] += rate * share / exact.weight[i]
    return standing


def _lowest_prices(
    problem: Problem, exact: ExactProblem, shares: Vector, heights: list[tuple[Any, Fraction]]
) -> list[Fraction]:
    """The prices of max-min's lowest level, in its own units. They are 0 if a cap sets that level."""
    standing = _standings(exact, shares)
    level = min(standing.values())
    prices = [price if height == level else ZERO for height, price in heights]
    total = sum(
        cost * exact.weight[i] for i, cost in _unit_costs(problem, exact, prices).items() if standing[i] == level
    )
    return [price / total if total else ZERO for price in prices]


def _first_shares(problem: Problem) -> dict[Pair, float]:
    """The floating-point forest. A user to whom it gives nothing starts on its first link."""
    shares: dict[Pair, float] = {}
    with contextlib.suppress(PfoptError):
        if start := METHODS["forest"].solve(problem, Settings()).allocation:
            triples = zip(start.user.tolist(), start.channel.tolist(), start.share.tolist(), strict=True)
            shares = {(i, k): share for i, k, share in triples if 0 < share < np.inf}
    placed, links = {i for i, _ in shares}, problem.network.links
    served, first = np.unique(links.user, return_index=True)
    pairs = zip(served.tolist(), links.channel[first].tolist(), strict=True)
    return shares | {(i, k): 1.0 for i, k in pairs if i not in placed}
