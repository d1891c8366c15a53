"""A problem as plain matrices, for solvers other than ours."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pfopt._util.arrays import Floats, frozen
from pfopt._util.text import listing
from pfopt.errors import InputError
from pfopt.network import pick
from pfopt.problem.problem import Problem
from pfopt.problem.rows import sums_by

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class StandardForm:
    r"""A model as plain matrices, for a solver of your own. :meth:`Model.standard_form` returns it.

    With ``rates`` as :math:`B`, ``matrix`` as :math:`A`, ``bound`` as :math:`b` and ``weights`` as :math:`c`:

    .. math:: \text{maximise} \sum_i c_i U(T_i) \quad \text{subject to} \quad T = Bx, \; Ax \le b, \; x \ge 0 .

    :math:`x` has a share for each of ``Network.links``. :math:`U(T)` is :math:`T^{1-\alpha} / (1-\alpha)`, or
    :math:`\log T` at alpha 1. A user without links has an empty row of ``rates``, and is left out of the sum. For
    individual-channel PF, each link is a user of its own.

    Attributes
    ----------
    rates : scipy.sparse.csr_array
        Users x links.
    matrix : scipy.sparse.csr_array
        Rows x links. The first rows are the channels' supplies, in order. A lower bound is negated.
    bound : numpy.ndarray
        Each row's right-hand side.
    weights : numpy.ndarray
        Each user's weight or, under max-min, its priority.
    alpha : float
        The degree of fairness. Infinity stands for lexicographic max-min.
    rows : tuple of tuple
        Each row's name and label, such as ``("supply", "north")`` or ``("floor", "laptop")``.

    Examples
    --------
    >>> import pfopt
    >>> form = pfopt.joint([[1, 2], [1, 3]], floor={0: 2}).standard_form()
    >>> form.rows, form.bound.tolist()
    ((('supply', 0), ('supply', 1), ('floor', 0)), [1.0, 1.0, -2.0])
    >>> form.matrix.toarray()[-1].tolist()
    [-1.0, -2.0, 0.0, 0.0]
    """

    rates: csr_array[np.float64]
    matrix: csr_array[np.float64]
    bound: Floats
    weights: Floats
    alpha: float
    rows: tuple[tuple[str, Any], ...]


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
