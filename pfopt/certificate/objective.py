"""The check under the caller's own objective.

The objective is one more row of the conic data, with the multiplier 1. The cut of the dual point then reads
objective <= bound - charge @ P, so a link bids the opposite of its charge. That is a difference, which is 0 on a
channel that is not worth filling. So each error counts against the size of the terms that make it up.
"""

from __future__ import annotations

import math

import numpy as np

from pfopt._util.arrays import frozen, group_max, group_sum
from pfopt.certificate.feasibility import infeasibility
from pfopt.certificate.figures import Certificate, Verdict
from pfopt.certificate.pricing import net_subsidy, priced_bounds, valid
from pfopt.problem.allocation import Allocation
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem

CHECKED = "feasibility", "each user's bids", "the duality gap"


@np.errstate(all="ignore")
def check_objective(problem: Problem, allocation: Allocation, candidate: Candidate, tol: float) -> Verdict:
    assert candidate.own is not None and candidate.own.objective is not None
    network, cut, least = problem.network, candidate.own.cut, min(candidate.own.smallest_term, candidate.own.cut.least)
    (user, channel, _), (users, channels), supply = network.links, network.shape, network.supply
    # A floor is netted against a cap.
    net = net_subsidy(problem, candidate.multipliers)
    netted = {rows.name: -rows.sign * net for rows in problem.throughput_bounds}
    y = {rows.name: valid(rows, {**candidate.multipliers, **netted}) for rows in problem.rows}

    slack = cut.charge + sum(rows.charge(y[rows.name], network.links) for rows in problem.rows)
    size = cut.gross + sum(rows.gross_charge(y[rows.name], network.links) for rows in problem.rows)
    share, outbid = allocation.on_every_link(), np.maximum(-slack, 0.0) * supply[channel]
    money = group_sum(user, share * size, users)
    residual = max(
        (group_sum(user, share * np.abs(slack), users) / np.maximum(money, least)).max(),
        (outbid / np.maximum(size * supply[channel], least)).max(),
    )
    waste, bound = (cut.idle / np.maximum(cut.worth, least)).max(initial=0.0), cut.bound
    for rows in problem.rows:
        worth = np.where(y[rows.name] > 0, y[rows.name] * rows.size(allocation), 0.0)
        waste = max(waste, (worth * np.abs(rows.excess(allocation)) / np.maximum(worth, least)).max())
        bound += priced_bounds(rows, y[rows.name]).sum()
    gap = (bound + group_max(channel, outbid, channels).sum() - candidate.own.objective) / max(money.sum(), least)
    if not math.isfinite(residual + gap + waste):
        residual = gap = math.inf
    figures = float(residual), float(gap), infeasibility(problem, allocation), tol, max(float(waste), 0.0)
    prices = y.pop(SUPPLY)
    return Verdict(Certificate(*figures, checked=CHECKED), prices, {name: frozen(dual) for name, dual in y.items()})
