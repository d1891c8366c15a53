"""What the experiments share: timing, the instances, the baseline, and the way into the docs."""

from __future__ import annotations

import contextlib
import os
import re
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pfopt
from pfopt import wlan

DOCS = Path(__file__).resolve().parents[1] / "docs"
SURVEYS = ("uji-indoorloc.csv", "tampere.csv", "uci-wireless.txt")


def compiled() -> contextlib.AbstractContextManager[None]:
    """Within this, even a small problem runs as machine code."""
    try:
        from pfopt.methods.jit import forced
    except ImportError:
        # ``compare_checkouts.py`` may be timing a release that always compiles.
        return contextlib.nullcontext()
    return forced(compiled=True)


def seconds(call: Callable[[], object], budget: float = 1.0, least: int = 3) -> float:
    """The median time of a call, over at least ``least`` runs and about ``budget`` seconds."""
    times: list[float] = []
    while len(times) < least or sum(times) < budget:
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def in_turns(*calls: Callable[[], object], rounds: int = 5, budget: float = 0.2) -> list[float]:
    """Median times of calls that take turns, so that a busy moment of the machine slows them alike."""
    times = [[seconds(call, budget, 1) for call in calls] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def section_v(stations: int, side: int, seed: int = 0) -> Any:
    """Rates from section V's radio model on a torus of side x side APs: dense up to 64 APs, else sparse."""
    return wlan.generate(stations, wlan.Layout.grid(side, side), seed=seed).network.rates


def survey(name: str) -> pfopt.Network:
    if "PFOPT_DATA" not in os.environ:
        sys.exit("Set PFOPT_DATA to the folder of the surveys; docs/contributing.md says where they come from.")
    return pfopt.read(Path(os.environ["PFOPT_DATA"], name), values="rssi")


def cvxpy_default(rates: Any, solver: str, **options: Any) -> bool:
    """Build and solve the sparse, scaled model at the solver's default tolerances. Returns whether it ended well."""
    import cvxpy as cp

    problem = pfopt.joint(rates, **options).problem
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem.solve(solver=solver)
        except cp.SolverError:
            return False
    return bool(problem.status in ("optimal", "optimal_inaccurate"))


def faster_solver(rates: Any, **options: Any) -> tuple[str, bool]:
    """The faster of Clarabel and ECOS among those that end well, or the faster to fail; and whether it ended well."""
    runs = []
    for solver in ("CLARABEL", "ECOS"):
        started = time.perf_counter()
        good = cvxpy_default(rates, solver, **options)
        spent = time.perf_counter() - started
        if spent < 6:
            spent = seconds(lambda: cvxpy_default(rates, solver, **options))  # noqa: B023
        runs.append((not good, spent, solver))
    failed, _, solver = min(runs)
    return solver, not failed


def against_cvxpy(rates: Any, rounds: int = 3, **options: Any) -> tuple[float, str, float]:
    """The time of the whole call, the baseline's in words, and their ratio."""
    solver, good = faster_solver(rates, **options)
    ours, theirs = in_turns(
        lambda: pfopt.joint(rates, **options).solve() if options else pfopt.solve(rates),
        lambda: cvxpy_default(rates, solver, **options),
        rounds=rounds,
    )
    return ours, f"{duration(theirs)} ({solver.lower()}{'' if good else ', to its failure'})", theirs / ours


def ratio(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{value * 1000:.3g} ms"


BESIDE = ("this", "takes", "while this", "takes", "ratio")


def beside(one: str, cost: float, other: str, its_cost: float, show: Callable[[float], str] = duration) -> tuple:
    """A row under the columns ``BESIDE``."""
    return one, show(cost), other, show(its_cost), ratio(cost / its_cost)


def publish(page: str, name: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table as it is measured. With ``--write``, also put it between its markers in a page of the docs.

    The rows are measured on compiled kernels.
    """
    lines = [f"| {' | '.join(columns)} |", "|" + "---|" * len(columns)]
    print(*lines, sep="\n")
    with compiled():
        for row in rows:
            lines.append(f"| {' | '.join(map(str, row))} |")
            print(lines[-1], flush=True)
    if "--write" in sys.argv:
        path, table = DOCS / page, "\n".join(lines)
        marked = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
        text, found = marked.subn(lambda match: f"{match[1]}{table}\n{match[2]}", path.read_text(encoding="utf-8"))
        if found != 1:
            sys.exit(f"{page} has no single place for the table {name}.")
        path.write_text(text, encoding="utf-8")
