"""The cross-check over the seeded families, summed up by family and method."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pfopt._util import workers
from pfopt._util.text import Block, Printable, Table, count
from pfopt.errors import InputError
from pfopt.methods.settings import Settings
from pfopt.methods.table import METHODS
from pfopt.solving import solve
from pfopt.validation.comparison import Row, brief
from pfopt.validation.contestants import FIVE_LINE, named
from pfopt.validation.trial import Fault, draw, run_trial

# The shift keeps the fastest runs from ruling a geometric mean.
SHIFT_SECONDS = 0.01
GROSS_ERROR = 0.01
ALL = "all"


@dataclass(frozen=True, repr=False)
class Suite(Printable):
    """``rows`` has a dict for each family and method, and for each method over ``"all"`` families.

    ``failures`` names the (family, number) of each network on which no answer was certified, or certified answers
    disagreed. ``unconfirmed`` names those that only one method could solve.

    With models, a row also has its ``"model"``, and a family is named as ``"wlan under caps"``. A certified answer
    that is not the known one fails too. ``faults`` gives each failure's ``name``, ``reason``, ``command`` and
    ``solution``, on the smallest model found that shows it.
    """

    rows: tuple[dict[str, Any], ...]
    failures: tuple[tuple[str, int], ...]
    unconfirmed: tuple[tuple[str, int], ...]
    faults: tuple[Fault, ...] = ()
    runs: tuple[list[Row], ...] = ()
    tol: float = Settings.tol

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def _grid(self, by: str) -> Table:
        methods = [row["method"] for row in self.rows if row["family"] == ALL]
        counts: dict[str, dict[str, Any]] = defaultdict(lambda: dict.fromkeys(methods, 0))
        for row in self.rows:
            if row["family"] != ALL:
                counts[row[by]][row["method"]] += np.array([row["certified"], row["networks"]])
        grid = [
            (name, *("{}/{}".format(*pair) if np.ndim(pair) else None for pair in cells.values()))
            for name, cells in counts.items()
        ]
        return Table("Certified answers", (by, *methods), "l" + "r" * len(methods), grid)

    def blocks(self) -> list[Block]:
        totals = [
            (
                f"{FIVE_LINE} (unscaled)" if row["method"] == FIVE_LINE else row["method"],
                f"{row['success_rate']:.0%}",
                brief(row["worst_residual"]),
                f"{1000 * row['seconds']:.3g}",
                row["false_optimal"],
                row["grossly_false_optimal"],
            )
            for row in self.rows
            if row["family"] == ALL
        ]
        columns = ("method", "certified", "worst residual", "mean ms", 'false "optimal"', "by over 1%")
        verdict = "Passed: every network has a certified answer, and all certified answers agree."
        if self.failures:
            verdict = f"FAILED: no certified answer, or a wrong one, on {_where(self.failures)}."
        alone = [f"Only one method was certified on {_where(self.unconfirmed)}."] if self.unconfirmed else []
        return [
            *(self._grid(by) for by in ("family", "model") if by in self.rows[0]),
            Table("All families (the time is a geometric mean, shifted by 10 ms)", columns, "lrrrrr", totals),
            verdict,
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
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: workers.Progress | None = None,
) -> Suite:
    """Run ``cross_check`` on ``trials`` seeded networks of each family, with the five-line model as a row.

    ``models`` crosses the families with those models, or ``"all"``. It adds the family ``"planted"``, and checks each
    certified answer against a planted or proved one where there is any.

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
    if scheduler is None:
        # Compile here, once, for the processes to find in the cache.
        for name in {"forest", "parallel"}.intersection(chosen):
            solve([[1.0]], method=name)
    trials_run = workers.run(partial(run_trial, chosen, settings), tasks, jobs, scheduler, progress)

    whole = ALL, tasks[0].model and ALL
    groups = (*dict.fromkeys(task[:2] for task in tasks), whole)
    runs: dict[tuple[str, str | None, str], list[Row]] = {(*group, name): [] for group in groups for name in chosen}
    failures, unconfirmed = [], []
    for (family, model, _, number), (finding, _) in zip(tasks, trials_run, strict=True):
        for row in finding.rows:
            runs[family, model, row.method].append(row)
            runs[*whole, row.method].append(row)
        where = f"{family} under {model}" if model else family, number
        if finding.reason and (finding.rows or not model):
            failures.append(where)
        elif sum(row.certified for row in finding.rows) == 1:
            unconfirmed.append(where)
    if not any(runs.values()):
        raise InputError("None of these methods applies to these families. Choose other methods.")
    summaries = tuple(_summary(*key, rows) for key, rows in runs.items() if rows)
    faults, each = tuple(fault for _, fault in trials_run if fault), tuple(finding.rows for finding, _ in trials_run)
    return Suite(summaries, tuple(failures), tuple(unconfirmed), faults, each, tol)


def _summary(family: str, model: str | None, method: str, rows: list[Row]) -> dict[str, Any]:
    certified = sum(row.certified for row in rows)
    residuals = [row.certificate.residual for row in rows if row.certificate is not None]
    false = [
        r.certificate.worst
        for r in rows
        if r.status.split()[0] == "optimal" and r.certificate is not None and not r.certified
    ]
    seconds = np.array([row.seconds for row in rows])
    return {
        "family": family,
        **({"model": model} if model else {}),
        "method": method,
        "networks": len(rows),
        "certified": certified,
        "success_rate": certified / len(rows),
        "worst_residual": max(residuals, default=math.nan),
        "seconds": float(np.exp(np.log(seconds + SHIFT_SECONDS).mean()) - SHIFT_SECONDS),
        "false_optimal": len(false),
        "grossly_false_optimal": sum(worst > GROSS_ERROR for worst in false),
    }
