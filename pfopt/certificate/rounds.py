"""The check of max-min from a solver's multipliers for each level, as CVXPY constraints of the caller's need it.

A level is as high as it can be if the allocation maximises some sum of throughputs that counts every user of that
level, and nobody above it. Each round shows that for one level.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfopt.certificate.figures import Verdict
from pfopt.certificate.levels import feasible
from pfopt.certificate.pricing import Pricing, linear_bound
from pfopt.problem.allocation import Allocation
from pfopt.problem.candidate import Round
from pfopt.problem.problem import Problem


@np.errstate(all="ignore")
def check_rounds(problem: Problem, allocation: Allocation, rounds: Sequence[Round], tol: float) -> Verdict:
    """Each user's possible error must be within half the square root of tol, as under a finite alpha.

    A user can be too low, by the round's gap. It can also be too high, by what the users at lower levels fall short
    of theirs. Both count, and where priorities lie far apart the second is the larger.
    """
    network, throughput = problem.network, allocation.throughput()
    standing, (priority, _, cap) = problem.utility.standing(throughput), problem.bounds()
    error, shortfall = np.abs(cap / throughput - 1), np.zeros(len(throughput))
    for level, worth, multipliers, cut in rounds:
        worth = np.where(network.served & (standing <= level * (1 + tol)), np.maximum(worth, 0.0), 0.0)
        at_level = (worth > 0) & (standing >= level * (1 - tol))
        gap = abs(
            linear_bound(problem, worth, Pricing.of(problem, multipliers, cut), multipliers)[0] - worth @ throughput
        )
        if not (at_level.any() and gap <= tol * worth @ throughput):
            continue
        doubt = gap + worth @ (shortfall * ~at_level)
        error = np.where(at_level, np.minimum(error, doubt / (worth * throughput)), error)
        # No allocation has a higher level than this.
        highest = (gap + (worth * at_level) @ throughput) / ((worth * at_level) @ priority)
        shortfall = np.where(at_level, np.abs(highest * priority - throughput), shortfall)
    return feasible(problem, allocation, tol).amended(residual=(2 * error[network.served].max()) ** 2)
