"""An optimum in fractions, and the few lines that check it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np

from pfopt._util.arrays import Floats, frozen
from pfopt._util.text import Block, Printable, Table, shorten, spell
from pfopt.certificate.checking import check
from pfopt.errors import InputError, NotCertifiedError
from pfopt.methods.forest.method import forest
from pfopt.methods.settings import Settings
from pfopt.model import as_model
from pfopt.network import Network, size_in_words
from pfopt.problem.allocation import on_pairs
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Candidate
from pfopt.problem.criterion import PLAIN, Criterion
from pfopt.problem.infeasible import floors_not_met, nothing_left
from pfopt.problem.problem import Problem
from pfopt.solution import Solution
from pfopt.solution.summary import ROWS, extremes, model_name
from pfopt.theory.exact import SPARE, STARVED, ZERO, Data, Market, Pair

# A link's level, negated, and its price for a unit of throughput. The least offer is the best.
Offer = tuple[Any, Fraction]


@dataclass(frozen=True, eq=False, repr=False)
class Proof(Printable):
    """An exact optimum. ``throughput`` and ``prices`` are arrays of ``Fraction``, in the network's order.

    ``shares`` maps the positions (user, channel) to each share that is not 0.
    """

    network: Network
    shares: Mapping[Pair, Fraction]
    throughput: np.ndarray
    prices: np.ndarray
    criterion: Criterion = PLAIN
    # Under max-min, each channel's level and its price among the channels of that level.
    _ladder: tuple[tuple[Any, Fraction], ...] = ()

    def check(self) -> bool:
        """Whether the KKT conditions hold exactly, for max-min at every level, which proves that this is an optimum."""
        data = exact_data(self.network, self.criterion)
        b, (users, channels) = data.rates, self.network.shape
        carried, load = [ZERO] * users, [ZERO] * channels
        for (i, k), share in self.shares.items():
            if (i, k) not in b or share <= 0:
                return False
            carried[i] += share * b[i, k]
            load[k] += share
        ladder = self._ladder if data.maxmin else [(0 if price else math.inf, price) for price in self.prices]
        best = _best_offers(offer := _offers(data, ladder))
        wish = {
            i: math.inf if level == -math.inf else data.claims[i] * (-level if data.maxmin else 1 / price)
            for i, (level, price) in best.items()
        }
        return (
            carried == list(self.throughput)
            # A channel is given out in full at a positive price, or is free.
            and all(
                load[k] <= data.supply[k] and price == 0
                if level == math.inf
                else load[k] == data.supply[k] and price > 0
                for k, (level, price) in enumerate(ladder)
            )
            # Each user holds only its best offers, (3) and (5), and has what it asks for at those.
            and all(offer[i, k] == best[i] for i, k in self.shares)
            and all(carried[i] == data.demand(i, wish[i]) for i in best)
            and (not data.maxmin or list(self.prices) == _lowest_prices(data, self._ladder, carried))
        )

    @cached_property
    def airtime(self) -> np.ndarray:
        """Users x channels, of ``Fraction``. For a large network, ``shares`` takes less memory."""
        matrix = np.full(self.network.shape, Fraction(0), dtype=object)
        for pair, share in self.shares.items():
            matrix[pair] = share
        return frozen(matrix)

    def to_solution(self) -> Solution:
        """The same optimum in floating point, for plots and for saving."""
        user, channel = np.array(list(self.shares)).T
        allocation = on_pairs(self.network, user, channel, np.array(list(self.shares.values()), dtype=np.float64))
        prices = self.prices.astype(np.float64)
        heights, within = np.array(self._ladder, dtype=np.float64).T if self._ladder else (None, prices)
        candidate = Candidate(allocation, {SUPPLY: within}, heights=heights)
        verdict = check(Problem(self.network, self.criterion), candidate, Settings.tol)
        return Solution(allocation, prices, verdict.certificate, "exact", (), self.criterion, None, verdict.duals)

    def blocks(self) -> list[Block]:
        network = self.network
        users, title = extremes(self.throughput, np.flatnonzero(network.served), ROWS, "user", "throughput")
        held: dict[int, list[str]] = {int(i): [] for i in users}
        for (i, k), share in self.shares.items():
            if i in held:
                held[i].append(f"{_brief(share)} of {shorten(network.channels[k], 20)}")
        rows = [(shorten(network.users[i], 32), _brief(self.throughput[i]), _few(shares)) for i, shares in held.items()]
        channels, heading = extremes(self.prices, np.unique(network.links.channel), ROWS, "channel", "price")
        prices = [(shorten(network.channels[k], 32), _brief(self.prices[k])) for k in channels]
        return [
            f"{model_name(self.criterion)} in fractions: {size_in_words(network)}",
            "Proved: the KKT conditions hold in exact arithmetic" if self.check() else "NOT proved: the check fails",
            Table(title, ("user", "throughput", "airtime"), "lrl", rows),
            Table(heading, ("channel", "price"), "lr", prices),
        ]


def provable(criterion: Criterion) -> bool:
    """Whether the answer is rational."""
    return criterion.alpha in (1, math.inf) and not (
        criterion.one_radio is not False or criterion.limits or criterion.individual or criterion.constraints
    )


def prove(network: Any) -> Proof:
    """Solve program (1), or a ``Model`` of PF or max-min with floors and caps, in rational numbers.

    A float counts as its shortest decimal spelling: 0.1 is 1/10.

    Raises:
        InputError: for a bad network, or another model.
        InfeasibleError: if the floors cannot be met.

    >>> [str(price) for price in prove([[1, 2], [1, 3]]).prices]
    ['2/3', '4/3']
    """
    model = as_model(network)
    network, criterion = model.network, model.criterion
    if not provable(criterion):
        beyond = replace(
            criterion,
            alpha=1.0 if criterion.alpha == math.inf else criterion.alpha,
            floor=None,
            cap=None,
            priority=None,
        )
        raise InputError(
            f"An exact answer (prove, --exact) covers PF and max-min with floors, caps and supplies, but not "
            f"{', '.join(beyond.extensions())}. Solve this model in floating point."
        )
    data = exact_data(network, criterion)
    market = Market(data, _first_shares(network, criterion))
    market.optimise()
    if (lowest := min(market.height.values()))[0] == STARVED:
        starved = np.sort([i for i, height in market.height.items() if i >= 0 and height == lowest])
        promised = np.array([data.floors[i] > 0 for i in starved])
        if lowest[1] == 1:
            raise nothing_left(network, starved[~promised])
        raise floors_not_met(network, starved[promised], float(lowest[1]))
    shares, carried = market.shares(), [ZERO] * network.shape[0]
    for (i, k), share in shares.items():
        carried[i] += share * data.rates[i, k]
    heights = (market.height.get(~k, (SPARE, ZERO)) for k in range(network.shape[1]))
    ladder = tuple((math.inf, ZERO) if kind == SPARE else (x, market.price[~k]) for k, (kind, x) in enumerate(heights))
    prices = _lowest_prices(data, ladder, carried) if data.maxmin else (price for _, price in ladder)
    proof = Proof(network, shares, _vector(carried), _vector(prices), criterion, ladder if data.maxmin else ())
    if not proof.check():
        raise NotCertifiedError("The exact answer failed its own check. This is a fault in pfopt; please report it.")
    return proof


def _offers(data: Data, ladder: Any) -> dict[Pair, Offer]:
    return {(i, k): (-ladder[k][0], ladder[k][1] / rate) for (i, k), rate in data.rates.items()}


def _best_offers(offers: Mapping[Pair, Offer]) -> dict[int, Offer]:
    best: dict[int, Offer] = {}
    for (i, _), offer in offers.items():
        best[i] = min(offer, best.get(i, offer))
    return best


def _lowest_prices(data: Data, ladder: Any, carried: list[Fraction]) -> list[Fraction]:
    """The prices of max-min's lowest level, in its own units. They are 0 if a cap sets that level."""
    best = _best_offers(_offers(data, ladder))
    level = min(carried[i] / data.claims[i] for i in best)
    lowest = (i for i in best if -best[i][0] == level == carried[i] / data.claims[i])
    total = sum(best[i][1] * data.claims[i] for i in lowest)
    return [price / total if total and height == level else ZERO for height, price in ladder]


def exact_data(network: Network, criterion: Criterion = PLAIN) -> Data:
    """The model's numbers, as the fractions that their decimals spell."""
    exact = cache(lambda number: Fraction(repr(number)) if number < math.inf else number)

    def each(numbers: Floats) -> list[Any]:
        return list(map(exact, numbers.tolist()))

    (user, channel, rate), maxmin = network.links, criterion.alpha == math.inf
    priority, floor, cap = criterion.bounds(network.shape[0])
    rates = dict(zip(zip(user.tolist(), channel.tolist(), strict=True), each(rate), strict=True))
    claims = priority if maxmin else network.weights
    return Data(rates, each(network.supply), each(claims), each(floor), each(cap), maxmin)


def _first_shares(network: Network, criterion: Criterion) -> dict[Pair, float]:
    """The floating-point forest. A user to whom it gives nothing starts on its first link."""
    link, share = forest(network, Settings(), criterion)[:2]
    user, channel, _ = network.links.select(link)
    shares = {
        (i, k): s for i, k, s in zip(user.tolist(), channel.tolist(), share.tolist(), strict=True) if 0 < s < np.inf
    }
    placed = {i for i, _ in shares}
    served, first = np.unique(network.links.user, return_index=True)
    pairs = zip(served.tolist(), network.links.channel[first].tolist(), strict=True)
    return shares | {(i, k): 1.0 for i, k in pairs if i not in placed}


def _vector(values: Iterable[Fraction]) -> np.ndarray:
    return frozen(np.array(list(values), dtype=object))


def _brief(value: Fraction) -> str:
    text = spell(value)
    if len(text) <= 24:
        return text
    return f"about {Decimal(value.numerator) / value.denominator:.8g} ({len(text) - ('/' in text):,} digits)"


def _few(items: list[str]) -> str:
    return ", ".join([*items[:2], f"+{len(items) - 2} more"] if len(items) > 2 else items) or "none"
