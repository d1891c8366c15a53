"""The levels of a max-min allocation, and the channels and limits that are the bottleneck of each."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Indices, Labels
from pfopt.certificate.figures import Bottleneck
from pfopt.certificate.pattern import rank_levels
from pfopt.network import pick
from pfopt.problem.allocation import Allocation
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.problem import Problem


class _Fields(NamedTuple):
    value: float
    users: Labels
    channels: Labels


class Level(_Fields):
    """One level of a lexicographic max-min allocation. :attr:`Solution.levels` lists them from the lowest up.

    It unpacks as ``value, users, channels``. If its users are limited only by their own caps or radios, then both
    ``channels`` and ``limits`` are empty.

    Attributes
    ----------
    value : float
        The ratio of throughput to priority that these users have in common. Priorities are 1 by default.
    users : tuple
        The labels of the users at this level.
    channels : tuple
        The labels of the bottleneck channels: the full channels that keep these users from getting more.
    limits : mapping of str to tuple
        By the name of each limit, the labels of its rows that are bottlenecks of this level.

    Examples
    --------
    >>> import math, pfopt
    >>> solution = pfopt.joint([[1, 0], [1, 0], [1, 9]], alpha=math.inf).solve()
    >>> [(round(level.value, 6), level.users, level.channels) for level in solution.levels]
    [(0.5, (0, 1), (0,)), (9.0, (2,), (1,))]
    """

    limits: Mapping[str, Labels] = MappingProxyType({})

    def __new__(
        cls, value: float, users: Labels, channels: Labels, limits: Mapping[str, Labels] | None = None
    ) -> Level:
        level = super().__new__(cls, value, users, channels)
        level.limits = limits or {}
        return level

    def __repr__(self) -> str:
        return super().__repr__()[:-1] + (f", limits={self.limits})" if self.limits else ")")


def find_levels(
    problem: Problem, allocation: Allocation, bottlenecks: Sequence[Bottleneck] | None, tol: float
) -> tuple[Level, ...]:
    """``bottlenecks`` are the rows that the certificate's multipliers price. A full row need not be one."""
    if problem.criterion.alpha < math.inf:
        return ()
    network, standing = allocation.network, problem.criterion.standing(allocation.throughput())
    rank = rank_levels(standing, network.served, tol)
    count = int(rank.max()) + 1
    held_by: list[dict[str, set[int]]] = [{} for _ in range(count)]
    for users, by_block in _full_rows(problem, allocation, rank, tol) if bottlenecks is None else bottlenecks:
        for level in set(rank[users].tolist()):
            for name, rows in by_block.items():
                held_by[level].setdefault(name, set()).update(rows.tolist())

    def level_of(users: Indices, rows: dict[str, set[int]]) -> Level:
        channels = pick(network.channel_labels, sorted(rows.get(SUPPLY, ())))
        limits = {
            each.name: pick(each.labels, sorted(rows[each.name])) for each in problem.limits if rows.get(each.name)
        }
        return Level(float(standing[users].min()), pick(network.user_labels, users), channels, limits)

    order = np.argsort(rank, kind="stable")
    return tuple(map(level_of, np.split(order, np.searchsorted(rank[order], np.arange(count)))[1:], held_by))


def _full_rows(problem: Problem, allocation: Allocation, rank: Indices, tol: float) -> Iterator[Bottleneck]:
    """Without multipliers: each full row, with the users who have a share in it and are below their caps."""
    user, below_cap = allocation.network.links.user, allocation.throughput() < problem.bounds()[2] * (1 - tol)
    counts = (allocation.without_noise(tol).on_every_link() > 0) & below_cap[user]
    for rows in (problem.supplies, *problem.limits):
        entry = rows.matrix.tocoo()
        holds = counts[entry.col] & (entry.data > 0) & (rows.excess(allocation) >= -tol)[entry.row]
        row, users = entry.row[holds], user[entry.col[holds]]
        for at in np.unique(rank[users] * len(rows.bound) + row, return_index=True)[1]:
            yield Bottleneck(users[[at]], {rows.name: row[[at]]})
