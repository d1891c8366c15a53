"""A first forest for a crowd of users on few channels.

With floors, caps or alpha 0, each pivot adds up its tree's leaves anew, so a crowd needs a start that leaves few
pivots. Any optimum is also the PF optimum that has the users' spending for weights, and plain PF is quick. So its
prices, and the spending at those prices, are found in turn.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pfopt._util.arrays import Floats, Indices, group_max, group_sum
from pfopt.methods.outcome import Outcome
from pfopt.network import Network
from pfopt.problem.criterion import Criterion

# So many users, and so many for each channel, are a crowd.
CROWD, CROWD_A_CHANNEL = 5000, 200
# The rounds end once the spending changes by no more than that of a few users.
MOST_ROUNDS, FEW_USERS = 40, 10
# Below the first alpha the spending would swing, and takes shorter steps. A smaller one than the second counts as that.
SWINGING, LEAST_ALPHA = 0.25, 0.03
# No one's weight is less than this part of the mean.
LEAST = 1e-12
# The offer is sought between minus this and this.
FAR = 100.0


def is_crowd(network: Network) -> bool:
    users, channels = network.shape
    return users >= CROWD and int(np.count_nonzero(network.served)) >= max(CROWD, CROWD_A_CHANNEL * channels)


def highest_bidders(network: Network) -> Outcome:
    """At alpha 0 and without limits, each channel goes to a user who values it most."""
    (user, channel, rate), channels = network.links, network.shape[1]
    prices = group_max(channel, bid := network.weights[user] * rate, channels)
    top = np.flatnonzero(bid == prices[channel])
    used = np.sort(top[np.unique(channel[top], return_index=True)[1]])
    return Outcome(used, network.supply[channel[used]], "optimal", 0, None, prices)


@np.errstate(all="ignore")
def first_links(network: Network, criterion: Criterion, plain: Callable[[Network], Outcome]) -> Indices:
    """Links that serve each user of a network of whole channels. ``plain`` solves plain PF."""
    alpha, money = max(criterion.alpha, LEAST_ALPHA), np.full(network.shape[0], 1 / network.shape[0])
    for _ in range(MOST_ROUNDS):
        if (outcome := plain(Network(network, money))).status != "optimal":
            break
        asked = _spending(network, criterion, alpha, pf_prices(network, money, outcome))
        change = (np.maximum(asked / asked.sum(), LEAST / len(money)) - money) * min(1.0, alpha / SWINGING)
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
    """What the users spend at the multiple of these prices that balances the books, or comes nearest."""
    from scipy.optimize import brentq

    (user, channel, rate), users, served = network.links, network.shape[0], network.served
    priority, floor, cap = criterion.bounds(users)
    cost = np.where(served, 1 / group_max(user, rate / prices[channel], users) / prices.sum(), 0.0)
    wish = np.log(priority) if alpha == math.inf else np.log(network.weights / cost) / alpha
    wish = np.exp(np.where(served, wish - wish[served].max(), 0.0)) / cost.sum()

    def spent(offer: float) -> Floats:
        return cost * np.clip(wish * math.exp(offer), floor, cap)

    def excess(offer: float) -> float:
        return float(np.log(spent(offer).sum()))

    if not -np.inf < excess(-FAR) < 0 < excess(FAR) < np.inf:
        return spent(FAR if excess(FAR) <= 0 else -FAR)
    return spent(brentq(excess, -FAR, FAR, xtol=1e-7, disp=False))
