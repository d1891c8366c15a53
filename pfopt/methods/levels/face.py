"""The allocations that keep every level found so far."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pfopt._util.arrays import Floats, Indices, Mask, frozen, group_max, group_min
from pfopt.methods.levels.program import Answer, LevelProgram
from pfopt.problem.candidate import LevelMultipliers, Multipliers, netted
from pfopt.problem.problem import Problem
from pfopt.problem.rows import sums_by

# A smaller part of the terms on a link may be rounding. If it is not, a later program finds it again.
SIGNIFICANT = 1e-5


class Face:
    """``rows @ share <= bound``, with equality where ``reached``, and no change on a link that is not ``open``.

    The first rows are minus the users' throughputs. Then come the supplies and the coupling rows, which is the order of
    ``LevelMultipliers``, and last the floors and caps. A user is ``free`` until its throughput is known.
    """

    def __init__(self, problem: Problem) -> None:
        network = problem.network
        (self.user, channel, self.rate), self.users = network.links, network.shape[0]
        self.problem, self.blocks = problem, (problem.supplies, *problem.coupling, *problem.throughput_bounds)
        ends = np.cumsum([self.users, *(len(rows.bound) for rows in self.blocks)])
        self.span = {rows.name: slice(*ends[at : at + 2]) for at, rows in enumerate(self.blocks)}
        self._shared_rows = ends[1 + len(problem.coupling)]

        most, self.bound = problem.most_share(), np.full(ends[-1], np.inf)
        self._most_share = np.where(most > 0, most, network.supply[channel])
        self.bound[: self.users][network.served] = 0.0
        for rows in self.blocks:
            self.bound[self.span[rows.name]][rows.needed] = rows.bound[rows.needed]
        # The other rows may keep a channel from ever being full, as the edges do with a path.
        self.bound[self.span[problem.supplies.name]][problem.supplies.matrix @ most < network.supply] = np.inf
        stacked = sparse.vstack([sums_by(self.user, -self.rate, self.users), *(rows.matrix for rows in self.blocks)])
        self.rows = sparse.csc_array(sparse.diags_array(1.0 * (self.bound < np.inf)) @ stacked)
        self.rows.eliminate_zeros()

        self.share, self.open = np.zeros(len(self.rate)), np.ones(len(self.rate), np.bool_)
        self.free, self.reached = network.served.copy(), np.zeros(len(self.bound), np.bool_)
        self.started = False

    def parts(self) -> Indices:
        """For each row, the part of the network that open links join it to. Parts without a free user are closed."""
        links, rows = np.flatnonzero(self.open), len(self.bound)
        joins, nodes = self.rows[:, links], rows + len(links)
        graph = sparse.csr_array(
            (joins.data, joins.indices, np.append(np.zeros(rows, int), joins.indptr)), (nodes,) * 2
        )
        part = connected_components(graph, directed=False)[1]
        live = np.unique(part[: self.users][self.free])
        number = np.full(nodes, -1)
        number[live] = np.arange(len(live))
        self.open[links] = number[part[rows:]] >= 0
        return number[part[:rows]]

    def program(self, target: Floats, part: Indices) -> LevelProgram:
        """Each free user's throughput is to be its ``target`` times the rise of its part, or more."""
        links, free = np.flatnonzero(self.open), np.flatnonzero(self.free)
        typical = np.maximum(target, self.problem.bounds()[1])[self.user[links]]
        link_unit = np.minimum(typical / self.rate[links], self._most_share[links])
        rises = sparse.csc_array((target[free], (free, part[free])), (len(self.bound), part.max() + 1))
        whole = sparse.hstack([self.rows[:, links], rises], "csc")
        whole.data *= np.append(link_unit, np.ones(rises.shape[1])).repeat(np.diff(whole.indptr))

        room = np.where(self.reached, 0.0, self.bound - self.rows @ self.share)
        if self.started:
            room[self.users :] = np.maximum(room[self.users :], 0.0)
        largest = group_max(whole.indices, np.abs(whole.data), len(room))
        rows = np.flatnonzero((largest > 0) | (room < 0))
        row_unit = np.maximum(largest, np.abs(room))[rows]
        place = np.zeros(len(room), np.int32)
        place[rows] = np.arange(len(rows))
        row = place[whole.indices]
        matrix = sparse.csc_array((whole.data / row_unit[row], row, whole.indptr), (len(rows), whole.shape[1]))
        # With this weight, a typical user's multiplier is 1.
        weight, now = np.bincount(part[free]).astype(np.float64), self.share[links] / link_unit
        return LevelProgram(
            matrix, room[rows] / row_unit, self.reached[rows], now, weight, links, link_unit, rows, row_unit
        )

    def move(self, program: LevelProgram, answer: Answer) -> None:
        self.share[program.links] = np.maximum(program.now + answer.change, 0.0) * program.link_unit
        self.started = True

    def significant(self, program: LevelProgram, duals: Floats, least: Floats) -> tuple[Indices, Mask]:
        """The links that have a reduced cost, and for each row whether it has a price.

        A multiplier counts only if it stands out on each link that stays open. ``least`` has, for each row, the least
        size of the terms on its links.
        """
        entry = program.matrix[:, : len(program.links)].tocoo()
        term = entry.data * duals[entry.row]
        size = group_max(entry.col, np.maximum(np.abs(term), least[entry.row]), len(program.links))
        cost = np.bincount(entry.col, term, len(size))
        unused = self.share[program.links] / program.link_unit < cost / size
        costly = (cost > SIGNIFICANT * size) & unused
        stays = ~costly[entry.col]
        weakest = group_min(entry.row[stays], (np.abs(term) / size[entry.col])[stays], len(duals))
        priced = np.zeros(len(self.bound), np.bool_)
        priced[program.rows] = (duals > 0) & (weakest > SIGNIFICANT)
        return program.links[costly], priced

    def hold(self, users: Mask) -> None:
        """These users keep their throughputs. So does any whose floor or cap is reached, or who has no open link."""
        links = np.bincount(self.user[self.open], minlength=self.users)
        self.free &= ~users & (links > 0)
        for rows in self.problem.throughput_bounds:
            self.free &= ~self.reached[self.span[rows.name]]
        self.reached[: self.users] = ~self.free
        # One link that carries a fixed throughput has a fixed share.
        self.open &= (self.free | (links > 1))[self.user]

    def unscaled(self, program: LevelProgram, duals: Floats) -> Floats:
        """A multiplier for each of the face's rows."""
        every = np.zeros(len(self.bound))
        every[program.rows] = duals / program.row_unit
        return every

    def total_worth(self, multipliers: Floats) -> float:
        """The users' priorities, each times the least that the other rows charge it for a unit of throughput."""
        cost = self.rows.T @ np.append(np.zeros(self.users), multipliers[self.users :])
        cheapest = group_min(self.user, cost / self.rate, self.users)
        return float(np.maximum(cheapest, 0.0)[self.free] @ self.problem.bounds()[0][self.free])

    def by_name(self, multipliers: Floats) -> Multipliers:
        return netted({name: frozen(np.maximum(multipliers[rows], 0.0)) for name, rows in self.span.items()})

    def witnesses(self, multipliers: Floats, part: Indices) -> dict[int, LevelMultipliers]:
        """The multipliers of each part, with those of the floors and caps counted in the users' worths."""
        net = multipliers[: self._shared_rows].copy()
        for rows in self.problem.throughput_bounds:
            net[: self.users] -= rows.sign * multipliers[self.span[rows.name]]
        which = np.flatnonzero(net)
        which = which[np.argsort(part[which], kind="stable")]
        numbers, starts = np.unique(part[which], return_index=True)
        groups = zip(numbers.tolist(), np.split(which, starts)[1:], strict=True)
        return {number: LevelMultipliers(mine, net[mine]) for number, mine in groups}
