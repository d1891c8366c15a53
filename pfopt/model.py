"""The three CVXPY builders, as users meet them. CVXPY itself is imported only when it is needed."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, Never, SupportsFloat

import numpy as np

from pfopt._util.text import listing, quote
from pfopt.certificate import Certificate
from pfopt.errors import InputError
from pfopt.limits import Limits, as_rows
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
from pfopt.typing import MethodName, NetworkLike, NumberOrNumbers, Numbers

if TYPE_CHECKING:
    import cvxpy as cp

    from pfopt.methods.conic.program import Program


@dataclass(frozen=True, eq=False, repr=False)
class Model(Solvable):
    """A network with a utility and constraints: a convex program, ready to be solved, checked or extended.

    Build one with :func:`joint`, :func:`weighted`, :func:`individual` or :func:`routes`. ``solve``, ``certify``,
    ``verify``, ``prove``, ``cross_check`` and ``report`` each take a model in place of a network. Its ``airtime``,
    ``throughput`` and ``utility`` are CVXPY expressions, from which you can write constraints and objectives.

    Attributes
    ----------
    network : Network
        The users, the channels and the rates.
    criterion : Criterion
        The options that it was built with.

    Examples
    --------
    >>> import pfopt
    >>> model = pfopt.joint([[1, 2], [1, 3]])
    >>> solution = model.solve(constraints={"promise": model.throughput[0] >= 2})
    >>> solution.throughput.round(4).tolist(), round(solution.duals["promise"], 4)
    ([2.0, 1.5], 0.5)
    """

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
        """The ``Problem`` that it states.

        :meta private:
        """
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
    def problem(self) -> cp.Problem:
        """The model as a ``cvxpy.Problem``, to inspect or to solve by hand. Such a solve is not certified.

        It has one variable a link, and its first constraint is the channels' supplies. It is scaled so that its numbers
        are near 1. So read the answer from ``airtime.value`` and ``throughput.value``, which are in your units.
        """
        import cvxpy as cp

        program, own = self._program, self.formulation.own
        held = own.as_written() if own else []
        return self._kept(
            "_problem", lambda: cp.Problem(cp.Maximize(program.objective().expression), [*program.constraints, *held])
        )

    @property
    def dual(self) -> cp.Problem:
        """The Lagrange dual as a ``cvxpy.Problem``, whose ``var_dict["price"]`` has one entry a channel.

        Its optimal value is the optimal utility. For max-min it is the dual of the lowest level. For :func:`individual`
        its value is the sum of the channels' own utilities.

        Raises
        ------
        InputError
            If the model holds CVXPY constraints.
        """
        from pfopt.methods.conic.dual import dual_problem

        self._refuse_constraints("dual")
        program = self._program
        return self._kept("_dual", lambda: dual_problem(program))

    def standard_form(self) -> StandardForm:
        """The program as plain matrices, for a solver of your own.

        Returns
        -------
        StandardForm
            The rates, the constraints' matrix and bounds, the weights and alpha.

        Raises
        ------
        InputError
            If the model holds CVXPY constraints.

        Examples
        --------
        >>> import pfopt
        >>> pfopt.joint([[1, 2], [1, 3]]).standard_form().rates.toarray().tolist()
        [[1.0, 2.0, 0.0, 0.0], [0.0, 0.0, 1.0, 3.0]]
        """
        return standard_form(self.formulation)

    def latex(self) -> str:
        r"""The program, its Lagrangian, its dual and the KKT conditions, in LaTeX.

        A model of at most nine links is written out with its numbers, and a larger one in symbols.

        Returns
        -------
        str
            One ``aligned`` environment, to be set in display mathematics.

        Raises
        ------
        InputError
            If the model holds CVXPY constraints.

        Examples
        --------
        >>> import pfopt
        >>> print(pfopt.joint([[1, 2], [1, 3]]).latex())
        \begin{aligned}...\end{aligned}
        """
        self._refuse_constraints("latex")
        formulas = Formulas(self.formulation)
        return aligned(formulas.program(), formulas.lagrangian(), formulas.dual(), formulas.kkt())

    def _repr_latex_(self) -> str | None:
        if self.criterion.constraints:
            return None
        return f"$${aligned(Formulas(self.formulation).program())}$$"

    @property
    def airtime(self) -> cp.Expression:
        """The airtime as a users x channels CVXPY expression. After a solve, its ``value`` is the answer.

        An index may hold labels, as in ``model.airtime["laptop", "north"]``. A whole number is always a position.
        """
        from pfopt.methods.conic import expressions

        return self._kept("_airtime", lambda: expressions.airtime(self.network, self._program))

    @property
    def throughput(self) -> cp.Expression:
        """The throughputs as a CVXPY expression, in the rates' unit. An index may hold labels."""
        from pfopt.methods.conic import expressions

        return self._kept("_throughput", lambda: expressions.throughput(self.network, self._program))

    @property
    def utility(self) -> cp.Expression:
        """The utility as a CVXPY expression in your units, to build objectives on. For max-min, the lowest level."""
        served = self.throughput[np.flatnonzero(self.network.served)]
        return self._kept("_utility", lambda: self.formulation.utility.expression(served))

    def subject_to(self, constraints: Mapping[str, Any]) -> Model:
        """A new model that also holds some CVXPY constraints. This model does not change.

        The new one has the same ``airtime`` and ``throughput``. Its constraints count in ``solve``, ``certify``,
        ``verify`` and ``cross_check``, but ``dual``, ``latex``, ``standard_form`` and ``prove`` refuse it. A linear
        constraint is better stated with :mod:`pfopt.limits`, which is faster and which all of these take.

        Parameters
        ----------
        constraints : dict
            By name, a convex CVXPY constraint on ``airtime`` or ``throughput``, or a list of them.

        Returns
        -------
        Model
            The model with those constraints. A solution's ``duals`` prices each under its name.

        Raises
        ------
        InputError
            If a name is taken, a constraint is not convex by CVXPY's rules, or the model came from :func:`individual`.

        Examples
        --------
        >>> import pfopt
        >>> model = pfopt.joint([[1, 2], [1, 3]])
        >>> promised = model.subject_to({"promise": model.throughput[0] >= 2})
        >>> promised.solve().throughput.round(4).tolist()
        [2.0, 1.5]
        >>> pfopt.certify(promised, model.solve()).ok
        False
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
        method: MethodName = "auto",
        constraints: Mapping[str, Any] | None = None,
        tol: float = 1e-6,
        max_iter: int | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        # To a type checker, Python's sum of expressions may be 0.
        objective: cp.Expression | cp.Maximize | Literal[0] | None = None,
        **others: Never,
    ) -> Solution:
        """Solve the model, and certify the answer.

        Parameters
        ----------
        method : MethodName, default "auto"
            As for :func:`pfopt.solve`. CVXPY constraints and objectives need a CVXPY solver, which ``"auto"`` chooses.
        constraints : dict, optional
            By name, a convex CVXPY constraint on ``airtime`` or ``throughput``, or a list of them. They hold for this
            call only. The solution's ``duals`` has, under each name, the utility gained for each unit of relaxing it.
        tol : float, default 1e-6
            The largest relative error that the certificate allows in each optimality condition.
        max_iter : int, optional
            The most iterations of each method.
        time_limit : float, optional
            The most seconds, for all methods together.
        threads : int, optional
            The most threads that ``"one-radio"`` or ``"parallel"`` may use.
        objective : cvxpy.Expression, optional
            A concave expression to maximise in place of the utility, under the same constraints. The solution's
            ``utility`` is then its value, and the prices are in its units.

        Returns
        -------
        Solution
            The airtime, the throughputs, the prices and the duals. Its certificate has passed.

        Raises
        ------
        InputError
            If an option is bad, or the method is unknown, is not installed or does not apply; if a constraint is not
            convex or its name is taken, or the objective is not concave; or if either is given to :func:`individual`.
        InfeasibleError
            If no allocation meets the constraints.
        NotCertifiedError
            If no answer passes the certificate.
        PfoptError
            If Numba cannot compile the named method.

        Warns
        -----
        UserWarning
            If the method cannot honour an option, and runs without it.

        Examples
        --------
        >>> import pfopt
        >>> model = pfopt.joint([[1, 2], [1, 3]])
        >>> model.solve().throughput.round(4).tolist()
        [1.5, 2.25]

        If each unit of airtime costs 4 units of utility, most of it is better left idle:

        >>> model.solve(objective=model.utility - 4 * model.airtime.sum()).airtime.round(3).tolist()
        [[0.0, 0.25], [0.0, 0.25]]
        """
        refuse_others(others)
        return self.solve_with(method, Settings(tol, max_iter, time_limit, threads=threads), constraints, objective)

    def solve_with(self, method: str, settings: Settings, constraints: Any = None, objective: Any = None) -> Solution:
        """``solve``, with its options checked already.

        :meta private:
        """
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
        """Its problem, with the CVXPY constraints and the objective of one call.

        :meta private:
        """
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
        """What ``certify`` returns for this model.

        :meta private:
        """
        return judge(self.formulation, as_allocation(self.network, airtime), tol).certificate

    def __repr__(self) -> str:
        return f"<Model: {model_name(self.criterion)}; {model_size(self.network, self.criterion)}>"


def as_model(subject: Any) -> Model:
    """A ``Model``, the model of a ``Solution``, or the paper's on anything that ``Network`` takes."""
    if isinstance(subject := as_solution(subject), Solution):
        return Model(subject.network, subject.criterion)
    return subject if isinstance(subject, Model) else Model(as_network(subject), PLAIN)


def joint(
    network: NetworkLike,
    *,
    alpha: SupportsFloat = 1.0,
    floor: NumberOrNumbers | None = None,
    cap: NumberOrNumbers | None = None,
    one_radio: bool | Numbers | None = False,
    priority: NumberOrNumbers | None = None,
    weights: Numbers | None = None,
    limits: Limits | None = (),
) -> Model:
    r"""Build a model in which all the channels are shared together: the paper's program (1), or an extension of it.

    With the throughputs :math:`T_i = \sum_k P_{ik} b_{ik}` and the weights :math:`c_i`, the model maximises

    .. math:: \sum_i c_i \frac{T_i^{1-\alpha}}{1-\alpha}, \quad \text{or at } \alpha = 1, \quad \sum_i c_i \log T_i ,

    over airtime :math:`P \ge 0` that stays within each channel's supply and meets the constraints below.

    Parameters
    ----------
    network : NetworkLike
        A network or its rates.
    alpha : float, default 1
        The degree of fairness: 0 for the most total throughput, 1 for proportional fairness, ``math.inf`` for
        lexicographic max-min, or any number between.
    floor : NumberOrNumbers, optional
        A guaranteed throughput: one number for all, one for each user, or a dict by label that may leave users out. It
        does not apply to a user without links. Its prices are ``Solution.duals["floor"]``.
    cap : NumberOrNumbers, optional
        A greatest throughput, given in the same ways. Its prices are ``Solution.duals["cap"]``.
    one_radio : bool or Numbers, default False
        Whether a user's airtime, summed over the channels, is at most 1, as for a station that can be on only one
        channel at a time. Give one flag for all, one for each user, or a dict by label. Its prices are
        ``Solution.duals["one_radio"]``.
    priority : NumberOrNumbers, optional
        For max-min only, which then raises each throughput divided by its user's priority. Give it as ``floor`` is.
        A user who is left out has the priority 1.
    weights : Numbers, optional
        A weight for every user, in place of the network's.
    limits : list of Limit, optional
        Linear constraints from :mod:`pfopt.limits`, each with a name of its own.

    Returns
    -------
    Model
        It is not solved yet, so constraints that cannot be met together raise an error only in ``solve``.

    Raises
    ------
    InputError
        If the network or an option is bad, a label is unknown, a floor is above its user's cap, ``priority`` comes with
        a finite alpha, or two limits have one name.

    Warns
    -----
    UserWarning
        If max-min has unequal weights and no ``priority``, since it ignores weights.

    Examples
    --------
    >>> import math, pfopt
    >>> solution = pfopt.joint([[1, 2], [1, 3]], floor=[2, 0]).solve()
    >>> solution.throughput.round(6).tolist(), solution.duals["floor"].round(6).tolist()
    ([2.0, 1.5], [0.5, 0.0])
    >>> pfopt.joint([[1, 2], [1, 3]], alpha=math.inf).solve().throughput.round(6).tolist()
    [1.8, 1.8]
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
    network: NetworkLike,
    costs: Numbers,
    *,
    alpha: SupportsFloat = 1.0,
    floor: NumberOrNumbers | None = None,
    cap: NumberOrNumbers | None = None,
    one_radio: bool | Numbers | None = False,
    priority: NumberOrNumbers | None = None,
    limits: Limits | None = (),
) -> Model:
    """Build the model of :func:`joint`, with what each user pays for its subscription as its weight.

    Under plain PF each user's equivalent airtime then equals its cost, which is the paper's equation (7).

    Parameters
    ----------
    network : NetworkLike
        A network or its rates.
    costs : Numbers
        A positive number for every user, in order or by label. They replace the network's weights.
    alpha : float, default 1
        The degree of fairness, as for :func:`joint`.
    floor, cap, priority : NumberOrNumbers, optional
        As for :func:`joint`.
    one_radio : bool or Numbers, default False
        As for :func:`joint`.
    limits : list of Limit, optional
        As for :func:`joint`.

    Returns
    -------
    Model
        It is not solved yet.

    Raises
    ------
    InputError
        If a cost is not positive and finite, or there is not one for every user; and wherever :func:`joint` raises it.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.weighted([[8, 4, 2], [2, 6, 5]], [60, 40]).solve().equivalent_airtime.round(6).tolist()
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


def individual(network: NetworkLike) -> Model:
    """Build the model in which each channel is shared on its own, by PF among the users who can use it.

    Each of those users gets airtime in proportion to its weight, whatever it gets elsewhere, and the channel's price is
    their total weight over its supply. This is the paper's baseline for :func:`joint`. To let you compare the two, the
    solution's ``utility`` is that of program (1).

    Parameters
    ----------
    network : NetworkLike
        A network or its rates.

    Returns
    -------
    Model
        It takes no further constraints, since they would tie the channels together.

    Raises
    ------
    InputError
        If the network is bad.

    Examples
    --------
    >>> import pfopt
    >>> solution = pfopt.individual([[1, 2], [1, 3]]).solve()
    >>> solution.airtime.round(6).tolist(), solution.throughput.round(6).tolist()
    ([[0.5, 0.5], [0.5, 0.5]], [1.5, 2.0])
    """
    return Model(as_network(network), Criterion(individual=True))
