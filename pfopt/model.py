"""The three CVXPY builders, as users meet them. CVXPY itself is imported only when it is needed."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pfopt._util.text import listing, quote
from pfopt.certificate import Certificate
from pfopt.errors import InputError
from pfopt.limits import as_rows
from pfopt.methods.conic.solvers import LOCK
from pfopt.methods.settings import Settings
from pfopt.network import Network, as_network
from pfopt.problem.allocation import as_allocation
from pfopt.problem.criterion import PLAIN, Criterion, make_criterion
from pfopt.problem.formulas import Formulas, aligned
from pfopt.problem.problem import Problem, Solvable
from pfopt.problem.standard_form import StandardForm, standard_form
from pfopt.solution import Solution, as_solution
from pfopt.solution.summary import model_name, model_size
from pfopt.solving import refuse_others
from pfopt.solving.driver import run
from pfopt.solving.judging import judge

if TYPE_CHECKING:
    from pfopt.methods.conic.program import Program


@dataclass(frozen=True, eq=False, repr=False)
class Model(Solvable):
    """A PF program in CVXPY. Build one with ``joint``, ``weighted`` or ``individual``."""

    network: Network
    criterion: Criterion
    # The CVXPY constraints that it holds, and the program whose variable they use.
    _held: Mapping[str, Any] = field(default_factory=dict)
    _shared: Program | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """CVXPY's objects are left behind: once solved, they hold a solver's state, which cannot be pickled."""
        return Model, (self.network, self.criterion, self._held, self._shared)

    @property
    def formulation(self) -> Problem:
        """The ``Problem`` that it states."""
        if "_formulation" not in self.__dict__:
            problem = self._with_own(self._held) if self._held else Problem(self.network, self.criterion)
            self.__dict__.setdefault("_formulation", problem)
        return self.__dict__["_formulation"]

    def _kept(self, name: str, build: Callable[[], Any]) -> Any:
        """Built once, under CVXPY's lock alone. ``cached_property`` has a second lock, and the two would deadlock."""
        if name not in self.__dict__:
            with LOCK:
                if name not in self.__dict__:
                    self.__dict__[name] = build()
                    self._show_answer()
        return self.__dict__[name]

    def _show_answer(self) -> None:
        """Let the CVXPY expressions hold the last solve's answer, or nothing if it failed."""
        if (program := self.__dict__.get("_built") or self._shared) and "_answer" in self.__dict__:
            with LOCK:
                answer = self.__dict__.pop("_answer", None)
                program.share.save_value(answer and answer.on_every_link() / program.units.share)

    @property
    def _program(self) -> Program:
        from pfopt.methods.conic.program import Program

        return self._kept("_built", lambda: self._shared or Program(self.formulation.reduced))

    @property
    def problem(self) -> Any:
        """The scaled ``cvxpy.Problem``, with one variable a link. Its first constraint is the channels'."""
        import cvxpy as cp

        program, own = self._program, self.formulation.own
        held = own.as_written() if own else []
        return self._kept(
            "_problem", lambda: cp.Problem(cp.Maximize(program.objective().expression), [*program.constraints, *held])
        )

    @property
    def dual(self) -> Any:
        """The Lagrange dual as a ``cvxpy.Problem``, whose ``var_dict["price"]`` has one entry a channel.

        Its value is the utility. For max-min it is the first level's dual. For ``individual`` the value is the sum of
        the channels' own utilities.
        """
        from pfopt.methods.conic.dual import dual_problem

        self._refuse_constraints("dual")
        program = self._program
        return self._kept("_dual", lambda: dual_problem(program))

    def standard_form(self) -> StandardForm:
        """The program as plain matrices: ``rates``, ``matrix``, ``bound``, ``weights`` and ``alpha``.

        Raises:
            InputError: for a model that holds CVXPY constraints.
        """
        return standard_form(self.formulation)

    def latex(self) -> str:
        """The program, its Lagrangian, its dual and the KKT conditions, as one ``aligned`` environment.

        A model of at most nine links is written out with its numbers.
        """
        self._refuse_constraints("latex")
        formulas = Formulas(self.formulation)
        return aligned(formulas.program(), formulas.lagrangian(), formulas.dual(), formulas.kkt())

    def _repr_latex_(self) -> str | None:
        if self.criterion.constraints:
            return None
        return f"$${aligned(Formulas(self.formulation).program())}$$"

    @property
    def airtime(self) -> Any:
        """P[i, k] as a users x channels CVXPY expression. After a solve, its ``value`` is the answer.

        An index may hold labels, as in ``model.airtime["laptop", "north"]``. A whole number is always a position.
        """
        from pfopt.methods.conic import expressions

        return self._kept("_airtime", lambda: expressions.airtime(self.network, self._program))

    @property
    def throughput(self) -> Any:
        """T[i] as a CVXPY expression, in the units of the rates."""
        from pfopt.methods.conic import expressions

        return self._kept("_throughput", lambda: expressions.throughput(self.network, self._program))

    @property
    def utility(self) -> Any:
        """The utility as a CVXPY expression in your units, to build objectives on. For max-min, the first level."""
        served = self.throughput[np.flatnonzero(self.network.served)]
        return self._kept("_utility", lambda: self.formulation.utility.expression(served))

    def subject_to(self, constraints: Mapping[str, Any]) -> Model:
        """A new model that also holds these CVXPY constraints, each a constraint or a list of them under a name.

        It has the same ``airtime`` and ``throughput``. The constraints reach ``solve``, ``certify``, ``verify`` and
        ``cross_check``. For linear ones, ``pfopt.limits`` is faster and reaches everything else too.

        Raises:
            InputError: for a name that is taken, or a constraint that is not convex.

        >>> model = joint([[1, 2], [1, 3]])
        >>> model.subject_to({"promise": model.throughput[0] >= 2}).solve().throughput.round(4).tolist()
        [2.0, 1.5]
        """
        problem = self.with_terms(constraints)
        model = Model(self.network, problem.criterion, {**self._held, **constraints}, self._program)
        model.__dict__["_formulation"] = problem
        return model

    def _refuse_constraints(self, what: str) -> None:
        if names := self.criterion.constraints:
            raise InputError(
                f"Model.{what} cannot include the CVXPY constraint {listing(names)}. "
                "If it is linear, state it with pfopt.limits."
            )

    def solve(
        self,
        *,
        method: str = "auto",
        constraints: Mapping[str, Any] | None = None,
        tol: float = 1e-6,
        max_iter: int | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        objective: Any = None,
        **others: Any,
    ) -> Solution:
        """Solve and certify, with the options of ``pfopt.solve``.

        ``constraints`` maps names to convex CVXPY constraints on ``airtime`` and ``throughput``, or to lists of
        them. They hold for this call only, and the solution's ``duals`` prices each under its name. ``objective`` is a
        concave expression of them, to maximise in place of the utility. The solution's ``utility`` is then its value.

        Raises:
            InputError: for a bad option, a constraint that is not convex, or a method that does not apply.
            InfeasibleError: if no allocation meets the constraints.
            NotCertifiedError: if no answer passes the certificate.
        """
        refuse_others(others)
        return self.solve_with(method, Settings(tol, max_iter, time_limit, threads=threads), constraints, objective)

    def solve_with(self, method: str, settings: Settings, constraints: Any = None, objective: Any = None) -> Solution:
        problem, answer = self.with_terms(constraints, objective), None
        try:
            solution = run(problem, method, settings)
            answer = solution.allocation
            return solution
        finally:
            if problem.own and answer is None:
                with LOCK:
                    problem.own.clear()
            self.__dict__["_answer"] = answer
            self._show_answer()

    def with_terms(self, constraints: Any = None, objective: Any = None) -> Problem:
        """Its problem, with the CVXPY constraints and the objective of one call."""
        if self.criterion.constraints and not self._held:
            raise InputError(
                f"A solution holds only the names of its own constraints ({', '.join(self.criterion.constraints)}), "
                "so it cannot be solved again. Give a model without them, such as pfopt.joint(solution.network)."
            )
        constraints = {} if constraints is None else constraints
        if objective is None and isinstance(constraints, Mapping) and not constraints:
            return self.formulation
        if isinstance(constraints, Mapping):
            for name in constraints.keys() & {*self._held, *(rows.name for rows in self.criterion.limits)}:
                raise InputError(f"The model has a limit or constraint named {quote(name)} already. Give another name.")
            constraints = {**self._held, **constraints}
        return self._with_own(constraints, objective)

    def _with_own(self, constraints: Any, objective: Any = None) -> Problem:
        from pfopt.methods.conic.own.lowering import Own

        with LOCK:
            own = Own(self._program, constraints, objective)
        if self.criterion.individual:
            raise InputError("Your own terms tie the channels together, so use joint in place of individual.")
        criterion = self.criterion if objective is None else replace(self.criterion, alpha=0.0, priority=None)
        return Problem(self.network, replace(criterion, constraints=own.names), own)

    def certificate_of(self, airtime: Any, tol: float) -> Certificate:
        return judge(self.formulation, as_allocation(self.network, airtime), tol).certificate

    def __repr__(self) -> str:
        return f"<Model: {model_name(self.criterion)}; {model_size(self.network, self.criterion)}>"


def as_model(subject: Any) -> Model:
    """A ``Model``, the model of a ``Solution``, or the paper's on anything that ``Network`` takes."""
    if isinstance(subject := as_solution(subject), Solution):
        return Model(subject.network, subject.criterion)
    return subject if isinstance(subject, Model) else Model(as_network(subject), PLAIN)


def joint(
    network: Any,
    *,
    alpha: float = 1.0,
    floor: Any = None,
    cap: Any = None,
    one_radio: Any = False,
    priority: Any = None,
    weights: Any = None,
    limits: Any = (),
) -> Model:
    """The paper's program (1), with the network's weights, and its extensions.

    Args:
        alpha: the utility is T^(1 - alpha) / (1 - alpha): 0 for the most throughput, 1 for PF (log T), and
            infinity for lexicographic max-min.
        floor: a guaranteed throughput for every served user: one number, one a user, or a dict by label.
        cap: a greatest throughput, given as ``floor`` is.
        one_radio: whether each user's airtime, summed over the channels, is at most 1. It may be given for each
            user, as ``floor`` is.
        priority: for max-min, which then raises each throughput over its priority. Give it as ``floor`` is.
        weights: replaces the network's weights.
        limits: a list of the limits of ``pfopt.limits``, such as ``[limits.backhaul(30)]``.

    >>> joint([[1, 2], [1, 3]], floor=[2, 0]).solve().throughput.round(6).tolist()
    [2.0, 1.5]
    """
    network = as_network(network, weights)
    criterion = make_criterion(network, alpha, floor, cap, one_radio, priority)
    if alpha == math.inf and priority is None and network.weights.min() < network.weights.max():
        warnings.warn(
            "Max-min ignores the weights. To weigh the users, give them as priority (--priority).", stacklevel=2
        )
    if limits is not None and limits != ():
        criterion = replace(criterion, limits=as_rows(network, limits))
    return Model(network, criterion)


def weighted(
    network: Any,
    costs: Any,
    *,
    alpha: float = 1.0,
    floor: Any = None,
    cap: Any = None,
    one_radio: Any = False,
    priority: Any = None,
    limits: Any = (),
) -> Model:
    """``joint`` with subscription costs as the weights, so that equivalent airtime equals cost, equation (7).

    >>> weighted([[8, 4, 2], [2, 6, 5]], [60, 40]).solve().equivalent_airtime.round(6).tolist()
    [60.0, 40.0]
    """
    return joint(
        Network(network, costs),
        alpha=alpha,
        floor=floor,
        cap=cap,
        one_radio=one_radio,
        priority=priority,
        limits=limits,
    )


def individual(network: Any) -> Model:
    """PF on each channel alone, among the users who can use it.

    Each user spends its whole weight on each of its channels, so a price is the weight of a channel's users.
    The solution's ``utility`` is that of program (1), for comparison with ``joint``.

    >>> individual([[1, 2], [1, 3]]).solve().throughput.round(5).tolist()
    [1.5, 2.0]
    """
    return Model(as_network(network), Criterion(individual=True))
