"""Newton's equations for the prices: symmetric, positive definite, and nearly as sparse as a forest."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import qdldl
from scipy import sparse

from pfopt._util.arrays import Floats, Indices
from pfopt.methods.jit import kernel
from pfopt.methods.scalars import signed, unsigned

# Ordering the equations costs ten times as much as factoring them, so a pair of channels keeps its place after its
# last user has left. But such places fill the factors in, so they are given up after this many steps.
STEPS_TO_KEEP_A_PLACE = 16
# A new pair waits for its place until the order is this many steps old. Without it, those channels only move less.
STEPS_BETWEEN_ORDERINGS = 4
# With no more channels than this, the equations are held as a square, and ordering them costs little.
DENSE_CHANNELS = 100
# Sound factors leave a residual of a few rounding errors, and broken ones a residual as large as the solution.
BACKWARD_ERROR = 1e-6


class Slopes(NamedTuple):
    """How fast one channel's load falls with another's price. Each block has a row, and a pair may come often."""

    row: Any
    column: Any
    value: Floats
    listed: Indices  # how much of each block's row is in use


class Triangle(NamedTuple):
    """The upper triangle of the scaled equations, column by column. The diagonal is the last entry of each."""

    place: Indices  # k * channels + j for the entry (j, k), in rising order
    start: Indices  # column k has the entries start[k] up to start[k + 1]
    last_used: Indices  # the step in which each entry last had a value
    value: Floats

    @classmethod
    def of(cls, place: Indices, last_used: Indices, channels: int) -> Triangle:
        return cls(place, np.searchsorted(place, np.arange(channels + 1) * channels), last_used, np.zeros(len(place)))


class Equations:
    def __init__(self, channels: int) -> None:
        self.right, self.steps, self.next_ordering = np.empty(channels), 0, 0
        self.triangle = Triangle.of(np.arange(channels) * (channels + 1), np.zeros(channels, np.intp), channels)
        self.solver: Any = None

    def solve(self, channel: Any, slopes: Slopes) -> None:
        """Set each channel's ``step`` to what would bring the gradient to 0, were the loads linear in the prices."""
        self.steps += 1
        size, new = len(channel), np.empty(slopes.value.size, np.intp)
        missing = _fill(channel, slopes, self.triangle, self.steps, self.right, new)
        if self.solver is None or (missing and self.steps >= self.next_ordering):
            kept = self.triangle.last_used > self.steps - STEPS_TO_KEEP_A_PLACE
            place, first = np.unique(np.concatenate([self.triangle.place[kept], new[:missing]]), return_index=True)
            triangle = Triangle.of(place, self.triangle.last_used[kept].take(first, mode="clip"), size)
            _fill(channel, slopes, triangle, self.steps, self.right, new)
            self.matrix = sparse.csc_matrix((triangle.value, place % size, triangle.start), (size, size))
            self.triangle, self.solver = triangle._replace(value=self.matrix.data), None
            self.next_ordering = self.steps + STEPS_BETWEEN_ORDERINGS * (size > DENSE_CHANNELS)
        try:
            if self.solver is None:
                self.solver = qdldl.Solver(self.matrix, upper=True)
            else:
                self.solver.update(self.matrix, upper=True)
            solved = self.solver.solve(self.right)
        except RuntimeError:
            solved = None
        # QDLDL raises at a zero pivot only in its first factorisation. An update keeps part of the old factors.
        if solved is None or not _solves(self.triangle, solved, self.right.copy()):
            # Rounding has made a pivot 0. The diagonal alone still leads downhill.
            solved = self.right
        np.multiply(solved, channel["scale"], out=channel["step"])


@kernel
def _solves(triangle: Triangle, solution: Floats, residual: Floats) -> bool:
    """Whether the backward error is small. ``residual`` comes as the right-hand side."""
    size, scale, error = len(solution), 0.0, 0.0
    for k in range(size):
        scale += abs(solution[k]) + abs(residual[k])
        residual[k] -= solution[k]
        for at in range(unsigned(triangle.start[k]), unsigned(triangle.start[k + 1] - 1)):
            j = unsigned(triangle.place[at] - k * size)
            residual[j] -= triangle.value[at] * solution[k]
            residual[k] -= triangle.value[at] * solution[j]
    for k in range(size):
        error += abs(residual[k])
    return error <= BACKWARD_ERROR * scale < np.inf


@kernel
def _fill(channel: Any, slopes: Slopes, triangle: Triangle, now: int, right: Floats, new: Indices) -> int:
    """Write the scaled equations. Returns how many entries have no place, and lists in ``new`` the places they need."""
    place, start, last_used, value = triangle
    size, missing = len(channel), 0
    for at in range(len(value)):
        value[at] = 0.0
    for k in range(size):
        diagonal = start[k + 1] - 1
        value[diagonal], last_used[diagonal], right[k] = 1.0, now, -channel[k].gradient * channel[k].scale
    for block in range(len(slopes.listed)):
        for at in range(slopes.listed[block]):
            one, other = slopes.row[block, at], slopes.column[block, at]
            j, k = min(one, other), max(one, other)
            entry = slopes.value[block, at] * channel[j].scale * channel[k].scale
            if entry == 0:
                continue
            wanted = signed(k) * size + j
            found = start[k] + np.searchsorted(place[start[k] : start[k + 1]], wanted)
            if place[found] == wanted:
                value[found], last_used[found] = value[found] + entry, now
            else:
                new[missing], missing = wanted, missing + 1
    return missing
