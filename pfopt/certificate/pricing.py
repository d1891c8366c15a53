"""What multipliers make each link cost, and the bound that weak duality gives."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, group_min
from pfopt.network import Network
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Cut, Multipliers
from pfopt.problem.problem import Problem
from pfopt.problem.rows import Pairs, Rows, on_pairs_of

# A pass over this many links at a time stays in the processor's cache.
_LINKS_IN_CACHE = 2**15


class Pricing(NamedTuple):
    """The channels' prices, the multipliers of each coupling block, and the cut of the caller's own constraints.

    The floors and caps are not among them. They change what throughput is worth to a user, not what a link costs.
    """

    network: Network
    prices: Floats
    coupling: tuple[tuple[Rows, Floats], ...] = ()
    cut: Cut | None = None

    @classmethod
    def of(cls, problem: Problem, multipliers: Multipliers, cut: Cut | None = None) -> Pricing:
        """A negative multiplier counts as 0, and so does that of a row that does not apply."""
        coupling = tuple((rows, valid(rows, multipliers)) for rows in problem.coupling)
        return cls(problem.network, np.maximum(multipliers[SUPPLY], 0.0), coupling, cut)

    @property
    def only_prices(self) -> bool:
        return not self.coupling and self.cut is None

    def surcharge(self, pairs: Pairs, gross: bool = False) -> Any:
        """What a unit of airtime costs beside the channel's price. With ``gross``, a subsidy counts as a charge."""
        charges = [(rows.gross_charge if gross else rows.charge)(y, pairs) for rows, y in self.coupling]
        if self.cut is not None:
            charges.append(on_pairs_of(self.network, np.abs(self.cut.charge) if gross else self.cut.charge, pairs))
        return sum(charges[1:], charges[0]) if charges else 0.0

    def cost(self, pairs: Pairs) -> Floats:
        cost = self.prices.take(pairs.channel)
        if not self.only_prices:
            cost += self.surcharge(pairs)
        return cost

    def cheapest(self, margin: Any = None) -> Floats:
        """The least that each user can pay for a unit of throughput, if each link costs ``margin`` more."""
        network = self.network
        cost = self.cost(network.links)
        if margin is not None:
            cost += margin
        cost /= network.links.rate
        return np.where(network.served, group_min(network.links.user, cost, network.shape[0]), 0.0)

    def implied(self, value: Floats) -> Pricing:
        """With each channel priced at its highest bid, where a unit of throughput is worth ``value`` to each user."""
        surcharge = None if self.only_prices else self.surcharge(self.network.links)
        return self._replace(prices=implied_prices(self.network, value, surcharge))

    def worth(self) -> float:
        """y . b: what all the priced rows are worth."""
        total = self.prices @ self.network.supply + sum(priced_bounds(*each).sum() for each in self.coupling)
        return float(total + (self.cut.bound if self.cut else 0.0))


def valid(rows: Rows, multipliers: Multipliers) -> Floats:
    given = multipliers.get(rows.name)
    return np.zeros(len(rows.bound)) if given is None else np.maximum(given, 0.0) * (rows.bound < np.inf)


def priced_bounds(rows: Rows, multipliers: Floats) -> Floats:
    """y_j b_j, which is 0 for a row that does not apply."""
    return multipliers * np.where(multipliers == 0, 0.0, rows.bound)


def implied_prices(network: Network, value: Floats, surcharge: Floats | None = None) -> Floats:
    """Each channel's highest bid. With v_i = c_i / T_i this is equation (6), for any allocation."""
    user, channel, rate = network.links
    prices = np.zeros(network.shape[1])
    for first in range(0, len(rate), _LINKS_IN_CACHE):
        block = slice(first, first + _LINKS_IN_CACHE)
        bids = value.take(user[block]) * rate[block]
        np.maximum.at(prices, channel[block], bids if surcharge is None else bids - surcharge[block])
    return prices


def net_subsidy(problem: Problem, multipliers: Multipliers) -> Any:
    """For each user, its floor's multiplier less its cap's."""
    return sum(-rows.sign * valid(rows, multipliers) for rows in problem.throughput_bounds)


def linear_bound(problem: Problem, worth: Floats, pricing: Pricing, multipliers: Multipliers) -> tuple[float, Floats]:
    """A bound on ``worth @ T`` over all feasible airtime, by weak duality; and the prices that it rests on.

    ``multipliers`` has those of the floors and caps.
    """
    pricing = pricing.implied(worth + net_subsidy(problem, multipliers))
    of_bounds = sum(priced_bounds(rows, valid(rows, multipliers)).sum() for rows in problem.throughput_bounds)
    return float(pricing.worth() + of_bounds), pricing.prices
