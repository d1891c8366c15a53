"""PF on the routes of two backbones, against CVXPY, and its growth with the flows."""

from __future__ import annotations

import contextlib
import itertools
import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import cvxpy as cp
from harness import ALL_FAIL, BESIDE, PEERS, backbone, beside, duration, in_turns, publish, random_flows, ratio
from scipy import sparse

import pfopt

# A run that ends well counts before a faster one that does not.
ENDINGS, NOTES = {"optimal": 0, "optimal_inaccurate": 1}, ("", ", reported as inaccurate")


def solve(graph: Any, flows: dict[Any, Any], paths: int = 1) -> pfopt.Solution:
    solution = pfopt.routes(graph, flows, paths=paths).solve()
    assert [attempt.method for attempt in solution.attempts] == ["interior"]
    return solution


def scaled_by_hand(model: pfopt.Model) -> cp.Problem:
    """Each row is divided by its capacity, and each path is in units of its least equal share of an edge."""
    form, paths = model.standard_form(), model.network.shape[1]
    crosses = sparse.diags_array(1 / form.bound[paths:]) @ form.matrix[paths:]
    unit = 1 / (sparse.diags_array(crosses.sum(axis=1)) @ (crosses > 0)).max(axis=0).toarray()
    rates, x = form.rates @ sparse.diags_array(unit), cp.Variable(paths, nonneg=True)
    throughput = sparse.diags_array(1 / rates.sum(axis=1)) @ rates @ x
    return cp.Problem(cp.Maximize(cp.sum(cp.log(throughput))), [crosses @ sparse.diags_array(unit) @ x <= 1])


def baselines(model: pfopt.Model) -> Iterator[tuple[int, float, str]]:
    """One run of each solver on each scaling. Those that do not fail give how they ended, their time and their name."""
    installed = [peer for peer, arguments in PEERS.items() if arguments["solver"] in cp.installed_solvers()]
    for peer, own in itertools.product(installed, (False, True)):
        started = time.perf_counter()
        problem = pfopt.Model(model.network, model.criterion).problem if own else scaled_by_hand(model)
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(cp.SolverError):
            problem.solve(**PEERS[peer])
        if problem.status in ENDINGS:
            yield ENDINGS[problem.status], time.perf_counter() - started, peer


def speeds() -> Iterator[tuple[object, ...]]:
    kdl, carrier = backbone("kdl.json"), backbone("us-carrier.json")
    instances = {
        "Kdl, 20,000 flows on one path": (kdl, random_flows(kdl, 20_000), 1),
        "UsCarrier, all 24,806 pairs on up to 4 paths": (
            carrier,
            {p: p for p in itertools.permutations(carrier, 2)},
            4,
        ),
    }
    for name, (graph, flows, paths) in instances.items():
        build = partial(pfopt.routes, graph, flows, paths=paths)
        building, solving = in_turns(build, (model := build()).solve, rounds=3)
        baseline, times = ALL_FAIL, None
        if best := min(baselines(model), default=None):
            ending, theirs, peer = best
            baseline, times = f"{duration(theirs)} ({peer}{NOTES[ending]})", theirs / solving
        yield name, duration(building), duration(solving), baseline, ratio(times)


def growth() -> Iterator[tuple[object, ...]]:
    kdl = backbone("kdl.json")
    small, large = in_turns(*(partial(solve, kdl, random_flows(kdl, n)) for n in (20_000, 200_000)), rounds=3)
    yield beside("Kdl, 200,000 flows, with their paths", large, "20,000 flows", small)


if __name__ == "__main__":
    publish("benchmarks.md", "routes", ("instance", "building", "solving", "CVXPY", "times faster"), speeds())
    publish("benchmarks.md", "routes-growth", BESIDE, growth())
