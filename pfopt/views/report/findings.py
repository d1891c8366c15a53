"""An answer and its checks, with the facts about its model on which the page's wording depends."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfopt.problem.allocation import Allocation
from pfopt.problem.criterion import OBJECTIVE
from pfopt.problem.edges import Edges, edges_among
from pfopt.solution import Solution
from pfopt.theory.claims import FAILS
from pfopt.theory.verification import TheoremReport
from pfopt.views.report.comparison import Comparison
from pfopt.wlan.site import Site


@dataclass(frozen=True)
class Findings:
    """``tol`` is that of the theorem checks and the comparison. The solution's certificate may have another."""

    title: str
    command: str
    solution: Solution
    tol: float
    theorems: TheoremReport
    comparison: Comparison
    site: Site | None = None
    from_proof: bool = False

    @property
    def certified(self) -> bool:
        return self.solution.certificate.ok

    @property
    def optimal(self) -> bool:
        """Whether the page may speak of it as an optimum. Its certificate alone may rest on a looser tolerance."""
        return self.certified and FAILS not in (
            self.theorems[name].status for name in ("Feasibility", "KKT conditions")
        )

    @property
    def ok(self) -> bool:
        """A model that no second method certifies in time is unconfirmed, which is no failure."""
        return self.certified and self.theorems.ok and not self.comparison.differing

    @cached_property
    def used(self) -> Allocation:
        """The shares that are more than a solver's noise."""
        return self.solution.allocation.without_noise(min(self.solution.certificate.tol, self.tol))

    @cached_property
    def edges(self) -> Edges | None:
        return edges_among(self.solution.formulation.limits)

    @property
    def user_noun(self) -> str:
        return "flow" if self.edges else "user"

    @property
    def max_min(self) -> bool:
        return self.solution.criterion.alpha == math.inf

    @property
    def own_objective(self) -> bool:
        return OBJECTIVE in self.solution.criterion.constraints

    @property
    def own_constraints(self) -> list[str]:
        return [name for name in self.solution.criterion.constraints if name != OBJECTIVE]

    @property
    def weighted(self) -> bool:
        """Whether the objective counts the weights, and those of the served users differ."""
        network = self.solution.network
        return not (self.max_min or self.own_objective) and bool(np.ptp(network.weights[network.served]))

    @property
    def own_terms_unknown(self) -> bool:
        """Whether it came from a file, which keeps nothing of the caller's CVXPY terms but their names and duals."""
        return bool(self.solution.criterion.constraints) and self.solution.own_charges is None

    @property
    def spends_weights(self) -> bool:
        """Whether Theorem 1 says what each user's airtime is worth, and all the charges on it are known."""
        criterion = self.solution.criterion
        return self.optimal and criterion.alpha == 1 and not (criterion.individual or self.own_terms_unknown)
