"""The certificate for every finite alpha: the KKT conditions, user by user and channel by channel.

A unit of throughput is worth v_i to user i: its marginal utility, or more at its floor and less at its cap. Airtime
on a link costs it the channel's price, the price of its radio, and a charge for the caller's own constraints. At an
optimum no link is worth more than it costs, each link in use is worth just that, and whatever has a price is full.

Under a large alpha the users' spending spans many orders, so no figure but the gap is a part of the total.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Mask, frozen, group_max, group_min, group_sum, largest, smallest
from pfopt.certificate.drift import drift
from pfopt.certificate.feasibility import infeasibility, own_scale
from pfopt.certificate.figures import Certificate, Verdict
from pfopt.certificate.hidden import leeway
from pfopt.network import Network
from pfopt.problem.allocation import Allocation, find_links
from pfopt.problem.criterion import Criterion

_LINKS_IN_CACHE = 2**15
# A radio that costs this many times a channel's price would hide that price in its own errors.
_DEAR = 100
# Newton's method can make nothing of errors as small as this.
_ROUNDING = 1e-12


class Cut(NamedTuple):
    """Every airtime that meets the caller's own constraints has ``charge @ P <= bound``.

    ``idle`` and ``worth`` hold, for each part of those constraints, its priced slack and its priced size.
    """

    charge: Floats
    bound: float
    idle: Floats
    worth: Floats


class Witness(NamedTuple):
    """The prices of the channels, of the users' radios and of the caller's own constraints."""

    prices: Floats
    radio: Floats | None = None
    cut: Cut | None = None

    def surcharge(self, network: Network, links: slice = slice(None)) -> Any:
        """What a unit of airtime on each link costs beside the channel's price."""
        radio = 0.0 if self.radio is None else self.radio.take(network.links.user[links])
        return radio if self.cut is None else radio + self.cut.charge[links]

    def nonnegative(self) -> Witness:
        radio = None if self.radio is None else np.maximum(self.radio, 0.0)
        return Witness(np.maximum(self.prices, 0.0), radio, self.cut)

    def cheapest(self, network: Network) -> Floats:
        """The least that each user can pay for a unit of throughput."""
        user, channel, rate = network.links
        cost = self.prices.take(channel)
        if self.radio is not None or self.cut is not None:
            cost += self.surcharge(network)
        cost /= rate
        return np.where(network.served, group_min(user, cost, network.shape[0]), 0.0)


class Values(NamedTuple):
    """What each user's throughput is worth to it, and how far that is from what its utility says."""

    value: Floats
    money: Floats  # the spending against which its errors are measured
    error: Any = 0.0
    loss: float = 0.0  # of utility, in all, that these errors may cause
    open_: Mask | None = None  # the users who would gain from more airtime; by default, all


def implied_prices(network: Network, value: Floats, witness: Witness | None = None) -> Floats:
    """Each channel's highest bid. With v_i = c_i / T_i this is equation (6), for any allocation."""
    user, channel, rate = network.links
    prices = np.zeros(network.shape[1])
    for first in range(0, len(rate), _LINKS_IN_CACHE):
        block = slice(first, first + _LINKS_IN_CACHE)
        bids = value.take(user[block]) * rate[block]
        np.maximum.at(prices, channel[block], bids if witness is None else bids - witness.surcharge(network, block))
    return prices


def marginal_utility(network: Network, alpha: float, throughput: Floats) -> Floats:
    """c_i U'(T_i), which is not a number for an unserved user."""
    positive = np.maximum(throughput, 0.0)
    return network.weights / (positive if alpha == 1 else positive**alpha)


def _among(values: Floats, which: Mask) -> Floats:
    """Most often that is all of them. NumPy's ``where`` would slow a sum or a maximum tenfold."""
    return values if np.count_nonzero(which) == len(which) else values[which]


def needs_witness(criterion: Criterion) -> bool:
    """Whether the airtime alone may leave the prices open."""
    return criterion.limited or criterion.alpha < 1


@np.errstate(all="ignore")
def check_bids(allocation: Allocation, criterion: Criterion, tol: float, stated: Witness | None = None) -> Verdict:
    """Judge an allocation, and the prices that are stated with it, if any."""
    network = allocation.network
    throughput, load = allocation.throughput(), allocation.load()
    marginal = marginal_utility(network, criterion.alpha, throughput)
    if stated is not None and needs_witness(criterion):
        witness = stated.nonnegative()
        values, agreed = _values(network, criterion, throughput, marginal, witness.cheapest(network), tol)
        if not agreed:
            witness = witness._replace(prices=implied_prices(network, values.value, witness))
    else:
        values = Values(marginal, network.weights if criterion.alpha == 1 else marginal * throughput)
        witness = Witness(implied_prices(network, marginal))

    open_ = network.served if values.open_ is None else values.open_
    least = smallest(_among(values.money, open_))
    residual, gap, waste = _figures(allocation, load, values, witness, least, tol)
    if witness.radio is not None and max(residual, waste) <= tol:
        error, real = max(residual, waste, 1e-14), witness.prices * network.supply > tol * least
        if witness.prices.min(initial=math.inf, where=real) * tol**0.5 <= error * witness.radio.max():
            prices, more = witness.prices * real, witness.surcharge(network)
            waste = max(waste, leeway(allocation, values.value, prices, more, witness.radio, error, tol))
    excess = infeasibility(allocation, criterion, throughput, load)
    if criterion.limited and criterion.alpha > 0 and _ROUNDING < (error := max(residual, waste, excess)) <= tol:
        # The richest user's error as a part of the poorest one's throughput. Near ties can magnify it further.
        passed_on = error * values.money.max(initial=0.0, where=network.served) / least / min(criterion.alpha, 1.0)
        if witness.cut is None and 100 * passed_on > tol**0.5:
            waste = max(waste, (2 * drift(allocation, criterion, values.value, *witness[:2], least)) ** 2)
    if not math.isfinite(residual + gap + waste):
        residual = gap = math.inf
    figures = residual, gap, excess, tol, waste if waste > 0 else 0.0
    duals = _duals(criterion, throughput, marginal, values.value, witness, tol) if criterion.limited else {}
    verdict = Verdict(Certificate(*figures), witness.prices, duals)
    return verdict if stated is None else with_prices(verdict, network, stated.prices, least, values.money)


def _figures(
    allocation: Allocation, load: Floats, values: Values, witness: Witness, least: float, tol: float
) -> tuple[float, float, float]:
    """The residual, the gap and the waste. Waste that is worth far less than anyone spends counts for less."""
    network, user, channel, share, rate = allocation
    prices, radio, cut = witness
    served, (users, channels) = network.served, network.shape
    cost = prices.take(channel)
    if radio is not None:
        cost += radio.take(user)
    if cut is not None:
        link = find_links(network, user, channel)
        charge = np.where(link < 0, 0.0, cut.charge[link])
        cost += charge
    overpaid = share * (cost - np.where(rate > 0, values.value.take(user) * rate, 0.0))
    errors = np.abs(group_sum(user, overpaid, users)) / values.money + values.error
    idle = prices * (network.supply - load)
    slack = overpaid.sum() + idle.sum() + values.loss
    if radio is not None and radio.max() > _DEAR * least:
        dear = np.flatnonzero((radio.take(user) > _DEAR * np.maximum(prices.take(channel), least)) & (rate > 0))
        overpaid[dear] = share[dear] * _regret(allocation.select(dear), values.value, witness, tol)
    lost = group_sum(channel, overpaid, channels) + idle
    waste = largest(lost / np.maximum(prices * network.supply, least))
    if radio is not None:
        idle = radio * (1 - allocation.physical_airtime())
        waste, slack = max(waste, (idle / np.maximum(radio, least)).max()), slack + idle.sum()
    if cut is not None:
        waste = max(waste, (cut.idle / np.maximum(cut.worth, least)).max(initial=0.0))
        slack += cut.bound - charge @ share
    return largest(_among(errors, served), 0.0), float(slack / _among(values.money, served).sum()), float(waste)


def _regret(used: Allocation, value: Floats, witness: Witness, tol: float) -> Floats:
    """What each share would gain on the user's best other link. The radio's price is the same there, and drops out."""
    network, links = used.network, used.network.links
    first, last = np.searchsorted(links.user, [used.user, used.user + 1])
    pair = np.arange(len(first)).repeat(last - first)
    other = np.arange(len(pair)) + (last - np.cumsum(last - first))[pair]
    cost = witness.prices.take(links.channel) + (0.0 if witness.cut is None else witness.cut.charge)
    extra = (value.take(used.user))[pair] * (links.rate[other] - used.rate[pair])
    saved = cost[find_links(network, used.user, used.channel)][pair] - cost[other]
    return group_max(pair, extra - tol / 10 * np.abs(extra) + saved, len(first))


def _values(
    network: Network, criterion: Criterion, throughput: Floats, marginal: Floats, cheapest: Floats, tol: float
) -> tuple[Values, bool]:
    """Take as a user's value what it pays at the witness's prices, if it would then ask for what it has.

    Any other user keeps its marginal utility. Also returns whether there is no such user.
    """
    floor = 0.0 if criterion.floor is None else criterion.floor
    cap = math.inf if criterion.cap is None else criterion.cap
    scale, dear = own_scale(network, criterion, throughput), cheapest > marginal
    room = np.minimum(np.abs(np.where(dear, floor, cap) - throughput) / scale, 1.0)
    apart = np.fmin(np.abs(cheapest - marginal) / np.maximum(cheapest, marginal), 1.0)
    if criterion.alpha == 0:
        wanted, error = np.where(dear, floor, cap), apart * room
    else:
        wanted = network.weights / np.maximum(cheapest, 0.0)
        wanted = np.minimum(np.maximum(wanted if criterion.alpha == 1 else wanted ** (1 / criterion.alpha), floor), cap)
        error = np.minimum(apart * room, np.abs(wanted - throughput) / scale)
    agrees = (error <= tol) & network.served
    value = np.where(agrees, cheapest, marginal)
    capped = throughput >= cap * (1 - tol)
    money = np.where(capped, np.maximum(np.abs(value), marginal), np.abs(value)) * scale

    # The utility is concave, so a user's part of the dual function exceeds its own by at most this.
    loss = np.abs(cheapest - marginal) * np.abs(wanted - throughput)
    if criterion.alpha < 1:
        loss = np.where(throughput > 0, loss, np.fmin(loss, cheapest * wanted / (1 - criterion.alpha)))
    # A user who would ask for far more is content once all prices rise by the part that it gains.
    greedy = agrees & (wanted > 2 * scale)
    total = _among(loss, agrees & ~greedy).sum()
    if greedy.any():
        total += apart[greedy].max() * money.sum(where=network.served)
    values = Values(value, money, np.where(agrees, error, 0.0), float(total), network.served & ~capped)
    return values, bool((agrees == network.served).all())


def _duals(
    criterion: Criterion, throughput: Floats, marginal: Floats, value: Floats, witness: Witness, tol: float
) -> dict[str, Any]:
    """A floor's dual is the excess of the value over the marginal utility, and a cap's is the shortfall.

    So a floor is netted against an equal cap. A difference that is smaller than the limit's slack is noise.
    """
    duals, apart = {}, (value - marginal) / np.maximum(value, marginal)
    for name, limit, sign in (("floor", criterion.floor, 1), ("cap", criterion.cap, -1)):
        if limit is not None:
            binds = (sign * apart > np.maximum(np.abs(throughput / limit - 1), tol / 1000)) & (limit < math.inf)
            duals[name] = frozen(np.where(binds, sign * (value - marginal), 0.0))
    if witness.radio is not None:
        duals["one_radio"] = frozen(witness.radio)
    return duals


@np.errstate(all="ignore")
def with_prices(verdict: Verdict, network: Network, stated: Floats, least: float, money: Floats) -> Verdict:
    """Add the check of stated prices: within tol of the total, and each within its square root.

    A solver's duals have their digits relative to the total. One that is not right to tol on its own scale gives
    way to the implied price.
    """
    worth, apart = verdict.prices * network.supply, np.abs(stated - verdict.prices) * network.supply
    error = 0.0
    if apart.any():
        each = apart / np.maximum(worth, least)
        error = np.max([apart.sum() / max(worth.sum(), _among(money, network.served).sum()), each.max() ** 2])
        close = apart <= verdict.certificate.tol / 10 * worth
        verdict = verdict._replace(prices=np.where(close, stated, verdict.prices))
    return verdict.amended("the stated prices", price_error=error)


@np.errstate(all="ignore")
def with_duals(verdict: Verdict, allocation: Allocation, criterion: Criterion, stated: Mapping[str, Any]) -> Verdict:
    """Add the check of the stated duals of the floors, caps and radios."""
    throughput, served = allocation.throughput(), allocation.network.served
    floor, cap, radio = (stated.get(name, 0 * throughput) for name in ("floor", "cap", "one_radio"))
    net = verdict.duals.get("floor", 0.0) - verdict.duals.get("cap", 0.0)
    marginal = marginal_utility(allocation.network, criterion.alpha, throughput)
    error = np.abs(floor - cap - net) - np.minimum(floor, 0.0) - np.minimum(cap, 0.0) - np.minimum(radio, 0.0)
    if criterion.floor is not None and criterion.cap is not None:
        error += np.minimum(floor, cap) * np.minimum(1.0, criterion.cap / criterion.floor - 1)
    error = (error / (marginal + np.maximum(net, 0.0)))[served]
    return verdict.amended(price_error=error.max() ** 2)
