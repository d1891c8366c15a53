"""The check for every finite alpha: the KKT conditions, for each user and each row on its own scale.

A unit of throughput is worth v_i to user i: its marginal utility, or more at its floor and less at its cap. Airtime
on a link costs what the rows charge for it. At an optimum no link is worth more than it costs, each link in use is
worth just that, and each row that has a price is full.

Under a large alpha the users' spending spans many orders, so no figure but the gap is a part of the total. Errors are
added as absolute values, so that none can cancel another.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Mask, frozen, group_sum, largest, smallest
from pfopt.certificate.feasibility import infeasibility, own_scale
from pfopt.certificate.figures import Certificate, Verdict
from pfopt.certificate.pricing import Pricing, implied_prices
from pfopt.network import Network
from pfopt.problem.allocation import Allocation
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Candidate, Multipliers
from pfopt.problem.problem import Problem
from pfopt.problem.utility import AlphaFair

# Where a subsidy cancels most of a link's charges, its cost is known only to this part of those charges.
_CANCELLATION = 1e-14


class Values(NamedTuple):
    """What each user's throughput is worth to it, and how far that is from what its utility says."""

    value: Floats
    money: Floats  # the spending against which its errors are measured
    error: Any = 0.0
    loss: float = 0.0  # of utility, in all, that these errors may cause
    wanting: Mask | None = None  # the users who would gain from more airtime; by default, all


@np.errstate(all="ignore")
def check_kkt(problem: Problem, allocation: Allocation, candidate: Candidate, tol: float) -> Verdict:
    """Judge an allocation, and the candidate's prices and duals if it has any."""
    network, utility, multipliers = problem.network, problem.utility, candidate.multipliers
    assert isinstance(utility, AlphaFair)
    throughput, load = allocation.throughput(), allocation.load()
    marginal, stated = utility.marginal(throughput), multipliers.get(SUPPLY)
    if stated is not None and problem.needs_multipliers:
        pricing = Pricing.of(problem, multipliers, candidate.own and candidate.own.cut)
        values, agreed = _values(problem, throughput, marginal, _unit_cost(pricing, marginal), tol)
        pricing = pricing if agreed else pricing.implied(values.value)
    else:
        values = Values(marginal, network.weights if utility.alpha == 1 else marginal * throughput)
        pricing = Pricing(network, implied_prices(network, marginal))

    least = smallest(
        _of_served(values.money, network) if values.wanting is None else _among(values.money, values.wanting)
    )
    residual, gap, waste = _figures(allocation, load, values, pricing, least)
    if not math.isfinite(residual + gap + waste):
        residual = gap = math.inf
    certificate = Certificate(residual, gap, infeasibility(problem, allocation, load), tol, waste if waste > 0 else 0.0)
    verdict = Verdict(certificate, pricing.prices, {}, pricing)
    if problem.limited:
        spread = largest(_of_served(values.money, network)) / least
        duals = _duals(problem, throughput, marginal, values.value, pricing, tol)
        verdict = verdict._replace(duals=duals, spread=spread, least=least)
    if stated is not None:
        verdict = _with_prices(verdict, problem, stated, least, values.money)
    return _with_duals(verdict, problem, marginal, multipliers) if candidate.stated_duals and verdict.duals else verdict


def _among(values: Floats, which: Mask) -> Floats:
    """Most often that is all of them. NumPy's ``where`` would slow a sum or a maximum tenfold."""
    return values if np.count_nonzero(which) == len(which) else values[which]


def _of_served(values: Floats, network: Network) -> Floats:
    return values if network.serves_all else values[network.served]


def _subsidised(pricing: Pricing) -> bool:
    return bool(pricing.coupling) and any(rows.signed for rows, _ in pricing.coupling)


def _unit_cost(pricing: Pricing, marginal: Floats) -> Floats:
    """The least that each user pays for a unit of throughput; its marginal utility, if only rounding parts the two."""
    if not _subsidised(pricing):
        return pricing.cheapest()
    rounding = _CANCELLATION * pricing.surcharge(pricing.network.links, gross=True)
    return np.clip(marginal, pricing.cheapest(-rounding), pricing.cheapest(rounding))


def _values(
    problem: Problem, throughput: Floats, marginal: Floats, unit_cost: Floats, tol: float
) -> tuple[Values, bool]:
    """Take as a user's value what it pays, if at that price it would ask for the throughput that it has.

    Any other user keeps its marginal utility. Also returns whether there is no such user.
    """
    served, utility, criterion = problem.network.served, problem.utility, problem.criterion
    assert isinstance(utility, AlphaFair)
    floor = 0.0 if criterion.floor is None else criterion.floor
    cap = math.inf if criterion.cap is None else criterion.cap
    # Complementary slackness for a floor or a cap: either the user is at it, or it pays its marginal utility.
    scale, bound = own_scale(problem, throughput), np.where(unit_cost > marginal, floor, cap)
    apart = np.fmin(np.abs(unit_cost - marginal) / np.maximum(unit_cost, marginal), 1.0)
    wanted, error = bound, apart * np.minimum(np.abs(bound - throughput) / scale, 1.0)
    if utility.alpha > 0:
        wanted = np.minimum(np.maximum(utility.demand(unit_cost), floor), cap)
        error = np.minimum(error, np.abs(wanted - throughput) / scale)
    agrees = (error <= tol) & served
    value = np.where(agrees, unit_cost, marginal)
    capped = throughput >= cap * (1 - tol)
    money = np.where(capped, np.maximum(np.abs(value), marginal), np.abs(value)) * scale

    # The utility is concave, so a user's part of the dual function exceeds its own by at most this.
    loss = np.abs(unit_cost - marginal) * np.abs(wanted - throughput)
    if utility.alpha < 1:
        loss = np.where(throughput > 0, loss, np.fmin(loss, unit_cost * wanted / (1 - utility.alpha)))
    # A nearly linear utility can ask for far more. Such a user is content once all prices rise by the part it gains.
    unsated = agrees & (wanted > 2 * scale)
    total = _among(loss, agrees & ~unsated).sum()
    if unsated.any():
        total += apart[unsated].max() * money.sum(where=served)
    values = Values(value, money, np.where(agrees, error, 0.0), float(total), served & ~capped)
    return values, bool((agrees == served).all())


def _figures(
    allocation: Allocation, load: Floats, values: Values, pricing: Pricing, least: float
) -> tuple[float, float, float]:
    """The residual, the gap and the waste. A row that is worth less than the ``least`` spending counts for less."""
    network, user, channel, share, rate = allocation
    (users, channels), prices, cut = network.shape, pricing.prices, pricing.cut
    cost = gross = pricing.cost(allocation)
    overpaid = np.abs(cost - np.where(rate > 0, values.value.take(user) * rate, 0.0))
    if cut is not None or _subsidised(pricing):
        gross = prices.take(channel) + pricing.surcharge(allocation, gross=True)
        overpaid = np.maximum(overpaid - 2 * _CANCELLATION * gross, 0.0)
    overpaid *= share
    errors = group_sum(user, overpaid, users) / values.money + values.error

    # A row's waste is its slack, and its use by links that cost more than they are worth.
    idle = prices * np.abs(network.supply - load)
    slack = overpaid.sum() + idle.sum() + values.loss
    if pricing.only_prices:
        lost = group_sum(channel, overpaid, channels)
    else:
        misused = allocation._replace(share=np.divide(overpaid, gross, out=np.zeros(len(share)), where=gross > 0))
        lost = prices * misused.load()
    waste = largest((lost + idle) / np.maximum(prices * network.supply, least))
    for rows, multipliers in pricing.coupling:
        priced = np.flatnonzero(multipliers)
        y, size = multipliers[priced], np.broadcast_to(rows.size(allocation), multipliers.shape)[priced]
        room = np.abs(rows.bound[priced] - rows.used(allocation)[priced])
        idle = y * (np.maximum(room - _CANCELLATION * size, 0.0) if _subsidised(pricing) else room)
        lost = y * rows.gross_use(misused)[priced]
        waste, slack = max(largest((lost + idle) / np.maximum(y * size, least)), waste), slack + idle.sum()
    if cut is not None:
        waste = max(waste, (cut.idle / np.maximum(cut.worth, least)).max(initial=0.0))
        slack += abs(cut.bound - cut.charge @ allocation.on_every_link())
    total = _of_served(values.money, network).sum()
    if _subsidised(pricing):
        total = max(total, prices @ network.supply)
    return largest(_of_served(errors, network), 0.0), float(slack / total), float(waste)


def _duals(
    problem: Problem, throughput: Floats, marginal: Floats, value: Floats, pricing: Pricing, tol: float
) -> dict[str, Any]:
    """A floor's dual is the excess of the value over the marginal utility, and a cap's is the shortfall.

    So a floor is netted against an equal cap. A difference that is smaller than the limit's slack is noise.
    """
    duals = {}
    for rows in problem.throughput_bounds:
        dual = rows.sign * (marginal - value)
        noise = np.maximum(np.abs(throughput / rows.limit - 1), tol / 1000)
        binds = (dual / np.maximum(value, marginal) > noise) & (rows.limit < math.inf)
        duals[rows.name] = frozen(np.where(binds, dual, 0.0))
    return duals | {rows.name: frozen(multipliers) for rows, multipliers in pricing.coupling}


def _with_prices(verdict: Verdict, problem: Problem, stated: Floats, least: float, money: Floats) -> Verdict:
    """Add the check of stated prices: within tol of the total, and each within its square root.

    A solver's duals have their digits relative to the total. One that is not right to tol on its own scale gives
    way to the implied price.
    """
    network = problem.network
    worth, apart = verdict.prices * network.supply, np.abs(stated - verdict.prices) * network.supply
    error = 0.0
    if apart.any():
        each = apart / np.maximum(worth, least)
        error = np.max([apart.sum() / max(worth.sum(), _of_served(money, network).sum()), each.max() ** 2])
        close = apart <= verdict.certificate.tol / 10 * worth
        verdict = verdict._replace(prices=np.where(close, stated, verdict.prices))
    return verdict.amended("the stated prices", price_error=error)


def _with_duals(verdict: Verdict, problem: Problem, marginal: Floats, stated: Multipliers) -> Verdict:
    """Add the check that the stated duals are not negative, and that those of floors and caps are the implied ones."""
    criterion, zero = problem.criterion, np.zeros(len(marginal))
    floor, cap = stated.get("floor", zero), stated.get("cap", zero)
    net = verdict.duals.get("floor", 0.0) - verdict.duals.get("cap", 0.0)
    error = np.abs(floor - cap - net) - np.minimum(floor, 0.0) - np.minimum(cap, 0.0)
    if criterion.floor is not None and criterion.cap is not None:
        error += np.minimum(floor, cap) * np.minimum(1.0, criterion.cap / criterion.floor - 1)
    worst = (error / (marginal + np.maximum(net, 0.0)))[problem.network.served].max() ** 2
    dropped = any(
        (stated[rows.name] != verdict.duals[rows.name]).any() for rows in problem.coupling if rows.name in stated
    )
    return verdict.amended(price_error=math.inf if dropped else worst)
