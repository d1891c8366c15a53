"""From a ``Problem`` to a ``Program`` without closed links or implied rows, and from its answer back to a candidate."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pfopt._util.arrays import Floats, Indices, Mask, group_max, group_min, group_sum
from pfopt.methods.interior.program import Answer, Bounds, Program
from pfopt.problem.allocation import on_links
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem
from pfopt.problem.rows import sums_by

# Below alpha 1 a user may be left with nothing, where its marginal utility is infinite. Its links are then priced so
# that it would ask for this part of what they could carry.
_NEXT_TO_NOTHING = 1e-15


class Presolved:
    """``program`` has the open ``links``, the ``users`` who have any, and the ``rows`` of ``matrix`` that can bind."""

    def __init__(self, problem: Problem) -> None:
        self.problem, network = problem, problem.network
        user, channel, rate = network.links
        self.blocks = (problem.supplies, *problem.coupling)
        self.matrix = sparse.vstack([rows.matrix[rows.needed] for rows in self.blocks], "csr")
        self.bound = np.concatenate([rows.bound[rows.needed] for rows in self.blocks])
        self.most = group_sum(user, rate * network.supply[channel], network.shape[0])

        is_open, self.closing = self._close_links()
        self.links = np.flatnonzero(is_open)
        self.users = np.flatnonzero(np.bincount(user[self.links]))
        self.shut_out = network.served & (np.bincount(user[self.links], minlength=network.shape[0]) == 0)
        matrix = self.matrix[:, self.links] if self.closing else self.matrix
        has_links = np.diff(matrix.indptr) > 0
        needs_some = (problem.bounds()[1] > 0) | (problem.alpha >= 1)
        self.infeasible = bool((self.shut_out & needs_some).any() or (self.bound[~has_links] < 0).any())
        self.rows = np.flatnonzero(has_links & ~self._implied_supplies(matrix))

        self.unit = self._choose_unit(matrix)
        columns = matrix[self.rows].T.tocsr()
        columns.indices, columns.indptr = sparse.safely_cast_index_arrays(columns)
        columns.data *= (self.unit / rate[self.links]).repeat(np.diff(columns.indptr))
        self.program = Program(
            np.searchsorted(self.users, user[self.links]),
            network.weights[self.users],
            problem.alpha,
            columns,
            self.bound[self.rows],
            self._bounds(),
            self.most[self.users] / self.unit,
        )

    def _close_links(self) -> tuple[Mask, list[tuple[Indices, Mask]]]:
        """A row with the bound 0 and no negative term closes its links, which may take the negative terms of another.

        Returns the links that stay open, and for each round its rows and the links that they close.
        """
        is_open, rounds = np.ones(self.matrix.shape[1], bool), []
        zero = np.flatnonzero(self.bound == 0)
        positive, negative = self.matrix[zero].maximum(0), self.matrix[zero].minimum(0)
        while (closes := (positive @ is_open > 0) & (negative @ is_open == 0)).any():
            closed = is_open & (positive.T @ closes > 0)
            rounds.append((zero[closes], closed))
            is_open &= ~closed
        return is_open, rounds

    def _implied_supplies(self, matrix: sparse.csr_array) -> Mask:
        """A row without negative terms implies a supply, if each link of the channel fills it with that supply."""
        supplies, channel = self.problem.supplies, self.problem.network.links.channel[self.links]
        first, channels = len(supplies.needed), len(supplies.bound)
        others, bound = matrix[first:], self.bound[first:]
        entry = others.tocoo()
        usable = (others.minimum(0).sum(axis=1) == 0) & (bound > 0)
        tight = usable[entry.row] & (entry.data * supplies.bound[channel][entry.col] >= bound[entry.row])
        covered = sparse.csr_array((1.0 * tight, others.indices, others.indptr), others.shape)
        covered = covered @ sums_by(channel, 1.0, channels).T
        implied = group_max(covered.indices, covered.data, channels) == np.bincount(channel, minlength=channels)
        return np.append(implied[supplies.needed], np.zeros(len(bound), bool))

    def _choose_unit(self, matrix: sparse.csr_array) -> float:
        """A power of 2 near the throughputs, in which their powers stay within the range of a float."""
        user, _, rate = self.problem.network.links.select(self.links)
        entry = matrix.tocoo()
        even = (self.bound / np.diff(matrix.indptr))[entry.row] / entry.data
        limits = (entry.data > 0) & (even > 0)
        typical = group_sum(user, rate * group_min(entry.col[limits], even[limits], len(rate)), len(self.most))
        return 2.0 ** np.round(np.log2(typical[self.users]).sum() / max(len(self.users), 1))

    def _bounds(self) -> Bounds:
        user, sign, bound = np.zeros(0, np.intp), np.zeros(0), np.zeros(0)
        for rows in self.problem.throughput_bounds:
            bounded = np.flatnonzero(rows.bound[self.users] < np.inf)
            user, sign = np.append(user, bounded), np.append(sign, np.full(len(bounded), rows.sign))
            bound = np.append(bound, rows.bound[self.users[bounded]] / self.unit)
        return Bounds(user, sign, bound)

    def candidate(self, answer: Answer, status: str, iterations: int) -> Candidate:
        problem, network, unit = self.problem, self.problem.network, self.unit
        link, flow = self.links[answer.flow > 0], answer.flow[answer.flow > 0]
        allocation = on_links(network, link, flow * unit / network.links.rate[link])

        value = np.where(self.shut_out, network.weights * (_NEXT_TO_NOTHING * self.most) ** -problem.alpha, 0.0)
        value[self.users] = answer.value * unit**-problem.alpha
        price = np.zeros(len(self.bound))
        price[self.rows] = answer.price * unit ** (1 - problem.alpha)
        self._net_opposite_rows(price)
        self._price_closed_links(price, value)

        multipliers = {rows.name: np.zeros(len(rows.bound)) for rows in problem.rows}
        ends = np.cumsum([len(rows.needed) for rows in self.blocks])
        for rows, part in zip(self.blocks, np.split(price, ends[:-1]), strict=True):
            multipliers[rows.name][rows.needed] = part
        for rows in problem.throughput_bounds:
            excess = rows.sign * (network.weights * rows.limit**-problem.alpha - value)
            multipliers[rows.name] = np.where((rows.bound < np.inf) & ~self.shut_out, np.maximum(excess, 0.0), 0.0)
        return Candidate(allocation, multipliers, status, iterations)

    def _net_opposite_rows(self, price: Floats) -> None:
        """Two rows that state an equation share one multiplier. Only the side that holds the users back keeps it."""
        priced = np.flatnonzero(price)
        # Only opposite rows have opposite values at a random point.
        at_random = self.matrix[priced] @ np.random.default_rng(0).standard_normal(self.matrix.shape[1])
        _, one, other = np.intersect1d(at_random, -at_random, return_indices=True)
        price[priced[one]] -= np.minimum(price[priced[one]], price[priced[other]])

    def _price_closed_links(self, price: Floats, value: Floats) -> None:
        """Raise each closing row's multiplier until no link that it closes is worth more than it costs."""
        user, _, rate = self.problem.network.links
        for rows, closed in reversed(self.closing):
            gain = closed * (value[user] * rate - self.matrix.T @ price)
            entry = self.matrix[rows].tocoo()
            price[rows] = group_max(entry.row, gain[entry.col] / entry.data, len(rows))
