"""Theorem 2(a) by a linear program that knows nothing of logarithms or prices, or by a point of its dual."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pfopt._util.arrays import group_max
from pfopt.certificate.bids import Witness, marginal_utility
from pfopt.certificate.figures import Verdict
from pfopt.certificate.levels import linear_bound
from pfopt.errors import NotCertifiedError
from pfopt.problem.allocation import Allocation, on_links
from pfopt.problem.criterion import PLAIN, Criterion

_ACCURATE = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
SECONDS = 30.0


@np.errstate(all="ignore")
def gain_bound(allocation: Allocation, criterion: Criterion, verdict: Verdict) -> float:
    """A bound on the mean relative gain at which nobody loses, by weak duality. The mean is by spending."""
    network, throughput = allocation.network, allocation.throughput()
    witness, lowered = Witness(verdict.prices, verdict.duals.get("one_radio")), verdict.duals.get("cap", 0.0)
    worth = witness.cheapest(network) + lowered
    worth = np.where(
        network.served, np.where(worth > 0, worth, marginal_utility(network, criterion.alpha, throughput)), 0
    )
    bound, _ = linear_bound(network, criterion, worth, witness, {"cap": lowered + 0 * throughput})
    return abs(float(bound / (worth @ throughput)) - 1)


def best_improvement(allocation: Allocation, criterion: Criterion = PLAIN) -> tuple[float, Allocation]:
    """The largest mean relative gain in throughput at which nobody loses, and the allocation that gives it.

    The mean is by weight, and a gain counts up to a doubling. The variables are the changes of the shares, so
    that no change at all is feasible however noisy the allocation is.
    """
    network = allocation.network
    users, channels = network.shape
    user, channel, rate = network.links
    link = np.arange(len(rate))
    held = allocation.select((allocation.rate > 0) & (allocation.share > 0))
    share = held.on_every_link()
    throughput = held.throughput()
    size = np.where(throughput > 0, throughput, np.where(network.served, group_max(user, rate, users), 1.0))
    supply = network.supply[channel]
    unit = np.minimum(supply, size[user] / rate)

    gained = sparse.csr_array((unit * rate / size[user], (user, link)), shape=(users, len(rate)))
    taken = sparse.csr_array((unit / supply, (channel, link)), shape=(channels, len(rate)))
    weights = network.weights * network.served / network.weights[network.served].mean()
    rows = [[-gained, sparse.eye_array(users)], [taken, None]]
    room = [np.zeros(users), 1 - held.load() / network.supply]
    if criterion.one_radio:
        rows.append([sparse.csr_array((unit, (user, link)), shape=gained.shape), None])
        room.append(1 - held.physical_airtime())
    most = np.ones(users) if criterion.cap is None else np.clip((criterion.cap - throughput) / size, 0.0, 1.0)
    changes = np.column_stack([-share, np.maximum(supply - share, 0.0)]) / unit[:, None]
    program = {
        "c": np.concatenate([np.zeros(len(rate)), -weights]),
        "A_ub": sparse.block_array(rows),
        "b_ub": np.maximum(np.concatenate(room), 0.0),
        "bounds": np.vstack([changes, np.column_stack([np.zeros(users), most])]),
    }
    for method, options in (("highs-ds", _ACCURATE), ("highs-ipm", {"presolve": False})):
        result = linprog(**program, method=method, options={**options, "time_limit": SECONDS})
        if result.success:
            better = np.maximum(share + unit * result.x[: len(rate)], 0.0)
            gain = max(0.0, -result.fun / weights.sum())
            return gain, on_links(network, np.flatnonzero(better), better[better > 0])
    raise NotCertifiedError(
        f"The linear program for Theorem 2(a) failed: {result.message} Narrow the range of the rates and weights."
    )
