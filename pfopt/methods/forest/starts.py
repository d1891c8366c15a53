"""The first forest, in which every item is a leaf. Greedy sweeps choose their hubs."""

from __future__ import annotations

from typing import Any, NamedTuple

from pfopt._util.arrays import Floats
from pfopt.methods.forest.balance import TIE
from pfopt.methods.forest.demand import invalidate_sums
from pfopt.methods.forest.leaves import count_leaf
from pfopt.methods.forest.state import Forest, clear
from pfopt.methods.jit import step
from pfopt.methods.scalars import NONE, log, unsigned

# A throughput stays within this many powers of e below its cap, so that products of two do not underflow.
LOG_THROUGHPUT_RANGE = 300


class GreedyStart(NamedTuple):
    sweeps: int  # 0 if the items have their homes already
    load: Floats  # the sum of the sizes of each hub's leaves, at first 0
    demand: Any  # each link's (weight * rate)^(1 / alpha), times exp(level); empty at alpha 1
    level: float


@step
def bound_users(forest: Forest) -> None:
    """Give each user a cap that it cannot reach and a floor that is as good as 0, which keep the powers in range."""
    for item in range(len(forest.home)):
        links, total = range(forest.start[item], forest.start[item + 1]), 0.0
        if forest.wide:
            for link in links:
                forest.user_demand[forest.hub[link]].total_rate += forest.rate[link]
        else:
            for link in links:
                total += forest.rate[link]
            forest.user_demand[item].total_rate = total
    for i in range(len(forest.user_demand)):
        user = forest.user_demand[i]
        user.floor *= user.total_rate > 0
        user.cap = min(max(2 * user.total_rate if user.total_rate else 1.0, user.floor), user.cap)
        user.floor_below, user.cap_above = -TIE, TIE
        if forest.progress[0].alpha > 0:
            user.cap_above = log(user.cap)
            user.floor_below = max(log(user.floor), user.cap_above - LOG_THROUGHPUT_RANGE)


@step
def leaf_size(forest: Forest, demand: Any, item: int, link: int) -> float:
    """What an item adds to the load of the hub at the end of ``link``."""
    if forest.wide:
        return forest.rate[link]
    return demand[link] / forest.rate[link] if len(demand) else forest.weight[item]


@step
def best_home(forest: Forest, greedy: GreedyStart, item: int) -> int:
    """Each case has its own loop, without a branch: these loops are half the time of a large, easy network."""
    load, demand, hub, rate = greedy.load, greedy.demand, forest.hub, forest.rate
    links, best, most = range(forest.start[item], forest.start[item + 1]), forest.start[item], -1.0
    if forest.wide:
        for link in links:
            user = hub[link]
            value = (demand[link] if len(demand) else forest.weight[user] * rate[link]) / (load[user] + rate[link])
            best, most = link if value > most else best, max(most, value)
    elif not len(demand):
        for link in links:
            value = rate[link] / (load[hub[link]] + forest.weight[item])
            best, most = link if value > most else best, max(most, value)
    else:
        for link in links:
            value = demand[link] * rate[link] / (load[hub[link]] * rate[link] + demand[link])
            best, most = link if value > most else best, max(most, value)
    return unsigned(best)


@step
def sweep(forest: Forest, greedy: GreedyStart) -> None:
    """Move each item to the hub where it would be worth most, counting its own effect on that hub."""
    load = greedy.load
    for position in range(len(forest.home)):
        item = unsigned(position)
        link = forest.home[item]
        if forest.start[item] == forest.start[item + 1]:
            continue
        if link != NONE:
            hub = forest.hub[link]
            load[hub] = max(0.0, load[hub] - leaf_size(forest, greedy.demand, item, link))
        link = forest.home[item] = best_home(forest, greedy, item)
        load[forest.hub[link]] += leaf_size(forest, greedy.demand, item, link)


@step
def guess_levels(forest: Forest, greedy: GreedyStart) -> None:
    """A channel's load is the airtime that its users ask for at a known level. Find the level at which they fill it."""
    for hub in range(len(greedy.load)):
        if greedy.load[hub] > 0:
            forest.node_demand[hub].level = greedy.level - log(greedy.load[hub])


@step
def build_first_forest(forest: Forest, greedy: GreedyStart) -> None:
    clear(forest)
    if greedy.sweeps:
        forest.home[:] = NONE
    for _ in range(greedy.sweeps):
        sweep(forest, greedy)
    if not forest.plain:
        bound_users(forest)
        invalidate_sums(forest)
        if not forest.wide:
            guess_levels(forest, greedy)
    for item in range(len(forest.home)):
        if forest.home[item] != NONE:
            count_leaf(forest, unsigned(item), +1)
