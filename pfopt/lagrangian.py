"""The certificate of an extended model: feasibility, and a Lagrangian bound from data and multipliers.

Take any multipliers mu, nu, rho >= 0 for the floors, caps and radios. A unit of throughput is then worth
v_i = c_i U'(T_i) + mu_i - nu_i to user i, who bids v_i b_ik - rho_i for channel k. With the highest bid as
the price, the allocation maximises the Lagrangian's part in T, so the dual bound exceeds the utility by
exactly the sum of each multiplier times its slack. With no multipliers and alpha = 1 this is the plain
certificate. The bound is valid whatever the multipliers are; bad ones only make it loose.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pfopt.allocation import Allocation, find_links
from pfopt.arrays import Floats, group_max, group_sum
from pfopt.certificate import Certificate, check_individual, check_joint, overbooking
from pfopt.options import Criterion


class Tangents(NamedTuple):
    """The caller's own constraints g <= 0, made linear at the allocation and weighted by their multipliers."""

    charge: Floats  # on each link: the sum of multiplier times dg/dP
    slack: float  # the sum of multiplier times -g
    violation: float  # the largest g, as a part of the constraint's size


def check_extended(
    allocation: Allocation,
    criterion: Criterion,
    duals: Mapping[str, Any],
    tol: float,
    tangents: Tangents | None = None,
    lowest: Floats | None = None,
) -> tuple[Certificate, Floats, float]:
    """The certificate, the implied prices, and the amount of utility of which the figures are parts.

    For max-min, ``lowest`` holds the multipliers of "T_i is at least the lowest throughput".
    """
    network = allocation.network
    user, channel, rate = network.links
    throughput, load = allocation.throughput(), allocation.load()
    limits = _limits(allocation, criterion, throughput)
    infeasibility = max(
        overbooking(allocation, load),
        tangents.violation if tangents else 0.0,
        *(float((-slack / size).max()) for slack, size in limits.values()),
    )
    multiplier = {name: np.maximum(duals[name], 0.0) for name in limits}
    floor, cap, radio = (multiplier.get(name, 0 * throughput) for name in ("floor", "cap", "one_radio"))

    with np.errstate(all="ignore"):
        marginal, slack, money = _marginal_utility(allocation, criterion, throughput, lowest)
        bids = (marginal + floor - cap)[user] * rate - radio[user] - (tangents.charge if tangents else 0.0)
        prices = group_max(channel, bids, network.shape[1])
        overpaid = prices[allocation.channel] - bids[find_links(network, allocation.user, allocation.channel)]
        slack = slack + group_sum(allocation.user, allocation.share * overpaid, network.shape[0])
        slack += sum(multiplier[name] * limits[name][0] for name in limits)
        total = float(money.sum())
        gap = float((slack.sum() + prices @ (1 - load) + (tangents.slack if tangents else 0.0)) / total)
        # A user's slack is set against its own spending, or against its weight's part of all if that is more.
        part = network.weights * total / network.weights[network.served].sum()
        residual = float((np.abs(slack) / np.maximum(money + floor * throughput, part)).max())
    if not math.isfinite(residual + gap):
        residual = gap = math.inf
    return Certificate(residual, gap, infeasibility, tol, 0.0, 0.0, *_scope(criterion)), prices, total


def recheck(allocation: Allocation, criterion: Criterion, duals: Mapping[str, Any], tol: float) -> Certificate | None:
    """A solution's certificate, computed anew; ``None`` if that needs more than a solution carries."""
    if criterion.constraints or criterion.alpha == math.inf:
        return None
    if criterion.individual:
        return check_individual(allocation, tol)[0]
    if criterion.extensions():
        return check_extended(allocation, criterion, duals, tol)[0]
    return check_joint(allocation, tol)[0]


def _limits(allocation: Allocation, criterion: Criterion, throughput: Floats) -> dict[str, tuple[Floats, Any]]:
    """For each built-in constraint, every user's slack and the size against which it is measured."""
    served = allocation.network.served
    limits: dict[str, tuple[Floats, Any]] = {}
    if (floor := criterion.floor) is not None:
        limits["floor"] = np.where(served, throughput - floor, 0.0), np.where(floor > 0, floor, 1.0)
    if (cap := criterion.cap) is not None:
        limits["cap"] = np.where(cap < math.inf, cap - throughput, 0.0), cap
    if criterion.one_radio:
        limits["one_radio"] = 1 - allocation.physical_airtime(), 1.0
    return limits


def _marginal_utility(
    allocation: Allocation, criterion: Criterion, throughput: Floats, lowest: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """For each user: dy/dT, the slack that goes with it, and what the user's throughput is worth."""
    network = allocation.network
    if lowest is None:
        marginal = np.where(network.served, network.weights * throughput**-criterion.alpha, 0.0)
        return marginal, 0 * throughput, marginal * throughput
    marginal = np.maximum(lowest, 0.0) * network.served
    marginal /= marginal.sum()
    level = throughput[network.served].min()
    return marginal, marginal * (throughput - level), marginal * level


def _scope(criterion: Criterion) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """What the certificate checked, and what it took from the solver."""
    maxmin = criterion.alpha == math.inf
    bounded = "the lowest throughput" if maxmin else "the utility"
    checked = [
        "feasibility",
        f"a Lagrangian bound on {bounded}, recomputed from the data and the multipliers",
    ]
    trusted = ["that each level above the lowest is as high as it can be"] if maxmin else []
    if criterion.constraints:
        trusted.append(f"CVXPY's values and gradients of {', '.join(criterion.constraints)} at this airtime")
    return tuple(checked), tuple(trusted)
