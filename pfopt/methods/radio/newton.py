"""Newton's equations for the prices: symmetric, positive definite, and nearly as sparse as a forest."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import qdldl
from scipy import sparse

from pfopt._util.arrays import Floats, Indices
from pfopt.methods.jit import kernel
from pfopt.methods.scalars import signed

# Ordering the equations costs ten times as much as factoring them, so a pair of channels keeps its place after its
# last user has left. But such places fill the factors in, so they are given up after this many steps.
MEMORY = 16
# A new pair waits for its place until the order is this many steps old. Without it, those channels only move less.
PATIENCE = 4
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


class Equations:
    def __init__(self, channels: int) -> None:
        self.right, self.steps, self.order_due = np.empty(channels), 0, 0
        self.solver: Any = None
        self._lay_out(np.arange(channels) * (channels + 1), np.zeros(channels, np.intp))

    def _lay_out(self, place: Indices, used: Indices) -> None:
        """The upper triangle has the entry (j, k) at the place k * channels + j, and last ``used`` it in some step."""
        size = len(self.right)
        self.place, self.used, self.start = place, used, np.searchsorted(place, np.arange(size + 1) * size)
        self.value = np.zeros(len(place))

    def solve(self, channel: Any, slopes: Slopes) -> None:
        """Set each channel's ``step`` to what would use up the errors, were the loads linear in the prices."""
        self.steps += 1
        size, new = len(channel), np.empty(slopes.value.size, np.intp)
        missing = _fill(channel, *slopes, self.place, self.start, self.used, self.steps, self.value, self.right, new)
        if self.solver is None or (missing and self.steps >= self.order_due):
            kept = self.used > self.steps - MEMORY
            place, first = np.unique(np.concatenate([self.place[kept], new[:missing]]), return_index=True)
            self._lay_out(place, self.used[kept].take(first, mode="clip"))
            _fill(channel, *slopes, self.place, self.start, self.used, self.steps, self.value, self.right, new)
            self.matrix = sparse.csc_matrix((self.value, place % size, self.start), (size, size))
            self.value, self.solver = self.matrix.data, None
            self.order_due = self.steps + PATIENCE * (size > DENSE_CHANNELS)
        try:
            if self.solver is None:
                self.solver = qdldl.Solver(self.matrix, upper=True)
            else:
                self.solver.update(self.matrix, upper=True)
            solved = self.solver.solve(self.right)
        except RuntimeError:
            solved = None
        # QDLDL raises at a zero pivot only in its first factorisation. An update keeps part of the old factors.
        if solved is None or not _solves(self.matrix.indices, self.start, self.value, solved, self.right.copy()):
            # Rounding has made a pivot 0. The diagonal alone still leads downhill.
            solved = self.right
        np.multiply(solved, channel["scale"], out=channel["step"])


@kernel
def _solves(row: Indices, start: Indices, value: Floats, solution: Floats, residual: Floats) -> bool:
    """Whether the backward error is small. ``residual`` comes as the right-hand side."""
    scale = 0.0
    for k in range(len(solution)):
        scale += abs(solution[k]) + abs(residual[k])
    for k in range(len(solution)):
        residual[k] -= solution[k]
        for at in range(start[k], start[k + 1] - 1):
            residual[row[at]] -= value[at] * solution[k]
            residual[k] -= value[at] * solution[row[at]]
    error = 0.0
    for k in range(len(solution)):
        error += abs(residual[k])
    return error <= BACKWARD_ERROR * scale < np.inf


@kernel
def _fill(*arguments: Any) -> int:
    """Write the scaled equations. Returns how many entries have no place, and lists the places that they need."""
    channel, row, column, slope, listed, place, start, used, now, value, right, new = arguments
    size, missing = len(channel), 0
    for at in range(len(value)):
        value[at] = 0.0
    for k in range(size):
        value[start[k + 1] - 1], used[start[k + 1] - 1], right[k] = 1.0, now, -channel[k].error * channel[k].scale
    for block in range(len(listed)):
        for at in range(listed[block]):
            one, other = signed(row[block, at]), signed(column[block, at])
            j, k = min(one, other), max(one, other)
            entry = slope[block, at] * channel[j].scale * channel[k].scale
            if entry == 0:
                continue
            found = start[k] + np.searchsorted(place[start[k] : start[k + 1]], k * size + j)
            if place[found] == k * size + j:
                value[found], used[found] = value[found] + entry, now
            else:
                new[missing], missing = k * size + j, missing + 1
    return missing
