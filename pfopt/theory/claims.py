"""One check for each claim of section II, made on an allocation as it is given."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfopt.allocation import Allocation
from pfopt.arrays import group_sum
from pfopt.certificate import Certificate, implied_prices, overbooking
from pfopt.errors import NotCertifiedError
from pfopt.text import count, quote
from pfopt.theory.pareto import best_improvement

HOLDS, FAILS, NOT_MET = "holds", "fails", "hypothesis not met"


@dataclass(frozen=True)
class Claim:
    """The verdict on one claim. ``status`` is "holds", "fails" or "hypothesis not met".

    ``detail`` says the ``numbers`` and the ``witness`` in words. The witness uses the network's labels.
    """

    name: str
    status: str
    detail: str
    numbers: Mapping[str, float] = field(default_factory=dict)
    witness: Mapping[str, Any] | None = None


def feasibility(allocation: Allocation, tol: float) -> Claim:
    network, load = allocation.network, allocation.load()
    numbers = {"infeasibility": overbooking(allocation, load)}
    if numbers["infeasibility"] <= tol:
        return Claim("Feasibility", HOLDS, "No share is negative and no channel is over-booked.", numbers)
    if (bad := ~(allocation.share >= -tol)).any():
        at = int(np.argmax(bad))
        user, channel = network.users[allocation.user[at]], network.channels[allocation.channel[at]]
        detail = f"User {quote(user)} has the share {allocation.share[at]:.6g} of channel {quote(channel)}."
        return Claim("Feasibility", FAILS, detail, numbers, {"user": user, "channel": channel})
    channel = network.channels[int(np.argmax(load))]
    detail = f"The shares of channel {quote(channel)} add up to {load.max():.9g}."
    return Claim("Feasibility", FAILS, detail, numbers, {"channel": channel})


def kkt(allocation: Allocation, certificate: Certificate) -> Claim:
    """Conditions (3) and (5): only the highest bidders c_i b_ik / T_i hold a channel, and they hold all of it."""
    numbers = {"residual": certificate.residual, "gap": certificate.gap}
    if certificate.ok:
        detail = f"Each channel goes to its highest bidders: residual {certificate.residual:.1e}."
        return Claim("KKT conditions", HOLDS, detail, numbers)
    detail, witness = _kkt_witness(allocation, certificate)
    return Claim("KKT conditions", FAILS, detail, numbers, witness)


def _kkt_witness(allocation: Allocation, certificate: Certificate) -> tuple[str, dict[str, Any]]:
    network, throughput = allocation.network, allocation.throughput()
    if (starved := network.served & ~(throughput > 0)).any():
        user = network.users[int(np.argmax(starved))]
        return f"User {quote(user)} has a link but no throughput.", {"user": user}
    prices, value = implied_prices(allocation, throughput), network.weights / np.where(network.served, throughput, 1)
    bids = value[allocation.user] * allocation.rate
    overpaid = allocation.share * (prices[allocation.channel] - bids) / network.weights[allocation.user]
    at = int(np.argmax(overpaid))
    if overpaid[at] < max(certificate.waste, certificate.tol * 1e-6):
        load = allocation.load()
        k = int(np.argmax(np.abs(1 - load) * (prices > 0)))
        return f"Only {load[k]:.9g} of channel {quote(network.channels[k])} is used.", {"channel": network.channels[k]}
    k = allocation.channel[at]
    rivals = network.links.select(network.links.channel == k)
    holder = network.users[allocation.user[at]]
    rival = network.users[rivals.user[np.argmax(value[rivals.user] * rivals.rate)]]
    detail = (
        f"User {quote(holder)} holds {allocation.share[at]:.4g} of channel {quote(network.channels[k])} with the "
        f"bid {bids[at]:.7g}, but user {quote(rival)} bids {prices[k]:.7g}."
    )
    return detail, {"channel": network.channels[k], "holder": holder, "higher_bidder": rival}


def equivalent_airtime(allocation: Allocation, tol: float) -> list[Claim]:
    """Theorem 1 (E_i = 1) and its extension (E_i = c_i), at the implied prices."""
    network, throughput = allocation.network, allocation.throughput()
    with np.errstate(all="ignore"):
        ratio = allocation.equivalent_airtime(implied_prices(allocation, throughput)) / network.weights
    error = np.where(network.served, np.nan_to_num(np.abs(ratio - 1), nan=np.inf, posinf=np.inf), 0.0)
    starved = network.served & ~(throughput > 0)
    worst = int(np.argmax(starved if starved.any() else error))
    user, numbers = network.users[worst], {"largest_error": float(error.max())}

    def claim(name: str, wanted: str) -> Claim:
        if error.max() <= tol:
            return Claim(name, HOLDS, f"Every equivalent airtime is {wanted}, to {error.max():.1e}.", numbers)
        detail = f"The equivalent airtime of user {quote(user)} is {ratio[worst]:.7g} times its weight."
        return Claim(name, FAILS, detail, numbers, {"user": user})

    extension = claim("Theorem 1, extension", "the user's weight")
    if np.ptp(network.weights[network.served]) > 0:
        return [Claim("Theorem 1", NOT_MET, "The weights differ, so its extension applies."), extension]
    return [claim("Theorem 1", "the same"), extension]


def pareto_efficiency(allocation: Allocation, optimal: bool, tol: float) -> Claim:
    """Theorem 2(a). Far from PF, as under max-min, its linear program can be too ill-conditioned to solve."""
    try:
        gain, better = best_improvement(allocation)
    except NotCertifiedError:
        if optimal:
            raise
        return Claim("Theorem 2(a)", NOT_MET, "This is no optimum, and the linear program could not judge it.")
    if gain <= tol:
        detail = f"Pareto efficient: with nobody losing, a linear program finds a mean gain of {gain:.1e}."
        return Claim("Theorem 2(a)", HOLDS, detail, {"gain": gain})
    before, after = allocation.throughput(), better.throughput()
    with np.errstate(all="ignore"):
        most = int(np.argmax(np.nan_to_num(after / before)))
    user = allocation.network.users[most]
    detail = f"Dominated: user {quote(user)} can go from {before[most]:.7g} to {after[most]:.7g} with nobody losing."
    witness = {"user": user, "airtime": better.matrix(), "throughput": after}
    return Claim("Theorem 2(a)", FAILS, detail, {"gain": gain}, witness)


def beats_individual(allocation: Allocation, tol: float) -> Claim:
    """Theorem 2(b), among the served users and usable channels. Its proof carries over to weights."""
    network = allocation.network
    user, channel, rate = network.links
    weights = network.weights[user]
    alone = group_sum(user, rate * weights / group_sum(channel, weights, network.shape[1])[channel], network.shape[0])
    ratio = np.divide(allocation.throughput(), alone, out=np.full(len(alone), np.inf), where=network.served)
    worst, worse_off = int(np.argmin(ratio)), int(np.count_nonzero(ratio < 1 - tol))
    numbers = {"lowest_ratio": float(ratio[worst]), "users_worse_off": worse_off}
    witness = {"user": network.users[worst]} if worse_off else None
    detail = f"Nobody has less than under individual-channel PF: the lowest ratio is {ratio[worst]:.6g}."
    if worse_off:
        detail = (
            f"Individual-channel PF gives more to {count(worse_off, 'user')}: "
            f"user {quote(network.users[worst])} has {ratio[worst]:.6g} of it."
        )
    if zeros := int(network.served.sum()) * len(np.unique(channel)) - len(rate):
        return Claim(
            "Theorem 2(b)", NOT_MET, f"It needs b > 0, but there are zero rates ({zeros:,}). {detail}", numbers, witness
        )
    return Claim("Theorem 2(b)", FAILS if worse_off else HOLDS, detail, numbers, witness)
