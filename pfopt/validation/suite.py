"""The cross-check over the seeded families, summed up by family and method."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pfopt import workers
from pfopt.errors import InputError
from pfopt.options import Settings, check_whole
from pfopt.solving import METHODS, Job, solve
from pfopt.text import Block, Printable, Table, count, listing
from pfopt.validation.comparison import Row, brief, cross_check
from pfopt.validation.contestants import FIVE_LINE, Contestant, named, refusal
from pfopt.validation.families import FAMILIES, instance

# The shift keeps the fastest runs from ruling a geometric mean.
SHIFT_SECONDS = 0.01
GROSS_ERROR = 0.01
ALL = "all"


@dataclass(frozen=True, repr=False)
class Suite(Printable):
    """``rows`` has a dict for each family and method, and for each method over ``"all"`` families.

    ``failures`` names the (family, number) of each network on which no answer was certified, or certified answers
    disagreed. ``unconfirmed`` names those that only one method could solve.
    """

    rows: tuple[dict[str, Any], ...]
    failures: tuple[tuple[str, int], ...]
    unconfirmed: tuple[tuple[str, int], ...]

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def _blocks(self) -> list[Block]:
        by_family: dict[str, dict[str, str]] = defaultdict(dict)
        for row in self.rows:
            by_family[row["family"]][row["method"]] = f"{row['certified']}/{row['networks']}"
        methods = list(by_family.pop(ALL))
        grid = [(family, *map(cells.get, methods)) for family, cells in by_family.items()]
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
            verdict = f"FAILED: no certified answer, or a disagreement, on {_where(self.failures)}."
        alone = [f"Only one method was certified on {_where(self.unconfirmed)}."] if self.unconfirmed else []
        return [
            Table("Certified answers", ("family", *methods), "l" + "r" * len(methods), grid),
            Table("All families (the time is a geometric mean, shifted by 10 ms)", columns, "lrrrrr", totals),
            verdict,
            *alone,
        ]


def _where(networks: tuple[tuple[str, int], ...]) -> str:
    return f"{count(len(networks), 'network')} of {', '.join(dict.fromkeys(family for family, _ in networks))}"


def cross_check_suite(
    *,
    families: Iterable[str] | None = None,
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

    ``jobs`` is the number of local processes, by default one a core; ``scheduler`` is the address of a Dask
    scheduler to use in their place. ``progress`` is called with the work done and the total.

    Raises:
        InputError: for a bad option, family or method, or a scheduler that does not answer.
    """
    check_whole("trials", trials, most=workers.MOST_TRIALS)
    check_whole("seed", seed, least=0)
    settings = Settings(tol, time_limit=time_limit)
    names = list(dict.fromkeys([families] if isinstance(families, str) else families or FAMILIES))
    if strangers := [name for name in names if name not in FAMILIES]:
        raise InputError(f"There is no family {listing(strangers)}. Choose from {', '.join(FAMILIES)}.")
    chosen = named([*METHODS, FIVE_LINE] if methods is None else methods, extra)
    if scheduler is None:
        # Compile here, once, for the processes to find in the cache.
        for name in {"forest", "parallel"}.intersection(chosen):
            solve([[1.0]], method=name)
    tasks = [(family, seed, number) for family in names for number in range(trials)]
    checks = workers.run(partial(_check, chosen, settings), tasks, jobs, scheduler, progress)

    runs: dict[tuple[str, str], list[Row]] = {(family, name): [] for family in (*names, ALL) for name in chosen}
    failures, unconfirmed = [], []
    for (family, _, number), (ok, rows) in zip(tasks, checks, strict=True):
        for row in rows:
            runs[family, row.method].append(row)
            runs[ALL, row.method].append(row)
        if sum(row.certified for row in rows) == 1:
            unconfirmed.append((family, number))
        elif not ok:
            failures.append((family, number))
    if not any(runs.values()):
        raise InputError("None of these methods applies to these families. Choose other methods.")
    summaries = tuple(_summary(*key, rows) for key, rows in runs.items() if rows)
    return Suite(summaries, tuple(failures), tuple(unconfirmed))


def _check(chosen: dict[str, Contestant], settings: Settings, task: tuple[str, int, int]) -> tuple[bool, list[Row]]:
    network = instance(*task)
    check = cross_check(network, methods=chosen, tol=settings.tol, time_limit=settings.time_limit)
    return check.ok, [row for row in check if refusal(Job(network), chosen[row.method]) is None]


def _summary(family: str, method: str, rows: list[Row]) -> dict[str, Any]:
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
        "method": method,
        "networks": len(rows),
        "certified": certified,
        "success_rate": certified / len(rows),
        "worst_residual": max(residuals, default=math.nan),
        "seconds": float(np.exp(np.log(seconds + SHIFT_SECONDS).mean()) - SHIFT_SECONDS),
        "false_optimal": len(false),
        "grossly_false_optimal": sum(worst > GROSS_ERROR for worst in false),
    }
