"""A crowded market in small: the users who are torn between links, and a linear demand for all the others.

Only the torn users put kinks in the loads, and kinks are what make Newton's method take many steps. Here those steps
are cheap. The prices that they find are only a proposal, which the whole market then judges.
"""

from __future__ import annotations

import numpy as np

from pfopt.methods.radio.bundles import Users
from pfopt.methods.radio.channels import add_up
from pfopt.methods.radio.market import Market, Tally
from pfopt.methods.radio.passes import shop


class Rehearsal:
    def __init__(self, market: Market, guess: bool) -> None:
        """The market has just found its demand, with this ``guess``. Its slopes must be dense."""
        self.market, self.poorest, size = market, market.poorest, len(market.prices)
        self.prices, self.channel, self.tally = market.prices.copy(), market.channel.copy(), Tally(2, size, 0)
        self.torn = np.flatnonzero(market.torn)
        self._shop(guess)
        # The second block stands for the others: all the users, less the torn ones.
        (row, column, value, listed), diagonals = self.tally.slopes, self.tally.diagonals[:, :size]
        row[1, : size**2], column[1, : size**2] = np.divmod(np.arange(size**2), size)
        value[1], listed[:] = market.tally.slopes.value.sum(axis=0) - value[0], size**2
        diagonals[1] = np.maximum(self.channel["slope"] - diagonals[0], 0.0)
        half = value[1, : size**2].reshape(size, size)
        self.slope = half + half.T + np.diag(diagonals[1])
        self.load = self.channel["supply"] - self.channel["left"] - self.tally.loads[0, :size]

    def _shop(self, guess: bool) -> None:
        market = self.market
        users = Users(*market.users, self.prices, guess, market.held[0])
        shop(users, self.tally.sums(0), market.torn, 0.0, self.torn, 0, len(self.torn))

    def demand(self) -> tuple[float, float]:
        self._shop(False)
        self.tally.loads[1, : len(self.load)] = self.load - self.slope @ (self.prices - self.market.prices)
        return add_up(self.channel, self.prices, self.tally.loads, self.tally.diagonals)
