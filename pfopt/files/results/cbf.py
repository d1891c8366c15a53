"""A model in the Conic Benchmark Format, in the caller's units. ``docs/solvers.md`` has its layout."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from pfopt._util.arrays import Floats
from pfopt.problem.problem import Problem
from pfopt.validation.cases import OwnLimits

# The cones of some rows, and the rows themselves: matrix @ x + constant.
Block = tuple[list[str], Any, Floats]


def _sums(group: Any, values: Any, height: int, width: int) -> Any:
    return sparse.csr_array((values * np.ones(len(group)), (group, np.arange(len(group)))), (height, width))


def _triples(cone: str, *entries: Any) -> Block:
    """One cone for each row of three entries, each a matrix or the constant 1."""
    height, width = next(entry.shape for entry in entries if sparse.issparse(entry))
    matrix = sparse.vstack([e if sparse.issparse(e) else sparse.csr_array((height, width)) for e in entries], "csr")
    constant = np.tile([not sparse.issparse(entry) for entry in entries], height)
    return [f"{cone} 3"] * height, matrix[np.arange(3 * height).reshape(3, height).T.ravel()], 1.0 * constant


def _linear(matrix: Any, constant: Any, cone: str = "L+") -> Block:
    return [f"{cone} {matrix.shape[0]}"], matrix, constant * np.ones(matrix.shape[0])


def _constraints(problem: Problem, own: OwnLimits | None, gain: Any) -> Iterator[Block]:
    (user, channel, _), (users, width) = problem.network.links, gain.shape
    for rows in problem.rows:
        # Every channel has a row, so that a solver's first duals are the prices in order.
        if len(some := np.arange(len(rows.bound)) if rows is problem.supplies else rows.stated):
            matrix = -rows.matrix[some]
            matrix.resize((len(some), width))
            yield _linear(matrix, rows.bound[some])
    if own:
        yield _linear(-_sums(0 * user, own.cable[user, channel], 1, width), own.carries)
        scaled = sparse.vstack([sparse.csr_array((1, width)), sparse.diags_array(1 / own.unit) @ gain])
        yield _linear(scaled, np.append(own.radius, np.zeros(users)), "Q")


def to_cbf(problem: Problem, own: OwnLimits | None, typical: Floats) -> bytes:
    """The first variables are the links' shares. Under max-min this is the first level.

    ``typical`` holds throughputs near the answer's. Above alpha 1, a solver needs the powers taken in such units.
    """
    problem = problem.reduced
    network = problem.network
    (user, _, rate), alpha, served = network.links, problem.alpha, np.flatnonzero(network.served)
    links = len(rate)
    more = {0.0: 0, math.inf: 1}.get(alpha, len(served))
    gain = _sums(user, rate, network.shape[0], links + more)
    blocks, throughput = list(_constraints(problem, own, gain)), gain[served]
    helper, weights = sparse.eye_array(more, links + more, k=links, format="csr"), network.weights[served]
    objective, powers = np.zeros(links + more), ""
    if alpha == 0:
        objective = weights @ throughput
    elif alpha == math.inf:
        objective[-1], priority = 1.0, problem.bounds()[0][served]
        blocks.append(_linear(throughput - sparse.csr_array(priority[:, None]) @ helper, 0))
    elif alpha == 1:
        # The format's cone is x1 >= x2 exp(x3 / x2), the reverse of CVXPY's and SCS's order.
        objective[links:] = weights
        blocks.append(_triples("EXP", throughput, 1, helper))
    else:
        # Its power cone is (x1^a x2^b)^(1 / (a + b)) >= |x3|.
        unit = np.array([float(f"{each:.2g}") if alpha > 1 else 1.0 for each in typical[served]])
        objective[links:], throughput = (
            weights * unit ** (1 - alpha) / (1 - alpha),
            sparse.diags_array(1 / unit) @ throughput,
        )
        first, second = (1 - alpha, alpha) if alpha < 1 else (1.0, alpha - 1)
        powers = f"1 2\n2\n{first!r}\n{second!r}"
        blocks.append(_triples("@0:POW", *((throughput, 1, helper) if alpha < 1 else (helper, throughput, 1))))

    cones = [cone for each, _, _ in blocks for cone in each]
    matrix = sparse.vstack([block[1] for block in blocks], "csr")
    matrix.eliminate_zeros()
    matrix, constant = matrix.tocoo(), np.concatenate([block[2] for block in blocks])
    sections = {
        # The lowest version that holds the model, since a reader refuses any that is later than its own.
        "VER": "3" if powers else "2" if alpha == 1 else "1",
        "POWCONES": powers,
        "OBJSENSE": "MAX",
        "VAR": f"{links + more} {1 + bool(more)}\nL+ {links}" + f"\nF {more}" * bool(more),
        "CON": "\n".join([f"{len(constant)} {len(cones)}", *cones]),
        "OBJACOORD": _coordinates(np.flatnonzero(objective), objective[objective != 0]),
        "ACOORD": _coordinates(matrix.row, matrix.col, matrix.data),
        "BCOORD": _coordinates(np.flatnonzero(constant), constant[constant != 0]),
    }
    note = f"# The first {links} variables are the shares of the links, by user and then by channel.\n"
    return (note + "\n".join(f"{name}\n{body}\n" for name, body in sections.items() if body)).encode()


def _coordinates(*columns: np.ndarray) -> str:
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return "\n".join([str(len(columns[0])), *(" ".join(map(repr, row)) for row in rows)])
