"""A model's airtime and throughput as CVXPY expressions in the caller's units.

The variable has one entry a link, but CVXPY spends memory on every cell of a users x channels expression. So a part of
the airtime, and a sum over it, are built straight from the links. Any other use of a large airtime is refused.
"""

from __future__ import annotations

from collections.abc import Hashable
from numbers import Integral
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.sum import Sum
from scipy import sparse

from pfopt._util.arrays import Floats, Indices, Labels
from pfopt.errors import InputError
from pfopt.methods.conic.program import Program
from pfopt.network import Network
from pfopt.problem.allocation import find_links, positions
from pfopt.problem.rows import sums_by
from pfopt.problem.utility import named

# CVXPY takes about 30 bytes a cell. Beyond both of these, that would be gigabytes and mostly zeros.
MOST_CELLS, MOST_CELLS_A_LINK = 30_000_000, 20


class _Labelled(cp.reshape):
    """An expression whose index may hold labels. A whole number is always a position, as elsewhere in CVXPY."""

    network: Network
    program: Program

    def copy(self, args: Any = None, id_objects: Any = None) -> Any:
        return cp.reshape(*(args or self.args), *self.get_data())

    def _by_position(self, key: Any) -> Any:
        parts = key if isinstance(key, tuple) else (key,)
        if len(parts) > self.ndim or any(part is None or part is Ellipsis for part in parts):
            return key
        sides = (self.network.users, "user"), (self.network.channels, "channel")
        return tuple(_positions(part, *side) for part, side in zip(parts, sides, strict=False))


def _positions(part: Any, labels: Labels, kind: str) -> Any:
    if isinstance(part, slice | Integral) or sparse.issparse(part):
        return part
    if isinstance(part, Hashable) and (not isinstance(part, tuple | range) or part in labels):
        return int(positions(labels, [part], kind)[0])
    return part if np.asarray(part).dtype.kind in "iub" else positions(labels, list(part), kind)


class Throughput(_Labelled):
    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(self._by_position(key))


class Airtime(_Labelled):
    def __getitem__(self, key: Any) -> Any:
        # These are views, so a slice of them takes no memory either.
        grids = np.broadcast_arrays(*np.ogrid[: self.shape[0], : self.shape[1]])
        user, channel = (np.asarray(grid[self._by_position(key)]) for grid in grids)
        self.check_size(user.size, "This part of model.airtime")
        link = find_links(self.network, user.ravel("F"), channel.ravel("F"))
        return self.gathered(np.flatnonzero(link >= 0), link[link >= 0], 1.0, user.shape)

    def gathered(self, cell: Indices, link: Indices, factor: Any, shape: tuple[int, ...]) -> Any:
        """An expression in which each of these cells has its link's share times its factor."""
        unit: Floats = self.program.units.share
        matrix = sparse.csc_array((factor * unit[link], (cell, link)), (int(np.prod(shape)), len(unit)))
        return cp.reshape(named("pick", matrix) @ self.program.share, shape, order="F")

    def check_size(self, cells: int, what: str) -> None:
        if cells > max(MOST_CELLS, MOST_CELLS_A_LINK * len(self.network.links.rate)):
            raise InputError(
                f"{what} has {cells:,} cells for {len(self.network.links.rate):,} links, and CVXPY would need "
                "memory for each. Use parts of it, such as model.airtime[:, k], or sums over it. "
                "Or state the limit with pfopt.limits.linear, total or backhaul."
            )


def throughput(network: Network, program: Program) -> Throughput:
    (user, _, rate), users = network.links, network.shape[0]
    expression = Throughput(
        named("rate", sums_by(user, rate * program.units.share, users)) @ program.share, (users,), "F"
    )
    expression.network, expression.program = network, program
    return expression


def airtime(network: Network, program: Program) -> Airtime:
    """Users x channels. Column storage keeps its matrix at one entry a link."""
    (user, channel, _), (users, channels) = network.links, network.shape
    spread = sparse.csc_array(
        (program.units.share, channel * users + user, np.arange(len(user) + 1)), shape=(users * channels, len(user))
    )
    expression = Airtime(named("spread", spread) @ program.share, (users, channels), "F")
    expression.network, expression.program = network, program
    return expression


def compact(expression: Any, place: str) -> Any:
    """The same expression or constraint, with each sum of the airtime times constants taken over the links."""
    if isinstance(expression, Airtime):
        expression.check_size(expression.size, f"{place} uses the whole of model.airtime, which")
        return expression
    if (
        isinstance(expression, Sum)
        and expression.axis in (None, 0, 1)
        and (found := _scaled_airtime(expression.args[0]))
    ):
        whole, factor = found
        user, channel, _ = whole.network.links
        cell = {None: 0 * user, 0: channel, 1: user}[expression.axis]
        return whole.gathered(cell, np.arange(len(user)), factor, expression.shape)
    args = [compact(arg, place) for arg in expression.args]
    return (
        expression if all(new is old for new, old in zip(args, expression.args, strict=True)) else expression.copy(args)
    )


def _scaled_airtime(expression: Any) -> tuple[Airtime, Any] | None:
    """For the airtime, or its product with a constant matrix: the airtime, and each link's factor."""
    if isinstance(expression, Airtime):
        return expression, 1.0
    for whole, other in (expression.args, expression.args[::-1]) if type(expression) is cp.multiply else ():
        if isinstance(whole, Airtime) and type(other) is cp.Constant and other.shape == whole.shape:
            value = sparse.csr_array(other.value) if sparse.issparse(other.value) else other.value
            return whole, np.asarray(value[whole.network.links[:2]]).ravel()
    return None
