"""The caller's own constraints in conic form, and the linear cut that any point of the dual cone gives.

With s = b - A P - B x in the cone and z in its dual, z.s >= 0. So (A'z).P <= b.z wherever B'z = 0, for every
airtime P that meets the constraints with any values x of the other variables. That needs no gradient, and holds at
a kink.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices, group_max, group_sum
from pfopt.problem.candidate import Cut

# "Nearby" is this part of a variable's own size away.
NEARBY = 0.01


class Layout(NamedTuple):
    """The cones, in the order of their rows."""

    zero: int
    nonnegative: int
    second_order: tuple[int, ...]
    semidefinite: tuple[int, ...]  # the sides of the matrices; each has its lower triangle by columns
    exponential: int
    power: tuple[float, ...]

    def sizes(self) -> Indices:
        """The rows of each cone."""
        triangles = [side * (side + 1) // 2 for side in self.semidefinite]
        triples = [3] * (self.exponential + len(self.power))
        return np.array([1] * (self.zero + self.nonnegative) + [*self.second_order, *triangles, *triples], np.intp)

    def cone_of_rows(self) -> Indices:
        return np.arange(len(sizes := self.sizes())).repeat(sizes)

    def split(self, rows: Any) -> list[Any]:
        """Cut a vector with one entry a row into the six kinds."""
        triangles = sum(side * (side + 1) // 2 for side in self.semidefinite)
        counts = [self.zero, self.nonnegative, sum(self.second_order), triangles, 3 * self.exponential]
        return np.split(rows, np.cumsum(counts))


class Cones(NamedTuple):
    """``b - on_links @ P - on_others @ x`` lies in the cones. The unit of each x is its expected size."""

    b: Floats
    on_links: Any
    on_others: Any
    layout: Layout


def triangle(side: int) -> tuple[Indices, Indices, Floats]:
    """Where each row of a semidefinite cone stands in its matrix, and the factor that it carries."""
    column, row = np.triu_indices(side)
    return row, column, np.where(row == column, 1.0, 2**0.5)


@np.errstate(all="ignore")
def into_dual_cone(layout: Layout, point: Floats) -> Floats:
    """A point of the dual cone, which is ``point`` itself if that lies in it."""
    z = point.copy()
    _, nonnegative, second_order, semidefinite, exponential, power = layout.split(z)
    np.maximum(nonnegative, 0.0, out=nonnegative)
    if layout.second_order:
        heads = np.cumsum((0, *layout.second_order[:-1]))
        squares = second_order**2
        squares[heads] = 0.0
        second_order[heads] = np.maximum(second_order[heads], np.sqrt(np.add.reduceat(squares, heads)))
    for side in layout.semidefinite:
        row, column, factor = triangle(side)
        matrix = np.zeros((side, side))
        matrix[row, column] = semidefinite[: len(row)] / factor
        semidefinite[: len(row)] += max(0.0, -np.linalg.eigvalsh(matrix)[0]) * (row == column)
        semidefinite = semidefinite[len(row) :]
    # The dual of the exponential cone: u < 0 and -u exp(v / u) <= e w; or u = 0 and v, w >= 0.
    u, v, w = exponential.reshape(-1, 3).T
    w[:] = np.maximum(w, 0.0)
    u[:] = np.where(w > 0, np.minimum(u, 0.0), 0.0)
    v[:] = np.maximum(v, np.where(u < 0, u * (1 + np.log(w / -u)), 0.0))
    # The dual of a power cone: (u / a)^a (v / (1 - a))^(1 - a) >= |w|.
    (u, v, w), a = power.reshape(-1, 3).T, np.array(layout.power)
    u[:], v[:] = np.maximum(u, 0.0), np.maximum(v, 0.0)
    most = (u / a) ** a * (v / (1 - a)) ** (1 - a)
    w[:] = np.clip(w, -most, most)
    return z


def cut_from(cones: Cones, z: Floats, share: Floats, scale: Floats, others: Floats, goal: int | None = None) -> Cut:
    """The cut of a point of the dual cone, with its slack at these shares and values of the other variables.

    B'z is 0 only to a solver's accuracy. What is left of it counts as slack, at each variable's size. The row
    ``goal`` holds an objective, whose slack is no waste.
    """
    cone, count = cones.layout.cone_of_rows(), len(cones.layout.sizes())
    extent = np.maximum(np.abs(others), 1.0)
    left_over = np.abs(cones.on_others.T @ z) * extent
    slack = cones.b - cones.on_links @ share - cones.on_others @ others
    if goal is not None:
        slack[goal] = 0.0
    size = np.abs(cones.b) + abs(cones.on_links) @ (share + scale) + abs(cones.on_others) @ np.abs(others)
    worth = group_sum(cone, np.abs(z) * size, count)
    # A row without a constant can be 0 at the optimum, and is then measured against the scale of its variables.
    expected = (abs(cones.on_links) @ scale) / NEARBY + abs(cones.on_others) @ extent
    misaligned, least = _second_order_rows(cones.layout, z, slack, size + (cones.b == 0) * expected)
    idle = np.abs(group_sum(cone, z * slack, count)) + worth * misaligned
    return Cut(
        charge=cones.on_links.T @ z,
        bound=float(cones.b @ z + left_over.sum()),
        idle=np.concatenate([idle, left_over]),
        worth=np.concatenate([worth, (abs(cones.on_others).T @ np.abs(z)) * extent]),
        gross=abs(cones.on_links).T @ np.abs(z),
        least=least,
    )


@np.errstate(all="ignore")
def _second_order_rows(layout: Layout, z: Floats, slack: Floats, size: Floats) -> tuple[Floats, float]:
    """Look at each row of a second-order cone on its own scale. The product z . s alone would not see a row that is
    small beside the others, such as a poor user's in a norm.

    Complementarity there means z_0 s_j + s_0 z_j = 0 for each row j of the tail. Returns each cone's largest error in
    that, squared, since a tolerance on a product allows its square root in each factor. Also returns the least that
    moving any such row by its own size is worth.
    """
    cone, sizes = layout.cone_of_rows(), layout.sizes()
    rows = layout.split(np.arange(len(z)))[2]
    head = (np.cumsum(sizes) - sizes)[cone[rows]]
    priced = (rows != head) & (z[head] > 0) & (size[rows] > 0)
    rows, head = rows[priced], head[priced]
    scale = z[head] * size[rows] + np.abs(slack[head] * z[rows])
    error = np.abs(z[head] * slack[rows] + slack[head] * z[rows]) / scale
    worth = z[head] * size[rows] * np.minimum(size[rows] / np.abs(slack[head]), 1.0)
    return np.minimum(group_max(cone[rows], (2 * error) ** 2, len(sizes)), 1.0), float(worth.min(initial=np.inf))
