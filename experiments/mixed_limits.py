"""Seeded small models that mix all the limits and options: ``auto`` against ``prove``, and prices against differences.

``--models N`` runs fewer. The seeds of any faults are printed.
"""

from __future__ import annotations

import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from harness import publish

import pfopt
from pfopt import limits
from pfopt._util import workers
from pfopt.problem.rows import MatrixRows
from pfopt.validation.truth import distance

ALPHAS = (0, 0.1, 0.5, 1, 1, 1, 2, 5, 20, math.inf)
EVENTS = ("infeasible", "certified", "no answer", "wrong", "two-sided price", "wrong price")
# The relative step of a finite difference, and how closely its two sides and the price must agree.
STEP, AGREEMENT = 1e-6, 1e-3


def mixed_model(seed: int, alphas: Sequence[float] = ALPHAS, most: int = 6) -> pfopt.Model:
    """Half have small whole numbers, so that rates and bounds often tie."""
    rng = np.random.default_rng(seed)
    (users, channels), whole, alpha = rng.integers(1, most + 1, 2), rng.random() < 0.5, float(rng.choice(alphas))

    def numbers(size: Any = None) -> Any:
        return rng.integers(1, 5, size) * 1.0 if whole else rng.lognormal(0.5, 0.8, size)

    def some(size: int) -> list[int]:
        return rng.permutation(size)[: rng.integers(1, size + 1)].tolist()

    def maybe(value: Any, otherwise: Any = None) -> Any:
        return value if rng.random() < 0.35 else otherwise

    rates = numbers((users, channels)) * (rng.random((users, channels)) < 0.75)
    rates.flat[rng.integers(rates.size)] = 1
    weights = maybe(numbers(users))
    network = pfopt.Network(rates, None if alpha == math.inf else weights, supply=maybe(numbers(channels) / 2))
    least, links = numbers() / 4, len(network.links.rate)
    every = [
        limits.backhaul(numbers(channels) / 2),
        limits.backhaul(numbers(), groups={"switch": some(channels)}, name="switch"),
        limits.conflicts([pair for pair in combinations(range(channels), 2) if rng.random() < 0.4]),
        limits.total("tenant", users=some(users), at_least=least, at_most=maybe(least * rng.integers(1, 3))),
        limits.total("guests", users=some(users), channels=some(channels), of="airtime", at_most=maybe(0, least)),
        limits.linear("own", rng.integers(-1, 4, (2, links)), rng.integers(0, 4, 2)),
    ]
    floor = maybe(numbers(users) / 8 * (rng.random(users) < 0.5))
    return pfopt.joint(
        network,
        alpha=alpha,
        floor=floor,
        cap=maybe(np.maximum(numbers(users) / 2, 0 if floor is None else floor)),
        one_radio=maybe(maybe(rng.random(users) < 0.5, True), False),
        priority=weights if alpha == math.inf else None,
        limits=[limit for limit in every if rng.random() < 0.35] or every[:1],
    )


def trial(seed: int) -> list[str]:
    """What happened to one model."""
    model = mixed_model(seed)
    try:
        proof = pfopt.prove(model, digits=8)
    except pfopt.InfeasibleError:
        proof = None
    except pfopt.NotCertifiedError:
        return ["no answer"]
    try:
        solution = model.solve()
    except pfopt.InfeasibleError:
        return ["wrong" if proof else "infeasible"]
    except pfopt.NotCertifiedError:
        return ["no answer"]
    right = proof and distance(model.formulation, solution.throughput, proof.throughput.astype(np.float64)) <= 1e-3
    return ["certified", *(["wrong"] if not right else price_events(model, solution, seed))]


def price_events(model: pfopt.Model, solution: pfopt.Solution, seed: int) -> list[str]:
    """Move one row's bound both ways, and compare the utility's slopes with that row's price."""
    rng, blocks = np.random.default_rng([seed, 2]), [rows for rows in model.criterion.limits if len(rows.stated)]
    if not blocks:
        return []
    rows = blocks[rng.integers(len(blocks))]
    row, slopes = rng.choice(rows.stated), []
    for step in np.array([1, -1]) * STEP * (abs(rows.bound[row]) or 1):
        moved = MatrixRows(
            rows.name, model.network, rows.matrix, rows.bound + step * (np.arange(len(rows.bound)) == row)
        )
        criterion = replace(
            model.criterion, limits=tuple(moved if each is rows else each for each in model.criterion.limits)
        )
        try:
            slopes.append((pfopt.Model(model.network, criterion).solve(tol=1e-9).utility - solution.utility) / step)
        except pfopt.PfoptError:
            return []
    # Rounding in the utility, over the step, is the least difference that can be seen.
    noise = 1e-4 * (abs(solution.utility) + 1) / (abs(rows.bound[row]) or 1)
    if not math.isclose(*slopes, rel_tol=AGREEMENT, abs_tol=noise):
        return []
    agrees = math.isclose(np.mean(slopes), solution.duals[rows.name][row], rel_tol=AGREEMENT, abs_tol=noise)
    return ["two-sided price", *["wrong price"] * (not agrees)]


def hundred(first: int) -> list[tuple[str, int]]:
    return [(event, seed) for seed in range(first, first + 100) for event in trial(seed)]


def rows() -> Iterator[tuple[Any, ...]]:
    models = int(sys.argv[sys.argv.index("--models") + 1]) if "--models" in sys.argv else 5000
    events = [event for each in workers.run(hundred, range(0, models, 100)) for event in each]
    print([event for event in events if event[0].startswith(("no", "wrong"))], file=sys.stderr)
    counts = Counter(event for event, _ in events)
    yield f"{models:,}", *(f"{counts[event]:,}" for event in EVENTS)


if __name__ == "__main__":
    publish("benchmarks.md", "mixed-limits", ("models", *EVENTS), rows())
