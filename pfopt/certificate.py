"""The check of an answer, from the rates, the weights and the airtime alone. No solver uses this code."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfopt.allocation import Allocation, as_allocation
from pfopt.arrays import Floats, group_max
from pfopt.network import as_network
from pfopt.options import check_positive

# A channel's shares add up to 1 only to about this, in floating point.
_ROUNDING = 1e-12
_LINKS_IN_CACHE = 2**15


@dataclass(frozen=True)
class Certificate:
    """How far an allocation is from optimal. Every figure is free of units, and 0 at an optimum.

    Attributes:
        residual: the largest relative error in any user's equivalent airtime (Theorem 1).
        gap: the duality gap. For PF, the utility is within ``gap`` times the total weight of the optimum.
        infeasibility: the largest violation of a constraint.
        waste: the largest unused part of a channel, scaled down if it would add little to any throughput.
            The gap alone would hide it on a channel whose users all have tiny weights.
        price_error: how far a solver's duals are from the implied prices, as a part of their total.
        checked: what pfopt recomputed by itself.
        trusted: what it took from a solver. A figure that could not be computed is NaN, and is named here.
    """

    residual: float
    gap: float
    infeasibility: float
    tol: float
    waste: float = 0.0
    price_error: float = 0.0
    checked: tuple[str, ...] = ("feasibility", "each user's equivalent airtime", "the duality gap")
    trusted: tuple[str, ...] = ()

    @property
    def worst(self) -> float:
        """The largest of the figures."""
        optimality = [self.residual, abs(self.gap), self.waste, self.price_error]
        figures = [self.infeasibility, *(f for f in optimality if f == f or not self.trusted)]
        return math.inf if any(f != f for f in figures) else max(figures)

    @property
    def ok(self) -> bool:
        """Whether every figure is within ``tol``."""
        return self.worst <= self.tol

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        figures = {"residual": self.residual, "gap": self.gap, "infeasibility": self.infeasibility}
        extra = {"waste": self.waste, "price error": self.price_error}
        figures |= {name: value for name, value in extra.items() if value > self.tol}
        shown = ", ".join(f"{name} {value:.1e}" for name, value in figures.items() if value == value)
        return f"{'Certified' if self.ok else 'NOT certified'} to {self.tol:g}: {shown}"


def certify(network: Any, airtime: Any, *, tol: float = 1e-6) -> Certificate:
    """Check whether ``airtime`` is a joint-channel PF optimum of ``network``.

    With the implied prices lambda_k = max_i c_i b_ik / T_i and E_i = sum_k lambda_k P_ik, the residual is
    max_i |E_i / c_i - 1| and the gap is sum_k lambda_k / sum_i c_i - 1.

    Raises:
        InputError: if the network is bad, or the airtime does not have its shape.

    >>> certify([[1, 2], [1, 3]], [[1, 0.25], [0, 0.75]]).ok
    True
    >>> certify([[1, 2], [1, 3]], [[0.5, 0.5], [0.5, 0.5]]).ok
    False
    """
    check_positive("tol", tol)
    return check_joint(as_allocation(as_network(network), airtime), tol)[0]


def implied_prices(allocation: Allocation, throughput: Floats) -> Floats:
    """lambda_k = max_i c_i b_ik / T_i: equation (6), extended to allocations that are not optimal."""
    network = allocation.network
    user, channel, rate = network.links
    with np.errstate(all="ignore"):
        value, prices = network.weights / np.maximum(throughput, 0.0), np.zeros(network.shape[1])
        for first in range(0, len(rate), _LINKS_IN_CACHE):
            block = slice(first, first + _LINKS_IN_CACHE)
            np.maximum.at(prices, channel[block], value.take(user[block]) * rate[block])
    return prices


def overbooking(allocation: Allocation, load: Floats) -> float:
    """The largest negative share, or excess of a channel's load over 1."""
    excess = float(load.max()) - 1
    if not math.isfinite(excess):
        return math.inf
    return max(0.0, excess, -float(allocation.share.min(initial=0.0)))


def check_joint(allocation: Allocation, tol: float) -> tuple[Certificate, Floats]:
    """The certificate for program (1), and the implied prices."""
    network = allocation.network
    throughput, load = allocation.throughput(), allocation.load()
    prices = implied_prices(allocation, throughput)
    infeasibility, total = overbooking(allocation, load), float(prices.sum())
    if not math.isfinite(total + infeasibility):
        return Certificate(math.inf, math.inf, infeasibility, tol), prices
    weights = network.weights[network.served]
    equivalent = allocation.equivalent_airtime(prices)[network.served]
    residual = float(np.abs(equivalent / weights - 1).max())
    gap = total / float(weights.sum()) - 1
    return Certificate(residual, gap, infeasibility, tol, _waste(allocation, load, throughput, prices)), prices


def _waste(allocation: Allocation, load: Floats, throughput: Floats, prices: Floats) -> float:
    underused = (load < 1 - _ROUNDING) & (prices > 0)
    if not underused.any():
        return 0.0
    user, channel, rate = allocation.network.links.select(underused[allocation.network.links.channel])
    return float(((1 - load[channel]) * np.minimum(1.0, rate / throughput[user])).max())


def check_individual(allocation: Allocation, tol: float) -> tuple[Certificate, Floats]:
    """The certificate for individual-channel PF: each channel is a one-channel network of its own.

    There the implied price is max_i c_i / P_ik, and Theorem 1 says that price times share is c_i.
    """
    network = allocation.network
    load = allocation.load()
    infeasibility = overbooking(allocation, load)
    used = allocation.select((allocation.rate > 0) & (allocation.share > 0))
    weights = network.weights[used.user]
    prices = group_max(used.channel, weights / used.share, network.shape[1])
    if len(used.share) < len(network.links.rate):
        return Certificate(math.inf, math.inf, infeasibility, tol), prices
    residual = float(np.abs(prices[used.channel] * used.share / weights - 1).max())
    gap = float(prices.sum() / weights.sum()) - 1
    waste = max(0.0, float(1 - load[used.channel].min()))
    checked = ("feasibility", "each user's equivalent airtime on each channel", "the duality gap")
    return Certificate(residual, gap, infeasibility, tol, waste, checked=checked), prices


def with_duals(certificate: Certificate, duals: Floats, implied: Floats, total: float) -> Certificate:
    """Add the check that a solver's duals agree with the implied prices, to a part of ``total``."""
    with np.errstate(all="ignore"):
        error = float(np.abs(duals - implied).sum() / total)
    checked = (*certificate.checked, "the solver's duals against the implied prices")
    return replace(certificate, price_error=error if error == error else math.inf, checked=checked)
