"""Multipliers for each level of a max-min allocation, found by linear programs. The certificate checks them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from pfopt._util.arrays import Indices
from pfopt.certificate.feasibility import without_negatives
from pfopt.certificate.levels import feasible
from pfopt.certificate.pattern import Pattern
from pfopt.problem.allocation import Allocation
from pfopt.problem.candidate import LevelMultipliers
from pfopt.problem.problem import Problem


@np.errstate(all="ignore")
def level_multipliers(
    problem: Problem, allocation: Allocation, tol: float, stated: Sequence[LevelMultipliers] = ()
) -> tuple[LevelMultipliers, ...]:
    """The ``stated`` multipliers that fit, and a program's in place of the others. Too few make the check fail."""
    allocation, found = without_negatives(problem, allocation)[0], list[LevelMultipliers]()
    if not feasible(problem, allocation, tol).certificate.ok:
        return ()
    pattern, waiting = Pattern(problem, allocation, tol), list(stated[::-1])
    while pattern.level is not None:
        if waiting and pattern.accept(multipliers := waiting.pop()) <= tol:
            found.append(multipliers)
            continue
        users = pattern.unsettled()
        if (solved := _for_users(pattern, users)) is None or pattern.accept(solved) > tol:
            break
        found.append(solved)
        if not pattern.settled[users].any():
            break
    return tuple(found)


def _for_users(pattern: Pattern, users: Indices) -> LevelMultipliers | None:
    """The least multipliers under which each of these users is worth at least 1."""
    lower, upper = pattern.ranges(np.arange(len(pattern.size)))
    lower[users] = 1.0
    links = np.flatnonzero(pattern.may_change(np.arange(len(pattern.open))))
    terms, held = pattern.terms.tocsr()[links], pattern.held[links]
    # A link that nobody with any worth could use, and that no multiplier can subsidise, is never too cheap.
    may_gain = (terms.minimum(0) @ (upper > 0) < 0) | (terms.maximum(0) @ (lower < 0) > 0)
    equal, below = terms[held], -terms[~held & may_gain]
    zeros = np.zeros(below.shape[0]), np.zeros(equal.shape[0])
    result = linprog(1.0 * (lower >= 0), below, zeros[0], equal, zeros[1], np.column_stack([lower, upper]))
    if not result.success:
        return None
    which = np.flatnonzero(result.x)
    return LevelMultipliers(which, (result.x / pattern.size)[which])
