"""Multipliers for each level of a max-min allocation, found by linear programs. The certificate checks them."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linprog

from pfopt._util.arrays import Floats
from pfopt.certificate.feasibility import without_negatives
from pfopt.certificate.levels import feasible
from pfopt.certificate.pattern import Pattern
from pfopt.problem.allocation import Allocation
from pfopt.problem.problem import Problem


@np.errstate(all="ignore")
def level_multipliers(problem: Problem, allocation: Allocation, tol: float) -> tuple[Floats, ...]:
    """As many levels' multipliers as can be found. Too few make the check fail."""
    allocation, found = without_negatives(problem, allocation)[0], list[Floats]()
    if not feasible(problem, allocation, tol).certificate.ok:
        return ()
    pattern = Pattern(problem, allocation, tol)
    for level in pattern.levels:
        lower, upper = pattern.ranges(level)
        # A link that nobody with any worth could use, and that no multiplier can subsidise, is never too cheap.
        may_gain = pattern.terms.minimum(0) @ (upper > 0) < 0
        may_gain |= pattern.terms.maximum(0) @ (lower < 0) > 0
        equal = pattern.terms[np.flatnonzero(pattern.open & pattern.held)]
        below = -pattern.terms[np.flatnonzero(pattern.open & ~pattern.held & may_gain)]
        zeros = np.zeros(below.shape[0]), np.zeros(equal.shape[0])
        result = linprog(1.0 * (lower >= 0), below, zeros[0], equal, zeros[1], np.column_stack([lower, upper]))
        if not result.success:
            break
        found.append(result.x)
        pattern.accept(level, result.x)
    return tuple(found)
