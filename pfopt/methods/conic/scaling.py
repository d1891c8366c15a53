"""The units in which a solver sees the program: every share and throughput is near 1 in them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, group_max, group_sum
from pfopt.network import Network
from pfopt.problem.criterion import Criterion


class Units(NamedTuple):
    """A solver's value times its unit is the caller's value."""

    share: Floats  # of each link
    throughput: Floats  # of each user; 1 for an unserved one


def choose_units(network: Network, criterion: Criterion, guess: Floats | None = None) -> Units:
    """Without a ``guess``, take each user's airtime from its weight, and its throughput from that and its best rate."""
    user, channel, rate = network.links
    users, channels = network.shape
    weights, supply = network.weights, network.supply[channel]
    best = np.where(network.served, group_max(user, rate, users), 1.0)
    if criterion.individual:
        return Units(supply * weights[user] / group_sum(channel, weights[user], channels)[channel], best)

    most = np.minimum(supply, 1.0) if criterion.one_radio else supply
    if guess is not None:
        throughput = np.where(network.served, guess, 1.0)
        return Units(np.minimum((throughput / best)[user], most), throughput)

    # On one channel, alpha-fair shares are in proportion to (c b^(1 - alpha))^(1 / alpha).
    claim = weights
    if criterion.alpha > 1:
        claim = weights ** (1 / criterion.alpha) * (best / best.max()) ** (1 / criterion.alpha - 1)
    if criterion.priority is not None:
        claim = claim * criterion.priority
    airtime = claim / claim[network.served].sum() * network.supply[np.unique(channel)].sum()
    airtime = np.minimum(airtime, 1.0 if criterion.one_radio else group_sum(user, rate * supply, users) / best)
    throughput = airtime * best
    if criterion.floor is not None:
        throughput = np.maximum(throughput, criterion.floor)
    if criterion.cap is not None:
        throughput = np.minimum(throughput, criterion.cap)
    throughput = np.where(network.served, throughput, 1.0)
    return Units(np.minimum((throughput / best)[user], most), throughput)
