"""The three CVXPY builders, as users meet them. CVXPY itself is imported only when it is needed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pfopt.errors import InputError
from pfopt.models.solvers import LOCK
from pfopt.network import Network, as_network, size_in_words
from pfopt.options import Criterion, Settings, make_criterion
from pfopt.solution import Solution
from pfopt.solving import Job, run
from pfopt.summary import model_name

if TYPE_CHECKING:
    from pfopt.models.program import Program


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A PF program in CVXPY. Build one with ``joint``, ``weighted`` or ``individual``."""

    network: Network
    criterion: Criterion

    @cached_property
    def _program(self) -> Program:
        from pfopt.models.objectives import check_range
        from pfopt.models.program import Program

        with LOCK:
            program = Program(self.network, self.criterion)
        check_range(program)
        return program

    @cached_property
    def problem(self) -> Any:
        """The scaled ``cvxpy.Problem``, with one variable a link. Its first constraint is the channels'."""
        import cvxpy as cp

        from pfopt.models.objectives import objective

        with LOCK:
            return cp.Problem(cp.Maximize(objective(self._program).expression), self._program.constraints)

    @property
    def airtime(self) -> Any:
        """P[i, k] as a users x channels CVXPY expression."""
        return self._program.airtime

    @property
    def throughput(self) -> Any:
        """T[i] as a CVXPY expression, in the units of the rates."""
        return self._program.throughput

    def solve(
        self,
        *,
        method: str = "auto",
        constraints: Mapping[str, Any] | None = None,
        tol: float = 1e-6,
        max_iter: int | None = None,
        time_limit: float | None = None,
    ) -> Solution:
        """Solve and certify, with the options of ``pfopt.solve``.

        ``constraints`` maps names to convex CVXPY constraints on ``airtime`` and ``throughput``. They hold
        for this call only, and the solution's ``duals`` prices each under its name.

        Raises:
            InputError: for a bad option, a constraint that is not convex, or a method that does not apply.
            InfeasibleError: if no allocation meets the constraints.
            NotCertifiedError: if no answer passes the certificate.
        """
        settings = Settings(tol, max_iter, time_limit)
        customs = []
        if constraints is not None:
            from pfopt.models.custom import prepare

            with LOCK:
                customs = prepare(self._program, constraints)
        if customs and self.criterion.individual:
            raise InputError("Constraints tie the channels together, so use joint in place of individual.")
        criterion = replace(self.criterion, constraints=tuple(custom.name for custom in customs))
        return run(Job(self.network, criterion, lambda: (self._program, customs)), method, settings)

    def __repr__(self) -> str:
        return f"<Model: {model_name(self.criterion)}; {size_in_words(self.network)}>"


def joint(network: Any, *, alpha: float = 1.0, floor: Any = None, cap: Any = None, one_radio: bool = False) -> Model:
    """The paper's program (1), with the network's weights, and its extensions.

    Args:
        alpha: the utility is T^(1 - alpha) / (1 - alpha): 0 for the most throughput, 1 for PF (log T), and
            infinity for lexicographic max-min.
        floor: a guaranteed throughput for every served user: one number, one a user, or a dict by label.
        cap: a greatest throughput, given as ``floor`` is.
        one_radio: whether each user's airtime, summed over the channels, is at most 1.

    >>> joint([[1, 2], [1, 3]], floor=[2, 0]).solve().throughput.round(6).tolist()
    [2.0, 1.5]
    """
    network = as_network(network)
    return Model(network, make_criterion(network, alpha, floor, cap, one_radio))


def weighted(
    network: Any,
    costs: Any,
    *,
    alpha: float = 1.0,
    floor: Any = None,
    cap: Any = None,
    one_radio: bool = False,
) -> Model:
    """``joint`` with subscription costs as the weights, so that equivalent airtime equals cost, equation (7).

    >>> weighted([[8, 4, 2], [2, 6, 5]], [60, 40]).solve().equivalent_airtime.round(6).tolist()
    [60.0, 40.0]
    """
    return joint(Network(network, costs), alpha=alpha, floor=floor, cap=cap, one_radio=one_radio)


def individual(network: Any) -> Model:
    """PF on each channel alone, among the users who can use it.

    Each user spends its whole weight on each of its channels, so a price is the weight of a channel's users.
    The solution's ``utility`` is that of program (1), for comparison with ``joint``.

    >>> individual([[1, 2], [1, 3]]).solve().throughput.round(5).tolist()
    [1.5, 2.0]
    """
    return Model(as_network(network), Criterion(individual=True))
