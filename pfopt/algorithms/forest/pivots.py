"""The search for links that beat the forest, and their entry into it."""

from __future__ import annotations

import numpy as np

from pfopt.algorithms.forest.state import NONE, Forest, add_edge, drop_edge, far_end, fingerprint, unfold
from pfopt.algorithms.forest.trees import settle
from pfopt.algorithms.jit import step

# In the first passes a link must gain this part to enter. Small gains are often undone by the large ones.
BARS = (0.25, 0.12, 0.06, 0.03, 0.015, 0.007, 0.0)


@step
def worth(forest: Forest, link: int) -> float:
    """Rate times level. Unsigned indices spare the hottest loop Numba's test for negative ones."""
    at = np.uintp(link)
    return forest.rate[at] * forest.level[np.uintp(forest.hub[at])]


@step
def best_link(forest: Forest, item: int, least: float) -> int:
    """The item's link of greatest worth, or NONE if none is worth more than ``least``."""
    best = NONE
    for link in range(forest.start[item], forest.start[item + 1]):
        value = worth(forest, link)
        if value > least:
            best, least = link, value
    return best


@step
def push_round_loop(forest: Forest, bridge: int, hub: int, amount: float) -> tuple[int, float]:
    """Shift money along the tree's path between a bridge and a hub, to make room on a new edge between them.

    Along the path, edges lose and gain in turn. Returns the losing edge with the least flow, and that flow.
    """
    hubs = len(forest.level)
    blocking, least = NONE, np.inf
    while bridge != hub:
        from_hub = forest.node[hub].depth >= forest.node[bridge].depth
        v = hub if from_hub else bridge
        e = forest.node[v].up
        edge = forest.edge[e]
        if (v < hubs) == from_hub:
            if blocking == NONE or edge.flow < least:
                blocking, least = e, edge.flow
            edge.flow -= amount
        else:
            edge.flow += amount
        if from_hub:
            hub = far_end(forest, e, v)
        else:
            bridge = far_end(forest, e, v)
    return blocking, least


@step
def enter(forest: Forest, item: int, link: int) -> None:
    """Add a link. If it closes a loop, push money round the loop until another edge empties."""
    hub, home = forest.hub[link], forest.home[item]
    bridge = forest.bridge[item]
    if bridge == NONE:
        bridge = unfold(forest, item, worth(forest, home) if forest.wide else forest.weight[item])
    blocking, amount = NONE, 0.0
    if forest.node[hub].root == forest.node[forest.hub[home]].root:
        blocking, amount = push_round_loop(forest, bridge, hub, 0.0)
        push_round_loop(forest, bridge, hub, amount)
    add_edge(forest, bridge, link, amount)
    forest.progress[0].signature ^= fingerprint(link)
    if blocking != NONE:
        drop_edge(forest, blocking)
    settle(forest, hub)


@step
def price_items(forest: Forest, max_work: int, max_pivots: int) -> bool:
    """Go on with the pass over the pending items. Returns whether it reached the end."""
    progress = forest.progress[0]
    margin, bar = 1 + progress.tolerance, 1 + BARS[min(progress.passes, len(BARS) - 1)]
    for item in range(progress.cursor, len(forest.home)):
        if not forest.pending[item] or forest.home[item] == NONE:
            continue
        present = worth(forest, forest.home[item])
        link = best_link(forest, item, margin * present)
        if link != NONE:
            if worth(forest, link) < bar * present:
                continue
            if progress.work > max_work or progress.pivots >= max_pivots:
                progress.cursor = item
                return False
            enter(forest, item, link)
            progress.pivots += 1
        forest.pending[item] = False
    progress.cursor = 0
    progress.work += len(forest.rate) // 4
    return True


@step
def index_neighbours(forest: Forest) -> None:
    """List each hub's items. Many solves never need the lists, so they are made on first use."""
    for hub in range(len(forest.level)):
        forest.order[hub] = 0
    for item in range(len(forest.home)):
        for link in range(forest.start[item], forest.start[item + 1]):
            hub = forest.hub[link]
            forest.neighbour[forest.hub_start[hub] + forest.order[hub]] = item
            forest.order[hub] += 1
    forest.progress[0].indexed = 1


@step
def plan_pass(forest: Forest) -> None:
    """Mark the items next to a hub whose level was set: no other item can have a better link now."""
    progress = forest.progress[0]
    everything = 3 * progress.moved_links > len(forest.rate)
    if everything:
        for item in range(len(forest.pending)):
            forest.pending[item] = True
    elif not progress.indexed:
        index_neighbours(forest)
    for hub in range(len(forest.level)):
        if forest.moved[hub] and not everything:
            for position in range(forest.hub_start[hub], forest.hub_start[hub + 1]):
                forest.pending[forest.neighbour[position]] = True
        forest.moved[hub] = False
    progress.moved_links = 0
    progress.pivots_before_pass = progress.pivots


@step
def guard_against_cycling(forest: Forest) -> None:
    """Ask more of an entering link whenever a pass ends on a forest seen before (Brent's cycle test).

    In exact arithmetic every pivot gains, so no forest returns. If rounding brings one back, the links that
    entered gained less than the rounding error.
    """
    progress = forest.progress[0]
    progress.passes += 1
    if progress.signature == progress.saved_signature and progress.passes > len(BARS):
        progress.tolerance *= 4
    if progress.passes & (progress.passes - 1) == 0:
        progress.saved_signature = progress.signature
