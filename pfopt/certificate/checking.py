"""The one function that chooses how a candidate is checked. It never solves anything."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pfopt.certificate.bound import Enclosure, enclose
from pfopt.certificate.feasibility import infeasibility, without_negatives
from pfopt.certificate.figures import CONDITIONS_ONLY, VALUE_ONLY, Accuracy, Certificate, Verdict
from pfopt.certificate.kkt import check_kkt
from pfopt.certificate.levels import check_heights, with_lowest
from pfopt.certificate.objective import check_objective
from pfopt.certificate.pattern import check_pattern
from pfopt.certificate.pricing import Pricing
from pfopt.certificate.rounds import check_rounds
from pfopt.problem.allocation import Allocation, find_links, on_links
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem
from pfopt.problem.utility import OwnObjective

# Figures below this are rounding, which no witness could improve.
_EXACT = 1e-11
_EACH_CHANNEL = ("feasibility", "each user's equivalent airtime on each channel", "the duality gap")


def check(problem: Problem, candidate: Candidate, tol: float) -> Verdict:
    """Judge a candidate's allocation, with its multipliers as the witness."""
    given = candidate.allocation
    assert given is not None
    if problem.reduced is not problem:
        return _check_reduced(problem, given, candidate, tol)
    allocation, below_zero = without_negatives(problem, given)
    if (problem.criterion.constraints and candidate.own is None) or (
        problem.limited and problem.alpha < math.inf and SUPPLY not in candidate.multipliers
    ):
        return unproven(problem, given, tol)
    if candidate.own and isinstance(problem.utility, OwnObjective):
        verdict = check_objective(problem, allocation, candidate, tol)
    elif problem.alpha == math.inf:
        verdict = _check_max_min(problem, allocation, candidate, tol)
    else:
        verdict = _check_alpha_fair(problem, allocation, candidate, tol)
    if below_zero:
        verdict = verdict.amended(infeasibility=below_zero)
    if own := candidate.own:
        names = ", ".join(problem.criterion.constraints)
        verdict = verdict.amended(f"a bound from the conic dual of {names}", infeasibility=own.violation)
        verdict = verdict.trusting(f"CVXPY's values of {names}, and its rewriting into cones")
        verdict = verdict._replace(duals={**verdict.duals, **own.duals})
    if problem.alpha == 0:
        return verdict.with_accuracy(Accuracy(VALUE_ONLY))
    if verdict.pricing is None or own:
        return verdict
    return verdict.with_accuracy(Accuracy(CONDITIONS_ONLY, partial(_error_bound, problem, given, verdict.pricing)))


def unproven(problem: Problem, allocation: Allocation, tol: float) -> Verdict:
    """Feasibility alone, which certifies nothing."""
    allocation, below_zero = without_negatives(problem, allocation)
    excess = max(below_zero, infeasibility(problem, allocation))
    certificate = Certificate(math.inf, math.inf, excess, tol, checked=("feasibility",))
    return Verdict(certificate, np.zeros(problem.network.shape[1]), {})


def _check_alpha_fair(problem: Problem, allocation: Allocation, candidate: Candidate, tol: float) -> Verdict:
    # With the supplies alone, a method's prices are needed only where a throughput is next to 0.
    if 0 < problem.alpha < 1 and not (problem.limited or candidate.stated_duals):
        verdict = check_kkt(problem, allocation, Candidate(allocation), tol)
        if verdict.certificate.worst <= min(_EXACT, tol):
            return verdict
    return check_kkt(problem, allocation, candidate, tol)


def _check_max_min(problem: Problem, allocation: Allocation, candidate: Candidate, tol: float) -> Verdict:
    if candidate.heights is not None and not problem.coupling:
        return check_heights(problem, allocation, candidate.heights, candidate.multipliers[SUPPLY], tol)
    if candidate.rounds:
        verdict = check_rounds(problem, allocation, candidate.rounds, tol)
    else:
        verdict = check_pattern(problem, allocation, candidate.level_multipliers, tol)
    if SUPPLY not in candidate.multipliers:
        return verdict
    duals = {name: dual for name, dual in candidate.multipliers.items() if name != SUPPLY}
    verdict = verdict._replace(prices=candidate.multipliers[SUPPLY], duals=duals)
    return with_lowest(verdict, problem, allocation, candidate.multipliers, candidate.own and candidate.own.cut)


def _check_reduced(problem: Problem, given: Allocation, candidate: Candidate, tol: float) -> Verdict:
    """Each link is a user of its own. An owner's throughput is their sum, so their error bound holds for it too."""
    reduced, link = problem.reduced, find_links(problem.network, given.user, given.channel)
    split = on_links(reduced.network, np.maximum(link, 0), given.share)
    split = split._replace(channel=given.channel, rate=given.rate)
    verdict = check(reduced, candidate._replace(allocation=split), tol)
    checked = (*_EACH_CHANNEL, *verdict.certificate.checked[len(_EACH_CHANNEL) :])
    return verdict._replace(certificate=replace(verdict.certificate, checked=checked))


def _error_bound(problem: Problem, allocation: Allocation, pricing: Pricing) -> tuple[float, float]:
    return bound_from(enclose(problem, allocation, pricing), allocation)


def bound_from(enclosure: Enclosure | None, allocation: Allocation) -> tuple[float, float]:
    """The two figures of an ``Accuracy``."""
    return (math.inf, 0.0) if enclosure is None else (enclosure.error(allocation), enclosure.moved)
