"""An earlier solution carried over to a changed network, by label."""

from __future__ import annotations

import numpy as np

from pfopt.algorithms.by_channel import group_starts
from pfopt.algorithms.jit import kernel
from pfopt.allocation import Allocation
from pfopt.arrays import Floats, Indices, Labels
from pfopt.network import Network


def carry_over(network: Network, earlier: Allocation, prices: Floats, wide: bool) -> tuple[Floats, Floats]:
    """The earlier flow on each link, and the earlier level of each hub: 0 for what is new."""
    old = earlier.network
    user_now = _new_positions(old._users, old.shape[0], network._users, network.shape[0])
    channel_now = _new_positions(old._channels, old.shape[1], network._channels, network.shape[1])
    flow = np.zeros(len(network.links.rate))
    _place_flows(
        group_starts(network.links.user, network.shape[0]),
        network.links.channel,
        user_now[earlier.user],
        channel_now[earlier.channel],
        earlier.share * prices[earlier.channel],
        flow,
    )
    with np.errstate(all="ignore"):
        old_level = old.weights / earlier.throughput() if wide else 1 / prices
    hub_now = user_now if wide else channel_now
    known = (hub_now >= 0) & (old_level > 0) & (old_level < np.inf)
    level = np.zeros(network.shape[0 if wide else 1])
    level[hub_now[known]] = old_level[known]
    return flow, level


def _new_positions(old: Labels | None, old_size: int, new: Labels | None, new_size: int) -> Indices:
    """Where each earlier label stands now, or -1. ``None`` stands for the default numbering."""
    if old == new:
        position = np.arange(old_size)
        position[new_size:] = -1
        return position
    where = {label: position for position, label in enumerate(new or range(new_size))}
    return np.array([where.get(label, -1) for label in old or range(old_size)], dtype=np.intp)


@kernel
def _place_flows(
    start: Indices, link_channel: Indices, user: Indices, channel: Indices, money: Floats, flow: Floats
) -> None:
    for entry in range(len(user)):
        if user[entry] < 0:
            continue
        # A user's links are sorted by channel, so this is a binary search.
        low, high = start[user[entry]], start[user[entry] + 1]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if link_channel[middle] <= channel[entry] else (low, middle)
        if low < high and link_channel[low] == channel[entry]:
            flow[low] = money[entry]
