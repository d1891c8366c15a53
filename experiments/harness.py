"""What the experiments share: timing, the instances, the baseline, and the way into the docs."""

from __future__ import annotations

import contextlib
import json
import os
import re
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import pfopt
from pfopt import wlan

DOCS = Path(__file__).resolve().parents[1] / "docs"
SURVEYS = ("uji-indoorloc.csv", "tampere.csv", "uci-wireless.txt")
# The solvers that a baseline is chosen from, as far as they are installed, with their arguments to CVXPY.
PEERS: dict[str, dict[str, str]] = {
    "clarabel": {"solver": "CLARABEL"},
    "clarabel with faer": {"solver": "CLARABEL", "direct_solve_method": "faer"},
    "moreau": {"solver": "MOREAU"},
    "ecos": {"solver": "ECOS"},
}
# A run that takes longer than this is timed once, when the peers are ranked.
LONG_SECONDS = 6
ALL_FAIL = "every solver fails"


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


def data_file(name: str) -> Path:
    if "PFOPT_DATA" not in os.environ:
        sys.exit("Set PFOPT_DATA to the folder of the surveys; docs/contributing.md says where they come from.")
    return Path(os.environ["PFOPT_DATA"], name)


def survey(name: str) -> pfopt.Network:
    return pfopt.read(data_file(name), values="rssi")


def backbone(name: str) -> nx.DiGraph:
    edges = json.loads(data_file(name).read_text(encoding="utf-8"))["links"]
    return nx.DiGraph([(edge["source"], edge["target"], edge) for edge in edges])


def random_flows(graph: nx.DiGraph, flows: int) -> dict[int, tuple[Any, Any]]:
    """Each between two different nodes, drawn uniformly."""
    rng, nodes = np.random.default_rng(0), list(graph)
    source = rng.integers(len(nodes), size=flows)
    target = (source + rng.integers(1, len(nodes), size=flows)) % len(nodes)
    return {flow: (nodes[source[flow]], nodes[target[flow]]) for flow in range(flows)}


def cvxpy_default(rates: Any, peer: str, **options: Any) -> bool:
    """Build and solve the sparse, scaled model at the solver's default tolerances. Returns whether it ended well."""
    import cvxpy as cp

    problem = pfopt.joint(rates, **options).problem
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem.solve(**PEERS[peer])
        except cp.SolverError:
            return False
    return bool(problem.status in ("optimal", "optimal_inaccurate"))


def fastest_peer(rates: Any, **options: Any) -> str | None:
    """The fastest of the ``PEERS`` that end well, if any does. Each one's time goes to stderr."""
    import cvxpy as cp

    times = {}
    for peer, arguments in PEERS.items():
        if arguments["solver"] not in cp.installed_solvers():
            print(f"    {peer} is not installed", file=sys.stderr)
            continue
        # Keep imports out of the time.
        cvxpy_default([[1, 2], [1, 3]], peer)
        run, started = partial(cvxpy_default, rates, peer, **options), time.perf_counter()
        if run():
            spent = time.perf_counter() - started
            times[peer] = seconds(run) if spent < LONG_SECONDS else spent
        print(f"    {peer}: {duration(times[peer]) if peer in times else 'fails'}", file=sys.stderr)
    return min(times, key=times.__getitem__, default=None)


def against_cvxpy(rates: Any, rounds: int = 3, **options: Any) -> tuple[float, str, float | None]:
    """The time of the whole call, the baseline's in words, and their ratio. A failure has no ratio."""

    def whole_call() -> object:
        return pfopt.joint(rates, **options).solve() if options else pfopt.solve(rates)

    if (peer := fastest_peer(rates, **options)) is None:
        return in_turns(whole_call, rounds=rounds)[0], ALL_FAIL, None
    ours, theirs = in_turns(whole_call, partial(cvxpy_default, rates, peer, **options), rounds=rounds)
    return ours, f"{duration(theirs)} ({peer})", theirs / ours


def ratio(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{value * 1000:.3g} ms"


BESIDE = ("this", "takes", "while this", "takes", "ratio")


def beside(one: str, cost: float, other: str, its_cost: float, show: Callable[[float], str] = duration) -> tuple:
    """A row under the columns ``BESIDE``."""
    return one, show(cost), other, show(its_cost), ratio(cost / its_cost)


def beside_failure(name: str, cost: float, show: Callable[[float], str] = duration) -> tuple:
    """A row under the columns ``BESIDE``, where CVXPY has no answer to compare with."""
    return name, show(cost), "CVXPY", ALL_FAIL, ratio(None)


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
