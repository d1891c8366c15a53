"""Every method on one network, side by side."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfopt._util.checks import check_positive
from pfopt._util.text import Block, Printable, Table, count, listing
from pfopt._util.workers import Progress
from pfopt.certificate import Certificate
from pfopt.methods.settings import Settings
from pfopt.model import as_model
from pfopt.network import Network, size_in_words
from pfopt.problem.criterion import PLAIN, Criterion
from pfopt.problem.problem import Problem
from pfopt.solution.summary import model_name
from pfopt.validation.contestants import Contestant, Result, applicable, compete, named
from pfopt.validation.truth import distance


@dataclass(frozen=True)
class Row:
    """One method's run. ``status`` is its own word; the differences are from the best certified answer.

    ``throughput_difference`` is the largest relative one of any user, and ``price_difference`` the largest as a
    part of the highest price. They are NaN where there is nothing to compare. Only what is unique is compared:
    the utility in place of the throughputs at alpha 0, and no prices where a model may have several.
    """

    method: str
    status: str
    certificate: Certificate | None
    throughput_difference: float
    price_difference: float
    seconds: float

    @property
    def certified(self) -> bool:
        return bool(self.certificate)

    def record(self) -> dict[str, Any]:
        figures = {name: getattr(self.certificate, name, math.nan) for name in ("residual", "gap", "infeasibility")}
        differences = {name: getattr(self, name) for name in ("throughput_difference", "price_difference", "seconds")}
        return {"method": self.method, "status": self.status, "certified": self.certified} | figures | differences


@dataclass(frozen=True, repr=False)
class CrossCheck(Printable):
    """One ``Row`` a method. Certified answers agree if both their differences are within ``agreement``."""

    network: Network
    rows: tuple[Row, ...]
    agreement: float
    criterion: Criterion = PLAIN

    @property
    def ok(self) -> bool:
        """Whether at least two methods are certified, and all the certified ones agree."""
        return sum(row.certified for row in self.rows) >= 2 and not self.dissenters()

    def __bool__(self) -> bool:
        return self.ok

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def to_frame(self) -> Any:
        """A DataFrame with one row a method."""
        import pandas as pd

        return pd.DataFrame([row.record() for row in self.rows]).set_index("method")

    def dissenters(self) -> list[str]:
        return [
            row.method
            for row in self.rows
            if row.certified
            and (not row.throughput_difference <= self.agreement or row.price_difference > self.agreement)
        ]

    def blocks(self) -> list[Block]:
        certified = sum(row.certified for row in self.rows)
        verdict = f"Passed: {certified} methods are certified, and agree to {self.agreement:g}."
        if certified < 2:
            verdict = f"FAILED: {count(certified, 'method')} certified, and a cross-check needs two."
        elif not self.ok:
            verdict = f"FAILED: certified, but off by more than {self.agreement:g}: {listing(self.dissenters())}."
        figures = ("residual", "gap", "throughput_difference", "price_difference")
        body = [
            (row.method, row.status, row.certified, *(brief(row.record()[f]) for f in figures), f"{row.seconds:.2g}")
            for row in self.rows
        ]
        columns = ("method", "own status", "certified", "residual", "gap", "diff. T", "diff. price", "seconds")
        model = [f"Model: {model_name(self.criterion)}"] if self.criterion.extensions() else []
        return [*model, Table(f"Cross-check: {size_in_words(self.network)}", columns, "lllrrrrr", body), verdict]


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
    progress: Progress | None = None,
) -> CrossCheck:
    """Run several methods, each alone, and compare their throughputs and prices. A failure is a row.

    Args:
        network: a network, or a ``Model``.
        methods: a list of method names and functions, or a dict that names them. By default, every method that
            applies. A function takes the ``Network`` and returns airtime. ``"five-line"`` is the naive CVXPY model.
        extra: more of the same, to run beside ``methods``.
        agreement: the largest difference between certified answers. By default it is the square root of ``tol``,
            which is about what a duality gap of ``tol`` guarantees.
        time_limit: in seconds, for each method.
        progress: is called with the methods done and their number.

    Raises:
        InputError: for a bad network, option or method name.

    >>> cross_check([[1, 2], [1, 3]]).ok
    True
    """
    problem, settings = as_model(network).with_terms(), Settings(tol, time_limit=time_limit)
    agreement = math.sqrt(tol) if agreement is None else agreement
    check_positive("agreement", agreement)
    chosen = named(applicable(problem) if methods is None else methods, extra)
    return compare(problem, chosen, settings, agreement, progress)[0]


def compare(
    problem: Problem,
    chosen: dict[str, Contestant],
    settings: Settings,
    agreement: float,
    progress: Progress | None = None,
) -> tuple[CrossCheck, dict[str, Result]]:
    results = {}
    for name, contestant in chosen.items():
        results[name] = compete(problem, contestant, settings)
        if progress:
            progress(len(results), len(chosen))
    certified = [(result.certificate.worst, name) for name, result in results.items() if result.certificate]
    best = results[min(certified)[1]] if certified else None
    rows = (
        Row(name, r.status, r.certificate, *_differences(problem, r, best), r.seconds) for name, r in results.items()
    )
    return CrossCheck(problem.network, tuple(rows), agreement, problem.criterion), results


@np.errstate(all="ignore")
def _differences(problem: Problem, result: Result, best: Result | None) -> tuple[float, float]:
    if best is None or result.certificate is None:
        return math.nan, math.nan
    throughput = distance(problem, result.throughput, best.throughput)
    if problem.limited or problem.alpha == math.inf:
        return throughput, math.nan
    return throughput, float(np.abs(result.prices - best.prices).max() / best.prices.max())
