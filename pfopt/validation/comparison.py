"""Every method on one network, side by side."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pfopt._util.checks import check_positive
from pfopt._util.text import Block, Printable, Table, count, listing, shorten
from pfopt._util.workers import Progress
from pfopt.certificate import Certificate
from pfopt.certificate.figures import rounded_up
from pfopt.methods.settings import Settings
from pfopt.model import Model, as_model
from pfopt.network import Network
from pfopt.problem.criterion import PLAIN, Criterion
from pfopt.problem.problem import Problem
from pfopt.solution import HasSolution, Solution
from pfopt.solution.summary import model_name, model_size
from pfopt.typing import NetworkLike
from pfopt.validation.contestants import Contestant, Methods, applicable, compete, named
from pfopt.validation.convergence import convergence_frame
from pfopt.validation.outside import Outside
from pfopt.validation.referee import Referee, Result
from pfopt.validation.truth import distance

if TYPE_CHECKING:
    import pandas as pd

STRICT_HINT = "With --strict, or strict=True, that fails the check."


@dataclass(frozen=True)
class Row:
    """One method's run in a :class:`CrossCheck`.

    The differences are from the certified answer with the smallest certificate errors. Only what is unique is
    compared, and a difference is NaN where there is nothing to compare.

    Attributes
    ----------
    method : str
        The name of the method or solver.
    status : str
        What the method reported about its own run, or why it did not run. The certificate does not rely on it.
    certificate : Certificate or None
        The check of its answer, or None if it gave no answer.
    throughput_difference : float
        The largest relative difference of any user's throughput. At alpha 0 it is that of the utility.
    price_difference : float
        The largest difference of any price, as a fraction of the highest price. It is NaN under max-min and under any
        constraint beyond the supplies, where prices need not be unique.
    seconds : float
        The time that the run took.
    reason : str
        Why the row fails. It is empty if the row does not fail.
    outside : bool
        Whether this is a solver of your own.

    Examples
    --------
    >>> import pfopt
    >>> def equal_shares(network):
    ...     return [[0.5, 0.5], [0.5, 0.5]]
    >>> row = pfopt.cross_check([[1, 2], [1, 3]], methods=["forest", equal_shares]).rows[1]
    >>> row.method, row.certified, round(row.throughput_difference, 3)
    ('equal_shares', False, 0.111)
    """

    method: str
    status: str
    certificate: Certificate | None
    throughput_difference: float
    price_difference: float
    seconds: float
    reason: str = ""
    outside: bool = False

    @property
    def certified(self) -> bool:
        """Whether the method gave an answer that passed the certificate."""
        return bool(self.certificate)

    @property
    def error_bound(self) -> float:
        """The certificate's proved bound on each throughput's relative error. NaN without an answer."""
        return math.nan if self.certificate is None else self.certificate.error_bound

    def record(self) -> dict[str, Any]:
        """This row of ``CrossCheck.to_frame``.

        :meta private:
        """
        figures = {name: getattr(self.certificate, name, math.nan) for name in ("residual", "gap", "infeasibility")}
        others = ("throughput_difference", "price_difference", "seconds", "error_bound", "reason")
        first = {"method": self.method, "status": self.status, "certified": self.certified}
        return first | figures | {name: getattr(self, name) for name in others}


@dataclass(frozen=True, repr=False)
class CrossCheck(Printable):
    """The runs of several methods on one model, side by side. :func:`cross_check` returns it.

    Iterating over it gives its rows, and it is true if it is :attr:`ok`.

    Attributes
    ----------
    rows : tuple of Row
        One for each method, in the order in which they ran.
    agreement : float
        A certified answer agrees with the best one if neither of its row's differences exceeds this.
    strict : bool
        Whether a solver of your own that fails also fails the check.
    network : Network
        The network that was solved.
    criterion : Criterion
        The model's options.

    Examples
    --------
    >>> import pfopt
    >>> check = pfopt.cross_check([[1, 2], [1, 3]], methods=["forest", "two-user"])
    >>> check.ok, [row.method for row in check]
    (True, ['forest', 'two-user'])
    """

    network: Network
    rows: tuple[Row, ...]
    agreement: float
    criterion: Criterion = PLAIN
    strict: bool = False
    _find_convergence: Callable[[], Any] | None = field(default=None, compare=False)

    @property
    def ok(self) -> bool:
        """Whether at least two methods are certified, and all certified answers agree.

        If the check is ``strict``, no solver of your own may have failed either.
        """
        agreed = sum(row.certified for row in self.rows) >= 2 and not self.dissenters()
        return agreed and not (self.strict and self.failed_solvers)

    @property
    def failed_solvers(self) -> tuple[str, ...]:
        """The names of your own solvers that have no certified answer, or one that disagrees."""
        return tuple(row.method for row in self.rows if row.outside and row.reason)

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """Each method's progress, as a DataFrame with a row for each iterate that was checked.

        Its columns are method, iteration, seconds, gap, infeasibility and error. ``seconds`` leaves out pfopt's checks.
        ``error`` is the largest relative error of any throughput, or at alpha 0 that of the utility. A method without
        iterates has one row, and a method without an answer may have none.

        pfopt's own methods keep no iterates. So on first use they are compiled, and run again with a growing
        ``max_iter``, which takes about four times as long as one solve.
        """
        assert self._find_convergence is not None
        return self._find_convergence()

    def __bool__(self) -> bool:
        return self.ok

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def to_frame(self) -> pd.DataFrame:
        """Return the rows as a table.

        Returns
        -------
        pandas.DataFrame
            It is indexed by method. Its columns are status, certified, residual, gap, infeasibility,
            throughput_difference, price_difference, seconds, error_bound and reason.

        Examples
        --------
        >>> import pfopt
        >>> pfopt.cross_check([[1, 2], [1, 3]], methods=["forest", "two-user"]).to_frame().certified.to_dict()
        {'forest': True, 'two-user': True}
        """
        import pandas as pd

        return pd.DataFrame([row.record() for row in self.rows]).set_index("method")

    def dissenters(self) -> list[str]:
        """The methods whose answers are certified, but disagree with the best one.

        :meta private:
        """
        return [row.method for row in self.rows if _dissents(row, self.agreement)]

    def _verdict(self) -> str:
        certified = sum(row.certified for row in self.rows)
        failed = solvers_in_words(self.failed_solvers)
        if certified < 2:
            verdict = f"FAILED: {count(certified, 'method')} certified, and a cross-check needs two."
        elif dissenters := self.dissenters():
            verdict = f"FAILED: certified, but off by more than {self.agreement:g}: {listing(dissenters)}."
        elif self.ok:
            verdict = f"Passed: {certified} methods are certified, and agree to {self.agreement:g}."
        else:
            return f"FAILED: {failed} failed. The other {certified} methods are certified, and agree."
        if not self.failed_solvers:
            return verdict
        return f"{verdict} But {failed} failed. {STRICT_HINT}" if self.ok else f"{verdict} Also, {failed} failed."

    def blocks(self) -> list[Block]:
        body = [
            (
                *(row.method, shorten(row.status, 40), row.certified),
                *(brief(row.record()[name]) for name in ("residual", "gap")),
                _bound(row.error_bound),
                *(brief(row.throughput_difference), brief(row.price_difference), f"{row.seconds:.2g}"),
            )
            for row in self.rows
        ]
        columns = ("method", "own status", "certified", "residual", "gap", "error bound", "diff. T", "diff. price")
        blocks: list[Block] = [f"Model: {model_name(self.criterion)}"] if self.criterion.extensions() else []
        blocks.append(
            Table(f"Cross-check: {model_size(self.network, self.criterion)}", (*columns, "seconds"), "lllrrrrrr", body)
        )
        if reasons := [(row.method, row.reason) for row in self.rows if row.reason]:
            blocks.append(Table("Rows that fail", ("method", "why"), "ll", reasons))
        return [*blocks, self._verdict()]


def _dissents(row: Row, agreement: float) -> bool:
    return row.certified and (not row.throughput_difference <= agreement or row.price_difference > agreement)


def solvers_in_words(names: tuple[str, ...]) -> str:
    return f"your {'solver' if len(names) == 1 else 'solvers'} {listing(names, len(names))}"


def _bound(bound: float) -> str | None:
    return None if math.isnan(bound) else "none" if bound == math.inf else rounded_up(bound)


def brief(figure: float) -> str | None:
    """One digit of an error."""
    return None if math.isnan(figure) else f"{figure:.0e}" if figure else "0"


def cross_check(
    network: NetworkLike | Model | Solution | HasSolution,
    *,
    methods: Methods | None = None,
    extra: Methods | None = None,
    tol: float = 1e-6,
    agreement: float | None = None,
    time_limit: float | None = None,
    strict: bool = False,
    progress: Progress | None = None,
) -> CrossCheck:
    """Solve one model with several methods, certify each answer, and compare their throughputs and prices.

    Each method runs alone, without a fallback. One that fails, raises an error or runs out of time gets a row that
    says so, and the others still run.

    A solver of your own is a function ``f(network)``, or ``f(network, model)`` if its second parameter is named
    ``model``. It returns airtime, or the tuple ``(airtime, prices)``. Airtime is a users x channels matrix, or a share
    for each link. There is a price for each channel, or for each row of :meth:`Model.standard_form`. A generator may
    yield such answers as its iterates. It is stopped at the first that is certified, or when its time is up.

    Parameters
    ----------
    network : NetworkLike, Model, Solution or Proof
        A network or its rates, for the paper's model; or a model. The model of a solution or a proof is solved anew.
    methods : list or dict, optional
        Names of methods, and solvers of your own. The keys of a dict name the rows. ``"five-line"`` is the unscaled
        CVXPY model. By default, all of pfopt's methods that apply and are installed, except the slow ``"precise"``.
    extra : list or dict, optional
        More of the same, to run beside ``methods``.
    tol : float, default 1e-6
        The certificate's tolerance.
    agreement : float, optional
        The largest difference allowed between certified answers. By default it is the square root of ``tol``, which
        is about the accuracy that a duality gap of ``tol`` guarantees.
    time_limit : float, optional
        The most seconds for each method. A solver of your own then runs in another process, so that it can be stopped.
        Without a limit, a generator gets 10 seconds.
    strict : bool, default False
        Whether a solver of your own that fails also fails the check.
    progress : callable, optional
        ``progress(done, total)`` is called after each method.

    Returns
    -------
    CrossCheck
        A row for each method, and the verdict.

    Raises
    ------
    InputError
        If the network or an option is bad, or a method is unknown, is ``"auto"`` or is given twice.

    See Also
    --------
    cross_check_suite : The same check on many generated networks.

    Examples
    --------
    >>> import pfopt
    >>> def equal_shares(network):
    ...     return [[0.5, 0.5], [0.5, 0.5]]
    >>> check = pfopt.cross_check([[1, 2], [1, 3]], methods=["forest", "two-user"], extra=[equal_shares])
    >>> check.ok, check.failed_solvers
    (True, ('equal_shares',))
    """
    model = as_model(network)
    referee = Referee(model, model.with_terms(), Settings(tol, time_limit=time_limit))
    agreement = math.sqrt(tol) if agreement is None else agreement
    check_positive("agreement", agreement)
    chosen = named(applicable(referee.problem) if methods is None else methods, extra)
    check, results = compare(referee, chosen, agreement, progress, with_errors=True)
    ours = {name: method for name, method in chosen.items() if isinstance(method, str)}
    return replace(check, strict=strict, _find_convergence=partial(convergence_frame, referee, results, ours))


def compare(
    referee: Referee,
    chosen: dict[str, Contestant],
    agreement: float,
    progress: Progress | None = None,
    with_errors: bool = False,
) -> tuple[CrossCheck, dict[str, Result]]:
    """``with_errors`` keeps a generator's iterates, each with its true error."""
    problem, results, rows = referee.problem, {}, []
    for name, contestant in chosen.items():
        results[name] = compete(referee, contestant, with_errors)
        if progress:
            progress(len(results), len(chosen))
    certified = [(result.certificate.worst, name) for name, result in results.items() if result.certificate]
    best = results[min(certified)[1]] if certified else None
    for name, result in results.items():
        apart, outside = _differences(problem, result, best), isinstance(chosen[name], Outside)
        row = Row(name, result.status, result.certificate, *apart, result.seconds, result.reason, outside)
        if _dissents(row, agreement):
            row = replace(row, reason=f"disagrees: It is certified, but {np.fmax(*apart):.0e} from the best answer.")
        rows.append(row)
    return CrossCheck(problem.network, tuple(rows), agreement, problem.criterion), results


@np.errstate(all="ignore")
def _differences(problem: Problem, result: Result, best: Result | None) -> tuple[float, float]:
    if best is None or result.certificate is None:
        return math.nan, math.nan
    throughput = distance(problem, result.throughput, best.throughput)
    if problem.limited or problem.alpha == math.inf:
        return throughput, math.nan
    return throughput, float(np.abs(result.prices - best.prices).max() / best.prices.max())
