"""The check of a candidate, with the solves that it may need before and after."""

from __future__ import annotations

import math

from pfopt.certificate.checking import check
from pfopt.certificate.estimate import in_doubt, newton_estimate
from pfopt.certificate.figures import Verdict
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem

SKIPPED = "that the errors left in these conditions move no throughput far: the check of that was skipped"


def confirm(problem: Problem, candidate: Candidate, tol: float) -> Verdict:
    allocation = candidate.allocation
    assert allocation is not None
    has_levels = candidate.heights is not None or candidate.rounds or candidate.level_multipliers
    if problem.alpha == math.inf and not (has_levels or problem.criterion.constraints):
        from pfopt.methods.witness import level_multipliers

        candidate = candidate._replace(level_multipliers=level_multipliers(problem, allocation, tol))
    verdict = check(problem, candidate, tol)
    if not in_doubt(problem, verdict) or verdict.certificate.error_bound <= tol**0.5 / 2:
        return verdict
    assert verdict.pricing is not None
    estimate = None if candidate.own else newton_estimate(problem, allocation, verdict.pricing)
    if estimate is None:
        return verdict.trusting(SKIPPED)
    return verdict.amended("a Newton estimate of the throughputs' error", residual=(2 * estimate) ** 2)
