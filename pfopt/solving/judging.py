"""The certificate of airtime that came from outside.

Where the airtime alone leaves the prices open, a solve supplies them. They are only a witness: if that solve were
wrong, a good allocation could fail, but a bad one could not pass.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from pfopt._util.arrays import Floats
from pfopt.certificate.checking import unproven
from pfopt.certificate.figures import Verdict
from pfopt.certificate.levels import with_lowest
from pfopt.errors import InfeasibleError, NotCertifiedError
from pfopt.methods.jit import CompileError
from pfopt.methods.settings import Settings
from pfopt.methods.table import METHODS
from pfopt.problem.allocation import Allocation
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem
from pfopt.solving.confirming import confirm
from pfopt.solving.driver import run


def judge(problem: Problem, allocation: Allocation, tol: float) -> Verdict:
    """From the airtime alone."""
    try:
        if problem.own:
            return _judge_under_own_constraints(problem, allocation, tol)
        if problem.alpha == math.inf:
            return _judge_max_min(problem, allocation, tol)
        if not problem.needs_multipliers:
            return confirm(problem, Candidate(allocation), tol)
        optimum = run(problem, "auto", Settings(min(tol, Settings.tol)))
    except (InfeasibleError, NotCertifiedError):
        return unproven(problem, allocation, tol)
    return confirm(problem, Candidate(allocation, {SUPPLY: optimum.prices, **optimum.duals}), tol)


def _judge_under_own_constraints(problem: Problem, allocation: Allocation, tol: float) -> Verdict:
    """Linear constraints are judged as rows. For others, the witness is the dual point of a certified solve."""
    assert problem.own
    if linear := problem.own.as_rows():
        verdict = judge(problem.with_rows(linear), allocation, tol).trusting(linear.trusted)
        return verdict._replace(duals={name: dual for name, dual in verdict.duals.items() if name != linear.rows.name})
    for method in METHODS.values():
        if method.supports(problem) and not method.skip(problem, ()):
            found = method.solve(problem, Settings(min(tol, Settings.tol)))
            if found.own and found.allocation and confirm(problem, found, tol).certificate.ok:
                return confirm(problem, found._replace(allocation=allocation, own=found.own.at(allocation)), tol)
    return unproven(problem, allocation, tol)


def _judge_max_min(problem: Problem, allocation: Allocation, tol: float) -> Verdict:
    """The first method's witness also gives the prices of the lowest level."""
    first = next(method for method in METHODS.values() if method.automatic and method.supports(problem))
    try:
        found = first.solve(problem, Settings())
    except CompileError:
        found = Candidate(None, status="failed")
    if found.status != "optimal":
        return confirm(problem, Candidate(allocation), tol)
    verdict = confirm(problem, found._replace(allocation=allocation), tol)
    # Max-min can be so ill-conditioned that other throughputs meet its conditions to tol as well.
    if not verdict.certificate.ok and (other := confirm(problem, Candidate(allocation), tol)).certificate.ok:
        return verdict._replace(certificate=other.certificate, bottlenecks=other.bottlenecks)
    return verdict


def judge_stated(
    problem: Problem, allocation: Allocation, tol: float, prices: Floats, duals: Mapping[str, Any]
) -> Verdict:
    """With the prices and duals that came with the airtime, which are checked as well."""
    stated = {**duals, SUPPLY: prices}
    if problem.alpha < math.inf:
        return confirm(problem, Candidate(allocation, stated, stated_duals=True), tol)
    return with_lowest(judge(problem, allocation, tol), problem, allocation, stated)
