"""The linear models, under any rows: the most throughput, and lexicographic max-min.

Max-min takes a program for each level. Each raises the lowest of the users who are still free. Its duals describe all
its optima: a link with a reduced cost is unused in each, and a row with a price is full in each. Later programs keep
to that optimal face, so no user is held "nearly" at its level. Along a chain of slow links, such a slack would grow
into a visible gain for someone above.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from pfopt._util.arrays import Floats, Indices, frozen
from pfopt.methods.settings import Settings
from pfopt.problem.allocation import on_links
from pfopt.problem.candidate import Candidate, Multipliers, netted
from pfopt.problem.problem import Problem
from pfopt.problem.rows import sums_by

# A smaller dual may be rounding. If it is not, a later program finds it again.
NOISE = 1e-9
# The solver's dual tolerance is absolute, and has a lower limit. A larger objective makes it finer.
WORTH = 1e5
_NUMERICAL_TROUBLE = 4
_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}


class _Face:
    """The allocations that are still optimal: ``rows @ share <= bound``, with equality where ``reached``.

    The rows are the users' levels, and then the problem's, the supplies last. Standings are in ``unit``.
    """

    def __init__(self, problem: Problem) -> None:
        self.network = network = problem.network
        (user, _, rate), users, priority = network.links, network.shape[0], problem.bounds()[0]
        self.unit = float(np.median(rate / priority[user])) * min(1.0, network.supply.sum() / users)
        self.gain, self.blocks = (
            sums_by(user, rate / (priority * self.unit)[user], users),
            (*problem.rows[1:], problem.supplies),
        )
        self.sizes = [rows.unit(problem.most_share(), priority * self.unit) for rows in self.blocks]
        scaled = [
            sparse.diags_array(1 / size) @ rows.matrix for rows, size in zip(self.blocks, self.sizes, strict=True)
        ]
        self.rows, bounds = sparse.vstack([-self.gain, *scaled], format="csr"), [np.zeros(users)]
        for rows, size in zip(self.blocks, self.sizes, strict=True):
            bounds.append(np.full(len(size), np.inf))
            bounds[-1][rows.needed] = (rows.bound / size)[rows.needed]
        self.bound = np.concatenate(bounds)
        self.reached, self.free = np.zeros(len(self.bound), np.bool_), network.served.copy()
        self.open, self.share = np.ones(len(rate), np.bool_), np.zeros(len(rate))
        self.most = problem.most_throughput() / (priority * self.unit)

    def parts(self) -> Indices:
        """Number the users whom rows and open links join, and leave alone the parts that have no free user."""
        entry, user, nodes = self.rows.tocoo(), self.network.links.user, len(self.bound)
        joins = self.open[entry.col] & (self.bound[entry.row] < np.inf)
        edges = entry.row[joins], user[entry.col[joins]]
        part = connected_components(sparse.coo_array((np.ones(len(edges[0])), edges), (nodes, nodes)), False)[1]
        part = part[: len(self.free)]
        self.open &= np.isin(part[user], part[self.free])
        return part

    def raise_levels(self, part: Indices, options: dict[str, Any]) -> tuple[Any, Floats]:
        """Raise the lowest level of each part, and narrow the face. Returns the solver's result and the duals."""
        links, free, duals = np.flatnonzero(self.open), np.flatnonzero(self.free), np.zeros(len(self.bound))
        which = np.unique(part[free], return_inverse=True)[1]
        levels = sparse.csr_array((np.ones(len(free)), (free, which)), shape=(len(self.bound), which.max() + 1))
        rows = sparse.hstack([self.rows[:, links], levels], format="csr")
        counts = (np.diff(rows.indptr) > 0) & (self.bound < np.inf)
        below, equal = np.flatnonzero(counts & ~self.reached), np.flatnonzero(counts & self.reached)
        cost = np.append(np.zeros(len(links)), -WORTH * np.ones(levels.shape[1]))
        # A later program solves for the change. No change is then feasible, whatever rounding the last one left.
        now = np.append(self.share[links], np.zeros(levels.shape[1]))
        room = np.maximum(self.bound - self.rows @ self.share, 0.0) * ~self.reached if self.share.any() else self.bound
        bounds = np.column_stack([-now, np.full(len(now), np.inf)])
        result = linprog(cost, rows[below], room[below], rows[equal], room[equal], bounds, options=options)
        if not result.success:
            return result, duals
        duals[below] = -result.ineqlin.marginals
        self.share[links], level = np.maximum(now + result.x, 0.0)[: len(links)], result.x[len(links) :][which]
        size = abs(rows[below]).T @ np.abs(duals[below]) + abs(rows[equal]).T @ np.abs(result.eqlin.marginals)
        self.open[links] = result.lower.marginals[: len(links)] <= NOISE + 1e-7 * size[: len(links)]
        self.reached |= duals > NOISE
        blocked = self.reached[free] | (level >= self.most[free] * (1 - 1e-12))
        self.bound[free[blocked]], self.free[free[blocked]] = -level[blocked], False
        return result, duals / WORTH

    def most_throughput(self, options: dict[str, Any]) -> tuple[Any, Floats]:
        """For alpha 0. Returns the solver's result and the duals."""
        users, duals = self.network.shape[0], np.zeros(len(self.bound))
        below, gain = users + np.flatnonzero(self.bound[users:] < np.inf), self.network.weights @ self.gain
        # Where the gains lie far apart, the largest can be too much for the solver.
        for scale in WORTH / np.array([1, 1000]) / np.median(gain):
            result = linprog(-scale * gain, self.rows[below], self.bound[below], options=options)
            if result.status != _NUMERICAL_TROUBLE:
                break
        if result.success:
            self.share, duals[below] = np.maximum(result.x, 0.0), -result.ineqlin.marginals / scale
        self.free[:] = False
        return result, duals

    def multipliers(self, duals: Floats) -> Multipliers:
        """The first program's, in the caller's units."""
        parts = np.split(np.maximum(duals, 0.0), np.cumsum([len(self.free), *map(len, self.sizes)]))[1:]
        triples = zip(self.blocks, self.sizes, parts, strict=False)
        return netted({rows.name: frozen(part * self.unit / size) for rows, size, part in triples})


def simplex(problem: Problem, settings: Settings) -> Candidate:
    """``max_iter`` counts the linear programs."""
    face, status, programs = _Face(problem), "optimal", 0
    deadline = time.perf_counter() + (settings.time_limit or np.inf)
    first = np.zeros(len(face.bound))
    while face.free.any() and status == "optimal":
        # The first program has one level for all, because its duals are the solution's.
        part = face.parts() if programs else np.zeros(len(face.free), np.intp)
        options = _TIGHT | {"time_limit": max(deadline - time.perf_counter(), 1e-6)}
        result, duals = face.most_throughput(options) if problem.alpha == 0 else face.raise_levels(part, options)
        first, programs = first if programs else duals, programs + 1
        if not result.success:
            # SciPy gives a model that HiGHS rejects the same status as an infeasible one. Only the message differs.
            infeasible = programs == 1 and result.status == 2 and "infeasible" in result.message.lower()
            status = "time limit" if result.status == 1 else "infeasible" if infeasible else "failed"
        elif face.free.any() and programs >= (settings.max_iter or len(face.free) + 1):
            status = "iteration limit"
    used = np.flatnonzero(face.share)
    return Candidate(on_links(problem.network, used, face.share[used]), face.multipliers(first), status, programs)
