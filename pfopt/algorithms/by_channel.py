"""Links regrouped by channel, for the algorithms that work channel by channel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pfopt.algorithms.jit import kernel
from pfopt.arrays import Floats, Indices
from pfopt.network import Network


class ByChannel(NamedTuple):
    """Channel k has the entries ``start[k]`` up to ``start[k + 1]``; ``link`` is their place in the network."""

    start: Indices
    user: Indices
    rate: Floats
    link: Indices


def group_starts(group: Indices, size: int) -> Indices:
    """Where each group would start if the entries were sorted by group, and where the last would end."""
    start = np.zeros(size + 1, dtype=np.intp)
    _count(group, start)
    return start


def by_channel(network: Network) -> ByChannel:
    user, channel, rate = network.links
    start = group_starts(channel, network.shape[1])
    link = np.empty_like(user)
    _counting_sort(channel, start.copy(), link)
    return ByChannel(start, user[link], rate[link], link)


@kernel
def _count(group: Indices, start: Indices) -> None:
    for member in group:
        start[member + 1] += 1
    for position in range(1, len(start)):
        start[position] += start[position - 1]


@kernel
def _counting_sort(group: Indices, free: Indices, order: Indices) -> None:
    for entry, member in enumerate(group):
        order[free[member]] = entry
        free[member] += 1
