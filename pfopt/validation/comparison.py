"""Every method on one network, side by side."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from pfopt._util.checks import check_positive
from pfopt._util.text import Block, Printable, Table, count, listing, shorten
from pfopt._util.workers import Progress
from pfopt.certificate import Certificate
from pfopt.certificate.figures import rounded_up
from pfopt.methods.settings import Settings
from pfopt.model import as_model
from pfopt.network import Network
from pfopt.problem.criterion import PLAIN, Criterion
from pfopt.problem.problem import Problem
from pfopt.solution.summary import model_name, model_size
from pfopt.validation.contestants import Contestant, applicable, compete, named
from pfopt.validation.convergence import convergence_frame
from pfopt.validation.outside import Outside
from pfopt.validation.referee import Referee, Result
from pfopt.validation.truth import distance

STRICT_HINT = "With --strict, or strict=True, that fails the check."


@dataclass(frozen=True)
class Row:
    """One method's run. ``status`` is its own word; the differences are from the best certified answer.

    ``throughput_difference`` is the largest relative one of any user, and ``price_difference`` the largest as a
    part of the highest price. They are NaN where there is nothing to compare. Only what is unique is compared:
    the utility in place of the throughputs at alpha 0, and no prices where a model may have several.

    ``reason`` says why the row fails, and is empty if it does not. ``outside`` marks a solver of the caller's.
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
        return bool(self.certificate)

    @property
    def error_bound(self) -> float:
        """The certificate's proved bound on each throughput's relative error. NaN without an answer."""
        return math.nan if self.certificate is None else self.certificate.error_bound

    def record(self) -> dict[str, Any]:
        figures = {name: getattr(self.certificate, name, math.nan) for name in ("residual", "gap", "infeasibility")}
        others = ("throughput_difference", "price_difference", "seconds", "error_bound", "reason")
        first = {"method": self.method, "status": self.status, "certified": self.certified}
        return first | figures | {name: getattr(self, name) for name in others}


@dataclass(frozen=True, repr=False)
class CrossCheck(Printable):
    """One ``Row`` a method. Certified answers agree if both their differences are within ``agreement``."""

    network: Network
    rows: tuple[Row, ...]
    agreement: float
    criterion: Criterion = PLAIN
    strict: bool = False
    _find_convergence: Callable[[], Any] | None = field(default=None, compare=False)

    @property
    def ok(self) -> bool:
        """Whether at least two methods are certified, and all those agree. If ``strict``, no outside solver fails."""
        agreed = sum(row.certified for row in self.rows) >= 2 and not self.dissenters()
        return agreed and not (self.strict and self.failed_solvers)

    @property
    def failed_solvers(self) -> tuple[str, ...]:
        """The outside solvers that have no certified answer, or one that disagrees."""
        return tuple(row.method for row in self.rows if row.outside and row.reason)

    @cached_property
    def convergence(self) -> Any:
        """A DataFrame of iterates, with the columns method, iteration, seconds, gap, infeasibility and error.

        ``seconds`` leaves out pfopt's checks. ``error`` is the largest relative error of any throughput. On first use,
        pfopt's own methods run again, at a growing ``max_iter``. A method without iterates has one row.
        """
        assert self._find_convergence is not None
        return self._find_convergence()

    def __bool__(self) -> bool:
        return self.ok

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def to_frame(self) -> Any:
        """A DataFrame with one row a method."""
        import pandas as pd

        return pd.DataFrame([row.record() for row in self.rows]).set_index("method")

    def dissenters(self) -> list[str]:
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
    network: Any,
    *,
    methods: Any = None,
    extra: Any = None,
    tol: float = 1e-6,
    agreement: float | None = None,
    time_limit: float | None = None,
    strict: bool = False,
    progress: Progress | None = None,
) -> CrossCheck:
    """Run several methods, each alone, and compare their throughputs and prices. A failure is a row.

    A solver of your own is ``f(network)``, or ``f(network, model)`` if its second parameter is named ``model``. It
    returns airtime, or the tuple ``(airtime, prices)``. Airtime is a matrix, or a share for each link. Prices are one
    for each channel, or one for each row of ``model.standard_form()``. A generator yields such answers as its
    iterates, until one is certified or its time is up.

    Args:
        network: a network, or a ``Model``.
        methods: a list of method names and functions, or a dict that names them. By default, every method that
            applies. ``"five-line"`` is the naive CVXPY model.
        extra: more of the same, to run beside ``methods``.
        agreement: the largest difference between certified answers. By default it is the square root of ``tol``,
            which is about what a duality gap of ``tol`` guarantees.
        time_limit: in seconds, for each method. Without one, a generator gets 10.
        strict: whether a solver of your own that fails also fails the check.
        progress: is called with the methods done and their number.

    Raises:
        InputError: for a bad network, option or method name.

    >>> cross_check([[1, 2], [1, 3]]).ok
    True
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
