"""Every claim of the paper, checked on one network."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from pfopt._util.checks import check_positive
from pfopt._util.text import Block, Printable, Table, listing, quote
from pfopt.certificate.figures import Verdict
from pfopt.errors import InputError
from pfopt.model import Model, as_model
from pfopt.network import Network, same_network
from pfopt.problem.allocation import Allocation, as_allocation
from pfopt.problem.criterion import PLAIN, Criterion
from pfopt.problem.problem import Problem
from pfopt.solution import Solution, as_solution
from pfopt.solution.summary import model_name, model_size
from pfopt.solving.judging import judge, judge_stated
from pfopt.theory import claims
from pfopt.theory.claims import FAILS, HOLDS, NOT_MET, Claim
from pfopt.theory.counts import counting_claims
from pfopt.theory.sparsity import link_count, loops_on_this_answer

# The method of a solution of which a file gave only the airtime and the name of its model.
UNKNOWN_MODEL = "another model"
THEOREMS = (
    *("Theorem 1", "Theorem 1, extension", "Theorem 2(a)", "Theorem 2(b)"),
    *("Theorem 3", "Corollary 1", "Theorem 4", "Corollary 2"),
)


@dataclass(frozen=True, repr=False)
class TheoremReport(Printable):
    """One ``Claim`` for each claim of the paper. Iterate over it, or index it by name: ``report["Theorem 3"]``."""

    network: Network
    subject: str
    claims: tuple[Claim, ...]
    criterion: Criterion = PLAIN

    @property
    def ok(self) -> bool:
        """Whether no claim fails."""
        return all(claim.status != FAILS for claim in self.claims)

    def __bool__(self) -> bool:
        return self.ok

    def __iter__(self) -> Iterator[Claim]:
        return iter(self.claims)

    def __getitem__(self, name: str) -> Claim:
        for claim in self.claims:
            if claim.name == name:
                return claim
        raise InputError(f"There is no claim {quote(name)}. Choose from {listing([c.name for c in self], 10)}.")

    def blocks(self) -> list[Block]:
        checked = sum(claim.status != NOT_MET for claim in self.claims)
        tally = f"{checked} of {len(self.claims)} claims were checked."
        verdict = "Passed: no claim fails."
        if self["KKT conditions"].status == NOT_MET:
            verdict = "No claim fails, but optimality was NOT checked."
        if not self.ok:
            verdict = "FAILED."
            if FAILS in (self["Feasibility"].status, self["KKT conditions"].status):
                verdict = "FAILED: this allocation is not an optimum. That counts against it, not against the paper."
        rows = [(claim.name, claim.status, claim.detail) for claim in self.claims]
        title = f"The paper's claims on {self.subject}: {model_size(self.network, self.criterion)}"
        model = [f"Model: {model_name(self.criterion)}"] if self.criterion.extensions() else []
        return [*model, Table(title, ("claim", "result", "evidence"), "lll", rows), f"{verdict} {tally}"]


def verify(network: Any, airtime: Any = None, *, method: str = "auto", tol: float = 1e-6) -> TheoremReport:
    """Check the KKT conditions, Theorems 1 to 4 and Corollaries 1 and 2.

    ``network`` may also be a ``Model``, or a ``Solution`` to judge under its own model. ``airtime`` is a matrix, a
    labelled table or a ``Solution``, and is judged as given. Without it, ``method`` solves the model first. On an
    extended model, the claims that do not carry over are marked "hypothesis not met". Under limits, Theorems 3
    and 4 are reported for this answer, and the claim "Link count" checks the bound that survives of them.

    Raises:
        InputError: for a bad network, or airtime of the wrong shape.
        NotCertifiedError: if ``method`` finds no certified answer.

    >>> verify([[1, 2], [1, 3]]).ok
    True
    >>> verify([[1, 2], [1, 3]], [[0, 1], [1, 0]])["KKT conditions"].witness
    {'channel': 1, 'holder': 0, 'higher_bidder': 1}
    """
    check_positive("tol", tol)
    network, airtime = as_solution(network), as_solution(airtime)
    model = as_model(network)
    if airtime is None:
        airtime = network if isinstance(network, Solution) else model.solve(method=method, tol=tol)
    solution = airtime if isinstance(airtime, Solution) else None
    criterion = solution.criterion if solution and not isinstance(network, Model | Solution) else model.criterion
    allocation = as_allocation(model.network, airtime)
    problem = model.formulation if criterion is model.criterion else Problem(model.network, criterion)
    feasibility = claims.feasibility(problem, allocation, tol)
    if feasibility.status == FAILS:
        rest = [Claim(name, NOT_MET, "The allocation is not feasible.") for name in ("KKT conditions", *THEOREMS)]
    elif criterion.extensions():
        rest = _extended(problem, allocation, solution, tol)
    else:
        verdict = judge(problem, allocation, tol)
        rest = [
            claims.kkt(allocation, verdict.certificate),
            *claims.equivalent_airtime(allocation, tol),
            claims.pareto_efficiency(problem, allocation, verdict, tol),
            claims.beats_individual(allocation, tol),
            *counting_claims(allocation, verdict.certificate.ok, tol),
        ]
    if problem.own and rest[0].numbers.get("infeasibility", 0.0) > tol:
        detail = f"It breaks a CVXPY constraint among {listing(criterion.constraints)}."
        feasibility = Claim("Feasibility", FAILS, detail, {"infeasibility": rest[0].numbers["infeasibility"]})
    subject = f"the answer of {solution.method}" if solution else "the given allocation"
    return TheoremReport(model.network, subject, (feasibility, *rest), criterion)


def _extended(problem: Problem, allocation: Allocation, solution: Solution | None, tol: float) -> list[Claim]:
    """Theorems 3 and 4 need only that the utility is a sum over users, and that airtime has no limit but supply."""
    criterion = problem.criterion
    reason = f"The paper does not cover {', '.join(criterion.extensions())}."
    found = {name: Claim(name, NOT_MET, reason) for name in ("KKT conditions", *THEOREMS)}
    if (verdict := _verdict(problem, allocation, solution, tol)) is None:
        return list(found.values())
    certificate = verdict.certificate
    numbers = {"residual": certificate.residual, "gap": certificate.gap}
    numbers |= {"infeasibility": certificate.infeasibility} if problem.own else {}
    held = [
        Claim(
            "KKT conditions",
            HOLDS if certificate.ok else FAILS,
            f"For its own model: {certificate.figures_in_words()}.",
            numbers,
        )
    ]
    if not (criterion.individual or criterion.constraints):
        held.append(claims.spending(problem, allocation, verdict, tol))
        held.append(claims.pareto_efficiency(problem, allocation, verdict, tol))
        held += [] if problem.coupling else counting_claims(allocation, certificate.ok, tol)
        held += [link_count(problem, allocation, certificate.ok, tol)] if problem.limits else []
    if problem.coupling or criterion.constraints:
        held += loops_on_this_answer(problem, allocation, tol)
    return list((found | {claim.name: claim for claim in held}).values())


def _verdict(problem: Problem, allocation: Allocation, solution: Solution | None, tol: float) -> Verdict | None:
    """A solution holds only the names of the caller's own constraints, so with those its own certificate stands."""
    criterion = problem.criterion
    its_own = solution and solution.criterion is criterion and same_network(solution.network, allocation.network)
    if solution and its_own and solution.method != UNKNOWN_MODEL:
        if criterion.constraints:
            return Verdict(replace(solution.certificate, tol=tol), solution.prices, solution.duals)
        return judge_stated(problem, allocation, tol, solution.prices, solution.duals)
    return None if criterion.constraints and not problem.own else judge(problem, allocation, tol)
