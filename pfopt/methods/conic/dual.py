"""The Lagrange dual of a problem, as a CVXPY problem in the caller's units. ``problem.formulas`` writes it out."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from pfopt._util.arrays import group_min
from pfopt.methods.conic.program import Program
from pfopt.problem.rows import sums_by
from pfopt.problem.utility import named


@np.errstate(all="ignore")
def dual_problem(program: Program) -> Any:
    """Minimise y . b plus the utility's conjugate, where no link is worth more than it costs.

    Each user's worth is in units of a guess at its marginal utility, so that the cones hold numbers near 1. The
    channels' prices are in the caller's units, and every other multiplier in those of the least bid that it can meet.
    """
    problem, network, served = program.problem, program.network, program.served
    user, _, rate = network.links
    per_bid = sparse.diags_array(1 / (problem.utility.dual_unit(program.units.throughput)[user] * rate))
    worth = cp.Variable(len(served), nonneg=True, name="worth")
    price = cp.Variable(network.shape[1], nonneg=True, name="price")
    conjugate, constraints = problem.utility.conjugate(worth, program.units.throughput)
    value = named("supply", network.supply) @ price + conjugate
    cost = named("price_by_link", per_bid @ problem.supplies.matrix.T) @ price
    for rows in problem.rows[1:]:
        if len(rows.stated):
            by_link = (per_bid @ rows.matrix[rows.stated].T).tocoo()
            unit = np.nan_to_num(group_min(by_link.col, 1 / np.abs(by_link.data), len(rows.stated)), posinf=1.0)
            dual = cp.Variable(len(rows.stated), nonneg=True, name=f"{rows.short_name}_dual")
            value += named(rows.short_name, rows.bound[rows.stated] * unit) @ dual
            cost += named(f"{rows.short_name}_by_link", by_link @ sparse.diags_array(unit)) @ dual
    bid = named("worth_by_link", sums_by(user, 1.0, network.shape[0])[served].T) @ worth
    return cp.Problem(cp.Minimize(value), [bid <= cost, *constraints])
