"""The first forest: from greedy sweeps, or from an earlier solution."""

from __future__ import annotations

import numpy as np

from pfopt.algorithms.forest.pivots import best_link, worth
from pfopt.algorithms.forest.state import NONE, Forest, add_edge, change_pool, leaf_size, unfold
from pfopt.algorithms.forest.trees import settle
from pfopt.algorithms.jit import step
from pfopt.arrays import Floats

SWEEPS = 3
# An earlier link is kept if it is still within this part of its item's best at the earlier prices.
STILL_BEST = 1e-5


@step
def sweep(forest: Forest) -> None:
    """Move each item to the hub where it would be worth most, counting its own effect on that hub.

    Until the first trees are settled, ``level`` holds the pools.
    """
    pool = forest.level
    for item in range(len(forest.home)):
        best = forest.home[item]
        if best != NONE:
            hub = forest.hub[best]
            pool[hub] = max(0.0, pool[hub] - leaf_size(forest, item, best))
        most = -1.0
        for link in range(forest.start[item], forest.start[item + 1]):
            at = np.uintp(link)
            rate, other = forest.rate[at], np.uintp(forest.hub[at])
            if forest.wide:
                value = forest.weight[other] * rate / (pool[other] + rate)
            else:
                value = rate / (pool[other] + forest.weight[item])
            best = link if value > most else best
            most = max(most, value)
        if best != NONE:
            pool[forest.hub[best]] += leaf_size(forest, item, best)
            forest.home[item] = best


@step
def start_cold(forest: Forest) -> None:
    for _ in range(SWEEPS):
        sweep(forest)
    for item in range(len(forest.home)):
        if forest.home[item] != NONE:
            change_pool(forest, item, +1)


@step
def find_tree(forest: Forest, hub: int) -> int:
    """Union-find on ``root``, with path halving."""
    while forest.node[hub].root != hub:
        forest.node[hub].root = forest.node[forest.node[hub].root].root
        hub = forest.node[hub].root
    return hub


@step
def start_warm(forest: Forest, flow: Floats) -> None:
    """Keep the earlier flows that are still their item's best at the earlier levels, and close no loop."""
    for hub in range(len(forest.level)):
        forest.node[hub].root = hub
    for item in range(len(forest.home)):
        best = best_link(forest, item, -1.0)
        if best == NONE:
            continue
        least, home = (1 - STILL_BEST) * worth(forest, best), NONE
        for link in range(forest.start[item], forest.start[item + 1]):
            if not (flow[link] > 0 and worth(forest, link) >= least):
                continue
            if home == NONE:
                home = forest.home[item] = link
                change_pool(forest, item, +1)
                continue
            ours, theirs = find_tree(forest, forest.hub[home]), find_tree(forest, forest.hub[link])
            if ours != theirs:
                forest.node[theirs].root = ours
                if forest.bridge[item] == NONE:
                    unfold(forest, item, flow[home])
                add_edge(forest, forest.bridge[item], link, flow[link])
        if home == NONE:
            forest.home[item] = best
            change_pool(forest, item, +1)


@step
def settle_all(forest: Forest) -> None:
    """Settling marks every hub of a tree as moved, so each tree is done once."""
    for hub in range(len(forest.level)):
        if not forest.moved[hub]:
            settle(forest, hub)
