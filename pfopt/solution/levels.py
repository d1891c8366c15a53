"""The levels of a max-min allocation, and the channels that hold each one down."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Indices, Labels
from pfopt.certificate.pattern import rank_levels
from pfopt.network import pick
from pfopt.problem.allocation import Allocation
from pfopt.problem.criterion import Criterion


class Level(NamedTuple):
    """A throughput over priority, the users who have it, and the full channels that keep them from more.

    A level has no such channels if its users are held by their caps or radios.
    """

    value: float
    users: Labels
    channels: Labels


def find_levels(allocation: Allocation, criterion: Criterion, tol: float) -> tuple[Level, ...]:
    if criterion.alpha < math.inf:
        return ()
    network, throughput, used = allocation.network, allocation.throughput(), allocation.without_noise(tol)
    standing = criterion.standing(throughput)
    rank = rank_levels(standing, network.served, tol)
    blocked = (allocation.load() >= network.supply * (1 - tol))[used.channel]
    if criterion.cap is not None:
        blocked &= (throughput < criterion.cap * (1 - tol))[used.user]
    pairs = np.unique(np.column_stack([rank[used.user], used.channel])[blocked], axis=0)
    count = int(rank.max()) + 1
    return tuple(
        Level(
            float(standing[users].min()), pick(network.user_labels, users), pick(network.channel_labels, pairs[rows, 1])
        )
        for users, rows in zip(_members(rank, count), _members(pairs[:, 0], count), strict=True)
    )


def _members(group: Indices, count: int) -> list[Indices]:
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(count)))[1:]
