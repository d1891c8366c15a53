"""The check of max-min from a solver's multipliers for each level, as CVXPY constraints of the caller's need it.

A level is as high as it can be if the allocation maximises some sum of throughputs that counts every user of that
level, and nobody above it. Each round shows that for one level.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfopt._util.arrays import Indices
from pfopt.certificate.figures import Bottleneck, Verdict
from pfopt.certificate.levels import feasible
from pfopt.certificate.pricing import Pricing, linear_bound, priced_bounds, valid
from pfopt.problem.allocation import Allocation
from pfopt.problem.candidate import Multipliers, Round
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
    bottlenecks = []
    for level, worth, multipliers, cut in rounds:
        worth = np.where(network.served & (standing <= level * (1 + tol)), np.maximum(worth, 0.0), 0.0)
        at_level = (worth > 0) & (standing >= level * (1 - tol))
        gap = abs(
            linear_bound(problem, worth, Pricing.of(problem, multipliers, cut), multipliers)[0] - worth @ throughput
        )
        if not (at_level.any() and gap <= tol * worth @ throughput):
            continue
        bottlenecks.append(
            Bottleneck(np.flatnonzero(at_level), _priced(problem, multipliers, tol * float(worth @ throughput)))
        )
        doubt = gap + worth @ (shortfall * ~at_level)
        error = np.where(at_level, np.minimum(error, doubt / (worth * throughput)), error)
        # No allocation has a higher level than this.
        highest = (gap + (worth * at_level) @ throughput) / ((worth * at_level) @ priority)
        shortfall = np.where(at_level, np.abs(highest * priority - throughput), shortfall)
    verdict = feasible(problem, allocation, tol)._replace(bottlenecks=tuple(bottlenecks))
    return verdict.amended(residual=(2 * error[network.served].max()) ** 2)


def _priced(problem: Problem, multipliers: Multipliers, least: float) -> dict[str, Indices]:
    """The rows that are worth more than ``least`` in all."""
    worth = {rows.name: priced_bounds(rows, valid(rows, multipliers)) for rows in problem.rows}
    return {name: np.flatnonzero(each > least) for name, each in worth.items()}
