"""The simplex method in fractions, on a sparse dictionary (Chvatal, Linear Programming, chapter 2).

It has one operation, from which the search builds every linear program that it needs: add a variable, raise it as far
as the rows allow, and keep it there. All bounds start at 0 or more, so there is no first phase.
"""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq

# After so many pivots in a row that gain nothing, Bland's rule takes over, which cannot cycle.
_STALLED = 20
_ZERO = fmpq(0)


def _to_fmpq(number: Fraction | int) -> Any:
    return fmpq(number.numerator, number.denominator)


def _to_fraction(number: Any) -> Fraction:
    return Fraction(int(number.p), int(number.q))


class Dictionary:
    """Each basic variable is ``value[v] + sum(row[v][j] * x[j])``, over the variables j that are not basic.

    The problem's variables are numbered from 0, and the slack of row r is ``~r``.
    """

    def __init__(
        self, rows: Sequence[tuple[Mapping[int, Fraction], Fraction]], variables: int, deadline: float
    ) -> None:
        self.row = {~r: {j: -_to_fmpq(a) for j, a in terms.items()} for r, (terms, _) in enumerate(rows)}
        self.value = {~r: _to_fmpq(bound) for r, (_, bound) in enumerate(rows)}
        self.rows, self.variables, self.deadline = len(rows), variables, deadline

    def copy(self) -> Dictionary:
        other = copy.copy(self)
        other.row, other.value = {v: dict(row) for v, row in self.row.items()}, dict(self.value)
        return other

    def add_row(self, terms: Mapping[int, Fraction]) -> int:
        """Add the row ``terms . x <= 0``, which the present solution must meet. Returns its number."""
        row: dict[int, Any] = {}
        for j, a in terms.items():
            for k, b in self.row.get(j, {j: fmpq(1)}).items():
                row[k] = row.get(k, _ZERO) - _to_fmpq(a) * b
        self.row[~self.rows] = {k: b for k, b in row.items() if b}
        self.value[~self.rows] = -sum((_to_fmpq(a) * self.value.get(j, _ZERO) for j, a in terms.items()), _ZERO)
        self.rows += 1
        return self.rows - 1

    def solution(self, count: int) -> list[Fraction]:
        """The first variables' values."""
        return [_to_fraction(self.value.get(j, _ZERO)) for j in range(count)]

    def raise_by(self, column: Mapping[int, Fraction]) -> tuple[Fraction, list[Fraction]]:
        """Find the largest t by which each row r can be tightened by ``t * column[r]``, and tighten them so.

        Returns t, and the rows' multipliers. The rows must bound t.
        """
        new, self.variables = self.variables, self.variables + 1
        # Tightening a row by d has the same effect on the other variables as d more of its slack.
        tightened = {~r: _to_fmpq(amount) for r, amount in column.items()}
        for v, row in self.row.items():
            entry = sum((a * tightened[j] for j, a in row.items() if j in tightened), _ZERO) - tightened.get(v, _ZERO)
            if entry:
                row[new] = entry
        stalled = 0
        while gains := {j: a for j, a in self.row.get(new, {new: fmpq(1)}).items() if a > 0}:
            entering = min(gains) if stalled > _STALLED else max(gains, key=gains.__getitem__)
            step, leaving = min(
                (self.value[v] / -row[entering], v) for v, row in self.row.items() if row.get(entering, 0) < 0
            )
            self._pivot(entering, leaving)
            stalled = 0 if step else stalled + 1
        # From now on the variable stands for its excess over this value, so that it can never fall back.
        reached, self.value[new] = self.value[new], _ZERO
        return _to_fraction(reached), [_to_fraction(-self.row[new].get(~r, _ZERO)) for r in range(self.rows)]

    def _pivot(self, entering: int, leaving: int) -> None:
        if self.deadline < math.inf and time.perf_counter() > self.deadline:
            raise TimeoutError
        old = self.row.pop(leaving)
        factor = -1 / old.pop(entering)
        solved = {j: a * factor for j, a in old.items()} | {leaving: -factor}
        value = self.value.pop(leaving) * factor
        for v, row in self.row.items():
            if (weight := row.pop(entering, None)) is not None:
                self.value[v] += weight * value
                for j, a in solved.items():
                    if entry := row.get(j, _ZERO) + weight * a:
                        row[j] = entry
                    else:
                        del row[j]
        self.row[entering], self.value[entering] = solved, value
