"""A small model of a market: the users who are near a change of the active set, and a linear demand for the others.

Only those users put kinks in the loads, and kinks are what make Newton's method take many steps. Here those steps
are cheap. The prices that they find are only a proposal, which the whole market then judges.
"""

from __future__ import annotations

import numpy as np

from pfopt.methods.radio.channels import sum_blocks
from pfopt.methods.radio.market import BlockSums, Market
from pfopt.methods.radio.passes import sum_demand

# The two blocks of its sums.
_NEAR, _OTHERS = 0, 1


class ReducedProblem:
    def __init__(self, market: Market, fixed_active_sets: bool) -> None:
        """The market has just found its demand, with the same ``fixed_active_sets``. Its slopes must be dense."""
        self.market, self.least_money, size = market, market.least_money, len(market.prices)
        self.prices, self.channel, self.sums = market.prices.copy(), market.channel.copy(), BlockSums(2, size, 0)
        self.near = np.flatnonzero(market.near_change)
        self._sum_near_users(fixed_active_sets)
        # The others are all the users, less the near ones.
        (row, column, value, listed), diagonals = self.sums.slopes, self.sums.diagonals[:, :size]
        row[_OTHERS, : size**2], column[_OTHERS, : size**2] = np.divmod(np.arange(size**2), size)
        value[_OTHERS], listed[:] = market.sums.slopes.value.sum(axis=0) - value[_NEAR], size**2
        diagonals[_OTHERS] = np.maximum(self.channel["slope"] - diagonals[_NEAR], 0.0)
        half = value[_OTHERS, : size**2].reshape(size, size)
        self.others_slope = half + half.T + np.diag(diagonals[_OTHERS])
        self.others_load = self.channel["supply"] - self.channel["excess"] - self.sums.loads[_NEAR, :size]

    def _sum_near_users(self, fixed_active_sets: bool) -> None:
        users = self.market.users(0, self.prices, fixed_active_sets)
        sum_demand(users, self.sums.of_block(_NEAR), self.market.near_change, 0.0, self.near, 0, len(self.near))

    def demand(self) -> tuple[float, float]:
        """As ``Market.demand``."""
        self._sum_near_users(False)
        load = self.others_load - self.others_slope @ (self.prices - self.market.prices)
        self.sums.loads[_OTHERS, : len(load)] = load
        return sum_blocks(self.channel, self.prices, self.sums.loads, self.sums.diagonals)
