"""The units in which a solver sees the program: every share and throughput is near 1 in them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, group_max, group_sum
from pfopt.problem.problem import Problem


class Units(NamedTuple):
    """A solver's value times its unit is the caller's value."""

    share: Floats  # of each link
    throughput: Floats  # of each user; 1 for an unserved one


def choose_units(problem: Problem, guess: Floats | None = None) -> Units:
    """Without a ``guess``, take each user's airtime from its weight, and its throughput from that and its best rate."""
    network, most = problem.network, problem.most_share()
    user, channel, rate = network.links
    most = np.where(most > 0, most, network.supply[channel])
    best = np.where(network.served, group_max(user, rate, network.shape[0]), 1.0)
    throughput = np.where(network.served, _typical_throughput(problem, best, most) if guess is None else guess, 1.0)
    return Units(np.minimum((throughput / best)[user], most), throughput)


def _typical_throughput(problem: Problem, best: Floats, most: Floats) -> Floats:
    network, alpha, (priority, floor, _) = problem.network, problem.alpha, problem.bounds()
    (user, channel, rate), (users, channels) = network.links, network.shape
    # On one channel, alpha-fair shares are in proportion to (c b^(1 - alpha))^(1 / alpha).
    claim = network.weights * priority
    if alpha > 1:
        claim = network.weights ** (1 / alpha) * (best / best.max()) ** (1 / alpha - 1) * priority
    if len(user) == users and network.served.all():
        # No user has a choice, so each channel is shared by itself.
        airtime = network.supply[channel] * claim / group_sum(channel, claim, channels)[channel]
    else:
        airtime = claim / claim[network.served].sum() * network.supply[np.unique(channel)].sum()
    throughput = np.minimum(airtime * best, group_sum(user, rate * most, users))
    return np.minimum(np.maximum(throughput, floor), problem.most_throughput())
