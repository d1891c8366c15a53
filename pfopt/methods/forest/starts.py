"""The first forest: from greedy sweeps."""

from __future__ import annotations

from typing import Any

import numpy as np

from pfopt.methods.forest.balance import TIE
from pfopt.methods.forest.leaves import change_pool
from pfopt.methods.forest.state import NONE, Forest
from pfopt.methods.forest.trees import settle
from pfopt.methods.jit import step
from pfopt.methods.scalars import log

# Outside plain PF a third sweep saves less than it costs.
PLAIN_SWEEPS, SWEEPS = 3, 2
# A throughput stays within this many powers of e below its cap.
SPAN = 300


@step
def bound_users(forest: Forest) -> None:
    """Each user gets a cap that it cannot reach and a floor that no one can see, which keep the powers in range."""
    # Until it is set, ``high_end`` adds up a user's rates.
    for item in range(len(forest.home)):
        links, total = range(forest.start[item], forest.start[item + 1]), 0.0
        if forest.wide:
            for link in links:
                forest.want[forest.hub[link]].high_end += forest.rate[link]
        else:
            for link in links:
                total += forest.rate[link]
            forest.want[item].high_end = total
    for user in range(len(forest.want)):
        want = forest.want[user]
        want.floor *= want.high_end > 0
        want.cap = min(max(2 * want.high_end if want.high_end else 1.0, want.floor), want.cap)
        want.low_end, want.high_end = -TIE, TIE
        if forest.progress[0].alpha > 0:
            want.high_end = log(want.cap)
            want.low_end = max(log(want.floor) if want.floor else -np.inf, want.high_end - SPAN)


@step
def leaf_size(forest: Forest, pull: Any, item: int, link: int) -> float:
    """What an item adds to the pool of the hub at the end of ``link``."""
    return forest.rate[link] if forest.wide else pull[link] / forest.rate[link] if len(pull) else forest.weight[item]


@step
def best_home(forest: Forest, pull: Any, item: int) -> int:
    """Each case has its own loop, without a branch: these loops are half the time of a large, easy network."""
    pool, hub, rate = forest.level, forest.hub, forest.rate
    links, most = range(forest.start[item], forest.start[item + 1]), -1.0
    best = forest.start[item]
    if forest.wide:
        for link in links:
            other = hub[link]
            value = (pull[link] if len(pull) else forest.weight[other] * rate[link]) / (pool[other] + rate[link])
            best, most = link if value > most else best, max(most, value)
    elif not len(pull):
        for link in links:
            value = rate[link] / (pool[hub[link]] + forest.weight[item])
            best, most = link if value > most else best, max(most, value)
    else:
        for link in links:
            value = pull[link] * rate[link] / (pool[hub[link]] * rate[link] + pull[link])
            best, most = link if value > most else best, max(most, value)
    return best


@step
def sweep(forest: Forest, pull: Any) -> None:
    """Move each item to the hub where it would be worth most, counting its own effect on that hub.

    Until the first trees are settled, ``level`` holds the pools. Unless alpha is 1, ``pull`` has (c b)^(1 / alpha).
    """
    pool = forest.level
    for item in range(len(forest.home)):
        if forest.start[item] == forest.start[item + 1]:
            continue
        link = forest.home[item]
        if link != NONE:
            hub = forest.hub[link]
            pool[hub] = max(0.0, pool[hub] - leaf_size(forest, pull, item, link))
        link = best_home(forest, pull, item)
        forest.home[item], hub = link, forest.hub[link]
        pool[hub] += leaf_size(forest, pull, item, link)


@step
def guess_offers(forest: Forest) -> None:
    """A pool is the airtime that a channel's users ask for at one known offer. Find the offer at which they fill it."""
    for hub in range(len(forest.level)):
        if forest.level[hub] > 0:
            forest.curve[hub].offer = forest.progress[0].pooled_at - log(forest.level[hub])


@step
def start_greedily(forest: Forest, pull: Any) -> None:
    for _ in range(PLAIN_SWEEPS if forest.plain else 0 if forest.progress[0].housed else SWEEPS):
        sweep(forest, pull)
    forget_curves(forest)
    if not (forest.plain or forest.wide):
        guess_offers(forest)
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
