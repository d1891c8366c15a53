"""The claims of section III: Theorems 3 and 4 for all subsets, and their corollaries."""

from __future__ import annotations

from typing import NamedTuple

import networkx as nx
import numpy as np

from pfopt._util.text import count, listing
from pfopt.problem.allocation import Allocation
from pfopt.theory.claims import FAILS, HOLDS, Claim
from pfopt.theory.graph import Loop, count_loops, find_loop, graph_of
from pfopt.theory.loops import without_loops


class Counts(NamedTuple):
    loops: int
    loop: Loop | None
    shared_channels: int
    multi_channel_users: int


def loop_counts(allocation: Allocation) -> Counts:
    """A user on one channel lies on no loop, and most are such. So the loops are counted among the others."""
    user, channel = allocation.user, allocation.channel
    shared, several = np.bincount(channel) > 1, np.bincount(user) > 1
    inner = several[user]
    loops = count_loops(nx.Graph(zip(user[inner].tolist(), (-1 - channel[inner]).tolist(), strict=True)))
    return Counts(loops, find_loop(graph_of(allocation)) if loops else None, int(shared.sum()), int(several.sum()))


def counting_claims(allocation: Allocation, optimal: bool, tol: float) -> list[Claim]:
    """The theorems promise that some optimum has the counts, so an optimum has its loops removed first.

    An allocation that is not optimal stands for no optimum, and is counted as it is.
    """
    network = allocation.network
    before = after = loop_counts(allocation.without_noise(tol))
    if optimal and before.loops:
        tidy = without_loops(allocation)
        if (tidy.throughput() >= allocation.throughput() * (1 - tol)).all():
            after = loop_counts(tidy.without_noise(tol))
    users, channels = int(network.served.sum()), len(np.unique(network.links.channel))
    return [
        _theorem("Theorem 3", "any N users share at most N - 1 channels", before, after),
        _corollary("Corollary 1", "shared_channels", min(channels, users - 1), before, after),
        _theorem("Theorem 4", "among any M channels at most M - 1 users use several", before, after),
        _corollary("Corollary 2", "multi_channel_users", min(users, channels - 1), before, after),
    ]


def _theorem(name: str, statement: str, before: Counts, after: Counts) -> Claim:
    """Each theorem holds for every subset exactly when the sharing graph is a forest."""
    numbers = {"loops_before": before.loops, "loops_after": after.loops}
    if loop := after.loop:
        detail = (
            f"A loop: {count(len(loop.users), 'user')} ({listing(loop.users)}) each use two of "
            f"{count(len(loop.channels), 'channel')} ({listing(loop.channels)})."
        )
        return Claim(name, FAILS, detail, numbers, loop._asdict())
    if before.loop is None:
        return Claim(name, HOLDS, f"The sharing graph is a forest, so {statement}.", numbers)
    detail = f"Removing {count(before.loops, 'loop')} lowers no throughput and leaves a forest, so {statement}."
    return Claim(name, HOLDS, detail, numbers, before.loop._asdict())


def _corollary(name: str, figure: str, most: int, before: Counts, after: Counts) -> Claim:
    """The lower bound in each corollary is its upper bound, counted from the other side."""
    was, now = getattr(before, figure), getattr(after, figure)
    numbers = {f"{figure}_before": was, f"{figure}_after": now, "bound": most}
    words = {"shared_channels": "Shared channels", "multi_channel_users": "Users on several channels"}[figure]
    counted = f"{now:,}" if after is before else f"{was:,} before loop removal and {now:,} after"
    detail = f"{words}: {counted}; the bound is {most:,}."
    if now <= most:
        return Claim(name, HOLDS, detail, numbers)
    return Claim(name, FAILS, detail, numbers, after.loop and after.loop._asdict())
