"""Pricing, as the simplex method calls it: passes over the items in search of a link that should enter."""

from __future__ import annotations

from pfopt.methods.forest.pivots import DEFERRING_PASSES, best_link, gain_bound, pivot
from pfopt.methods.forest.state import Forest
from pfopt.methods.jit import step
from pfopt.methods.scalars import NONE, unsigned

# In the first passes a link must gain this part to enter. Small gains are often undone by the large ones.
ENTRY_THRESHOLDS = (0.25, 0.12, 0.06, 0.03, 0.015, 0.007, 0.0)
# A price moves alpha times as much as a throughput, so the thresholds and the tolerance grow with alpha. They stop at
# these factors, beyond which the first passes would enter nothing, and the answer would lose digits.
MAX_THRESHOLD_FACTOR, MAX_TOLERANCE_FACTOR = 4.0, 100.0
# Pricing this many links is about one unit of work.
LINKS_PER_WORK = 4
# If the changed hubs have more than one link in this many, pricing every item is quicker than finding theirs.
LINKS_PER_CHANGED_LINK = 3
# The tolerance grows by this factor whenever rounding makes the method cycle.
TOLERANCE_GROWTH = 4


@step
def next_candidate(forest: Forest, first: int, least_gain: float, tolerance: float) -> int:
    """The next pending item that may gain ``least_gain``, or NONE. One that can gain nothing is pending no more."""
    for position in range(first, len(forest.home)):
        item = unsigned(position)
        if forest.pending[item] and forest.home[item] != NONE:
            gain = gain_bound(forest, item)
            if not gain < least_gain:
                return item
            forest.pending[item] = gain > tolerance
    return unsigned(NONE)


@step
def price_items(forest: Forest, max_work: int, max_pivots: int) -> bool:
    """Go on with the pass over the pending items. Returns whether it reached the end, and not one of the limits."""
    progress = forest.progress[0]
    factor = max(progress.alpha, 1.0)
    tolerance = progress.tolerance * min(factor, MAX_TOLERANCE_FACTOR)
    threshold = ENTRY_THRESHOLDS[min(progress.passes, len(ENTRY_THRESHOLDS) - 1)] * min(factor, MAX_THRESHOLD_FACTOR)
    threshold = max(threshold, progress.least_gain)
    item = progress.next_item
    while True:
        item = next_candidate(forest, item, max(threshold, tolerance), tolerance)
        if item == NONE:
            break
        link, gain = best_link(forest, item, tolerance, forest.start[item], forest.start[item + 1])
        if link == NONE:
            forest.pending[item] = False
        elif not gain < threshold:
            if progress.work > max_work or progress.pivots >= max_pivots:
                progress.next_item = item
                return False
            pivot(forest, item, link)
            progress.pivots += 1
            forest.pending[item] = False
        item = unsigned(item + 1)
    progress.next_item = 0
    progress.work += len(forest.rate) // LINKS_PER_WORK
    return True


@step
def list_neighbours(forest: Forest) -> None:
    """List each hub's items. Many solves never need the lists, so they are made on first use."""
    for item in range(len(forest.home)):
        for link in range(forest.start[item], forest.start[item + 1]):
            hub = forest.hub[link]
            forest.neighbour[forest.hub_start[hub] + forest.node[hub].listed] = item
            forest.node[hub].listed += 1
    forest.progress[0].has_neighbours = True


@step
def plan_pass(forest: Forest) -> None:
    """Mark the items next to a hub whose potential was set: no other item can have a better link now."""
    progress = forest.progress[0]
    # In a dense network, one hub has most items next to it.
    dense = 2 * len(forest.rate) > len(forest.home) * len(forest.potential)
    everything = progress.changed_links > (0 if dense else len(forest.rate) // LINKS_PER_CHANGED_LINK)
    if everything:
        for item in range(len(forest.pending)):
            forest.pending[item] = True
    elif progress.changed_links and not progress.has_neighbours:
        list_neighbours(forest)
    for hub in range(len(forest.potential)):
        if forest.changed[hub] and not everything:
            for item in forest.neighbour[forest.hub_start[hub] : forest.hub_start[hub + 1]]:
                forest.pending[item] = True
        forest.changed[hub] = False
    progress.changed_links = 0
    progress.pivots_before_pass = progress.pivots


@step
def end_pass(forest: Forest) -> None:
    """Count the pass, and raise the tolerance if it ends on a forest seen before (Brent's cycle test).

    In exact arithmetic every pivot gains, so no forest returns. If rounding brings one back, the links that
    entered gained less than the rounding error.
    """
    progress = forest.progress[0]
    progress.passes += 1
    if progress.signature == progress.saved_signature and progress.passes > DEFERRING_PASSES:
        progress.tolerance *= TOLERANCE_GROWTH
    is_power_of_two = progress.passes & (progress.passes - 1) == 0
    if is_power_of_two:
        progress.saved_signature = progress.signature
