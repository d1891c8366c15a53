"""The forest method on each extended model, against the sparse, scaled CVXPY model of the same program."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from harness import against_cvxpy, duration, publish, ratio, section_v, survey

import pfopt


def models() -> Iterator[tuple[str, str, Any, dict[str, float]]]:
    instances = {
        "WLAN 1,024x256": section_v(1024, 16),
        "WLAN 10,000x1,024": section_v(10_000, 32),
        "UJI survey": np.array(survey("uji-indoorloc.csv").rates),
    }
    for instance, rates in instances.items():
        plain = pfopt.solve(rates)
        served = plain.throughput[plain.network.served]
        choices = {f"alpha {alpha:g}": {"alpha": alpha} for alpha in (0.5, 2.0, 5.0)}
        choices |= {"floor": {"floor": 1.2 * served.min()}, "cap": {"cap": np.median(served)}}
        for name, options in (choices | {"max-min": {"alpha": math.inf}}).items():
            yield instance, name, rates, options


def rows() -> Iterator[tuple[object, ...]]:
    for instance, name, rates, options in models():
        assert [attempt.method for attempt in pfopt.joint(rates, **options).solve().attempts] == ["forest"]
        ours, baseline, times = against_cvxpy(rates, **options)
        yield instance, name, duration(ours), baseline, ratio(times)


if __name__ == "__main__":
    publish("benchmarks.md", "models", ("instance", "model", "pfopt", "CVXPY", "times faster"), rows())
