"""The check of a candidate, with the solves that it may need before and after."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pfopt._util.arrays import group_max
from pfopt.certificate.bound import Enclosure
from pfopt.certificate.checking import bound_from, check
from pfopt.certificate.estimate import in_doubt, kkt_error, newton_estimate
from pfopt.certificate.feasibility import own_scale
from pfopt.certificate.figures import CONDITIONS_ONLY, Accuracy, Verdict
from pfopt.certificate.hidden_prices import hidden_price_error
from pfopt.methods.precise import too_large
from pfopt.problem.allocation import Allocation
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem

# Up to this many links, solving again in more digits takes about a second.
LINKS_TO_SETTLE = 100
_FAR_APART = 1e3
SETTLED = "the throughputs, against bounds proved in more digits"
_NOT_PROVED = "that the errors left in these conditions move no throughput far, which "
ESTIMATED, SKIPPED = _NOT_PROVED + "was only estimated", _NOT_PROVED + "was not checked: the estimate was skipped"


def confirm(problem: Problem, candidate: Candidate, tol: float) -> Verdict:
    """An answer that passes its check, but whose throughputs are still in doubt, must pass a second one."""
    allocation = candidate.allocation
    assert allocation is not None
    if problem.alpha == math.inf:
        return _confirm_max_min(problem, allocation, candidate, tol)
    verdict = check(problem, candidate, tol)
    if not in_doubt(problem, verdict) or verdict.certificate.error_bound <= tol**0.5 / 2:
        return verdict
    if candidate.own:
        return verdict.trusting(SKIPPED)
    if enclosure := _proved_bounds(problem, tol):
        verdict = verdict.amended(SETTLED, residual=(2 * _distance(problem, allocation, enclosure)) ** 2)
        return verdict.with_accuracy(Accuracy(CONDITIONS_ONLY, lambda: bound_from(enclosure, allocation)))
    return _estimated(problem, allocation, verdict, tol)


def _estimated(problem: Problem, allocation: Allocation, verdict: Verdict, tol: float) -> Verdict:
    """For a model that is too large for more digits."""
    pricing = verdict.pricing
    assert pricing is not None
    if pricing.coupling:
        hidden = hidden_price_error(allocation, pricing, verdict.least, kkt_error(verdict.certificate), tol)
        verdict = verdict.amended("an estimate for hidden prices", waste=hidden)
    if (moved := newton_estimate(problem, allocation, pricing)) is None:
        return verdict.trusting(SKIPPED)
    return verdict.amended("a Newton estimate of the throughputs' error", residual=(2 * moved) ** 2).trusting(ESTIMATED)


def _confirm_max_min(problem: Problem, allocation: Allocation, candidate: Candidate, tol: float) -> Verdict:
    verdict = check(problem, candidate, tol)
    by_pattern = candidate.heights is None and not problem.criterion.constraints
    # The search can take as long as a solve, so it is not spent on a method that was stopped half-way.
    if by_pattern and verdict.certificate.residual > tol and not candidate.status.endswith("limit"):
        from pfopt.methods.witness import level_multipliers

        found = level_multipliers(problem, allocation, tol, candidate.level_multipliers)
        verdict = check(problem, candidate._replace(level_multipliers=found), tol)
    certificate = verdict.certificate
    if candidate.own or not problem.coupling or not certificate.infeasibility <= tol:
        return verdict
    # Where rates lie far apart, the levels' multipliers can span more orders than floating point holds. An error that
    # passes can then also be all that another user has. The exact levels decide both.
    gains = problem.network.links.rate / problem.bounds()[0][problem.network.links.user]
    if (certificate.residual > tol or gains.max() > _FAR_APART * gains.min()) and (
        enclosure := _proved_bounds(problem, tol)
    ):
        apart, checked = _distance(problem, allocation, enclosure), (*certificate.checked, SETTLED)
        residual = apart if certificate.residual > tol else max(certificate.residual, (2 * apart) ** 2)
        return verdict._replace(certificate=replace(certificate, residual=residual, checked=checked))
    return verdict


def _proved_bounds(problem: Problem, tol: float) -> Enclosure | None:
    if problem.criterion.constraints or too_large(problem, LINKS_TO_SETTLE):
        return None
    from pfopt.methods.precise.method import solve_precisely

    return solve_precisely(problem, max(1, math.ceil(1 - math.log10(tol) / 2))).enclosure


@np.errstate(all="ignore")
def _distance(problem: Problem, allocation: Allocation, enclosure: Enclosure) -> float:
    """The most by which a throughput can differ from the optimum, as a part of its user's own scale."""
    throughput, scale = allocation.throughput(), own_scale(problem, enclosure.low)
    # A user whose optimum is 0 is measured against its best rate.
    scale = np.where(scale > 0, scale, group_max(problem.network.links.user, problem.network.links.rate, len(scale)))
    apart = np.maximum(throughput - enclosure.low, enclosure.high - throughput)
    return float(np.where(apart > 0, apart / scale, 0.0).max())
