"""The model that one would write first: dense, unscaled, and at the solver's default tolerances."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from pfopt.methods.conic.solvers import LOCK, silenced
from pfopt.network import Network


def five_line(network: Network, solver: str = "CLARABEL") -> tuple[str, Any]:
    """The solver's status, and its airtime or ``None``. Unserved users are left out, as in the paper."""
    import cvxpy as cp

    matrix = np.zeros(network.shape)
    matrix[network.links.user, network.links.channel] = network.links.rate
    rates, weights = matrix[network.served], network.weights[network.served]
    with LOCK, silenced(), warnings.catch_warnings():
        # The status says all that CVXPY's warnings do.
        warnings.simplefilter("ignore")
        airtime = cp.Variable(rates.shape, nonneg=True)
        throughput = cp.sum(cp.multiply(rates, airtime), axis=1)
        problem = cp.Problem(cp.Maximize(weights @ cp.log(throughput)), [cp.sum(airtime, axis=0) == network.supply])
        try:
            problem.solve(solver=solver)
        except cp.SolverError:
            return "failed", None
    if airtime.value is None:
        return problem.status, None
    matrix[network.served] = airtime.value
    return problem.status, matrix
