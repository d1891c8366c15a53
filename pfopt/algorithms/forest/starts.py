"""The first forest: from greedy sweeps."""

from __future__ import annotations

import numpy as np

from pfopt.algorithms.forest.state import NONE, Forest, change_pool, leaf_size
from pfopt.algorithms.forest.trees import settle
from pfopt.algorithms.jit import step

SWEEPS = 3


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
def start_greedily(forest: Forest) -> None:
    for _ in range(SWEEPS):
        sweep(forest)
    for item in range(len(forest.home)):
        if forest.home[item] != NONE:
            change_pool(forest, item, +1)


@step
def settle_all(forest: Forest) -> None:
    """Settling marks every hub of a tree as moved, so each tree is done once."""
    for hub in range(len(forest.level)):
        if not forest.moved[hub]:
            settle(forest, hub)
