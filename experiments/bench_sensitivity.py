"""Building the sensitivity and taking one gradient, against a solve."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np
from harness import BESIDE, beside, in_turns, publish, section_v

import pfopt


def rows() -> Iterator[tuple[object, ...]]:
    rates = section_v(10_000, 32)
    solution, factors = pfopt.solve(rates), np.random.default_rng(0).random(rates.shape[0])
    # A rate table has ties, so this optimum is at a kink.
    warnings.simplefilter("ignore")
    ours, solve = in_turns(lambda: pfopt.sensitivity(solution).gradient(throughput=factors), lambda: pfopt.solve(rates))
    yield beside("`sensitivity` and one `gradient` at 10,000x1,024", ours, "`solve`", solve)


if __name__ == "__main__":
    publish("benchmarks.md", "sensitivity", BESIDE, rows())
