"""The cross-check over the seeded families, summed up by family and method."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from pfopt._util import workers
from pfopt._util.text import Block, Printable, Table, count, plain, quote
from pfopt.certificate.figures import rounded_up
from pfopt.errors import InputError
from pfopt.methods.settings import Settings
from pfopt.methods.table import METHODS
from pfopt.validation.comparison import STRICT_HINT, Row, brief, solvers_in_words
from pfopt.validation.contestants import FIVE_LINE, Methods, named
from pfopt.validation.faults import Fault, flags, smallest_failure
from pfopt.validation.outside import Outside
from pfopt.validation.trial import Finding, Task, draw, run_trial

# fmt: off
FamilyName = Literal[
    "wlan", "uniform", "log-normal", "tall", "wide", "ties", "rank-one", "near-rank-one", "chain",
    "spread-rates", "spread-weights", "spread-both", "planted", "all",
]
ModelName = Literal[
    "plain", "small-alpha", "large-alpha", "max-min", "floors", "caps", "supplies", "one-radio", "own",
    "backhaul", "conflicts", "totals", "mixed-limits", "all",
]
# fmt: on

# The shift keeps the fastest runs from dominating a geometric mean.
SHIFT_SECONDS = 0.01
GROSS_ERROR = 0.01
ALL = "all"
NOT_SCORED = "not scored"
_CANNOT_SEE = (
    "It cannot see those models: without a second parameter named model, a solver sees only plain PF with supplies, "
    "and no solver sees the CVXPY constraints of the model named own."
)


@dataclass(frozen=True, repr=False)
class Suite(Printable):
    """The results of :func:`cross_check_suite`, summed up by family and method. It is true if it is :attr:`ok`.

    Attributes
    ----------
    rows : tuple of dict
        One for each family and method, and then one for each method with the family ``"all"``. If the suite had
        models, there is one for each model too, under the key ``model``. The other keys are:

        * ``family`` and ``method``;
        * ``networks``, ``certified`` and ``success_rate``: the runs, those that were certified, and their ratio;
        * ``worst_residual``: the largest KKT residual of any answer;
        * ``seconds``: the geometric mean of the times, shifted by 10 ms;
        * ``false_optimal``: the answers that the method called optimal, and that were not certified;
        * ``grossly_false_optimal``: those among them with a certificate error above 1%;
        * ``not_scored``: the models that a solver of your own was not run on, since it cannot see their constraints;
        * ``reason``: why the first failure failed, or else why the solver was not scored.
    failures : tuple of (str, int)
        The family and number of each network on which no answer was certified, certified answers disagreed, or a
        certified answer was not the known optimum. In a strict suite, a failure of your own solver counts too. With
        models, a family is named as in ``"wlan under caps"``.
    unconfirmed : tuple of (str, int)
        Likewise, the networks on which only one method was certified. They do not fail the suite.
    faults : tuple of Fault
        Failures, each on the smallest model that was found to show it. A strict suite has one for each solver of your
        own that failed.

    Examples
    --------
    >>> import pfopt
    >>> suite = pfopt.cross_check_suite(families="ties", trials=2, methods=["interior", "clarabel"], jobs=1)
    >>> suite.ok, suite.rows[0]["method"], suite.rows[0]["certified"]
    (True, 'interior', 2)
    """

    rows: tuple[dict[str, Any], ...]
    failures: tuple[tuple[str, int], ...]
    unconfirmed: tuple[tuple[str, int], ...]
    faults: tuple[Fault, ...] = ()
    runs: tuple[list[Row], ...] = ()
    tol: float = Settings.tol
    strict: bool = False
    outside: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether there are no failures. In a strict suite, each of your own solvers must also have been scored."""
        return not self.failures and not (self.strict and self._never_scored())

    @property
    def failed_solvers(self) -> tuple[str, ...]:
        """The names of your own solvers that failed on any network."""
        return tuple(name for name in self.outside if any(row.reason for row in self._runs_of(name)))

    def _runs_of(self, method: str) -> list[Row]:
        return [row for rows in self.runs for row in rows if row.method == method]

    def _never_scored(self) -> tuple[str, ...]:
        return tuple(name for name in self.outside if not self._runs_of(name))

    def __bool__(self) -> bool:
        return self.ok

    def _grid(self, by: str) -> Table:
        methods = [row["method"] for row in self.rows if row["family"] == ALL]
        counts: dict[str, dict[str, Any]] = defaultdict(lambda: dict.fromkeys(methods, 0))
        for row in self.rows:
            if row["family"] != ALL:
                counts[row[by]][row["method"]] += np.array([row["certified"], row["networks"]])

        def shown(pair: Any) -> str | None:
            return None if not np.ndim(pair) else "{}/{}".format(*pair) if pair[1] else NOT_SCORED

        grid = [(name, *map(shown, cells.values())) for name, cells in counts.items()]
        return Table("Certified answers", (by, *map(plain, methods)), "l" + "r" * len(methods), grid)

    def _verdict(self) -> str:
        failed = solvers_in_words(self.failed_solvers)
        if self.failures:
            verdict = f"FAILED: no certified answer, or a wrong one, on {_where(self.failures)}."
            return f"{verdict} {failed[0].upper()}{failed[1:]} failed." if self.failed_solvers else verdict
        if not self.ok:
            return f"FAILED: {solvers_in_words(self._never_scored())} could be scored on none of these models."
        verdict = "Passed: every network has a certified answer, and all certified answers agree."
        return f"{verdict} But {failed} failed. {STRICT_HINT}" if self.failed_solvers else verdict

    def _on_outside_solvers(self) -> Iterable[str]:
        for name in self.outside:
            runs = self._runs_of(name)
            if reasons := [row for row in runs if row.reason]:
                bound = reasons[0].error_bound
                proved = f" Its error bound there is {rounded_up(bound)}." if bound < math.inf else ""
                where = f"{len(reasons):,} of {count(len(runs), 'network')}"
                yield f"{quote(name)} failed on {where}. The first: {reasons[0].reason}{proved}"
            if (skipped := len(self.runs) - len(runs)) > 0:
                yield f"{quote(name)} is {NOT_SCORED} on {count(skipped, 'network')}. {_CANNOT_SEE}"

    def blocks(self) -> list[Block]:
        totals = [
            (
                f"{FIVE_LINE} (unscaled)" if row["method"] == FIVE_LINE else row["method"],
                f"{row['success_rate']:.0%}" if row["networks"] else NOT_SCORED,
                brief(row["worst_residual"]),
                f"{1000 * row['seconds']:.3g}" if row["networks"] else None,
                row["false_optimal"],
                row["grossly_false_optimal"],
            )
            for row in self.rows
            if row["family"] == ALL
        ]
        columns = ("method", "certified", "worst residual", "mean ms", 'false "optimal"', "by over 1%")
        alone = [f"Only one method was certified on {_where(self.unconfirmed)}."] if self.unconfirmed else []
        return [
            *(self._grid(by) for by in ("family", "model") if by in self.rows[0]),
            Table("All families (the time is a geometric mean, shifted by 10 ms)", columns, "lrrrrr", totals),
            *self._on_outside_solvers(),
            self._verdict(),
            *(f"{fault.name}: {fault.reason}. Repeat it with: {fault.command}" for fault in self.faults[:10]),
            *alone,
        ]


def _where(networks: tuple[tuple[str, int], ...]) -> str:
    families = list(dict.fromkeys(family for family, _ in networks))
    more = f" and {len(families) - 12} more" * (len(families) > 12)
    return f"{count(len(networks), 'network')} of {', '.join(families[:12])}{more}"


def cross_check_suite(
    *,
    families: FamilyName | Iterable[FamilyName] | None = None,
    models: ModelName | Iterable[ModelName] | None = None,
    trials: int = 5,
    seed: int = 0,
    methods: Methods | None = None,
    extra: Methods | None = None,
    tol: float = 1e-6,
    time_limit: float | None = None,
    strict: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: workers.Progress | None = None,
) -> Suite:
    """Run :func:`cross_check` on seeded families of random networks, and sum up each method's results.

    :doc:`/checking` describes the families and the models.

    Parameters
    ----------
    families : str or list of str, optional
        Any of ``"wlan"``, ``"uniform"``, ``"log-normal"``, ``"tall"``, ``"wide"``, ``"ties"``, ``"rank-one"``,
        ``"near-rank-one"``, ``"chain"``, ``"spread-rates"``, ``"spread-weights"``, ``"spread-both"`` and
        ``"planted"``, or ``"all"``. A planted model is built from its optimum, so that is known without a solver. By
        default every family runs, but ``"planted"`` only if ``models`` is given.
    models : str or list of str, optional
        Any of ``"plain"``, ``"small-alpha"``, ``"large-alpha"``, ``"max-min"``, ``"floors"``, ``"caps"``,
        ``"supplies"``, ``"one-radio"``, ``"own"``, ``"backhaul"``, ``"conflicts"``, ``"totals"`` and
        ``"mixed-limits"``, or ``"all"``. Each family runs under each model, and certified answers are also compared
        with the planted or proved optimum, where there is one. By default only the paper's model runs.
    trials : int, default 5
        The number of networks for each family and model.
    seed : int, default 0
        The seed of the networks.
    methods : list or dict, optional
        As for :func:`cross_check`. The default also has ``"five-line"``, the unscaled CVXPY model.
    extra : list or dict, optional
        More methods or solvers, to run beside ``methods``. A solver that takes only a network is scored only on PF
        with weights and supplies. One that also takes the model is scored on every model but ``"own"``.
    tol : float, default 1e-6
        The certificate's tolerance. Certified answers must agree to its square root.
    time_limit : float, optional
        The most seconds for each method on each network.
    strict : bool, default False
        Whether a solver of your own that fails on any network fails the suite.
    jobs : int, optional
        The number of local processes. By default there is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers run the trials in place of local processes.
    progress : callable, optional
        ``progress(done, total)`` is called after each network.

    Returns
    -------
    Suite
        The figures of each method, and the failures.

    Raises
    ------
    InputError
        If an option, family, model or method is bad, no method applies to any of the networks, or the scheduler does
        not answer.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.cross_check_suite(families="uniform", trials=1, methods=["interior", "clarabel"], jobs=1).ok
    True
    """
    tasks, settings = draw(families, models, trials, seed), Settings(tol, time_limit=time_limit)
    chosen = named(
        [*(name for name, method in METHODS.items() if method.compared), FIVE_LINE] if methods is None else methods,
        extra,
    )
    trials_run = workers.run(partial(run_trial, chosen, settings), tasks, jobs, scheduler, progress)

    whole = ALL, tasks[0].model and ALL
    groups = (*dict.fromkeys(task[:2] for task in tasks), whole)
    runs: dict[tuple[str, str | None, str], list[Row]] = {(*group, name): [] for group in groups for name in chosen}
    failures, unconfirmed = [], []
    not_scored: Counter[tuple[str, str | None, str]] = Counter()
    for (family, model, _, number), (finding, _) in zip(tasks, trials_run, strict=True):
        for row in finding.rows:
            runs[family, model, row.method].append(row)
            runs[*whole, row.method].append(row)
        not_scored.update((*group, name) for name in finding.not_scored for group in ((family, model), whole))
        where = f"{family} under {model}" if model else family, number
        outside_failed = any(row.outside and row.reason for row in finding.rows)
        if (finding.reason and (finding.rows or not model)) or (strict and outside_failed):
            failures.append(where)
        elif sum(row.certified for row in finding.rows) == 1:
            unconfirmed.append(where)
    if not any(runs.values()) and not (strict and not_scored):
        raise InputError("None of these methods applies to these families. Choose other methods.")
    summaries = tuple(_summary(*key, rows, not_scored[key]) for key, rows in runs.items() if rows or not_scored[key])
    findings, faults = [finding for finding, _ in trials_run], [fault for _, fault in trials_run if fault]
    outside = {name: each for name, each in chosen.items() if isinstance(each, Outside)}
    if strict:
        faults = [*_smallest_failures(tasks, findings, outside, settings), *faults]
    each = tuple(finding.rows for finding in findings)
    return Suite(summaries, tuple(failures), tuple(unconfirmed), tuple(faults), each, tol, strict, tuple(outside))


def _smallest_failures(
    tasks: list[Task], findings: list[Finding], outside: dict[str, Outside], settings: Settings
) -> Iterable[Fault]:
    """For each outside solver that failed, cut down the instance with the fewest links."""
    for number, (name, solver) in enumerate(outside.items(), 1):
        failed = [
            (finding.links, at, row.reason)
            for at, finding in enumerate(findings)
            for row in finding.rows
            if row.method == name and row.reason
        ]
        if failed:
            _, at, reason = min(failed)
            reason, solution = smallest_failure(tasks[at].draft(), name, solver, reason, settings)
            command = tasks[at].command + flags(settings, {name: solver})
            yield Fault(f"{tasks[at].name}-solver{number}", reason, command, solution)


def _summary(family: str, model: str | None, method: str, rows: list[Row], not_scored: int) -> dict[str, Any]:
    certified = sum(row.certified for row in rows)
    residuals = [row.certificate.residual for row in rows if row.certificate is not None]
    false = [
        r.certificate.worst
        for r in rows
        if r.status.split()[0] == "optimal" and r.certificate is not None and not r.certified
    ]
    seconds = np.array([row.seconds for row in rows])
    unscored = f"{NOT_SCORED}: It cannot see the model." if not_scored else ""
    return {
        "family": family,
        **({"model": model} if model else {}),
        "method": method,
        "networks": len(rows),
        "certified": certified,
        "success_rate": certified / len(rows) if rows else math.nan,
        "worst_residual": max(residuals, default=math.nan),
        "seconds": float(np.exp(np.log(seconds + SHIFT_SECONDS).mean()) - SHIFT_SECONDS) if rows else math.nan,
        "false_optimal": len(false),
        "grossly_false_optimal": sum(worst > GROSS_ERROR for worst in false),
        "not_scored": not_scored,
        "reason": next((row.reason for row in rows if row.reason), unscored),
    }
