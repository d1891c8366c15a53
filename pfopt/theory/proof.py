"""An optimum in fractions, and the few lines that check it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np

from pfopt.allocation import on_pairs
from pfopt.arrays import frozen
from pfopt.certificate import check_joint
from pfopt.errors import NotCertifiedError
from pfopt.network import Network, as_network, size_in_words
from pfopt.options import Settings
from pfopt.solution import Solution
from pfopt.solving import Job, attempt
from pfopt.summary import ROWS, extremes
from pfopt.text import Block, Printable, Table, shorten, spell
from pfopt.theory.exact import Market, Pair


@dataclass(frozen=True, eq=False, repr=False)
class Proof(Printable):
    """An exact optimum. ``throughput`` and ``prices`` are arrays of ``Fraction``, in the network's order.

    ``shares`` maps the positions (user, channel) to each share that is not 0.
    """

    network: Network
    shares: Mapping[Pair, Fraction]
    throughput: np.ndarray
    prices: np.ndarray

    def check(self) -> bool:
        """Whether the KKT conditions hold exactly, which proves that this is an optimum of program (1)."""
        b, c = exact_data(self.network)
        users, channels = self.network.shape
        carried, load = [Fraction(0)] * users, [Fraction(0)] * channels
        for (i, k), share in self.shares.items():
            if (i, k) not in b or share <= 0:
                return False
            carried[i] += share * b[i, k]
            load[k] += share
        return (
            carried == list(self.throughput)
            # Every usable channel is given out in full, and only those have a price.
            and all(load[k] == 1 for _, k in b)
            and all(load[k] == 1 or self.prices[k] == 0 for k in range(channels))
            # No bid c b / T is above its channel's price, (3), and every holder's bid equals it, (5).
            and all(c[i] * b[i, k] <= self.prices[k] * carried[i] for i, k in b)
            and all(c[i] * b[i, k] == self.prices[k] * carried[i] for i, k in self.shares)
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
        return Solution(allocation, self.prices.astype(np.float64), check_joint(allocation, Settings.tol)[0], "exact")

    def _blocks(self) -> list[Block]:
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
            f"Joint-channel PF in fractions: {size_in_words(network)}",
            "Proved: the KKT conditions hold in exact arithmetic" if self.check() else "NOT proved: the check fails",
            Table(title, ("user", "throughput", "airtime"), "lrl", rows),
            Table(heading, ("channel", "price"), "lr", prices),
        ]


def prove(network: Any) -> Proof:
    """Solve program (1) in rational numbers. A float counts as its shortest decimal spelling: 0.1 is 1/10.

    Raises:
        InputError: for a bad network.

    >>> [str(price) for price in prove([[1, 2], [1, 3]]).prices]
    ['2/3', '4/3']
    """
    network = as_network(network)
    rates, weights = exact_data(network)
    market = Market(rates, weights, _first_flows(network))
    market.optimise()
    throughput = (weights[i] / market.price[i] if served else Fraction(0) for i, served in enumerate(network.served))
    prices = (market.price.get(~k, Fraction(0)) for k in range(network.shape[1]))
    proof = Proof(network, market.shares(), _vector(throughput), _vector(prices))
    if not proof.check():
        raise NotCertifiedError("The exact answer failed its own check. This is a fault in pfopt; please report it.")
    return proof


def exact_data(network: Network) -> tuple[dict[Pair, Fraction], list[Fraction]]:
    """The rate of each link and the weight of each user, as the fractions that their decimals spell."""
    exact = cache(lambda number: Fraction(repr(number)))
    user, channel, rate = (part.tolist() for part in network.links)
    rates = {(i, k): exact(b) for i, k, b in zip(user, channel, rate, strict=True)}
    return rates, [exact(c) for c in network.weights.tolist()]


def _first_flows(network: Network) -> dict[Pair, float]:
    """The floating-point forest. A user to whom it gives nothing starts on its first link."""
    solution = attempt(Job(network), "forest", Settings())[1]
    assert solution is not None
    _, user, channel, share, _ = solution._allocation
    with np.errstate(all="ignore"):
        money = share * solution.prices[channel]
    flows = {
        (i, k): m for i, k, m in zip(user.tolist(), channel.tolist(), money.tolist(), strict=True) if 0 < m < np.inf
    }
    placed = {i for i, _ in flows}
    served, first = np.unique(network.links.user, return_index=True)
    pairs = zip(served.tolist(), network.links.channel[first].tolist(), strict=True)
    return flows | {(i, k): 1.0 for i, k in pairs if i not in placed}


def _vector(values: Iterable[Fraction]) -> np.ndarray:
    return frozen(np.array(list(values), dtype=object))


def _brief(value: Fraction) -> str:
    text = spell(value)
    if len(text) <= 24:
        return text
    return f"about {Decimal(value.numerator) / value.denominator:.8g} ({len(text) - ('/' in text):,} digits)"


def _few(items: list[str]) -> str:
    return ", ".join([*items[:2], f"+{len(items) - 2} more"] if len(items) > 2 else items) or "none"
