"""Judging many answers to one model, with the solves that this needs done once."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats
from pfopt.certificate import Certificate
from pfopt.certificate.checking import unproven
from pfopt.certificate.figures import Verdict
from pfopt.certificate.violations import why_not
from pfopt.errors import InfeasibleError, NotCertifiedError, PfoptError
from pfopt.methods.settings import Settings
from pfopt.model import Model
from pfopt.problem.allocation import Allocation
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Candidate, Multipliers
from pfopt.problem.problem import Problem
from pfopt.solution import Solution
from pfopt.solving.confirming import confirm
from pfopt.solving.driver import run
from pfopt.solving.judging import judge, judge_stated
from pfopt.validation.cases import Case
from pfopt.validation.truth import distance, known_answer

# On up to this many links, an answer in fractions takes well under a second.
LINKS_TO_PROVE = 2_000
# Without such an answer, errors are measured against one certified to this tolerance, if the method can reach it.
FINE_TOL = 1e-10


class Iterate(NamedTuple):
    """One row of ``CrossCheck.convergence``."""

    iteration: int
    seconds: float
    gap: float
    infeasibility: float
    error: float


class Result(NamedTuple):
    """One run of one method. ``reason`` says why it is not certified: a kind of failure, a colon and the evidence."""

    status: str
    seconds: float
    reason: str
    certificate: Certificate | None = None
    throughput: Floats = np.empty(0)
    prices: Floats = np.empty(0)
    iterations: int | None = None
    iterates: tuple[Iterate, ...] = ()


class Referee:
    """``problem`` is the model's, with any CVXPY constraints that belong to this comparison alone."""

    def __init__(self, model: Model, problem: Problem, settings: Settings) -> None:
        self.model, self.problem, self.settings = model, problem, settings

    @cached_property
    def optimum(self) -> Solution | None:
        try:
            return run(self.problem, "auto", Settings(min(self.settings.tol, Settings.tol)))
        except (InfeasibleError, NotCertifiedError):
            return None

    @cached_property
    def truth(self) -> Floats | None:
        """The optimal throughputs, as well as they are known."""
        if (optimum := self.optimum) is None:
            return None
        with contextlib.suppress(PfoptError):
            small = len(self.problem.network.links.rate) <= LINKS_TO_PROVE
            if small and not self.problem.own and (proved := known_answer(Case(self.model))):
                return proved.throughput()
            if optimum.certificate.worst > FINE_TOL:
                return run(self.problem, optimum.method, Settings(FINE_TOL)).throughput
        return optimum.throughput

    def prepare(self, with_errors: bool) -> None:
        """Do now the solves that the first check would, so that they use up none of the time allowed for checks."""
        if with_errors:
            _ = self.truth
        elif self.problem.needs_multipliers:
            _ = self.optimum

    def judge(self, allocation: Allocation, stated: Multipliers | None = None) -> Verdict:
        """With wrong ``stated`` multipliers, the figures are those of the airtime alone, and a price error."""
        if not np.isfinite(allocation.share).all():
            return Verdict(Certificate(math.inf, math.inf, math.inf, self.settings.tol), np.zeros(1), {})
        if stated is None:
            return self._alone(allocation)
        with_prices = self._with_prices(allocation, stated)
        if with_prices.certificate.ok:
            return with_prices
        alone = self._alone(allocation)
        return alone.amended("the stated prices", price_error=with_prices.certificate.worst)

    def _alone(self, allocation: Allocation) -> Verdict:
        problem, tol = self.problem, self.settings.tol
        if problem.own or problem.alpha == math.inf or not problem.needs_multipliers:
            return judge(problem, allocation, tol)
        if self.optimum is None:
            return unproven(problem, allocation, tol)
        return confirm(problem, Candidate(allocation, {SUPPLY: self.optimum.prices, **self.optimum.duals}), tol)

    def _with_prices(self, allocation: Allocation, stated: Mapping[str, Any]) -> Verdict:
        problem, tol = self.problem, self.settings.tol
        duals = {name: values for name, values in stated.items() if name != SUPPLY}
        if problem.limited and not duals:
            # The prices imply the multipliers of floors and caps.
            return confirm(problem, Candidate(allocation, stated), tol)
        return judge_stated(problem, allocation, tol, stated[SUPPLY], duals)

    def result(self, status: str, seconds: float, allocation: Allocation, verdict: Verdict) -> Result:
        reason = why_not(self.problem, allocation, verdict.certificate)
        return Result(status, seconds, reason, verdict.certificate, allocation.throughput(), verdict.prices)

    def iterate(self, iteration: int, seconds: float, certificate: Certificate, throughput: Floats) -> Iterate:
        error = math.nan if self.truth is None else distance(self.problem, throughput, self.truth)
        return Iterate(iteration, seconds, certificate.gap, certificate.infeasibility, error)
