"""The forest method's main loop, and its way in from a network and out to shares."""

from __future__ import annotations

from typing import Any

import numpy as np

from pfopt.algorithms.by_channel import by_channel, group_starts
from pfopt.algorithms.forest.pivots import BARS, guard_against_cycling, plan_pass, price_items
from pfopt.algorithms.forest.starts import settle_all, start_greedily
from pfopt.algorithms.forest.state import EDGE, NODE, NONE, PROGRESS, Forest, clear
from pfopt.algorithms.jit import kernel, step
from pfopt.algorithms.outcome import Outcome, drive
from pfopt.arrays import Floats, Indices, frozen
from pfopt.network import Network
from pfopt.options import Settings

# A link enters if it beats its item's present worth by this part.
TOLERANCE = 1e-12
# About one unit is one node visited; this many take some milliseconds.
WORK_A_CALL = 2_000_000
_UNLIMITED = 2**62


def forest(network: Network, settings: Settings) -> Outcome:
    """Solve program (1). ``max_iter`` counts the links that enter the forest."""
    user, channel, rate = network.links
    users, channels = network.shape
    user_start, channel_start = group_starts(user, users), group_starts(channel, channels)
    wide = _occupied(channel_start) > _occupied(user_start)
    if wide:
        start, hub, rate, original = by_channel(network)
        arrays = _allocate(wide, start, frozen(hub), frozen(rate), network.weights, user_start)
    else:
        arrays = _allocate(wide, user_start, channel, rate, network.weights, channel_start)

    most = len(arrays.home) + len(arrays.level)
    link, share = np.empty(most, dtype=np.intp), np.empty(most)
    max_pivots = min(settings.max_iter or _UNLIMITED, _UNLIMITED)
    found = 0

    def advance() -> str | None:
        nonlocal found
        optimal, pivots, found = _advance(*arrays, max_pivots, link, share)
        return "optimal" if optimal else "iteration limit" if pivots >= max_pivots else None

    status = drive(advance, settings.time_limit)
    if status == "time limit":
        max_pivots = 0
        advance()
    used = original[link[:found]] if wide else link[:found]
    return Outcome(used, share[:found], status, int(arrays.progress["pivots"][0]))


def _occupied(start: Indices) -> int:
    return int(np.count_nonzero(start[1:] != start[:-1]))


def _allocate(wide: bool, start: Indices, hub: Indices, rate: Floats, weight: Floats, hub_start: Indices) -> Forest:
    items, hubs = len(start) - 1, len(hub_start) - 1
    return Forest(
        wide,
        start,
        hub,
        rate,
        weight,
        hub_start,
        neighbour=np.empty(len(rate), dtype=np.int32),
        level=np.zeros(hubs),
        moved=np.zeros(hubs, dtype=np.bool_),
        home=np.full(items, NONE, dtype=np.intp),
        bridge=np.full(items, NONE, dtype=np.int32),
        pending=np.zeros(items, dtype=np.bool_),
        # By Theorems 3 and 4 there are fewer bridges than hubs, and fewer than twice as many edges.
        node=np.zeros(2 * hubs + 1, dtype=NODE),
        edge=np.empty(2 * hubs + 2, dtype=EDGE),
        order=np.empty(2 * hubs + 1, dtype=np.int32),
        stack=np.empty(hubs + 1, dtype=np.int32),
        progress=np.zeros(1, dtype=PROGRESS),
    )


@kernel
def _advance(*arguments: Any) -> tuple[bool, int, int]:
    """Do some milliseconds of work. Returns whether the forest is optimal, its pivots and its share count.

    The arrays come one by one, because Numba takes far longer to dispatch on a named tuple.
    """
    forest = Forest(*arguments[:-3])
    max_pivots, link, share = arguments[-3:]
    progress = forest.progress[0]
    if progress.tolerance == 0:
        begin(forest)
    max_work = progress.work + WORK_A_CALL
    while price_items(forest, max_work, max_pivots):
        if progress.pivots == progress.pivots_before_pass and progress.passes >= len(BARS) - 1:
            return True, progress.pivots, collect(forest, link, share)
        guard_against_cycling(forest)
        plan_pass(forest)
    return False, progress.pivots, collect(forest, link, share) if progress.pivots >= max_pivots else 0


@step
def begin(forest: Forest) -> None:
    forest.progress[0].tolerance = TOLERANCE
    clear(forest)
    start_greedily(forest)
    settle_all(forest)
    plan_pass(forest)


@step
def collect(forest: Forest, link: Indices, share: Floats) -> int:
    """Write out the links in use and their shares, which are flow over price. Returns how many."""
    found = 0
    for item in range(len(forest.home)):
        home, bridge = forest.home[item], forest.bridge[item]
        if bridge != NONE:
            e = forest.node[bridge].edge
            while e != NONE:
                edge = forest.edge[e]
                link[found] = edge.link
                share[found] = edge.flow / forest.node[bridge if forest.wide else edge.hub].money
                found += 1
                e = edge.next_at_bridge
        elif home != NONE:
            link[found] = home
            share[found] = 1.0 if forest.wide else forest.weight[item] * forest.level[forest.hub[home]]
            found += 1
    return found
