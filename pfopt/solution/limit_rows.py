"""How much of each limit an answer uses, and what one more unit of it is worth."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pfopt.network import pick
from pfopt.problem.allocation import Allocation
from pfopt.problem.problem import Problem


class LimitRow(NamedTuple):
    limit: str
    row: Hashable
    used: float
    bound: float
    price: float


def limit_rows(problem: Problem, allocation: Allocation, duals: Mapping[str, Any]) -> list[LimitRow]:
    """Each row of each limit that has a bound."""
    found: list[LimitRow] = []
    for rows in problem.limits:
        which = np.flatnonzero(rows.bound < np.inf)
        prices = duals.get(rows.name, np.zeros(len(rows.bound)))
        figures = (
            each[which].tolist() for each in (rows.as_given(rows.used(allocation)), rows.as_given(rows.bound), prices)
        )
        found += (LimitRow(rows.name, *row) for row in zip(pick(rows.labels, which), *figures, strict=True))
    return found
