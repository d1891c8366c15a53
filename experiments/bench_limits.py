"""The interior method against the sparse, scaled CVXPY model, under a backhaul and under conflicts."""

from __future__ import annotations

import tracemalloc
from collections.abc import Hashable, Iterator

import numpy as np
from harness import against_cvxpy, duration, publish, ratio, seconds, section_v, survey
from scipy import sparse

import pfopt
from pfopt import limits


def two_apart(side: int) -> list[tuple[int, int]]:
    """With four frequencies on a torus of APs, those two apart in a row or a column share one."""
    ap = np.arange(side * side).reshape(side, side)
    return [pair for axis in (0, 1) for pair in zip(ap.flat, np.roll(ap, 2, axis).flat, strict=True)]


def heard_together(network: pfopt.Network, frequencies: int = 3) -> list[tuple[Hashable, Hashable]]:
    """The APs take the frequencies in turn. Two on one frequency conflict if a station hears both at the top rate."""
    user, channel, _ = network.links.select(network.links.rate == network.links.rate.max())
    hears = sparse.csr_array((np.ones(len(user)), (user, channel)), network.shape)
    pairs = zip(*sparse.triu(hears.T @ hears, 1).nonzero(), strict=True)
    return [
        (network.channels[one], network.channels[other]) for one, other in pairs if (one - other) % frequencies == 0
    ]


def solve(network: pfopt.Network, limit: limits.Limit) -> pfopt.Solution:
    solution = pfopt.joint(network, limits=[limit]).solve()
    assert [attempt.method for attempt in solution.attempts] == ["interior"]
    return solution


def speeds() -> Iterator[tuple[object, ...]]:
    wlan, uji = section_v(10_000, 32), survey("uji-indoorloc.csv")
    instances = {
        "WLAN 10,000x1,024, backhaul 24": (wlan, limits.backhaul(24)),
        "the same, APs two apart in conflict": (wlan, limits.conflicts(two_apart(32))),
        "UJI survey, backhaul 30": (uji, limits.backhaul(30)),
        "the same, APs heard together in conflict": (uji, limits.conflicts(heard_together(uji))),
    }
    for name, (network, limit) in instances.items():
        price = solve(network, limit).duals[limit.name]
        ours, baseline, times = against_cvxpy(network, limits=[limit])
        yield name, f"{np.count_nonzero(price):,} of {len(price):,}", duration(ours), baseline, ratio(times)


def largest() -> Iterator[tuple[object, ...]]:
    network, limit = pfopt.Network(section_v(100_000, 100)), limits.backhaul(24)
    spent = seconds(lambda: solve(network, limit), least=1)
    tracemalloc.start()
    solve(network, limit)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield "WLAN 100,000x10,000, backhaul 24", duration(spent), f"{peak / 1e6:,.0f} MB"


if __name__ == "__main__":
    publish("benchmarks.md", "limits", ("instance", "rows with a price", "pfopt", "CVXPY", "times faster"), speeds())
    publish("benchmarks.md", "limits-largest", ("instance", "time", "peak memory in arrays"), largest())
