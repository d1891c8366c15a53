"""A level in closed form, where no user has a choice: Bertsekas and Gallager's progressive filling.

If each free user has one link, as a flow on one path has, all shares rise in proportion until a row is full.
"""

from __future__ import annotations

import numpy as np

from pfopt._util.arrays import group_min
from pfopt.methods.levels.program import LARGEST_RISE, Answer, LevelProgram

# Rows that fill within this part of the first one fill with it, and hold their users in the same step.
SAME_RISE = 1e-12


@np.errstate(all="ignore")
def fill(program: LevelProgram) -> Answer | None:
    """``None`` unless each link is the only one of a rising user, and takes room in every other row."""
    links, room = len(program.links), program.room
    on_links, rises = program.matrix[:, :links], program.matrix[:, links:].tocoo()
    own = np.flatnonzero(on_links.data < 0)
    if program.equal.any() or not len(own) == links == rises.nnz:
        return None
    user_row, gain, order = on_links.indices[own], -on_links.data[own], np.argsort(rises.row)
    shared = np.bincount(user_row, minlength=len(room)) == 0
    if not np.array_equal(user_row, rises.row[order]) or (room[shared] < 0).any():
        return None

    # A link's change is slope * rise - start, which brings its user exactly to the level.
    part, slope, start = rises.col[order], rises.data[order] / gain, room[user_row] / gain
    growth = on_links @ slope
    full_at = np.where(shared & (growth > 0), (room + on_links @ start) / growth, np.inf)
    part_of_row = np.zeros(len(room), np.intp)
    part_of_row[on_links.indices] = part.repeat(np.diff(on_links.indptr))
    rise = np.minimum(group_min(part_of_row, full_at, len(program.weight)), LARGEST_RISE)

    full = full_at <= rise[part_of_row] * (1 + SAME_RISE)
    each = program.weight / np.bincount(part_of_row, full, len(rise))
    duals = np.where(full, each[part_of_row] / growth, 0.0)
    duals[user_row] = on_links.T @ duals / gain
    return Answer(slope * rise[part] - start, rise, duals)
