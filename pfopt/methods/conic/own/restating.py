"""Conic data as CVXPY constraints on a program's variable, beside the way to their dual point."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from pfopt._util.arrays import Floats, Indices, group_max
from pfopt.certificate.cones import Cones, into_dual_cone, triangle
from pfopt.methods.conic.program import Program

# A constraint, its rows in the data, and the function that puts its dual value into their order.
Part = tuple[Any, Indices, Callable[[Any], Any]]


class Restated:
    def __init__(self, program: Program, cones: Cones, goal: int | None = None, elastic: bool = False) -> None:
        """The row ``goal`` is no constraint. If ``elastic``, each row gets a variable to make up its lack."""
        self.cones, self._goal, self.elastic = cones, goal, elastic
        self._lack = cp.Variable(len(cones.b)) if elastic else None
        self._share, self._others = program.share, cp.Variable(cones.on_others.shape[1])
        self._on_share = sparse.csr_array(cones.on_links @ sparse.diags_array(program.units.share))
        self._parts = list(self._restate())
        self.constraints = [constraint for constraint, _, _ in self._parts]

    def _slack(self, rows: Indices) -> Any:
        flat = rows.ravel()
        slack = self.cones.b[flat] - self._on_share[flat] @ self._share
        if self._others.size:
            slack -= self.cones.on_others[flat] @ self._others
        if self._lack is not None:
            slack += self._lack[flat]
        return slack if rows.ndim == 1 else cp.reshape(slack, rows.shape, order="C")

    def _restate(self) -> Iterator[Part]:
        layout = self.cones.layout
        zero, nonnegative, second_order, semidefinite, exponential, power = layout.split(np.arange(len(self.cones.b)))
        if len(zero):
            yield -self._slack(zero) == 0, zero, np.ravel
        if len(nonnegative := nonnegative[nonnegative != self._goal]):
            yield self._slack(nonnegative) >= 0, nonnegative, np.ravel
        sizes = np.array(layout.second_order, np.intp)
        for size in np.unique(sizes):
            rows = second_order[np.arange(size)[:, None] + (np.cumsum(sizes) - sizes)[sizes == size]]
            yield cp.SOC(self._slack(rows[0]), self._slack(rows[1:])), rows.ravel(), _joined
        for side in layout.semidefinite:
            yield self._matrix(side, semidefinite[: side * (side + 1) // 2])
            semidefinite = semidefinite[side * (side + 1) // 2 :]
        if (rows := exponential.reshape(-1, 3).T).size:
            yield cp.ExpCone(*map(self._slack, rows)), rows.ravel(), _joined
        if (rows := power.reshape(-1, 3).T).size:
            yield cp.PowCone3D(*map(self._slack, rows), np.array(layout.power)), rows.ravel(), _joined

    def _matrix(self, side: int, rows: Indices) -> Part:
        row, column, factor = triangle(side)
        places, factors = np.zeros((side, side), np.intp), np.ones((side, side))
        places[row, column] = places[column, row] = rows
        factors[row, column] = factors[column, row] = factor
        return cp.PSD(cp.multiply(1 / factors, self._slack(places))), rows, lambda dual: dual[row, column] * factor

    def goal(self) -> Any:
        """The slack of the objective's row, less its constant."""
        return cp.sum(self._slack(np.array([self._goal])) - self.cones.b[self._goal])

    def violation(self) -> Any:
        """How much the rows of an elastic problem lack, in all."""
        return cp.norm1(self._lack)

    def others(self) -> Floats:
        """The last run's values of the variables beside the shares."""
        value = self._others.value
        return np.zeros(self._others.size) if value is None else value

    def dual(self, utility_unit: float, noise: float) -> Floats:
        """The last solve's dual point, in the dual cone: exactly 0 on a cone where it is noise beside the slack."""
        cones, z = self.cones, np.zeros(len(self.cones.b))
        for constraint, rows, flatten in self._parts:
            z[rows] = flatten(constraint.dual_value)
        slack = cones.b - self._on_share @ self._share.value - cones.on_others @ self.others()
        cone = cones.layout.cone_of_rows()
        size, room = (group_max(cone, np.abs(rows), len(z))[cone] for rows in (z, slack))
        return into_dual_cone(cones.layout, np.where(size < np.minimum(noise, room), 0.0, z)) * utility_unit


def _joined(parts: Any) -> Floats:
    return np.concatenate([np.ravel(part) for part in parts])
