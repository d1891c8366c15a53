"""The certificate under the caller's own objective.

The objective is one more row of the conic data, with the multiplier 1. The cut of the dual point then reads
objective <= bound - charge @ P, so a link bids the opposite of its charge. That is a difference, which is 0 on a
channel that is not worth filling. So each error counts against the size of the terms that make it up.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pfopt._util.arrays import frozen, group_max, group_sum
from pfopt.certificate.bids import Witness
from pfopt.certificate.feasibility import infeasibility
from pfopt.certificate.figures import Certificate, Verdict
from pfopt.problem.allocation import Allocation
from pfopt.problem.criterion import Criterion


@np.errstate(all="ignore")
def check_objective(
    allocation: Allocation,
    criterion: Criterion,
    tol: float,
    witness: Witness,
    duals: Mapping[str, Any],
    gross: Any,
    value: float,
    least: float,
) -> Verdict:
    """``gross`` is the size of each link's charge, ``value`` the objective's, and ``least`` its smallest term."""
    network, (prices, radio, cut) = allocation.network, witness.nonnegative()
    (user, channel, rate), (users, channels), supply = network.links, network.shape, network.supply
    assert cut is not None
    share, throughput, load = allocation.on_every_link(), allocation.throughput(), allocation.load()
    _, floor, cap = criterion.bounds(users)
    floor, cap = floor * network.served, np.where(cap < math.inf, cap, 0.0)
    net = np.zeros(users) + duals.get("floor", 0.0) - duals.get("cap", 0.0)
    on_floor, on_cap = np.maximum(net, 0.0) * (floor > 0), np.maximum(-net, 0.0) * (cap > 0)
    radio = np.zeros(users) if radio is None else radio

    slack = prices[channel] + radio[user] + cut.charge - (on_floor - on_cap)[user] * rate
    size = prices[channel] + radio[user] + gross + (on_floor + on_cap)[user] * rate
    outbid = np.maximum(-slack, 0.0) * supply[channel]
    money = group_sum(user, share * size, users)
    residual = max(
        (group_sum(user, share * np.abs(slack), users) / np.maximum(money, least)).max(),
        (outbid / np.maximum(size * supply[channel], least)).max(),
    )
    # Each priced limit: its price, its size, and how much of it is unused.
    limits = (
        (prices, supply, supply - load),
        (radio, np.ones(users), 1 - allocation.physical_airtime()),
        (on_floor, floor, throughput - floor),
        (on_cap, cap, cap - throughput),
    )
    waste = max((price * idle / np.maximum(price * whole, least)).max() for price, whole, idle in limits)
    waste = max(waste, (cut.idle / np.maximum(cut.worth, least)).max(initial=0.0))
    bound = cut.bound + prices @ supply + radio.sum() + on_cap @ cap - on_floor @ floor
    gap = (bound + group_max(channel, outbid, channels).sum() - value) / max(money.sum(), least)
    if not math.isfinite(residual + gap + waste):
        residual = gap = math.inf
    excess = infeasibility(allocation, criterion, throughput, load)
    checked = "feasibility", "each user's bids", "the duality gap"
    certificate = Certificate(float(residual), float(gap), excess, tol, max(float(waste), 0.0), checked=checked)
    found = {"floor": on_floor, "cap": on_cap, "one_radio": radio}
    return Verdict(certificate, prices, {name: frozen(dual) for name, dual in found.items() if name in duals})
