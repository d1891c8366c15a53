"""The program that the method solves. Its variables are the links' *flows*: each link's share times its rate.

    maximise  sum_i c_i U(T_i)    where T = B x,    subject to  A x + E T <= b,  x >= 0

B adds up each user's flows. A row is either on the flows, in A, or a floor or cap on one throughput, in E.
With multipliers y >= 0 for the rows, and a value v_i for a unit of each user's throughput, the KKT conditions are

    v = c U'(T) - E'y,    z = A'y - B'v >= 0,    s = b - A x - E T >= 0,    x z = 0,    s y = 0.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices, group_max, group_min, group_sum

# A sum that exceeds this part of its terms is not their rounding.
_CLEARLY = 1e-9
# A subsidised link's cost is measured against at least this part of its subsidy, however poor its user is.
_CANCELLED = 1e-2


class Bounds(NamedTuple):
    """The rows of E. Each is ``sign * T[user] <= bound``."""

    user: Indices
    sign: Floats
    bound: Floats


class Answer(NamedTuple):
    """Flows, the multipliers of the rows of A, the users' values, and the largest relative error in the conditions."""

    flow: Floats
    price: Floats
    value: Floats
    error: float


class Program:
    """Every user has a link. Arrays by row hold the rows of A, at ``on_flows``, and then those of E, at ``on_users``.

    Attributes:
        columns: A', as a CSR array with a row for each link.
        most: for each user, a throughput that it cannot exceed.
    """

    def __init__(
        self, user: Indices, weight: Floats, alpha: float, columns: Any, bound: Floats, bounds: Bounds, most: Floats
    ) -> None:
        self.user, self.weight, self.alpha, self.bounds, self.most = user, weight, alpha, bounds, most
        self.columns, self.matrix = columns, columns.T
        self.users, self.links, self.rows = len(weight), len(user), len(bound)
        self.bound = np.concatenate([bound, bounds.bound])
        self.on_flows, self.on_users = slice(self.rows), slice(self.rows, None)
        self.signed = bool((columns.data < 0).any())
        self.absolute = abs(columns) if self.signed else columns
        self._subsidies = -columns.minimum(0)
        self.floor = group_max(bounds.user, -bounds.bound, self.users)
        self.cap = group_min(bounds.user, np.where(bounds.sign > 0, bounds.bound, np.inf), self.users)
        self._by_row = self.absolute.T.tocsr()
        self.squares = self._by_row.power(2)
        self._users_by_row = user[self._by_row.indices]

    def by_user(self, on_links: Floats) -> Floats:
        """B x."""
        return group_sum(self.user, on_links, self.users)

    def use(self, flow: Floats, throughput: Floats) -> Floats:
        """A x + E T."""
        return np.concatenate([self.matrix @ flow, self.bounds.sign * throughput[self.bounds.user]])

    def by_bounded_user(self, on_bounds: Floats) -> Floats:
        return group_sum(self.bounds.user, on_bounds, self.users)

    def marginal(self, throughput: Floats) -> Floats:
        return self.weight * throughput**-self.alpha

    def demand(self, value: Floats) -> Floats:
        """The throughput that each user asks for at this price, between its floor and its cap."""
        return np.clip((self.weight / np.maximum(value, 0.0)) ** (1 / self.alpha), self.floor, self.cap)

    def size(self, flow: Floats, throughput: Floats) -> Floats:
        """What each row's slack is measured against: its bound, or more where its terms cancel."""
        size = np.abs(self.bound)
        if self.signed:
            size[self.on_flows] = np.maximum(size[self.on_flows], self.absolute.T @ flow / 2)
        if not self.bound.all():
            smallest_term = self._least_in_row(self._by_row.data * throughput[self._users_by_row])
            size[self.on_flows] += (self.bound[self.on_flows] == 0) * smallest_term
        return size

    def spending(self, throughput: Floats, marginal: Floats, value: Floats) -> Floats:
        """What each user's errors are measured against. A user at its cap may pay nothing, so there is a minimum."""
        return np.maximum(np.abs(value) * throughput, (marginal * throughput).min())

    def cost_scale(self, spending: Floats, throughput: Floats, price: Floats) -> Floats:
        """What each link's reduced cost is measured against. A subsidy that cancels its charges costs digits."""
        scale = (spending / throughput)[self.user]
        if self.signed:
            scale += _CANCELLED * (self._subsidies @ price[self.on_flows])
        return scale

    def least_spending(self, spending: Floats) -> Floats:
        """For each row, the least spending of any user in it. A multiplier that is worth far less moves no user."""
        return np.concatenate([self._least_in_row(spending[self._users_by_row]), spending[self.bounds.user]])

    def _least_in_row(self, entries: Floats) -> Floats:
        return np.minimum.reduceat(entries, self._by_row.indptr[:-1])

    def is_refuted_by(self, price: Floats) -> bool:
        """Farkas's lemma: whether, at these prices, the throughputs that are required cost more than the rows allow."""
        cheapest = group_min(self.user, self.columns @ price, self.users)
        required = cheapest * np.where(cheapest > 0, self.floor, np.minimum(self.cap, self.most))
        terms = np.concatenate([required, -price * self.bound[self.on_flows]])
        return bool(terms.sum() > _CLEARLY * np.abs(terms).sum())
