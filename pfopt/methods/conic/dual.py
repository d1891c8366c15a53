"""The Lagrange dual of each built-in model, as a CVXPY problem in the caller's units. ``formulas`` writes it out."""

from __future__ import annotations

import math
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from pfopt._util.arrays import Floats, Indices, group_min, group_sum
from pfopt.methods.conic.program import Program, named


def dual_problem(program: Program) -> Any:
    """Each user's variables are in units of a guess at its marginal utility, so that the cones hold numbers near 1."""
    network, criterion, served = program.network, program.criterion, program.served
    (user, channel, rate), (users, channels) = network.links, network.shape
    price = cp.Variable(channels, nonneg=True, name="price")
    cost = named("supply", network.supply) @ price
    if criterion.individual:
        weights = network.weights[user]
        usable, spent = np.unique(channel), group_sum(channel, weights, channels)
        constant = weights @ (np.log(weights * rate / spent[channel]) - 1)
        logarithms = cp.log(cp.multiply(named("per_weight", 1 / spent[usable]), price[usable]))
        return cp.Problem(cp.Minimize(cost - named("weight", spent[usable]) @ logarithms + constant))

    priority, floor, cap = criterion.bounds(users)
    alpha, guess = criterion.alpha, program.units.throughput
    unit = network.weights / guess**alpha if alpha < math.inf else 1 / (priority * len(served))
    scale = unit[user] * rate

    def by_link(name: str, members: Indices, factors: Any = 1.0) -> tuple[Any, Any]:
        """A variable for some users, and its term in each link's constraint."""
        variable = cp.Variable(len(members), nonneg=True, name=name)
        spread = sparse.csr_array((np.ones(len(user)) * factors, (np.arange(len(user)), user)), (len(user), users))
        return variable, named(f"{name}_by_link", spread[:, members]) @ variable

    worth, bid = by_link("worth", served)
    constraints = []
    if alpha == math.inf:
        constraints.append(cp.sum(worth) == len(served))
    elif alpha == 0:
        constraints.append(worth == 1)
    else:
        cost += _conjugate(alpha, worth, (unit * guess)[served], guess[served])
    for name, limit, sign in (("floor", floor, 1), ("cap", cap, -1)):
        if len(members := np.flatnonzero(network.served & (limit > 0) & (limit < math.inf))):
            dual, term = by_link(f"{name}_dual", members)
            cost, bid = cost - named(name, sign * (limit * unit)[members]) @ dual, bid + sign * term
    if criterion.one_radio:
        least = group_min(user, scale, users)
        dual, term = by_link("radio_dual", served, least[user] / scale)
        cost, bid = cost + named("radio", least[served]) @ dual, bid - term
    offer = sparse.csr_array((1 / scale, (np.arange(len(user)), channel)), (len(user), channels))
    return cp.Problem(cp.Minimize(cost), [bid <= named("price_by_link", offer) @ price, *constraints])


def _conjugate(alpha: float, worth: Any, money: Floats, guess: Floats) -> Any:
    """The sum of max c U(T) - w T over T, where w is ``worth`` times the marginal utility at ``guess``."""
    if alpha == 1:
        return money @ (np.log(guess) - 1) - named("weight", money) @ cp.log(worth)
    return named("weight", alpha / (1 - alpha) * money) @ cp.power(worth, 1 - 1 / alpha, approx=False)
