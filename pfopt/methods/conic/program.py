"""The variable and the rows of a problem in CVXPY, each beside the way back to the caller's units."""

from __future__ import annotations

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from pfopt._util.arrays import Floats, Indices
from pfopt.methods.conic.scaling import choose_units
from pfopt.problem.allocation import Allocation, on_links
from pfopt.problem.problem import Problem
from pfopt.problem.rows import Rows, sums_by
from pfopt.problem.utility import AlphaFair, Objective, named


class Scaled(NamedTuple):
    """A CVXPY constraint that holds some of ``size`` rows, each divided by its ``unit``."""

    constraint: Any
    members: Indices
    unit: Any
    size: int

    def dual(self, utility_unit: float, noise: float = 0.0) -> Floats:
        """The multipliers in the caller's units: exactly 0 where they are noise on a slack row."""
        full = np.zeros(self.size)
        if len(self.members):
            scaled = np.maximum(np.ravel(self.constraint.dual_value), 0.0)
            slack = -np.ravel(self.constraint.expr.value)
            full[self.members] = np.where((scaled < noise) & (scaled < slack), 0.0, scaled) / self.unit
        return full * utility_unit


class Program:
    """One variable a link, and one constraint for each block of rows."""

    def __init__(self, problem: Problem, guess: Floats | None = None) -> None:
        """``guess`` holds throughputs near the answer's, if any are known."""
        self.problem, self.network = problem, problem.network
        self.units = choose_units(problem, guess)
        if guess is None and isinstance(problem.utility, AlphaFair):
            problem.utility.check_range(self.units.throughput)
        user, _, rate = self.network.links
        self.served = np.flatnonzero(self.network.served)
        self.share = cp.Variable(len(rate), nonneg=True, name="share")
        self._gain = sums_by(user, rate * self.units.share / self.units.throughput[user], self.network.shape[0])
        self.blocks = {rows.name: self._scaled(rows) for rows in problem.rows}

    def _scaled(self, rows: Rows) -> Scaled:
        """Written as <=, the dual's sign does not depend on how the constraint is spelled."""
        members, unit = rows.needed, rows.unit(*self.units)[rows.needed]
        if len(members) == 0:
            return Scaled(None, members, unit, len(rows.bound))
        matrix = sparse.diags_array(1 / unit) @ rows.matrix[members] @ sparse.diags_array(self.units.share)
        bound = rows.bound[members] / unit
        limit = 1 if (bound == 1).all() else named(f"{rows.short_name}_bound", bound)
        return Scaled(named(rows.short_name, matrix) @ self.share <= limit, members, unit, len(rows.bound))

    @property
    def constraints(self) -> list[Any]:
        return [block.constraint for block in self.blocks.values() if len(block.members)]

    def scaled_throughput(self, users: Indices) -> Any:
        """The throughputs of some users, each in its own unit."""
        return named("rate", self._gain[users]) @ self.share

    def objective(self) -> Objective:
        """For max-min, that of the first level."""
        return self.problem.utility.objective(self.scaled_throughput(self.served), self.units.throughput)

    @np.errstate(all="ignore")
    def quadratic_model(self, throughput: Floats) -> Objective:
        """The utility to second order about some throughputs: maximising it is one step of Newton's method."""
        utility, served = self.problem.utility, self.served
        if not isinstance(utility, AlphaFair) or utility.alpha == 0:
            return self.objective()
        spending = utility.spending(throughput)
        mean = float(spending.mean())
        ratio = cp.multiply(self.units.throughput[served] / throughput[served], self.scaled_throughput(served))
        curvature = cp.sum_squares(cp.multiply(np.sqrt(spending / mean), ratio - 1))
        return Objective((spending / mean) @ (ratio - 1) - utility.alpha / 2 * curvature, lambda _: mean)

    def shares(self) -> Floats:
        """The variable's present value in the caller's units, without the solver's slightly negative shares.

        A link that a row closes gets exactly 0.
        """
        return np.maximum(self.share.value, 0.0) * self.units.share * (self.problem.most_share() > 0)

    def allocation(self) -> Allocation:
        share = self.shares()
        used = np.flatnonzero(share)
        return on_links(self.network, used, share[used])
