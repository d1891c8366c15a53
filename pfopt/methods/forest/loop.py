"""The forest method's main loop."""

from __future__ import annotations

from typing import Any

from pfopt._util.arrays import Floats, Indices
from pfopt.methods.forest.leaves import leaf_share
from pfopt.methods.forest.passes import BARS, guard_against_cycling, plan_pass, price_items
from pfopt.methods.forest.pivots import merge_trees
from pfopt.methods.forest.starts import bound_users, forget_curves, settle_all, start_greedily
from pfopt.methods.forest.state import NONE, Forest, clear
from pfopt.methods.forest.trees import settle_owed
from pfopt.methods.jit import essential_kernel, step

# About one unit is one node visited; this many take some milliseconds.
WORK_A_CALL = 2_000_000
# Merging costs about one pass. It is tried after this much work for each link, and ever less often.
WORK_BEFORE_MERGING = 100
EMPTY, NEW_GOAL, RUNNING, PAUSED = range(4)


@essential_kernel(2e-5)
def advance(
    forest: Forest, pull: Any, max_pivots: int, max_work: int, link: Indices, share: Floats
) -> tuple[bool, int, int]:
    """Do some milliseconds of work. Returns whether the forest is optimal, its pivots and its share count.

    After ``max_work`` it pauses, which has no effect on the pivots that follow.
    """
    progress = forest.progress[0]
    if progress.stage == EMPTY:
        clear(forest)
        if not forest.plain:
            bound_users(forest)
        start_greedily(forest, pull)
        progress.next_merger = WORK_BEFORE_MERGING * (len(forest.rate) + 1000)
    elif progress.stage == NEW_GOAL:
        forget_curves(forest)
    elif progress.stage == RUNNING and progress.work > progress.next_merger:
        merge_trees(forest)
        progress.stage, progress.next_merger = NEW_GOAL, 2 * progress.work
    if progress.stage < RUNNING:
        settle_all(forest)
        plan_pass(forest)
        progress.stage, progress.cursor = RUNNING, 0
    if progress.stage != PAUSED:
        progress.work_limit = progress.work + WORK_A_CALL
    progress.stage, optimal, pause_at = RUNNING, False, progress.work + max_work
    while True:
        ended = price_items(forest, min(pause_at, progress.work_limit), max_pivots)
        if not ended and progress.work <= progress.work_limit and progress.pivots < max_pivots:
            progress.stage = PAUSED
            break
        settle_owed(forest)
        if not ended:
            break
        if optimal := progress.pivots == progress.pivots_before_pass and progress.passes >= len(BARS) - 1:
            break
        guard_against_cycling(forest)
        plan_pass(forest)
    return optimal, progress.pivots, collect(forest, link, share) if optimal or progress.pivots >= max_pivots else 0


@step
def collect(forest: Forest, link: Indices, share: Floats) -> int:
    """Write out the links in use and their shares. Returns how many."""
    found = 0
    for item in range(len(forest.home)):
        home, bridge, first = forest.home[item], forest.bridge[item], found
        if bridge != NONE:
            e = forest.node[bridge].edge
            while e != NONE:
                link[found], share[found] = forest.edge[e].link, forest.edge[e].share
                found, e = found + 1, forest.edge[e].next_at_bridge
        elif home != NONE:
            link[found], share[found] = home, leaf_share(forest, item)
            found += 1
        if not forest.plain:
            # A tree with airtime to spare has stretched its users beyond their caps.
            for at in range(first, found):
                share[at] /= max(1.0, forest.curve[forest.hub[home]].stretch)
    return found
