"""Theorem 2(a) by a linear program that knows nothing of logarithms or prices, or by a point of its dual."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pfopt._util.arrays import group_max
from pfopt.certificate.figures import Verdict
from pfopt.certificate.pricing import Pricing, linear_bound
from pfopt.errors import NotCertifiedError
from pfopt.problem.allocation import Allocation, on_links
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.problem import Problem
from pfopt.problem.rows import sums_by
from pfopt.problem.utility import AlphaFair

_ACCURATE = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
SECONDS = 30.0


@np.errstate(all="ignore")
def gain_bound(problem: Problem, allocation: Allocation, verdict: Verdict) -> float:
    """A bound on the mean relative gain at which nobody loses, by weak duality. The mean is by spending."""
    network, throughput = allocation.network, allocation.throughput()
    pricing, lowered = Pricing.of(problem, {**verdict.duals, SUPPLY: verdict.prices}), verdict.duals.get("cap", 0.0)
    worth = pricing.cheapest() + lowered
    worth = np.where(
        network.served, np.where(worth > 0, worth, AlphaFair(network, problem.alpha).marginal(throughput)), 0
    )
    bound, _ = linear_bound(problem, worth, pricing, {"cap": lowered + 0 * throughput})
    return abs(float(bound / (worth @ throughput)) - 1)


def best_improvement(problem: Problem, allocation: Allocation, new_links: bool = True) -> tuple[float, Allocation]:
    """The largest mean relative gain in throughput at which nobody loses, and the allocation that gives it.

    The mean is by weight, and a gain counts up to a doubling. The variables are the changes of the shares, so
    that no change at all is feasible however noisy the allocation is. The answer is a vertex. Without ``new_links``
    it uses only links that have airtime already.
    """
    network = allocation.network
    users = network.shape[0]
    user, channel, rate = network.links
    held = allocation.select((allocation.rate > 0) & (allocation.share > 0))
    share = held.on_every_link()
    throughput = held.throughput()
    size = np.where(throughput > 0, throughput, np.where(network.served, group_max(user, rate, users), 1.0))
    supply = network.supply[channel]
    unit = np.minimum(supply, size[user] / rate)

    weights = network.weights * network.served / network.weights[network.served].mean()
    rows, room = [[-sums_by(user, unit * rate / size[user], users), sparse.eye_array(users)]], [np.zeros(users)]
    # Nobody loses, so the floors stay met. The caps bound the gains.
    for block in (problem.supplies, *problem.coupling):
        stated, per_unit = block.stated, 1 / block.unit(unit, size)
        rows.append([(sparse.diags_array(per_unit) @ block.matrix @ sparse.diags_array(unit))[stated], None])
        room.append(((block.bound - block.used(held)) * per_unit)[stated])
    most = np.clip((problem.bounds()[2] - throughput) / size, 0.0, 1.0)
    changes = np.column_stack([-share, np.where(new_links | (share > 0), np.inf, 0.0)]) / unit[:, None]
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
