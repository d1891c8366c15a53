"""The users in blocks, which threads take in any order, and Newton's step for the prices."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pfopt.algorithms.by_channel import group_starts
from pfopt.algorithms.radio.bundles import HELD, USER, Users
from pfopt.algorithms.radio.passes import Sums, drop_anchors, shop
from pfopt.arrays import Floats, Indices, Mask, group_sum
from pfopt.network import Network
from pfopt.options import Criterion

# The blocks depend on the network alone, and their sums are added in order. So the threads cannot change the answer.
LINKS_A_BLOCK = 50_000
MOST_BLOCKS = 32
DENSE_CHANNELS = 100


class Demand(NamedTuple):
    """What is left of each channel's supply at some prices, and the blocks' sums."""

    prices: Floats
    left: Floats
    slope: Floats  # how fast each load falls with its own price
    sums: list[Sums]


class Market:
    def __init__(self, network: Network, criterion: Criterion, spread: Callable[..., Any]) -> None:
        """``spread`` is ``map``, or a pool's."""
        (user, self.channel, self.rate), (users, channels) = network.links, network.shape
        self.supply, self.alpha, self.spread = network.supply, criterion.alpha, spread
        self.start, self.user = group_starts(user, users), np.zeros(users, USER)
        self.served = network.served
        self.poorest: float = np.inf
        self.share, self.anchor = np.zeros((2, len(user)))
        _, self.user["floor"], self.user["cap"] = criterion.bounds(users)
        self.user["weight"], self.user["limit"], self.user["home"] = network.weights, 1.0, -1
        if network.supply.min() <= 1:
            # Where the supplies already say what the radio does, two duals would share one price.
            self.user["limit"][group_sum(user, network.supply[self.channel], users) <= 1] = 2.0
        # Below alpha 1 a throughput can be next to 0, and is then no scale for the user's moves.
        self.least = 1e-3 * min(1.0, network.supply.sum() / users) if self.alpha < 1 else 0.0
        count = min(max(len(user) // max(LINKS_A_BLOCK, 20 * channels), 1), MOST_BLOCKS)
        ends = np.searchsorted(self.start, np.linspace(0, len(user), count + 1))
        self.blocks = list(pairwise(ends.tolist()))
        # Each thread writes to its own, so they lie well apart.
        self.held = np.zeros((count, int(np.diff(self.start).max()) + 8), HELD)
        self.room = [2 * (last - first) + 16 for first, last in self.blocks]

    def _users(self, block: int, prices: Floats, guess: bool = False) -> Users:
        arrays = self.start, self.channel, self.rate, self.share, self.anchor, self.user
        return Users(self.alpha, *arrays, prices, guess, self.held[block])

    def drop_anchors(self, prices: Floats, ease: float, fresh: bool = False) -> float:
        def run(block: int) -> float:
            return drop_anchors(*self._users(block, prices), ease, self.least, self.poorest, fresh, *self.blocks[block])

        pull = max(self._each_block(run))
        self.poorest = float(self.user["money"].min(where=self.served, initial=np.inf))
        return pull

    def _each_block(self, run: Callable[[int], Any]) -> list[Any]:
        return [run(0)] if len(self.blocks) == 1 else list(self.spread(run, range(len(self.blocks))))

    def demand(self, prices: Floats, guess: bool = False) -> Demand:
        channels = len(prices)
        dense = channels <= DENSE_CHANNELS

        def run(block: int) -> Sums:
            row, column = np.empty((2, 0 if dense else self.room[block]), np.int32)
            numbers = np.zeros(2 * channels + (channels**2 if dense else len(row)) + 16)[8:-8]
            sums = Sums(
                numbers[:channels], numbers[channels : 2 * channels], dense, row, column, numbers[2 * channels :]
            )
            listed = shop(*self._users(block, prices, guess), *sums, *self.blocks[block])
            if listed > len(row):
                self.room[block] = 2 * listed
                return run(block)
            return sums if dense else sums._replace(row=row[:listed], column=column[:listed], value=sums.value[:listed])

        sums = self._each_block(run)
        load, slope = np.sum([each[:2] for each in sums], axis=0)
        return Demand(prices, self.supply - load, slope, sums)

    def without_dust(self, network: Network, part: float) -> Indices:
        """The links whose shares are more than a ``part`` of their user's throughput or of their channel."""
        used = np.flatnonzero(self.share)
        share, throughput = self.share[used], self.user["throughput"][network.links.user[used]]
        return used[
            ~(
                (share * self.rate[used] < part * throughput)
                & (share < part * np.minimum(self.supply, 1.0)[self.channel[used]])
            )
        ]


def newton_step(demand: Demand, left: Floats, free: Mask, damping: Floats) -> Floats:
    """The change in the free prices that would use up what is ``left``, were the loads linear in them."""
    diagonal = demand.slope * (1 + 1e-13) + damping
    step = -left / diagonal
    if demand.sums[0].dense:
        half = np.reshape(sum(each.value for each in demand.sums), (len(free), -1))
        scale = free / np.sqrt(diagonal)
        matrix = (half + half.T) * scale * scale[:, None] + np.eye(len(free))
        return np.where(free, scale * np.linalg.solve(matrix, -left * scale), step)
    row, column, value = (np.concatenate(parts) for parts in zip(*(each[3:] for each in demand.sums), strict=True))
    both = free[row] & free[column]
    row, column, joined = row[both], column[both], np.zeros(len(free), np.bool_)
    joined[row] = joined[column] = True
    if both.any():
        scale, place = 1 / np.sqrt(diagonal), np.cumsum(joined, dtype=np.int32) - 1
        value = value[both] * scale[row] * scale[column]
        step[joined] = scale[joined] * _solve(place[row], place[column], value, -(left * scale)[joined])
    return step


def _solve(row: Indices, column: Indices, value: Floats, right: Floats) -> Floats:
    """Solve with the identity plus these entries and their mirror images. An entry may come more than once."""
    size, every = len(right), np.arange(len(right), dtype=np.int32)
    if size <= DENSE_CHANNELS:
        half = np.bincount(row * size + column, value, size * size).reshape(size, size)
        return np.linalg.solve(half + half.T + np.eye(size), right).astype(np.float64, copy=False)
    row, column = np.concatenate([row, column, every]), np.concatenate([column, row, every])
    order = np.argsort(column.astype(np.min_scalar_type(size)), kind="stable")
    start = np.zeros(size + 1, np.int32)
    np.cumsum(np.bincount(column), out=start[1:])
    matrix = sparse.csc_array((np.concatenate([value, value, np.ones(size)])[order], row[order], start), (size, size))
    return splu(matrix, "MMD_AT_PLUS_A", 0.0, relax=1, panel_size=1, options={"SymmetricMode": True}).solve(right)
