"""What the driver knows of a method."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pfopt.methods.settings import Settings
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem
from pfopt.problem.rows import Rows

LIMITS = frozenset({"max_iter", "time_limit"})


@dataclass(frozen=True)
class Method:
    """A way to solve some problems.

    Attributes:
        options: the settings, beside ``tol``, that it honours.
        scope: what it solves, in words that follow "solves".
        rows: the kinds of rows that it handles beside the supplies, or ``None`` for any. So a method that names its
            kinds refuses a new kind by default.
        takes: any further condition on the problem, such as the range of alpha.
        own_terms: whether it handles CVXPY constraints of the caller's.
        obstacle: what else keeps it from running, such as a network's size or a missing library, as a message.
        automatic: whether ``auto`` may try it.
        compared: whether a cross-check runs it without being asked to.
        skip: why ``auto`` should pass over it, given the methods that have failed so far.
        retry_tol: if its "optimal" answer fails the check, it runs once more with ``tol`` times this factor.
        finds_infeasibility: whether it gives a Farkas certificate by itself.
    """

    name: str
    solve: Callable[[Problem, Settings], Candidate]
    options: frozenset[str] = frozenset()
    scope: str = ""
    rows: tuple[type[Rows], ...] | None = ()
    takes: Callable[[Problem], bool] = lambda problem: True
    own_terms: bool = False
    obstacle: Callable[[Problem], str | None] = lambda problem: None
    automatic: bool = True
    compared: bool = True
    skip: Callable[[Problem, Sequence[str]], str | None] = lambda problem, tried: None
    retry_tol: float | None = None
    finds_infeasibility: bool = False

    def supports(self, problem: Problem) -> bool:
        """Whether it solves this kind of problem, whatever its size."""
        if problem.criterion.constraints and not self.own_terms:
            return False
        return (self.rows is None or set(map(type, problem.rows[1:])).issubset(self.rows)) and self.takes(problem)

    def refusal(self, problem: Problem) -> str | None:
        """Why it cannot run on this problem, as a whole message."""
        if self.supports(problem):
            return self.obstacle(problem)
        parts = ", ".join(problem.criterion.extensions()) or "plain PF"
        return f"The method {self.name} solves {self.scope} not {parts}. Use the method auto or a CVXPY solver."
