"""The forest method's main loop."""

from __future__ import annotations

from pfopt._util.arrays import Floats, Indices
from pfopt.methods.forest.demand import invalidate_sums
from pfopt.methods.forest.leaves import leaf_share
from pfopt.methods.forest.pivots import merge_trees
from pfopt.methods.forest.pricing import ENTRY_THRESHOLDS, end_pass, plan_pass, price_items
from pfopt.methods.forest.starts import GreedyStart, build_first_forest
from pfopt.methods.forest.state import Forest
from pfopt.methods.forest.trees import solve_all_trees, solve_deferred_trees
from pfopt.methods.jit import essential_kernel, step
from pfopt.methods.scalars import NONE, unsigned

# A batch of pivots ends after this much work, which takes machine code some milliseconds.
WORK_PER_BATCH = 2_000_000
# Merging costs about one pass. It is first tried after this much work for each link, and then ever less often.
WORK_BEFORE_MERGING = 100
# A small network counts as having this many more links, because it gains nothing from merging.
EXTRA_LINKS = 1000
# There is no forest yet; alpha has changed; a batch of pivots has ended; a batch has been interrupted.
EMPTY, NEW_ALPHA, BETWEEN_BATCHES, PAUSED = range(4)


@essential_kernel(seconds_per_entry=2e-5)
def advance(
    forest: Forest, greedy: GreedyStart, max_pivots: int, max_work: int, link: Indices, share: Floats
) -> tuple[bool, int, int]:
    """Do a batch of pivots, or pause after ``max_work``. A pause has no effect on the pivots that follow.

    At the optimum or at ``max_pivots``, it writes the links in use and their shares to ``link`` and ``share``.
    Returns whether the forest is optimal, the pivots so far, and how many links it wrote.
    """
    progress = forest.progress[0]
    if progress.stage != PAUSED:
        begin_batch(forest, greedy)
    progress.stage, optimal, stop_at = BETWEEN_BATCHES, False, min(progress.work + max_work, progress.batch_end)
    while True:
        pass_ended = price_items(forest, stop_at, max_pivots)
        if not pass_ended and progress.work <= progress.batch_end and progress.pivots < max_pivots:
            progress.stage = PAUSED
            break
        solve_deferred_trees(forest)
        if not pass_ended:
            break
        if optimal := progress.pivots == progress.pivots_before_pass and progress.passes >= len(ENTRY_THRESHOLDS) - 1:
            break
        end_pass(forest)
        plan_pass(forest)
    return optimal, progress.pivots, collect(forest, link, share) if optimal or progress.pivots >= max_pivots else 0


@step
def begin_batch(forest: Forest, greedy: GreedyStart) -> None:
    """Make sure that there is a forest, and that its trees are solved for the present alpha."""
    progress, unsolved = forest.progress[0], True
    if progress.stage == EMPTY:
        build_first_forest(forest, greedy)
        progress.next_merge = WORK_BEFORE_MERGING * (len(forest.rate) + EXTRA_LINKS)
    elif progress.stage == NEW_ALPHA:
        invalidate_sums(forest)
    elif progress.work > progress.next_merge:
        merge_trees(forest)
        progress.next_merge = 2 * progress.work
    else:
        unsolved = False
    if unsolved:
        solve_all_trees(forest)
        plan_pass(forest)
        progress.next_item = 0
    progress.batch_end = progress.work + WORK_PER_BATCH


@step
def collect(forest: Forest, link: Indices, share: Floats) -> int:
    """Write out the links in use and their shares. Returns how many."""
    found = 0
    for item in range(len(forest.home)):
        home, split, first = forest.home[item], forest.node_of[item], found
        if split != NONE:
            e = forest.node[split].first_edge
            while e != NONE:
                link[found], share[found] = forest.edge[e].link, forest.edge[e].share
                found, e = found + 1, forest.edge[e].next_at_split
        elif home != NONE:
            link[found], share[found] = home, leaf_share(forest, unsigned(item))
            found += 1
        if not forest.plain:
            # A tree with airtime to spare has scaled its users beyond their caps.
            for at in range(first, found):
                share[at] /= max(1.0, forest.node_demand[forest.hub[home]].fixed_factor)
    return found
