"""Links regrouped by channel, for the algorithms that work channel by channel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices
from pfopt.methods.jit import kernel
from pfopt.network import Network


class ByChannel(NamedTuple):
    """Channel k has the entries ``start[k]`` up to ``start[k + 1]``; ``link`` is their place in the network."""

    start: Indices
    user: Indices
    rate: Floats
    link: Indices


def group_starts(group: Indices, size: int) -> Indices:
    """Where each group would start if the entries were sorted by group, and where the last would end."""
    return occupied_groups(group, size)[0]


def occupied_groups(group: Indices, size: int) -> tuple[Indices, int]:
    """``group_starts``, and how many groups have an entry."""
    start = np.zeros(size + 1, dtype=np.intp)
    return start, _count(group, start)


def by_channel(network: Network) -> ByChannel:
    user, channel, rate = network.links
    start = group_starts(channel, network.shape[1])
    link = np.empty_like(user)
    _counting_sort(channel, start.copy(), link)
    return ByChannel(start, user[link], rate[link], link)


@kernel
def _count(group: Indices, start: Indices) -> int:
    for member in group:
        start[np.uintp(member + 1)] += 1
    occupied = 0
    for position in range(1, len(start)):
        occupied += start[position] > 0
        start[position] += start[position - 1]
    return occupied


@kernel
def _counting_sort(group: Indices, free: Indices, order: Indices) -> None:
    for entry, member in enumerate(group):
        order[free[member]] = entry
        free[member] += 1
