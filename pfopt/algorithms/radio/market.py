"""The users in blocks, which threads take in any order."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pfopt.algorithms.by_channel import group_starts
from pfopt.algorithms.radio.bundles import HELD, USER
from pfopt.algorithms.radio.channels import CHANNEL, add_up
from pfopt.algorithms.radio.newton import DENSE_CHANNELS, Slopes
from pfopt.algorithms.radio.passes import drop_anchors, enrol, shop
from pfopt.arrays import Floats, Indices, frozen
from pfopt.network import Network
from pfopt.options import Criterion

# The blocks depend on the network alone, and their sums are added in order. So the threads cannot change the answer.
LINKS_A_BLOCK = 50_000
MOST_BLOCKS = 32
# Each thread writes to rows of its own, and this many spare entries keep those out of one another's cache lines.
APART = 16


class Threads(NamedTuple):
    """The caller's thread, and some helpers from a pool."""

    pool: Executor
    helpers: int

    def each(self, run: Callable[[int], Any], count: int) -> list[Any]:
        """What ``run`` gives for 0 up to ``count``."""
        results, waiting = [None] * count, iter(range(count))

        def work() -> None:
            for task in waiting:
                results[task] = run(task)

        helping = [self.pool.submit(work) for _ in range(min(self.helpers, count - 1))]
        work()
        for helper in helping:
            helper.result()
        return results


class Market:
    def __init__(self, network: Network, criterion: Criterion, prices: Floats, threads: Threads) -> None:
        (user, channel, rate), (users, channels) = network.links, network.shape
        self.network, self.alpha, self.threads = network, criterion.alpha, threads
        self.prices, self.poorest = prices.copy(), np.inf
        self.user, self.channel = np.empty(users, USER), np.zeros(channels, CHANNEL)
        self.share, anchor = np.zeros((2, len(user)))
        self.channel["supply"], start = network.supply, group_starts(user, users)
        # Below alpha 1 a throughput can be next to 0, and is then no scale for the user's moves.
        self.least = 1e-3 * min(1.0, network.supply.sum() / users) if self.alpha < 1 else 0.0
        count = min(max(len(user) // max(LINKS_A_BLOCK, 20 * channels), 1), MOST_BLOCKS)
        ends = np.searchsorted(start, np.arange(count + 1) * len(user) // count)
        self.blocks = list(pairwise([*ends[:-1].tolist(), users]))
        self.held = np.zeros((count, int(np.diff(start).max()) + APART), HELD)
        self.users = self.alpha, start, channel, rate, self.share, anchor, self.user, self.prices
        self.loads, self.own_slopes = np.zeros((2, count, channels + APART))
        self.dense = channels <= DENSE_CHANNELS
        self._make_room(channels**2 if self.dense else 2 * users // count)
        _, floor, cap = criterion.bounds(users)
        self._each_block(enrol, False, network.supply, network.weights, frozen(floor), frozen(cap))

    def _make_room(self, entries: int) -> None:
        shape = len(self.blocks), entries + APART
        self.slopes = Slopes(*np.zeros((2, *shape), np.int32), np.zeros(shape), np.zeros(shape[0], np.intp))

    def _each_block(self, function: Callable[..., Any], guess: bool, *more: Any) -> list[Any]:
        return self.threads.each(
            lambda block: function(*self.users, guess, self.held[block], *more, *self.blocks[block]), len(self.blocks)
        )

    def drop_anchors(self, ease: float, fresh: bool = False) -> float:
        """Anchor each user at its bundle. Returns the largest pull of an old anchor."""
        pulls, poorest, money = zip(
            *self._each_block(drop_anchors, False, ease, self.least, self.poorest, fresh), strict=True
        )
        self.poorest, self.money = min(poorest), sum(money)
        return max(pulls)

    def demand(self, guess: bool = False) -> tuple[float, float]:
        """Let the users answer the prices, and find the loads and their slopes. Returns what ``add_up`` does."""

        def run(block: int) -> int:
            sums = self.loads[block], self.own_slopes[block], self.dense, row[block], column[block], value[block]
            return shop(*self.users, guess, self.held[block], *sums, *self.blocks[block])

        row, column, value, listed = self.slopes
        listed[:] = lengths = self.threads.each(run, len(listed))
        if max(lengths) > value.shape[1]:
            self._make_room(2 * max(lengths))
            return self.demand(guess)
        return add_up(self.channel, self.prices, self.loads, self.own_slopes)

    def without_dust(self, part: float) -> Indices:
        """The links whose shares are more than a ``part`` of their user's throughput or of their channel."""
        kept = self.share > 0
        small = np.flatnonzero(kept & (self.share < part))
        (user, channel, rate), share = self.network.links.select(small), self.share[small]
        matters = share * rate >= part * self.user["throughput"][user]
        kept[small] = matters | (share >= part * self.network.supply[channel])
        return np.flatnonzero(kept)
