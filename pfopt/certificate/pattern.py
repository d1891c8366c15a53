"""The check of max-min under any rows, level by level, from which links are used and which rows are full.

Take multipliers under which every link in use is worth what it costs and no other is worth more, where only full rows
have a price, and only users at or below the lowest unproved level have any worth. They depend on that pattern alone,
and not on the shares. By complementary slackness, they show three things of every allocation that is as good up to
that level, and so of the optimum:

- A link that costs more than it is worth is unused. It is *closed*, and later multipliers need not price it.
- A row with a price is full. It is *settled*, and its later multipliers may have either sign.
- A user with a worth has exactly this throughput, and is settled too. If it has one open link, that link is fixed.

The allocation is the optimum once every user is settled. A level may take one set of multipliers or several.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pfopt._util.arrays import Floats, Indices, Mask, group_max, group_min
from pfopt.certificate.figures import Bottleneck, Verdict
from pfopt.certificate.levels import feasible
from pfopt.problem.allocation import Allocation
from pfopt.problem.candidate import LevelMultipliers
from pfopt.problem.problem import Problem
from pfopt.problem.rows import sums_by

# A part of a link's cost counts only if it is this many times the largest error of its multipliers, or of rounding.
_MARGIN, _ROUNDING = 100.0, 1e-11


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

    ``terms`` has a row for each link and a column for each multiplier. Their product is what a link's greatest share
    costs beyond its worth. In it, a multiplier is that of a user's whole throughput or a row's whole ``size``.

    Attributes:
        level: the rank of the lowest user who is not settled, or ``None`` once all are.
    """

    @np.errstate(all="ignore")
    def __init__(self, problem: Problem, allocation: Allocation, tol: float) -> None:
        from scipy import sparse

        network, self.tol, most = problem.network, tol, problem.most_share()
        (self._user, channel, rate), throughput = network.links, allocation.throughput()
        self._blocks, useful = (problem.supplies, *problem.coupling), allocation.select(allocation.rate > 0)
        # Limits or floors can leave a user nothing. Its multiplier is then that of its best link.
        sizes = [np.where(throughput > 0, throughput, group_max(self._user, rate, len(throughput)))]
        sizes += [np.broadcast_to(rows.size(useful), rows.bound.shape) for rows in self._blocks]
        self._ends, size = np.cumsum(list(map(len, sizes))), np.concatenate(sizes)
        self.size = np.where((size > 0) & (size < np.inf), size, 1.0)
        stacked = sparse.vstack([sums_by(self._user, -rate, len(throughput)), *(rows.matrix for rows in self._blocks)])
        whole = sparse.diags_array(np.where(most > 0, most, network.supply[channel]))
        self.terms = sparse.csc_array((sparse.diags_array(1 / self.size) @ stacked @ whole).T)
        self.slack = np.concatenate([-rows.excess(useful) for rows in self._blocks])

        self.held = allocation.without_noise(tol).on_every_link() > 0
        self.open, self._open_links = np.ones(len(rate), np.bool_), np.bincount(self._user, minlength=len(throughput))
        self.settled, self.bottlenecks = np.zeros(len(size), np.bool_), list[Bottleneck]()

        _, floor, cap = problem.bounds()
        rank = rank_levels(problem.utility.standing(throughput), network.served, tol)
        at_cap, at_floor = throughput >= cap * (1 - tol), throughput <= floor * (1 + tol)
        self._may_be_negative = np.append(at_cap, np.zeros(len(self.slack), np.bool_))
        # The level from which each multiplier may be positive.
        self._counts_from = np.append(np.where(at_floor, -1, rank), np.where(self.slack <= tol, -1, np.inf))
        self._rank, self._waiting = rank, np.lexsort((~at_cap, rank))[::-1].tolist()
        self.level: int | None = None
        self._go_on()

    def _go_on(self) -> None:
        """To the next level. On the way, a user at its cap or without an open link is settled: it can have no more."""
        while self._waiting:
            user = self._waiting[-1]
            if not (self.settled[user] or self._may_be_negative[user] or self._open_links[user] == 0):
                self.level = int(self._rank[user])
                return
            self.settled[self._waiting.pop()] = True
        self.level = None

    def unsettled(self) -> Indices:
        """The users of this level who are still to be settled."""
        return np.flatnonzero((self._rank == self.level) & ~self.settled[: len(self._rank)] & (self._open_links > 0))

    def may_change(self, links: Indices) -> Mask:
        """Whether each link is neither closed nor fixed."""
        user = self._user[links]
        return self.open[links] & ~(self.settled[user] & (self._open_links[user] == 1))

    def ranges(self, which: Indices) -> tuple[Floats, Floats]:
        """The least and the greatest value of some multipliers."""
        settled = self.settled[which]
        lower = np.where(settled | self._may_be_negative[which], -np.inf, 0.0)
        return lower, np.where(settled | (self._counts_from[which] <= self.level), np.inf, 0.0)

    @np.errstate(all="ignore")
    def accept(self, given: LevelMultipliers) -> float:
        """The largest error of some multipliers on any link. If it is within ``tol``, what they show is noted."""
        multipliers = np.clip(given.value * self.size[given.which], *self.ranges(given.which))
        which, multipliers = given.which[multipliers != 0], multipliers[multipliers != 0]
        entry = self.terms[:, which].tocoo()
        counts = self.may_change(entry.row)
        column, (links, link) = entry.col[counts], np.unique(entry.row[counts], return_inverse=True)
        term = entry.data[counts] * multipliers[column]
        term /= group_max(link, np.abs(term), len(links), 1.0)[link]
        excess = np.bincount(link, term, len(links))
        error = float(np.where(self.held[links], np.abs(excess), -excess).max(initial=0.0))
        if not error <= self.tol:
            return error if error == error else math.inf

        least = _MARGIN * max(error, _ROUNDING)
        closes = excess > least
        self.open[links[closes]] = False
        np.subtract.at(self._open_links, self._user[links[closes]], 1)
        stays = ~closes[link]
        stands_out = group_min(column[stays], np.abs(term[stays]), len(which)) > least
        self._note_bottleneck(which[stands_out & (multipliers > 0)])
        self.settled[which[stands_out]] = True
        self._go_on()
        return error

    def _note_bottleneck(self, positive: Indices) -> None:
        """A row that a lower level has filled is named only if no other row holds these users."""
        is_row, new = positive >= self._ends[0], ~self.settled[positive]
        rows = positive[is_row & new] if (is_row & new).any() else positive[is_row]
        spans = zip(self._blocks, self._ends, self._ends[1:], strict=False)
        by_block = {block.name: rows[(rows >= start) & (rows < end)] - start for block, start, end in spans}
        self.bottlenecks.append(Bottleneck(positive[~is_row & new], by_block))


@np.errstate(all="ignore")
def check_pattern(
    problem: Problem, allocation: Allocation, witnesses: Sequence[LevelMultipliers], tol: float
) -> Verdict:
    verdict = feasible(problem, allocation, tol)
    if not verdict.certificate.ok:
        return verdict.amended(residual=math.inf)
    pattern = Pattern(problem, allocation, tol)
    errors = [pattern.accept(multipliers) for multipliers in witnesses if pattern.level is not None]
    if pattern.level is not None:
        return verdict.amended(residual=math.inf)
    # Multipliers with a larger error have shown nothing, and were not needed.
    residual = max((error for error in errors if error <= tol), default=0.0)
    waste = pattern.slack.max(initial=0.0, where=pattern.slack <= tol)
    return verdict.amended(residual=residual, waste=waste)._replace(bottlenecks=tuple(pattern.bottlenecks))
