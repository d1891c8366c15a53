"""The users in blocks, which threads take in any order."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices, frozen, group_max
from pfopt.methods.radio.bundles import ACTIVE, USER, Users
from pfopt.methods.radio.channels import CHANNEL, sum_blocks
from pfopt.methods.radio.newton import DENSE_CHANNELS, Slopes
from pfopt.methods.radio.passes import Sums, sum_demand
from pfopt.methods.radio.population import Population
from pfopt.methods.radio.proximal import fill_users, recenter
from pfopt.methods.scalars import INDEX

# The blocks depend on the network alone, and their sums are added in order. So the threads cannot change the answer.
LINKS_PER_BLOCK = 50_000
MAX_BLOCKS = 32
# Each block has sums for every channel, so it needs this many links for each, or adding up the blocks would dominate.
BLOCK_LINKS_PER_CHANNEL = 20
# Each thread writes to rows of its own, and this many spare entries keep those out of one another's cache lines.
PADDING = 16
# Rates and throughputs within this part of one another are the same.
SAME = 1e-8
# Below alpha 1 a throughput can be next to 0, and is then no scale for the user's moves. So the scale is at least what
# this part of an equal share of the airtime would give.
LEAST_AIRTIME = 1e-3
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


class BlockSums:
    """The loads and their slopes, with a row for each block."""

    def __init__(self, blocks: int, channels: int, room: int) -> None:
        """``room`` is for each block's list of slopes, unless the channels are so few that it holds every pair."""
        self.dense = channels <= DENSE_CHANNELS
        self.loads, self.diagonals = np.zeros((2, blocks, channels + PADDING))
        shape = blocks, (channels**2 if self.dense else room) + PADDING
        row, column = np.zeros((2, *shape), INDEX)
        self.slopes = Slopes(row, column, np.zeros(shape), np.zeros(blocks, np.intp))

    def of_block(self, block: int) -> Sums:
        row, column, value, _ = self.slopes
        return Sums(self.loads[block], self.diagonals[block], self.dense, row[block], column[block], value[block])


class Market:
    """The users' bundles and the channels' loads, at the present prices."""

    def __init__(self, population: Population, prices: Floats, threads: Threads) -> None:
        network, criterion, start, copies = population
        (users, channels), links = network.shape, len(network.links.rate)
        self.population, self.network, self.alpha, self.threads = population, network, criterion.alpha, threads
        self.prices, self.channel, self.user = prices.copy(), np.zeros(channels, CHANNEL), np.empty(users, USER)
        self.channel["supply"] = network.supply
        self.share, self._prox_center = np.zeros((2, links))
        self._start, self._link_channel = start.astype(INDEX), network.links.channel.astype(INDEX)
        # The least and the sum of the users' scales of money.
        self.least_money, self.money = np.inf, 0.0
        self._least_airtime = LEAST_AIRTIME * min(1.0, network.supply.sum() / copies.sum()) if self.alpha < 1 else 0.0
        count = min(max(links // max(LINKS_PER_BLOCK, BLOCK_LINKS_PER_CHANNEL * channels), 1), MAX_BLOCKS)
        ends = np.searchsorted(start, np.arange(count + 1) * links // count)
        self._blocks = list(pairwise([*ends[:-1].tolist(), users]))
        self._active = np.zeros((count, int(np.diff(start).max()) + PADDING), ACTIVE)
        self.sums = BlockSums(count, channels, 2 * users // count)
        # The users who were within the margin of a change of their active sets, in the last pass.
        self.near_change, self.margin = np.ones(users, np.bool_), 0.0
        _, floor, cap = criterion.bounds(users)
        self._each_block(fill_users, network.supply, network.weights, copies, frozen(floor), frozen(cap))

    def users(self, block: int, prices: Floats, fixed_active_sets: bool = False) -> Users:
        """The kernels' view of the users, with the room of one block for an active set."""
        return Users(
            alpha=self.alpha,
            start=self._start,
            channel=self._link_channel,
            rate=self.network.links.rate,
            share=self.share,
            prox_center=self._prox_center,
            user=self.user,
            prices=prices,
            fixed_active_sets=fixed_active_sets,
            active=self._active[block],
        )

    def _each_block(self, function: Callable[..., Any], *more: Any) -> list[Any]:
        return self.threads.each(
            lambda block: function(self.users(block, self.prices), *more, *self._blocks[block]), len(self._blocks)
        )

    def recenter(self, prox_step: float, is_first: bool = False) -> float:
        """Move each user's proximal center to its bundle. Returns the largest residual that the old ones caused."""
        results = self._each_block(recenter, prox_step, self._least_airtime, self.least_money, is_first)
        residuals, least_money, money = zip(*results, strict=True)
        self.least_money, self.money = min(least_money), sum(money)
        return max(residuals)

    def demand(self, fixed_active_sets: bool = False) -> tuple[float, float]:
        """Let the users answer the prices, and find the loads and their slopes. Returns what ``sum_blocks`` does."""

        def run(block: int) -> int:
            users, sums = self.users(block, self.prices, fixed_active_sets), self.sums.of_block(block)
            return sum_demand(users, sums, self.near_change, self.margin, EVERYONE, *self._blocks[block])

        self.sums.slopes.listed[:] = lengths = self.threads.each(run, len(self._blocks))
        if max(lengths) > self.sums.slopes.value.shape[1]:
            self.sums = BlockSums(len(self._blocks), len(self.prices), 2 * max(lengths))
            return self.demand(fixed_active_sets)
        return sum_blocks(self.channel, self.prices, self.sums.loads, self.sums.diagonals)

    def radio_duals(self, used: Indices) -> Floats:
        """A user whose floor or cap is the rate of its links has a range of duals. Its other links set the ends."""
        radio, criterion, users = np.maximum(self.user["radio_dual"], 0.0), self.population.criterion, len(self.user)
        if criterion.floor is None and criterion.cap is None:
            return radio
        (user, channel, rate), throughput = self.network.links.select(used), self.user["throughput"]
        at_one_rate = group_max(user, np.abs(rate / throughput[user] - 1), users) < SAME
        paid = group_max(user, self.prices[channel], users)
        capped, floored = (at_one_rate & (np.abs(throughput / self.user[end] - 1) < SAME) for end in ("cap", "floor"))
        user, channel, rate = self.network.links.select((capped | floored)[self.network.links.user])
        faster = rate / throughput[user] - 1
        end = (self.prices[channel] - paid[user]) / faster - paid[user]
        below, above = floored[user] & (faster < -SAME), capped[user] & (faster > SAME)
        np.maximum.at(radio, user[below], end[below])
        np.minimum.at(radio, user[above], end[above])
        return np.maximum(radio, 0.0)

    def used_links(self, part: float) -> Indices:
        """The links whose shares are more than a ``part`` of their user's throughput or of their channel."""
        kept = self.share > 0
        small = np.flatnonzero(kept & (self.share < part))
        (user, channel, rate), share = self.network.links.select(small), self.share[small]
        matters = share * rate >= part * self.user["throughput"][user]
        kept[small] = matters | (share >= part * self.network.supply[channel])
        return np.flatnonzero(kept)
