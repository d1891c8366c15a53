"""The certificate for individual-channel PF: each channel is a one-channel network of its own."""

from __future__ import annotations

import math

import numpy as np

from pfopt._util.arrays import Floats, group_max
from pfopt.certificate.bids import with_prices
from pfopt.certificate.feasibility import overbooking
from pfopt.certificate.figures import Certificate, Verdict
from pfopt.problem.allocation import Allocation

CHECKED = ("feasibility", "each user's equivalent airtime on each channel", "the duality gap")


def check_individual(allocation: Allocation, tol: float, stated: Floats | None = None) -> Verdict:
    """The implied price is max_i c_i / P_ik, and Theorem 1 says that price times share is c_i."""
    network, load = allocation.network, allocation.load()
    infeasibility = overbooking(allocation, load)
    used = allocation.select((allocation.rate > 0) & (allocation.share > 0))
    weights = network.weights[used.user]
    prices = group_max(used.channel, weights / used.share, network.shape[1])
    if len(used.share) < len(network.links.rate):
        return Verdict(Certificate(math.inf, math.inf, infeasibility, tol), prices, {})
    residual = float(np.abs(prices[used.channel] * used.share / weights - 1).max())
    gap = float(prices @ network.supply / weights.sum()) - 1
    waste = max(0.0, float(1 - (used.load() / network.supply)[used.channel].min()))
    verdict = Verdict(Certificate(residual, gap, infeasibility, tol, waste, checked=CHECKED), prices, {})
    return verdict if stated is None else with_prices(verdict, network, stated, weights.min(), network.weights)
