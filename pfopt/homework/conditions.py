"""The optimality conditions in exact arithmetic, each with a sentence for when it fails."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from pfopt.homework.numbers import ONE, ZERO, Matrix, Vector, spelled, total

PRIMAL = "Primal feasibility"
DUAL = "Dual feasibility"
STATIONARITY = "Stationarity"
SHARE_SLACKNESS = "Complementary slackness of a share"
PRICE_SLACKNESS = "Complementary slackness of a price"
THROUGHPUT = "The definition of throughput"


class Failure(NamedTuple):
    """A condition, how it fails, and the relative difference between its two sides."""

    condition: str
    detail: str
    size: Fraction = ONE


Failures = Iterator[Failure]


def equal(left: Fraction, right: Fraction, condition: str, detail: str) -> Failures:
    """A failure unless ``left == right``. ``detail`` has the places {0} and {1} for the two sides."""
    if left != right:
        size = abs(left - right) / max(abs(left), abs(right))
        yield Failure(condition, detail.format(spelled(left), spelled(right)), size)


def at_most(left: Fraction, right: Fraction, condition: str, detail: str) -> Failures:
    if left > right:
        yield from equal(left, right, condition, detail)


def priced_limit(name: str, used: Fraction, capacity: Fraction, price: Fraction) -> Failures:
    """The three conditions on a constraint ``used <= capacity`` and its multiplier."""
    yield from at_most(used, capacity, PRIMAL, f"the load on {name} is {{0}}, which is more than {{1}}")
    yield from at_most(ZERO, price, DUAL, f"{name} has the negative price {{1}}")
    if price > 0:
        yield from at_most(capacity, used, PRICE_SLACKNESS, f"{name} has a price, yet its load is {{1}} of {{0}}")


def throughputs(rates: Matrix, shares: Matrix) -> Vector:
    return tuple(total(b * p for b, p in zip(*user, strict=True)) for user in zip(rates, shares, strict=True))


def stated_throughputs(stated: Vector, rates: Matrix, shares: Matrix) -> Failures:
    for i, (given, carried) in enumerate(zip(stated, throughputs(rates, shares), strict=True), 1):
        yield from equal(given, carried, THROUGHPUT, f"the shares of user {i} carry {{1}}, and you give {{0}}")


def starved(noun: str, throughput: Vector) -> list[Failure]:
    """The logarithm needs a positive throughput, and no other condition can be evaluated without one."""
    return [Failure(PRIMAL, f"{noun} {i} needs a positive throughput") for i, t in enumerate(throughput, 1) if t <= 0]


def kkt(rates: Matrix, weights: Vector, shares: Matrix, prices: Vector, bonus: Vector | None = None) -> Failures:
    """The KKT conditions of weighted PF with one unit of airtime on each channel.

    Stationarity defines each slack as the price less the bid. ``bonus`` is what other multipliers add to the worth
    of a unit of each user's throughput: a floor's price, or minus a backhaul's.
    """
    for i, row in enumerate(shares, 1):
        for k, share in enumerate(row, 1):
            yield from at_most(ZERO, share, PRIMAL, f"user {i} has the negative share {{1}} of channel {k}")
    for k, price in enumerate(prices):
        yield from priced_limit(f"channel {k + 1}", total(row[k] for row in shares), ONE, price)
    throughput = throughputs(rates, shares)
    if without := starved("user", throughput):
        yield from without
        return
    for i, weight in enumerate(weights):
        worth = weight / throughput[i] + (bonus[i] if bonus else 0)
        for k, price in enumerate(prices):
            bid, who, where = rates[i][k] * worth, f"user {i + 1}", f"channel {k + 1}"
            yield from at_most(bid, price, DUAL, f"{who} bids {{0}} for {where}, above its price {{1}}")
            if shares[i][k] > 0:
                detail = f"{who} has time on {where}, yet bids {{1}}, below its price {{0}}"
                yield from at_most(price, bid, SHARE_SLACKNESS, detail)
