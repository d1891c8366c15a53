"""The certificate of any allocation under any built-in model.

Where the airtime alone leaves the prices open, a solve supplies them. They are only a witness: if that solve were
wrong, a good allocation could fail, but a bad one could not pass.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pfopt._util.arrays import Floats
from pfopt.certificate.bids import Witness, check_bids, needs_witness, with_duals
from pfopt.certificate.feasibility import infeasibility
from pfopt.certificate.figures import Certificate, Verdict
from pfopt.certificate.individual import check_individual
from pfopt.certificate.levels import with_lowest
from pfopt.certificate.rounds import check_pattern
from pfopt.errors import InfeasibleError, NotCertifiedError
from pfopt.methods.settings import Settings
from pfopt.problem.allocation import Allocation
from pfopt.problem.criterion import Criterion
from pfopt.solving import Job, run, with_witness


def judge(allocation: Allocation, criterion: Criterion, tol: float) -> Verdict:
    """From the airtime alone."""
    if criterion.individual:
        return check_individual(allocation, tol)
    if criterion.alpha == math.inf and criterion.one_radio:
        return check_pattern(allocation, criterion, tol)
    try:
        if criterion.alpha == math.inf:
            from pfopt.methods.forest.method import forest

            verdict = with_witness(allocation, criterion, tol, forest(allocation.network, Settings(), criterion))
            # Max-min can be so ill-conditioned that other throughputs meet its conditions to tol as well.
            if not verdict.certificate.ok and (other := check_pattern(allocation, criterion, tol)).certificate.ok:
                return verdict._replace(certificate=other.certificate)
            return verdict
        if not needs_witness(criterion):
            return check_bids(allocation, criterion, tol)
        optimum = run(Job(allocation.network, criterion), "auto", Settings(min(tol, Settings.tol)))
    except (InfeasibleError, NotCertifiedError):
        return unproven(allocation, criterion, tol)
    return check_bids(allocation, criterion, tol, Witness(optimum.prices, optimum.duals.get("one_radio")))


def judge_stated(
    allocation: Allocation, criterion: Criterion, tol: float, prices: Floats, duals: Mapping[str, Any]
) -> Verdict:
    """With the prices and duals that came with the airtime, which are checked as well."""
    witness = Witness(prices, duals.get("one_radio"))
    if criterion.individual:
        return check_individual(allocation, tol, prices)
    if criterion.alpha == math.inf:
        return with_lowest(judge(allocation, criterion, tol), allocation, criterion, witness, duals)
    verdict = check_bids(allocation, criterion, tol, witness)
    return with_duals(verdict, allocation, criterion, duals) if criterion.limited else verdict


def unproven(allocation: Allocation, criterion: Criterion, tol: float) -> Verdict:
    """Feasibility alone, which certifies nothing."""
    excess = infeasibility(allocation, criterion, allocation.throughput(), allocation.load())
    certificate = Certificate(math.inf, math.inf, excess, tol, checked=("feasibility",))
    return Verdict(certificate, np.zeros(allocation.network.shape[1]), {})
