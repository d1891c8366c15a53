"""The first forest: from greedy sweeps."""

from __future__ import annotations

from typing import Any

import numpy as np

from pfopt.algorithms.forest.leaves import change_pool
from pfopt.algorithms.forest.state import NONE, Forest
from pfopt.algorithms.forest.trees import settle
from pfopt.algorithms.jit import step

# Outside plain PF a sweep costs more, and a third saves less than it costs.
PLAIN_SWEEPS, SWEEPS = 3, 2


@step
def leaf_size(forest: Forest, pull: Any, item: int, link: int) -> float:
    """What an item adds to the pool of the hub at the end of ``link``."""
    return forest.rate[link] if forest.wide else forest.weight[item] if forest.plain else pull[link] / forest.rate[link]


@step
def sweep(forest: Forest, pull: Any) -> None:
    """Move each item to the hub where it would be worth most, counting its own effect on that hub.

    Until the first trees are settled, ``level`` holds the pools. Outside plain PF, ``pull`` has (c b)^(1 / alpha).
    """
    pool = forest.level
    for item in range(len(forest.home)):
        best = forest.home[item]
        if best != NONE:
            hub = forest.hub[best]
            pool[hub] = max(0.0, pool[hub] - leaf_size(forest, pull, item, best))
        most = -1.0
        for link in range(forest.start[item], forest.start[item + 1]):
            at = np.uintp(link)
            rate, other = forest.rate[at], np.uintp(forest.hub[at])
            if forest.wide:
                value = (forest.weight[other] * rate if forest.plain else pull[at]) / (pool[other] + rate)
            elif forest.plain:
                value = rate / (pool[other] + forest.weight[item])
            else:
                value = pull[at] * rate / (pool[other] * rate + pull[at])
            best = link if value > most or best == NONE else best
            most = max(most, value)
        if best != NONE:
            pool[forest.hub[best]] += leaf_size(forest, pull, item, best)
            forest.home[item] = best


@step
def start_greedily(forest: Forest, pull: Any) -> None:
    for _ in range(PLAIN_SWEEPS if forest.plain else SWEEPS):
        sweep(forest, pull)
    forget_curves(forest)
    for item in range(len(forest.home)):
        if forest.home[item] != NONE:
            change_pool(forest, item, +1)


@step
def forget_curves(forest: Forest) -> None:
    for v in range(len(forest.curve)):
        forest.curve[v].highest = -np.inf


@step
def settle_all(forest: Forest) -> None:
    """Settling marks every hub of a tree as moved, so each tree is done once."""
    for hub in range(len(forest.level)):
        forest.moved[hub] = False
    for hub in range(len(forest.level)):
        if not forest.moved[hub]:
            settle(forest, hub)
