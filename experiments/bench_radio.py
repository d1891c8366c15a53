"""The one-radio method against the sparse, scaled CVXPY model, and its growth with the jobs and the types."""

from __future__ import annotations

import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from harness import against_cvxpy, duration, in_turns, publish, ratio, section_v, survey

import pfopt


def gpus(jobs: int, types: int = 4, distinct: int | None = None) -> pfopt.Network:
    """The instance of Agrawal et al.'s resalloc. More than 4 types lie evenly between its first and its last."""
    rng, at = np.random.default_rng(0), np.linspace(0, 3, types)
    low, high, log_part = (
        np.interp(at, range(4), ends)
        for ends in ([0.1, 0.1, 0.3, 0.6], [0.3, 0.5, 0.8, 1.0], np.log([0.8, 0.1, 0.01, 0.001]))
    )
    rates = rng.uniform(low, high, (distinct or jobs, types))
    supply = np.exp(log_part) / np.exp(log_part).sum() * 0.911 * jobs
    return pfopt.Network(rates[rng.integers(distinct, size=jobs)] if distinct else rates, supply=supply)


def solve(network: pfopt.Network) -> pfopt.Solution:
    solution = pfopt.joint(network, one_radio=True).solve()
    assert [attempt.method for attempt in solution.attempts] == ["one-radio"]
    return solution


def instances() -> dict[str, Any]:
    return {
        "100,000 jobs on 4 types": gpus(100_000),
        "the same, from 26 distinct rows": gpus(100_000, distinct=26),
        "WLAN 10,000x1,024": section_v(10_000, 32),
        "WLAN 1,200x1,024": section_v(1200, 32),
        "UJI survey": survey("uji-indoorloc.csv"),
    }


def growing() -> dict[str, pfopt.Network]:
    return {"100,000 on 4": gpus(100_000), "1,000,000 on 4": gpus(1_000_000), "100,000 on 16": gpus(100_000, 16)}


def speeds() -> Iterator[tuple[object, ...]]:
    for name, network in instances().items():
        binding = np.count_nonzero(solve(network).duals["one_radio"])
        ours, baseline, times = against_cvxpy(network, one_radio=True)
        yield name, f"{binding:,}", duration(ours), baseline, ratio(times)


def growth() -> Iterator[tuple[object, ...]]:
    networks = growing()
    times = in_turns(*(partial(solve, network) for network in networks.values()), rounds=7)
    for (name, network), spent in zip(networks.items(), times, strict=True):
        tracemalloc.start()
        solve(network)
        peak = tracemalloc.get_traced_memory()[1] + sum(part.nbytes for part in network.links)
        tracemalloc.stop()
        yield name, duration(spent), ratio(spent / times[0]), ratio(peak / len(network.links.rate))


if __name__ == "__main__":
    publish("benchmarks.md", "radio", ("instance", "radios that bind", "pfopt", "CVXPY", "times faster"), speeds())
    columns = ("jobs on types", "time", "times the first row", "peak bytes a link, input included")
    publish("benchmarks.md", "radio-growth", columns, growth())
