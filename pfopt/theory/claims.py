"""One check for each claim of section II, made on an allocation as it is given."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Final, Literal

import numpy as np

from pfopt._util.arrays import group_sum
from pfopt._util.text import count, quote
from pfopt.certificate.feasibility import infeasibility, overbooking, own_scale, without_negatives
from pfopt.certificate.figures import Certificate, Verdict
from pfopt.certificate.pricing import Pricing, implied_prices, net_subsidy
from pfopt.errors import NotCertifiedError
from pfopt.problem.allocation import Allocation
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.problem import Problem
from pfopt.problem.utility import AlphaFair
from pfopt.theory.pareto import best_improvement, gain_bound

Status = Literal["holds", "fails", "hypothesis not met"]
HOLDS: Final = "holds"
FAILS: Final = "fails"
NOT_MET: Final = "hypothesis not met"
# Beyond this many links, or this alpha, the linear program of Theorem 2(a) is slow or ill-conditioned.
PROGRAM_LINKS, PROGRAM_ALPHA = 20_000, 2.0


@dataclass(frozen=True)
class Claim:
    """The verdict on one claim of the paper. A :class:`TheoremReport` holds one for each claim.

    Attributes
    ----------
    name : str
        Such as ``"KKT conditions"`` or ``"Theorem 2(a)"``.
    status : {"holds", "fails", "hypothesis not met"}
        The last means that the claim does not apply here, or could not be checked. It is neither a pass nor a failure.
    detail : str
        The evidence, in words.
    numbers : mapping of str to float
        The figures behind the verdict, by name, such as ``"residual"``.
    witness : mapping or None
        What shows a failure, under the network's labels: a user, a channel, a better allocation or a loop. Theorems 3
        and 4 also give a loop when they hold only after its removal.

    Examples
    --------
    >>> import pfopt
    >>> claim = pfopt.verify([[1, 2], [1, 3]], [[0, 1], [1, 0]])["KKT conditions"]
    >>> claim.status, claim.witness
    ('fails', {'channel': 1, 'holder': 0, 'higher_bidder': 1})
    """

    name: str
    status: Status
    detail: str
    numbers: Mapping[str, float] = field(default_factory=dict)
    witness: Mapping[str, Any] | None = None


def feasibility(problem: Problem, allocation: Allocation, tol: float) -> Claim:
    network, (kept, below_zero) = allocation.network, without_negatives(problem, allocation)
    load, numbers = kept.load(), {"infeasibility": max(below_zero, infeasibility(problem, kept))}
    if numbers["infeasibility"] <= tol:
        rest = "every limit is met" if problem.limits else "no channel is over-booked"
        return Claim("Feasibility", HOLDS, f"No share is negative and {rest}.", numbers)
    if below_zero > tol or np.isnan(allocation.share).any():
        at = int(np.argmin(allocation.share))
        user, channel = network.users[allocation.user[at]], network.channels[allocation.channel[at]]
        detail = f"User {quote(user)} has the share {allocation.share[at]:.6g} of channel {quote(channel)}."
        return Claim("Feasibility", FAILS, detail, numbers, {"user": user, "channel": channel})
    if overbooking(kept, load) <= tol:
        rows, excess = max(((rows, rows.excess(kept)) for rows in problem.rows[1:]), key=lambda each: each[1].max())
        detail, witness = rows.violation_in_words(int(np.argmax(excess)), excess.max())
        return Claim("Feasibility", FAILS, detail, numbers, witness)
    channel = network.channels[k := int(np.argmax(load / network.supply))]
    detail = f"The shares of channel {quote(channel)} add up to {load[k]:.9g}, and it holds {network.supply[k]:.9g}."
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
    value = network.weights / np.where(network.served, throughput, 1)
    prices = implied_prices(network, value)
    bids = value[allocation.user] * allocation.rate
    # Name the larger fault: the part of a channel that is idle, or the part of its worth that a lower bidder loses.
    overpaid, load = allocation.share * (prices[allocation.channel] - bids), allocation.load()
    scale = np.minimum(network.weights[allocation.user], (prices * network.supply)[allocation.channel])
    lost, idle = (
        np.divide(overpaid, scale, out=0 * scale, where=scale > 0),
        np.abs(1 - load / network.supply) * (prices > 0),
    )
    at = int(np.argmax(lost))
    if lost[at] < idle.max():
        k = int(np.argmax(idle))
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
        prices = implied_prices(network, AlphaFair(network, 1.0).marginal(throughput))
        ratio = allocation.equivalent_airtime(prices) / network.weights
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


@np.errstate(all="ignore")
def spending(problem: Problem, allocation: Allocation, verdict: Verdict, tol: float) -> Claim:
    """Theorem 1 for an extended model: a user spends, on all rows together, what its throughput is worth to it."""
    name, network, throughput = "Theorem 1, extension", allocation.network, allocation.throughput()
    pricing, subsidy = (
        Pricing.of(problem, {**verdict.duals, SUPPLY: verdict.prices}),
        net_subsidy(problem, verdict.duals),
    )
    spent, gross = (
        group_sum(allocation.user, allocation.share * cost, len(throughput))
        for cost in (pricing.cost(allocation), pricing.surcharge(allocation, gross=True))
    )
    if problem.alpha == math.inf:
        # Summed over the users, since the lowest level's weights are known only through their spending.
        level = problem.utility.value(throughput)
        error = abs((spent - subsidy * throughput).sum() - level) / max(level, spent.sum(), gross.sum())
        formula, witness = "the equivalent airtimes add up to the lowest level", None
    else:
        marginal = AlphaFair(network, problem.alpha).marginal(throughput)
        worth = np.where(throughput > 0, (marginal + subsidy) * throughput, 0.0)
        size = np.maximum((marginal + np.maximum(subsidy, 0.0)) * own_scale(problem, throughput), gross)
        errors = np.where(network.served, np.nan_to_num(np.abs(spent - worth) / size, nan=np.inf), 0.0)
        error, witness = errors.max(), {"user": network.users[int(np.argmax(errors))]}
        formula = "each equivalent airtime is " + ("c" if problem.alpha == 1 else "c T^(1 - alpha)")
    formula += ", corrected by the duals" if problem.limited else ""
    # The certificate allows an error of tol in a throughput, which moves a price alpha times as much.
    if error <= tol * (2 + (problem.alpha if problem.alpha < math.inf else 0.0)):
        return Claim(name, HOLDS, f"To {error:.1e}, {formula}.", {"largest_error": float(error)})
    where = f" for user {quote(witness['user'])}" if witness else ""
    return Claim(
        name, FAILS, f"It is false by {error:.3g}{where} that {formula}.", {"largest_error": float(error)}, witness
    )


def pareto_efficiency(problem: Problem, allocation: Allocation, verdict: Verdict, tol: float) -> Claim:
    """Theorem 2(a), within the model's rows. Where its linear program is too hard, weak duality bounds the gain."""
    optimal = verdict.certificate.ok
    if optimal and problem.alpha == math.inf:
        detail = "Pareto efficient: a gain with nobody losing would raise a level, which the levels' prices rule out."
        return Claim("Theorem 2(a)", HOLDS, detail, {"gain": verdict.certificate.residual})
    hard = len(allocation.network.links.rate) > PROGRAM_LINKS or not 1 <= problem.alpha <= PROGRAM_ALPHA
    if hard and optimal and (gain := gain_bound(problem, allocation, verdict)) <= 2 * tol:
        detail = f"Pareto efficient: with nobody losing, the prices bound the mean gain by {gain:.1e}."
        return Claim("Theorem 2(a)", HOLDS, detail, {"gain": gain})
    try:
        gain, better = best_improvement(problem, allocation)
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
    rate = rate * network.supply[channel]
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
