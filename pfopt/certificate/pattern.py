"""The check of max-min under any rows, level by level, from which links are used and which rows are full.

Each level needs multipliers under which every link in use is worth what it costs and no other is worth more, where
only the users at or below that level have any worth. They depend on that pattern alone, and not on the shares.

A link that costs more than it is worth at one level is *closed* for the higher ones, since no allocation that keeps the
lower levels can use it. Likewise a row that has a price is *settled*: each such allocation fills it, so its later
multipliers may have either sign. That keeps the multipliers of different levels apart.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pfopt._util.arrays import Floats, Indices, Mask, group_max
from pfopt.certificate.figures import Verdict
from pfopt.certificate.levels import feasible
from pfopt.problem.allocation import Allocation
from pfopt.problem.problem import Problem


def rank_levels(standing: Floats, among: Mask, tol: float) -> Indices:
    """Number the levels from 0, and give -1 to the other users. A level holds all within ``tol`` of its lowest."""
    ordered, starts = np.sort(standing[among]), []
    at = 0
    while at < len(ordered):
        starts.append(ordered[at])
        at = max(at + 1, int(np.searchsorted(ordered, ordered[at] * (1 + tol), "right")))
    return np.where(among, np.searchsorted(starts, standing, "right") - 1, -1)


class Pattern:
    """The state of the check. A level's multipliers are one vector: the users' worths, and then the rows' prices.

    ``terms`` has a row for each link and a column for each multiplier. Their product is what a link's whole channel
    costs beyond its worth. A multiplier is that of a user's whole throughput, or of a row's whole size.
    """

    @np.errstate(all="ignore")
    def __init__(self, problem: Problem, allocation: Allocation, tol: float) -> None:
        from scipy import sparse

        network, self.tol = problem.network, tol
        (user, channel, rate), throughput = network.links, allocation.throughput()
        useful, whole = allocation.select(allocation.rate > 0), sparse.diags_array(network.supply[channel])
        # Limits or floors can leave a user nothing. Its multiplier is then that of its best link.
        size = np.where(throughput > 0, throughput, group_max(user, rate, len(throughput)))
        blocks = [sparse.csr_array((-rate / size[user], (user, np.arange(len(rate)))), (len(size), len(rate)))]
        slack = []
        for rows in (problem.supplies, *problem.coupling):
            size = np.broadcast_to(rows.size(useful), rows.bound.shape)
            blocks.append(sparse.diags_array(1 / np.where((size > 0) & (size < np.inf), size, 1.0)) @ rows.matrix)
            slack.append(-rows.excess(useful))
        self.terms, self.slack = sparse.csr_array((sparse.vstack(blocks) @ whole).T), np.concatenate(slack)
        self.held = allocation.without_noise(tol).on_every_link() > 0
        self.open, self.settled = np.ones(len(rate), np.bool_), np.zeros(self.terms.shape[1], np.bool_)

        _, floor, cap = problem.bounds()
        self._rank = rank_levels(problem.utility.standing(throughput), network.served, tol)
        self._below_cap = network.served & (throughput < cap * (1 - tol))
        self._at_floor = network.served & (throughput <= floor * (1 + tol))
        self.levels = np.unique(self._rank[self._below_cap])

    def ranges(self, level: int) -> tuple[Floats, Floats]:
        """The least and the greatest value of each multiplier. A user of this level is worth at least 1."""
        rising = (self._rank == level) & self._below_cap
        counted = ((self._rank >= 0) & (self._rank <= level)) | self._at_floor
        lower = np.append(rising, np.zeros(len(self.slack)))
        lower[self.settled & (lower == 0)] = -np.inf
        return lower, np.where(self.settled | np.append(counted, self.slack <= self.tol), np.inf, 0.0)

    def accept(self, level: int, multipliers: Floats) -> float:
        """Take one level's multipliers, and go on to the next level. Returns their largest error on any link."""
        multipliers = np.clip(multipliers, *self.ranges(level))
        entry = self.terms.tocoo()
        size = group_max(entry.row, np.abs(entry.data * multipliers[entry.col]), len(self.open), 1.0)
        excess, held = self.terms @ multipliers / size, self.held[entry.row]
        self.settled |= multipliers > self.tol * group_max(
            entry.col[held], size[entry.row[held]], len(multipliers), 1.0
        )
        error = float(np.where(self.held, np.abs(excess), -excess)[self.open].max(initial=0.0))
        self.open &= self.held | (excess <= self.tol)
        return error if error == error else math.inf


@np.errstate(all="ignore")
def check_pattern(problem: Problem, allocation: Allocation, by_level: Sequence[Floats], tol: float) -> Verdict:
    verdict = feasible(problem, allocation, tol)
    if not verdict.certificate.ok:
        return verdict.amended(residual=math.inf)
    pattern = Pattern(problem, allocation, tol)
    if len(by_level) != len(pattern.levels):
        return verdict.amended(residual=math.inf)
    errors = [pattern.accept(level, multipliers) for level, multipliers in zip(pattern.levels, by_level, strict=True)]
    waste = pattern.slack.max(initial=0.0, where=pattern.slack <= tol)
    return verdict.amended(residual=max(errors, default=0.0), waste=waste)
