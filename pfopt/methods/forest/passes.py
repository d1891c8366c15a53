"""The order in which items are priced."""

from __future__ import annotations

from pfopt.methods.forest.pivots import HASTY_PASSES, best_link, enter, most_gain
from pfopt.methods.forest.state import NONE, Forest
from pfopt.methods.jit import step

# In the first passes a link must gain this part to enter. Small gains are often undone by the large ones.
BARS = (0.25, 0.12, 0.06, 0.03, 0.015, 0.007, 0.0)


@step
def price_items(forest: Forest, max_work: int, max_pivots: int) -> bool:
    """Go on with the pass over the pending items. Returns whether it reached the end."""
    progress = forest.progress[0]
    # A price moves alpha times as much as a throughput, and so does its rounding error.
    margin = progress.tolerance * min(max(progress.alpha, 1.0), 100.0)
    bar = max(BARS[min(progress.passes, len(BARS) - 1)] * min(max(progress.alpha, 1.0), 4.0), progress.least_gain)
    for item in range(progress.cursor, len(forest.home)):
        if not forest.pending[item] or forest.home[item] == NONE:
            continue
        gain = most_gain(forest, item)
        if gain < max(bar, margin):
            forest.pending[item] = gain > margin
            continue
        link, gain = best_link(forest, item, margin, forest.start[item], forest.start[item + 1])
        if link != NONE:
            if gain < bar:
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
    # In a dense network, one hub has most items next to it.
    dense = 2 * len(forest.rate) > len(forest.home) * len(forest.level)
    everything = progress.moved_links > (0 if dense else len(forest.rate) // 3)
    if everything:
        for item in range(len(forest.pending)):
            forest.pending[item] = True
    elif progress.moved_links and not progress.indexed:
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
    if progress.signature == progress.saved_signature and progress.passes > HASTY_PASSES:
        progress.tolerance *= 4
    if progress.passes & (progress.passes - 1) == 0:
        progress.saved_signature = progress.signature
