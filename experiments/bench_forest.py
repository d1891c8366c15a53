"""The whole ``pfopt.solve`` call against the sparse, scaled CVXPY model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from harness import against_cvxpy, duration, publish, ratio, section_v, survey

import pfopt


def instances() -> dict[str, Any]:
    rng = np.random.default_rng(0)
    return {
        "WLAN 64x16": section_v(64, 4),
        "WLAN 1,024x256, sparse": section_v(1024, 16),
        "WLAN 10,000x1,024, sparse": section_v(10_000, 32),
        "UJI survey": np.array(survey("uji-indoorloc.csv").rates),
        "uniform 100,000x4": rng.random((100_000, 4)),
        "uniform 50x5,000": rng.random((50, 5000)),
        "WLAN 1,024x256, dense": section_v(1024, 16).toarray(),
        "WLAN 10,000x1,024, dense": section_v(10_000, 32).toarray(),
    }


def rows() -> Iterator[tuple[object, ...]]:
    for name, rates in instances().items():
        solution = pfopt.solve(rates)
        assert [attempt.method for attempt in solution.attempts] == ["forest"]
        ours, baseline, times = against_cvxpy(rates, rounds=3 if len(solution.network.links.rate) > 100_000 else 7)
        yield name, duration(ours), baseline, ratio(times)


if __name__ == "__main__":
    publish("benchmarks.md", "forest", ("instance", "pfopt", "CVXPY", "times faster"), rows())
