"""Seeded answers, right and spoilt, whose ``error_bound`` is held against their true error.

``--models N`` runs fewer. The truth is a proof in 14 digits. Each model gives ten answers.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from harness import SURVEYS, publish, survey
from mixed_limits import mixed_model

import pfopt
from pfopt._util import workers
from pfopt.validation.cases import Recipe
from pfopt.validation.planting import planted

ALPHAS = (0.1, 0.5, 1, 1, 1, 2, 5, 20)
KINDS = ("the solver's own", "noise in every share", "a share moved to another user", "all scaled", "a negative share")


def answers(right: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[int, np.ndarray]]:
    """Each with the number of its kind. The size of the damage runs from rounding to a half."""
    yield 0, right
    for kind in (1, 1, 1, 2, 2, 2, 3, 3, 4):
        size, airtime = 10 ** rng.uniform(-13, -0.3), right.copy()
        (user, channel), other = rng.permutation(np.argwhere(right))[0], rng.integers(len(right))
        if kind == 1:
            airtime *= 1 + size * rng.uniform(-1, 1, right.shape)
        elif kind == 3:
            airtime *= 1 + size * rng.choice([-1, 1])
        else:
            moved = size * right[user, channel] * (1 if kind == 2 else -1)
            airtime[user, channel] -= moved
            airtime[other, channel] += moved
        yield kind, airtime


def trial(seed: int) -> list[tuple[int, float, float]]:
    """Each answer's kind, bound and true error. A quarter of the models have limits."""
    rng = np.random.default_rng([seed, 1])
    alpha = float(rng.choice(ALPHAS))
    recipe = Recipe(alpha, *(rng.random(4) < 0.35).tolist())
    model = mixed_model(seed, (alpha,), 4) if seed % 4 == 0 else planted(recipe, rng, 5).whole().model
    try:
        solution, proof = model.solve(), pfopt.prove(model, digits=14)
    except pfopt.InfeasibleError:
        return []
    except pfopt.NotCertifiedError:
        print(f"Seed {seed} has no answer.", file=sys.stderr)
        return []
    truth, found = proof.throughput.astype(np.float64), []
    for kind, airtime in answers(solution.airtime, rng) if truth.any() else ():
        certificate = pfopt.certify(model, airtime) if kind else solution.certificate
        apart = np.abs((airtime * model.network.rates).sum(axis=1) - truth)
        # The truth is itself known only to 14 digits.
        found.append((kind, certificate.error_bound, (apart[truth > 0] / truth[truth > 0]).max() - 1e-14))
    return found


def hundred(first: int) -> list[tuple[int, float, float]]:
    return [each for seed in range(first, first + 100) for each in trial(seed)]


def rows() -> Iterator[tuple[Any, ...]]:
    models = int(sys.argv[sys.argv.index("--models") + 1]) if "--models" in sys.argv else 11_000
    kind, bound, error = np.concatenate(workers.run(hundred, range(0, models, 100))).T
    for number, name in enumerate(KINDS):
        mine = kind == number
        counts = mine.sum(), (mine & (bound < np.inf)).sum(), (mine & (bound < error)).sum()
        yield name, *(f"{count:,}" for count in counts), f"{np.median(bound[mine]):.0e}"


def surveys() -> Iterator[tuple[Any, ...]]:
    for name in SURVEYS:
        bounds = (
            pfopt.joint(survey(name), alpha=alpha).solve().certificate.error_bound for alpha in (0.5, 1, 2, 5, 20)
        )
        yield f"`{name}`", *(f"{bound:.0e}" if bound < 1 else "none" for bound in bounds)


if __name__ == "__main__":
    publish("benchmarks.md", "survey-bounds", ("survey", "alpha 0.5", "1", "2", "5", "20"), surveys())
    columns = ("answer", "answers", "with a finite bound", "bound below the error", "median bound")
    publish("benchmarks.md", "error-bounds", columns, rows())
