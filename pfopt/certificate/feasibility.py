"""Whether an allocation meets a problem's rows, each measured on its own scale."""

from __future__ import annotations

import math

import numpy as np

from pfopt._util.arrays import Floats, group_max, largest, smallest
from pfopt.problem.allocation import Allocation
from pfopt.problem.problem import Problem


def without_negatives(problem: Problem, allocation: Allocation) -> tuple[Allocation, float]:
    """The allocation with its negative shares set to 0, and how far below 0 they were.

    Left in, a negative share could cancel an excess elsewhere. It is measured against the channel and against its
    user's own scale, whichever makes it larger.
    """
    if not smallest(allocation.share) < 0:
        return allocation, 0.0
    kept = allocation._replace(share=np.maximum(allocation.share, 0.0))
    network, user, channel, share, rate = allocation.select(allocation.share < 0)
    scale = own_scale(problem, kept.throughput())[user]
    of_user = np.divide(rate, scale, out=np.zeros(len(rate)), where=scale > 0)
    return kept, float((-share * np.maximum(1 / np.minimum(network.supply, 1.0)[channel], of_user)).max())


def overbooking(allocation: Allocation, load: Floats) -> float:
    """The largest excess of a channel's load, as a part of the channel's supply."""
    excess = largest(load / allocation.network.supply if allocation.network.has_supply else load) - 1
    return max(0.0, excess) if math.isfinite(excess) else math.inf


@np.errstate(all="ignore")
def infeasibility(problem: Problem, allocation: Allocation, load: Floats | None = None) -> float:
    """The largest violation of any row, by shares that are not negative."""
    worst = overbooking(allocation, allocation.load() if load is None else load)
    for rows in problem.rows[1:]:
        worst = max(worst, largest(rows.excess(allocation)))
    return worst


def own_scale(problem: Problem, throughput: Floats) -> Floats:
    """The throughput against which each user's errors are measured: its own.

    With alpha below 1 an optimal throughput can be 0, or nearly. There the scale is at least what an equal share
    of one channel would bring.
    """
    if problem.alpha >= 1:
        return throughput
    network, cap = problem.network, problem.criterion.cap
    user, channel, rate = network.links
    share = (network.supply / np.maximum(np.bincount(channel, minlength=network.shape[1]), 1))[channel]
    for rows in problem.coupling:
        share = np.minimum(share, rows.most_share())
    reach = group_max(user, rate * share, len(throughput))
    if problem.coupling:
        # The limits can close all of a user's links. It then has no scale of its own, and any will do.
        reach = np.where(reach > 0, reach, group_max(user, rate, len(throughput)))
    return np.maximum(throughput, reach if cap is None else np.minimum(reach, cap))
