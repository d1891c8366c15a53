"""Whether an allocation keeps within the built-in limits, each measured on its own scale."""

from __future__ import annotations

import math

import numpy as np

from pfopt._util.arrays import Floats, group_max, largest, smallest
from pfopt.network import Network
from pfopt.problem.allocation import Allocation
from pfopt.problem.criterion import Criterion


def overbooking(allocation: Allocation, load: Floats) -> float:
    """The largest negative share, or excess of a channel's load, as a part of the channel's supply."""
    share = allocation.share
    if allocation.network.has_supply:
        supply = allocation.network.supply
        load, share = load / supply, share / np.minimum(supply, 1.0)[allocation.channel]
    excess = largest(load) - 1
    if not math.isfinite(excess):
        return math.inf
    return max(0.0, excess, -smallest(share, 0.0))


def infeasibility(allocation: Allocation, criterion: Criterion, throughput: Floats, load: Floats) -> float:
    worst = overbooking(allocation, load)
    if criterion.floor is not None:
        needy = allocation.network.served & (criterion.floor > 0)
        worst = max(worst, 1 - float((throughput[needy] / criterion.floor[needy]).min(initial=1.0)))
    if criterion.cap is not None:
        worst = max(worst, float((throughput / criterion.cap).max()) - 1)
    if criterion.one_radio:
        worst = max(worst, float(allocation.physical_airtime().max()) - 1)
    return worst


def own_scale(network: Network, criterion: Criterion, throughput: Floats) -> Floats:
    """The throughput against which each user's errors are measured: its own.

    With alpha below 1 an optimal throughput can be 0, or nearly. There the scale is at least what an equal share
    of one channel would bring.
    """
    if criterion.alpha >= 1:
        return throughput
    user, channel, rate = network.links
    equal = network.supply / np.maximum(np.bincount(channel, minlength=network.shape[1]), 1)
    reach = group_max(user, rate * (np.minimum(equal, 1.0) if criterion.one_radio else equal)[channel], len(throughput))
    return np.maximum(throughput, reach if criterion.cap is None else np.minimum(reach, criterion.cap))
