"""The cross-check over the seeded families, summed up by family and method."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pfopt._util import workers
from pfopt._util.text import Block, Printable, Table, count, plain, quote
from pfopt.certificate.figures import rounded_up
from pfopt.errors import InputError
from pfopt.methods.settings import Settings
from pfopt.methods.table import METHODS
from pfopt.validation.comparison import STRICT_HINT, Row, brief, solvers_in_words
from pfopt.validation.contestants import FIVE_LINE, named
from pfopt.validation.faults import Fault, flags, smallest_failure
from pfopt.validation.outside import Outside
from pfopt.validation.trial import Finding, Task, draw, run_trial

# The shift keeps the fastest runs from ruling a geometric mean.
SHIFT_SECONDS = 0.01
GROSS_ERROR = 0.01
ALL = "all"
NOT_SCORED = "not scored"
_CANNOT_SEE = (
    "It cannot see those models: without a second parameter named model, a solver sees only plain PF with supplies, "
    "and none sees the constraints of the model own."
)


@dataclass(frozen=True, repr=False)
class Suite(Printable):
    """``rows`` has a dict for each family and method, and for each method over ``"all"`` families.

    ``failures`` names the (family, number) of each network on which no answer was certified, or certified answers
    disagreed. ``unconfirmed`` names those that only one method could solve.

    With models, a row also has its ``"model"``, and a family is named as ``"wlan under caps"``. A certified answer
    that is not the known one fails too. ``faults`` gives each failure's ``name``, ``reason``, ``command`` and
    ``solution``, on the smallest model found that shows it.

    An outside solver is not scored on a model that it cannot see. A row counts those as ``"not_scored"``, and its
    ``"reason"`` says so, or else why its first failure failed. If ``strict``, each network on which an outside solver
    fails is among the ``failures``, and the smallest is among the ``faults``.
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
        """If ``strict``, an outside solver that was scored on nothing has not passed either."""
        return not self.failures and not (self.strict and self._never_scored())

    @property
    def failed_solvers(self) -> tuple[str, ...]:
        """The outside solvers that failed on any network."""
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
    families: Iterable[str] | None = None,
    models: Iterable[str] | None = None,
    trials: int = 5,
    seed: int = 0,
    methods: Any = None,
    extra: Any = None,
    tol: float = 1e-6,
    time_limit: float | None = None,
    strict: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: workers.Progress | None = None,
) -> Suite:
    """Run ``cross_check`` on ``trials`` seeded networks of each family, with the five-line model as a row.

    ``models`` crosses the families with those models, or ``"all"``. It adds the family ``"planted"``, and checks each
    certified answer against a planted or proved one where there is any. With ``strict``, a solver of your own that
    fails on any network fails the suite.

    ``jobs`` is the number of local processes, by default one a core; ``scheduler`` is the address of a Dask
    scheduler to use in their place. ``progress`` is called with the work done and the total.

    Raises:
        InputError: for a bad option, family or method, or a scheduler that does not answer.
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
