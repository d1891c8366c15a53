"""Every claim of the paper, checked on one network."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from pfopt._util.checks import check_positive
from pfopt._util.text import Block, Printable, Table, listing, quote
from pfopt.certificate.figures import Verdict
from pfopt.errors import InputError
from pfopt.model import Model, as_model
from pfopt.network import Network, same_network
from pfopt.problem.allocation import Allocation, StandsForAirtime, as_allocation
from pfopt.problem.criterion import PLAIN, Criterion
from pfopt.problem.problem import Problem
from pfopt.solution import HasSolution, Solution, as_solution
from pfopt.solution.summary import model_name, model_size
from pfopt.solving.judging import judge, judge_stated
from pfopt.theory import claims
from pfopt.theory.claims import FAILS, HOLDS, NOT_MET, Claim
from pfopt.theory.counts import counting_claims
from pfopt.theory.sparsity import link_count, loops_on_this_answer
from pfopt.typing import MethodName, NetworkLike, TableLike

# Marks a solution that was read from a file with only its airtime and the name of its model.
UNKNOWN_MODEL = "another model"
THEOREMS = (
    *("Theorem 1", "Theorem 1, extension", "Theorem 2(a)", "Theorem 2(b)"),
    *("Theorem 3", "Corollary 1", "Theorem 4", "Corollary 2"),
)


@dataclass(frozen=True, repr=False)
class TheoremReport(Printable):
    """The verdicts of :func:`verify`, with one :class:`Claim` for each claim of the paper.

    Iterate over it, or index it by a claim's name. The names are ``"Feasibility"``, ``"KKT conditions"``,
    ``"Theorem 1"``, ``"Theorem 1, extension"``, ``"Theorem 2(a)"``, ``"Theorem 2(b)"``, ``"Theorem 3"``,
    ``"Corollary 1"``, ``"Theorem 4"`` and ``"Corollary 2"``. A feasible allocation under limits also has
    ``"Link count"``, unless it has CVXPY constraints or an objective of your own. Any other name raises an
    :class:`InputError`. The report is true if it is :attr:`ok`.

    Attributes
    ----------
    claims : tuple of Claim
        The verdicts, in the order above.
    network : Network
        The network on which the claims were checked.
    subject : str
        Which allocation was checked, in words.
    criterion : Criterion
        The options of the model under which it was checked.

    Examples
    --------
    >>> import pfopt
    >>> report = pfopt.verify([[1, 2], [0, 3]])
    >>> report.ok, report["Theorem 3"].status
    (True, 'holds')
    >>> [claim.name for claim in report if claim.status != "holds"]
    ['Theorem 2(b)']
    """

    network: Network
    subject: str
    claims: tuple[Claim, ...]
    criterion: Criterion = PLAIN

    @property
    def ok(self) -> bool:
        """Whether no claim fails. A claim whose hypothesis is not met does not count as a failure."""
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


def verify(
    network: NetworkLike | Model | Solution | HasSolution,
    airtime: TableLike | StandsForAirtime | None = None,
    *,
    method: MethodName = "auto",
    tol: float = 1e-6,
) -> TheoremReport:
    """Check the paper's claims on one network: the KKT conditions, Theorems 1 to 4, and Corollaries 1 and 2.

    For a model other than the paper's, a claim that does not carry over gets the status ``"hypothesis not met"``.
    Under limits, Theorems 3 and 4 can be false, so they are only reported for this answer. The claim ``"Link count"``
    then checks the bound that still holds: with :math:`U` served users and :math:`R` binding constraints, some optimum
    uses at most :math:`U + R - 1` links.

    Parameters
    ----------
    network : NetworkLike, Model, Solution or Proof
        What to check. A solution or a proof is checked as it is, under its own model.
    airtime : TableLike, Solution or Proof, optional
        An allocation to check as it is given, in place of the optimum. A solution brings its model with it, unless
        ``network`` has one.
    method : MethodName, default "auto"
        The method that solves the model, if no allocation is given.
    tol : float, default 1e-6
        The largest relative error with which a claim still holds.

    Returns
    -------
    TheoremReport
        A verdict for each claim. A claim that fails raises no error.

    Raises
    ------
    InputError
        If the network or an option is bad, or the airtime has the wrong shape or unknown labels.
    InfeasibleError
        If the model is to be solved, and no allocation meets its constraints.
    NotCertifiedError
        If ``method`` finds no certified answer, or the linear program for Theorem 2(a) fails on an optimum.

    See Also
    --------
    certify : Check only whether an allocation is optimal.
    prove : Solve in exact arithmetic.
    cross_check : Compare the answers of several methods.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.verify([[1, 2], [1, 3]]).ok
    True
    >>> print(pfopt.verify([[1, 2], [1, 3]], [[0, 1], [1, 0]])["KKT conditions"].detail)
    User 0 holds 1 of channel 1 with the bid 1, but user 1 bids 3.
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
