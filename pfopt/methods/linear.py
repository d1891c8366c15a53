"""The linear models, with or without radios: the most throughput, and lexicographic max-min.

Max-min takes a program for each level. Each raises the lowest of the users who are still free. Its duals describe all
its optima: a link with a reduced cost is closed in each, and a limit with a price is reached in each. Later programs
keep to those, so no user is held "nearly" at its level. Along a chain of slow links, such a slack would grow into a
visible gain for someone above.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from pfopt._util.arrays import Floats, Indices, frozen, group_max, group_sum
from pfopt.methods.outcome import Outcome
from pfopt.methods.settings import Settings
from pfopt.network import Network
from pfopt.problem.criterion import Criterion

# A smaller dual may be rounding. If it is not, a later program finds it again.
NOISE = 1e-9
# The solver's dual tolerance is absolute, and has a lower limit. A larger objective makes it finer.
WORTH = 1e5
_NUMERICAL_TROUBLE = 4
_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}


class _Face:
    """The allocations that are still optimal: ``rows @ share <= bound``, with equality where ``reached``.

    The rows are the users' levels, floors, caps and radios, and then the channels. Standings are in ``unit``.
    """

    def __init__(self, network: Network, criterion: Criterion) -> None:
        self.network, (user, channel, rate), (users, channels) = network, network.links, network.shape
        self.priority, floor, cap = criterion.bounds(users)
        self.unit = float(np.median(rate / self.priority[user])) * min(1.0, network.supply.sum() / users)
        link, per_user = np.arange(len(rate)), 1 / (self.priority * self.unit)
        self.gain = sparse.csr_array((rate * per_user[user], (user, link)), shape=(users, len(link)))
        busy = sparse.csr_array((np.ones(len(link)), (user, link)), shape=(users, len(link)))
        load = sparse.csr_array((1 / network.supply[channel], (channel, link)), shape=(channels, len(link)))
        self.rows = sparse.vstack([-self.gain, -self.gain, self.gain, busy, load], format="csr")
        radio = np.where(criterion.one_radio & (group_sum(user, network.supply[channel], users) > 1), 1.0, np.inf)
        least = np.where(floor > 0, -floor * per_user, np.inf)
        self.bound = np.concatenate([np.zeros(users), least, cap * per_user, radio, np.ones(channels)])
        self.reached, self.free = np.zeros(len(self.bound), np.bool_), network.served.copy()
        self.open, self.share = np.ones(len(link), np.bool_), np.zeros(len(link))
        self.most = np.minimum(cap, group_max(user, rate, users) if criterion.one_radio else np.inf) * per_user

    def parts(self) -> Indices:
        """Number the users whom open links join, and leave alone the parts that have no free user."""
        (user, channel, _), users = self.network.links, self.network.shape[0]
        nodes, edges = sum(self.network.shape), (user[self.open], users + channel[self.open])
        _, part = connected_components(sparse.coo_array((np.ones(len(edges[0])), edges), (nodes, nodes)), False)
        self.open &= np.isin(part[user], part[:users][self.free])
        return part[:users]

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
        room = np.where(self.reached, 0.0, np.maximum(self.bound - rows @ now, 0.0)) if now.any() else self.bound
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
        below = users + np.flatnonzero((np.diff(self.rows.indptr) > 0)[users:] & (self.bound[users:] < np.inf))
        gain = self.network.weights @ self.gain
        # Where the gains lie far apart, the largest can be too much for the solver.
        for scale in WORTH / np.array([1, 1000]) / np.median(gain):
            result = linprog(-scale * gain, self.rows[below], self.bound[below], options=options)
            if result.status != _NUMERICAL_TROUBLE:
                break
        if result.success:
            self.share, duals[below] = np.maximum(result.x, 0.0), -result.ineqlin.marginals / scale
        self.free[:] = False
        return result, duals

    def witness(self, criterion: Criterion, duals: Floats) -> tuple[Floats, dict[str, Floats]]:
        """The first program's prices and named duals, in the caller's units. A floor is netted against a cap."""
        _, floor, cap, radio, prices = np.split(np.maximum(duals, 0.0), self.network.shape[0] * np.arange(1, 5))
        both = np.minimum(floor, cap)
        named = {"floor": (floor - both) / self.priority, "cap": (cap - both) / self.priority}
        named["one_radio"] = radio * self.unit
        present = {name: frozen(dual) for name, dual in named.items() if name in criterion.extensions()}
        return prices * self.unit / self.network.supply, present


def simplex(network: Network, settings: Settings, criterion: Criterion) -> Outcome:
    """``max_iter`` counts the linear programs."""
    face, status, programs = _Face(network, criterion), "optimal", 0
    deadline = time.perf_counter() + (settings.time_limit or np.inf)
    first = np.zeros(len(face.bound))
    while face.free.any() and status == "optimal":
        # The first program has one level for all, because its duals are the solution's.
        part = face.parts() if programs else np.zeros(network.shape[0], np.intp)
        options = _TIGHT | {"time_limit": max(deadline - time.perf_counter(), 1e-6)}
        result, duals = face.most_throughput(options) if criterion.alpha == 0 else face.raise_levels(part, options)
        first, programs = first if programs else duals, programs + 1
        if not result.success:
            status = {1: "time limit", 2: "infeasible" if programs == 1 else "failed"}.get(result.status, "failed")
        elif face.free.any() and programs >= (settings.max_iter or len(face.free) + 1):
            status = "iteration limit"
    used, (prices, named) = np.flatnonzero(face.share), face.witness(criterion, first)
    return Outcome(used, face.share[used], status, programs, prices=prices, duals=named)
