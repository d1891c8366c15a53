"""Theorem 2(a) by a linear program that knows nothing of logarithms or prices."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pfopt.allocation import Allocation, find_links, on_links
from pfopt.arrays import group_max, group_sum
from pfopt.errors import NotCertifiedError

_ACCURATE = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


def best_improvement(allocation: Allocation) -> tuple[float, Allocation]:
    """The largest mean relative gain in throughput at which nobody loses, and the allocation that gives it.

    The mean is by weight, and a gain counts up to a doubling. The variables are the changes of the shares, so
    that no change at all is feasible however noisy the allocation is.
    """
    network = allocation.network
    users, channels = network.shape
    user, channel, rate = network.links
    link = np.arange(len(rate))
    held = allocation.select((allocation.rate > 0) & (allocation.share > 0))
    share = group_sum(find_links(network, held.user, held.channel), held.share, len(rate))
    throughput = held.throughput()
    size = np.where(throughput > 0, throughput, group_max(user, rate, users))
    unit = np.minimum(1.0, size[user] / rate)

    gained = sparse.csr_array((unit * rate / size[user], (user, link)), shape=(users, len(rate)))
    taken = sparse.csr_array((unit, (channel, link)), shape=(channels, len(rate)))
    weights = network.weights * network.served / network.weights[network.served].mean()
    program = {
        "c": np.concatenate([np.zeros(len(rate)), -weights]),
        "A_ub": sparse.block_array([[-gained, sparse.eye_array(users)], [taken, None]]),
        "b_ub": np.concatenate([np.zeros(users), np.maximum(1 - held.load(), 0.0)]),
        "bounds": np.vstack([np.column_stack([-share, 1 - np.minimum(share, 1)]) / unit[:, None], [[0, 1]] * users]),
    }
    for method, options in (("highs-ds", _ACCURATE), ("highs-ipm", {"presolve": False})):
        result = linprog(**program, method=method, options=options)
        if result.success:
            better = np.maximum(share + unit * result.x[: len(rate)], 0.0)
            gain = max(0.0, -result.fun / weights.sum())
            return gain, on_links(network, np.flatnonzero(better), better[better > 0])
    raise NotCertifiedError(
        f"The linear program for Theorem 2(a) failed: {result.message} Narrow the range of the rates and weights."
    )
