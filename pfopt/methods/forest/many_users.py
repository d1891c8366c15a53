"""A first forest for many users on few channels.

With floors, caps or alpha 0, each pivot adds up its tree's leaves anew, so many users need a start that leaves few
pivots. Any optimum is also the PF optimum that has the users' spending for weights, and plain PF is quick. So a
fixed-point iteration finds in turn its prices, and the spending at those prices.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pfopt._util.arrays import Floats, Indices, group_max, group_sum
from pfopt.methods.outcome import Outcome
from pfopt.network import Network
from pfopt.problem.criterion import Criterion

# From this many users, and this many for each channel, a better start saves more than it costs.
MANY_USERS, MANY_USERS_PER_CHANNEL = 5000, 200
# The iteration ends once the spending changes by no more than that of a few users, which a few pivots will mend.
MAX_ROUNDS, FEW_USERS = 40, 10
# Below this alpha the iteration would oscillate, so it is damped in proportion.
DAMPED_BELOW = 0.25
# A smaller alpha counts as this one, or the damping would stop the iteration.
LEAST_ALPHA = 0.03
# A weight must be positive, so none is less than this part of the mean.
LEAST_WEIGHT = 1e-12
# The level is sought between minus this and this, which span all useful throughputs, and to this accuracy.
LEVEL_RANGE, LEVEL_TOLERANCE = 100.0, 1e-7


def has_many_users(network: Network) -> bool:
    users, channels = network.shape
    return users >= MANY_USERS and int(np.count_nonzero(network.served)) >= max(
        MANY_USERS, MANY_USERS_PER_CHANNEL * channels
    )


def highest_bidders(network: Network) -> Outcome:
    """At alpha 0 and without limits, each channel goes to a user who values it most."""
    (user, channel, rate), channels = network.links, network.shape[1]
    prices = group_max(channel, bid := network.weights[user] * rate, channels)
    top = np.flatnonzero(bid == prices[channel])
    used = np.sort(top[np.unique(channel[top], return_index=True)[1]])
    return Outcome(used, network.supply[channel[used]], "optimal", 0, None, prices)


@np.errstate(all="ignore")
def first_links(network: Network, criterion: Criterion, solve_plain: Callable[[Network], Outcome]) -> Indices:
    """Links that serve each user of a network of whole channels."""
    alpha, money = max(criterion.alpha, LEAST_ALPHA), np.full(network.shape[0], 1 / network.shape[0])
    for _ in range(MAX_ROUNDS):
        if (outcome := solve_plain(Network(network, money))).status != "optimal":
            break
        asked = _spending(network, criterion, alpha, pf_prices(network, money, outcome))
        change = (np.maximum(asked / asked.sum(), LEAST_WEIGHT / len(money)) - money) * min(1.0, alpha / DAMPED_BELOW)
        if not FEW_USERS < np.abs(change).sum() * len(money) < np.inf:
            break
        money = money + change
    return outcome.link


def pf_prices(network: Network, weights: Floats, outcome: Outcome) -> Floats:
    """The prices of an answer to plain PF."""
    (user, channel, rate), (users, channels) = network.links.select(outcome.link), network.shape
    value = weights[user] / group_sum(user, outcome.share * rate, users)[user]
    return group_max(channel, value * rate, channels)


def _spending(network: Network, criterion: Criterion, alpha: float, prices: Floats) -> Floats:
    """What the users spend at the multiple of these prices that makes it equal the earnings, or comes nearest."""
    from scipy.optimize import brentq

    (user, channel, rate), users, served = network.links, network.shape[0], network.served
    priority, floor, cap = criterion.bounds(users)
    cost = np.where(served, 1 / group_max(user, rate / prices[channel], users) / prices.sum(), 0.0)
    demand = np.log(priority) if alpha == math.inf else np.log(network.weights / cost) / alpha
    demand = np.exp(np.where(served, demand - demand[served].max(), 0.0)) / cost.sum()

    def spent(level: float) -> Floats:
        return cost * np.clip(demand * math.exp(level), floor, cap)

    def excess(level: float) -> float:
        return float(np.log(spent(level).sum()))

    if not -np.inf < excess(-LEVEL_RANGE) < 0 < excess(LEVEL_RANGE) < np.inf:
        return spent(LEVEL_RANGE if excess(LEVEL_RANGE) <= 0 else -LEVEL_RANGE)
    return spent(brentq(excess, -LEVEL_RANGE, LEVEL_RANGE, xtol=LEVEL_TOLERANCE, disp=False))
