"""The users in blocks, which threads take in any order."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices, frozen, group_max
from pfopt.methods.radio.bundles import HELD, USER, Users
from pfopt.methods.radio.channels import CHANNEL, add_up
from pfopt.methods.radio.crowd import Crowd
from pfopt.methods.radio.newton import DENSE_CHANNELS, Slopes
from pfopt.methods.radio.passes import Sums, drop_anchors, enrol, shop

# The blocks depend on the network alone, and their sums are added in order. So the threads cannot change the answer.
LINKS_A_BLOCK = 50_000
MOST_BLOCKS = 32
# Each thread writes to rows of its own, and this many spare entries keep those out of one another's cache lines.
APART = 16
# Rates and throughputs within this part of one another are the same.
SAME = 1e-8
EVERYONE = np.empty(0, np.intp)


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


class Tally:
    """The loads and their slopes, with a row for each block."""

    def __init__(self, blocks: int, channels: int, room: int) -> None:
        """``room`` is for each block's list of slopes, unless the channels are so few that it holds every pair."""
        self.dense = channels <= DENSE_CHANNELS
        self.loads, self.diagonals = np.zeros((2, blocks, channels + APART))
        shape = blocks, (channels**2 if self.dense else room) + APART
        row, column = np.zeros((2, *shape), np.int32)
        self.slopes = Slopes(row, column, np.zeros(shape), np.zeros(blocks, np.intp))

    def sums(self, block: int) -> Sums:
        row, column, value, _ = self.slopes
        return Sums(self.loads[block], self.diagonals[block], self.dense, row[block], column[block], value[block])


class Market:
    def __init__(self, crowd: Crowd, prices: Floats, threads: Threads) -> None:
        network, criterion, start, copies = crowd
        (user, channel, rate), (users, channels) = network.links, network.shape
        self.network, self.alpha, self.threads = network, criterion.alpha, threads
        self.crowd, self.prices, self.poorest = crowd, prices.copy(), np.inf
        self.user, self.channel = np.empty(users, USER), np.zeros(channels, CHANNEL)
        self.share, anchor = np.zeros((2, len(user)))
        self.channel["supply"] = network.supply
        # Below alpha 1 a throughput can be next to 0, and is then no scale for the user's moves.
        self.least = 1e-3 * min(1.0, network.supply.sum() / copies.sum()) if self.alpha < 1 else 0.0
        count = min(max(len(user) // max(LINKS_A_BLOCK, 20 * channels), 1), MOST_BLOCKS)
        ends = np.searchsorted(start, np.arange(count + 1) * len(user) // count)
        self.blocks = list(pairwise([*ends[:-1].tolist(), users]))
        self.held = np.zeros((count, int(np.diff(start).max()) + APART), HELD)
        self.users = self.alpha, start, channel, rate, self.share, anchor, self.user
        self.tally = Tally(count, channels, 2 * users // count)
        self.torn, self.margin = np.ones(users, np.bool_), 0.0
        _, floor, cap = criterion.bounds(users)
        self._each_block(enrol, network.supply, network.weights, copies, frozen(floor), frozen(cap))

    def _each_block(self, function: Callable[..., Any], *more: Any) -> list[Any]:
        return self.threads.each(
            lambda block: function(
                Users(*self.users, self.prices, False, self.held[block]), *more, *self.blocks[block]
            ),
            len(self.blocks),
        )

    def drop_anchors(self, ease: float, fresh: bool = False) -> float:
        """Anchor each user at its bundle. Returns the largest pull of an old anchor."""
        pulls, poorest, money = zip(*self._each_block(drop_anchors, ease, self.least, self.poorest, fresh), strict=True)
        self.poorest, self.money = min(poorest), sum(money)
        return max(pulls)

    def demand(self, guess: bool = False) -> tuple[float, float]:
        """Let the users answer the prices, and find the loads and their slopes. Returns what ``add_up`` does."""

        def run(block: int) -> int:
            users = Users(*self.users, self.prices, guess, self.held[block])
            return shop(users, self.tally.sums(block), self.torn, self.margin, EVERYONE, *self.blocks[block])

        self.tally.slopes.listed[:] = lengths = self.threads.each(run, len(self.blocks))
        if max(lengths) > self.tally.slopes.value.shape[1]:
            self.tally = Tally(len(self.blocks), len(self.prices), 2 * max(lengths))
            return self.demand(guess)
        return add_up(self.channel, self.prices, self.tally.loads, self.tally.diagonals)

    def radio_duals(self, used: Indices) -> Floats:
        """A user whose floor or cap is the rate of its links has a range of duals. Its other links set the ends."""
        radio, criterion, users = np.maximum(self.user["radio"], 0.0), self.crowd.criterion, len(self.user)
        if criterion.floor is None and criterion.cap is None:
            return radio
        (user, channel, rate), throughput = self.network.links.select(used), self.user["throughput"]
        pinned = group_max(user, np.abs(rate / throughput[user] - 1), users) < SAME
        paid = group_max(user, self.prices[channel], users)
        capped, floored = (pinned & (np.abs(throughput / self.user[end] - 1) < SAME) for end in ("cap", "floor"))
        user, channel, rate = self.network.links.select((capped | floored)[self.network.links.user])
        faster = rate / throughput[user] - 1
        end = (self.prices[channel] - paid[user]) / faster - paid[user]
        below, above = floored[user] & (faster < -SAME), capped[user] & (faster > SAME)
        np.maximum.at(radio, user[below], end[below])
        np.minimum.at(radio, user[above], end[above])
        return np.maximum(radio, 0.0)

    def without_dust(self, part: float) -> Indices:
        """The links whose shares are more than a ``part`` of their user's throughput or of their channel."""
        kept = self.share > 0
        small = np.flatnonzero(kept & (self.share < part))
        (user, channel, rate), share = self.network.links.select(small), self.share[small]
        matters = share * rate >= part * self.user["throughput"][user]
        kept[small] = matters | (share >= part * self.network.supply[channel])
        return np.flatnonzero(kept)
