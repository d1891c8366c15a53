"""A problem and its answer in fractions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from pfopt._util.exact import as_written, fractions_of
from pfopt.problem.problem import Problem

Vector = Sequence[Fraction]


class Row(NamedTuple):
    """Row ``position`` of the block ``name``: the sum of ``terms[link] * x[link]`` is at most ``bound``."""

    name: str
    position: int
    terms: dict[int, Fraction]
    bound: Fraction


class ExactProblem(NamedTuple):
    """``weight`` has the served users only, and holds the priorities under max-min. The first two go by link."""

    user: Sequence[int]
    rate: Vector
    weight: dict[int, Fraction]
    alpha: Any  # a Fraction, or infinity
    rows: Sequence[Row]

    @classmethod
    def of(cls, problem: Problem) -> ExactProblem:
        """A float counts as the decimal that spells it. Under individual-channel PF each link is a user."""
        network, criterion = problem.network, problem.criterion
        weights = fractions_of(network.weights, network.exact.get("weight"))
        if problem.alpha == math.inf:
            weights = fractions_of(problem.bounds()[0], criterion.exact.get("priority"))
        owner, user = network.links.user.tolist(), problem.reduced.network.links.user.tolist()
        rows = [Row(block.name, at, *row) for block in problem.rows for at, row in block.exact_rows().items()]
        alpha = criterion.exact.get("alpha", as_written(problem.alpha))
        return cls(user, network.exact_rates(), {i: weights[o] for i, o in zip(user, owner, strict=True)}, alpha, rows)


class Dual(NamedTuple):
    """Multipliers of the rows, under which no user's throughput is ``worth`` more than it costs."""

    worth: dict[int, Fraction]
    multipliers: Vector


class ExactAnswer(NamedTuple):
    """Feasible shares, by link, and what shows that they are optimal or nearly so.

    Attributes:
        multipliers: one for each row. Under max-min they are those of the lowest level.
        bounds: for each served user, two numbers around its optimal throughput; ``None`` if the shares are optimal.
        duals: under max-min, one or more for each level. Below alpha 1, those that show users who can get nothing.
        heights: under max-min without coupling rows, each channel's height and price may stand in place of ``duals``.
    """

    shares: Vector
    multipliers: Vector
    bounds: dict[int, tuple[Fraction, Fraction]] | None = None
    duals: Sequence[Dual] = ()
    heights: Sequence[tuple[Any, Fraction]] = ()
