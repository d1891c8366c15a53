"""Every claim of the paper, checked on one network."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pfopt.allocation import Allocation, as_allocation
from pfopt.certificate import check_joint
from pfopt.errors import InputError
from pfopt.lagrangian import recheck
from pfopt.network import Network, as_network, size_in_words
from pfopt.options import check_positive
from pfopt.solution import Solution
from pfopt.solving import solve
from pfopt.text import Block, Printable, Table, listing, quote
from pfopt.theory import claims
from pfopt.theory.claims import FAILS, HOLDS, NOT_MET, Claim
from pfopt.theory.counts import counting_claims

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

    def _blocks(self) -> list[Block]:
        verdict = "Passed: no claim fails."
        if not self.ok:
            verdict = "FAILED."
            if FAILS in (self["Feasibility"].status, self["KKT conditions"].status):
                verdict = "FAILED: this allocation is not an optimum. That counts against it, not against the paper."
        rows = [(claim.name, claim.status, claim.detail) for claim in self.claims]
        title = f"The paper's claims on {self.subject}: {size_in_words(self.network)}"
        return [Table(title, ("claim", "result", "evidence"), "lll", rows), verdict]


def verify(network: Any, airtime: Any = None, *, method: str = "auto", tol: float = 1e-6) -> TheoremReport:
    """Check the KKT conditions, Theorems 1 to 4 and Corollaries 1 and 2.

    ``airtime`` is a matrix, a labelled table or a ``Solution``, and is judged as given. Without it, ``method``
    solves the network first. The theorems do not cover a ``Solution`` of an individual or extended model.

    Raises:
        InputError: for a bad network, or airtime of the wrong shape.
        NotCertifiedError: if ``method`` finds no certified answer.

    >>> verify([[1, 2], [1, 3]]).ok
    True
    >>> verify([[1, 2], [1, 3]], [[0, 1], [1, 0]])["KKT conditions"].witness
    {'channel': 1, 'holder': 0, 'higher_bidder': 1}
    """
    check_positive("tol", tol)
    network = as_network(network)
    if airtime is None:
        airtime = solve(network, method=method, tol=tol)
    allocation = as_allocation(network, airtime)
    subject = f"the answer of {airtime.method}" if isinstance(airtime, Solution) else "the given allocation"
    feasibility = claims.feasibility(allocation, tol)
    if feasibility.status == FAILS:
        rest = [Claim(name, NOT_MET, "The allocation is not feasible.") for name in ("KKT conditions", *THEOREMS)]
    elif isinstance(airtime, Solution) and airtime.criterion.extensions():
        rest = _other_model(allocation, airtime, tol)
    else:
        certificate = check_joint(allocation, tol)[0]
        rest = [
            claims.kkt(allocation, certificate),
            *claims.equivalent_airtime(allocation, tol),
            claims.pareto_efficiency(allocation, certificate.ok, tol),
            claims.beats_individual(allocation, tol),
            *counting_claims(allocation, certificate.ok, tol),
        ]
    return TheoremReport(network, subject, (feasibility, *rest))


def _other_model(allocation: Allocation, solution: Solution, tol: float) -> list[Claim]:
    """Only the model's own optimality conditions apply, and only where the solution carries what they need."""
    criterion = solution.criterion
    reason = f"The paper does not cover {', '.join(criterion.extensions())}."
    certificate = recheck(allocation, criterion, solution.duals, tol)
    if certificate is None:
        own = Claim("KKT conditions", NOT_MET, reason)
    else:
        numbers = {"residual": certificate.residual, "gap": certificate.gap}
        own = Claim("KKT conditions", HOLDS if certificate.ok else FAILS, f"For its own model: {certificate}.", numbers)
    return [own, *(Claim(name, NOT_MET, reason) for name in THEOREMS)]
