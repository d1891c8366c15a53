"""A problem as plain matrices, for solvers other than ours."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfopt._util.arrays import Floats, frozen
from pfopt._util.text import listing
from pfopt.errors import InputError
from pfopt.network import pick
from pfopt.problem.problem import Problem
from pfopt.problem.rows import sums_by


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Maximise sum_i weights[i] U(T_i), where T = rates @ x, subject to matrix @ x <= bound and x >= 0.

    x has a share for each of ``Network.links``. U(T) is T^(1 - alpha) / (1 - alpha), or log T at alpha 1. A user
    without links has an empty row of ``rates``, and is left out of the sum. Under max-min ``weights`` holds the
    priorities. For individual-channel PF, each link is a user of its own.

    Attributes:
        rates: users x links, a ``scipy.sparse`` array.
        matrix: rows x links, a ``scipy.sparse`` array. The first rows are the channels' supplies, in order.
        rows: each row's name and label, such as ``("supply", "north")`` or ``("floor", "laptop")``.
    """

    rates: Any
    matrix: Any
    bound: Floats
    weights: Floats
    alpha: float
    rows: tuple[tuple[str, Hashable], ...]


def standard_form(problem: Problem) -> StandardForm:
    from scipy import sparse

    if names := problem.criterion.constraints:
        raise InputError(
            f"The standard form has only linear rows, and cannot hold the CVXPY constraint {listing(names)}. "
            "If it is linear, state it with pfopt.limits.linear."
        )
    network = problem.reduced.network
    blocks = [(rows, rows.stated if rows.name else np.arange(len(rows.bound))) for rows in problem.rows]
    return StandardForm(
        sums_by(network.links.user, network.links.rate, network.shape[0]),
        sparse.vstack([rows.matrix[which] for rows, which in blocks], "csr"),
        frozen(np.concatenate([rows.bound[which] for rows, which in blocks])),
        frozen(problem.bounds()[0]) if problem.alpha == np.inf else network.weights,
        problem.alpha,
        tuple((rows.name or "supply", label) for rows, which in blocks for label in pick(rows.labels, which)),
    )
