"""The forest method in rational numbers, to finish what floating point began. It covers PF and max-min.

In plain PF every step gains strictly, and each settled forest has one value, so no forest returns and the method
ends. With floors, caps or max-min a step may gain nothing, so the steps are counted.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx

Pair = tuple[int, int]
ZERO, ONE = Fraction(0), Fraction(1)
# A tree's height starts with its kind: it cannot carry its floors, is in balance, or has airtime to spare.
STARVED, EVEN, SPARE = range(3)
Height = tuple[int, Fraction]


class Data(NamedTuple):
    """A model in fractions. A claim is a weight, or under max-min a priority. A missing cap is ``math.inf``."""

    rates: Mapping[Pair, Fraction]
    supply: Sequence[Fraction]
    claims: Sequence[Fraction]
    floors: Sequence[Fraction]
    caps: Sequence[Any]
    maxmin: bool

    def demand(self, user: int, wish: Any) -> Any:
        return min(max(wish, self.floors[user]), self.caps[user])


class Market:
    """A forest of shares. User i is node i, and channel k is node ~k."""

    def __init__(self, data: Data, shares: Mapping[Pair, float]):
        """``shares`` is a forest with an edge for each served user; it is scaled to fill each channel."""
        self.data, self.graph = data, nx.Graph()
        self.strict = not data.maxmin and not any(data.floors) and min(data.caps) == math.inf
        self.graph.add_nodes_from(~k for _, k in data.rates)
        self.graph.add_weighted_edges_from(((i, ~k, Fraction(share)) for (i, k), share in shares.items()), "share")
        for channel, load in list(self.graph.degree({~k for _, k in shares}, weight="share")):
            for edge in self.graph[channel].values():
                edge["share"] *= data.supply[~channel] / load
        # A channel's price, or what a user pays for a unit of throughput. It counts only within one height.
        self.price: dict[int, Fraction] = {}
        self.height: dict[int, Height] = {}
        self._settle([next(iter(tree)) for tree in nx.connected_components(self.graph)])

    def optimise(self) -> None:
        """Enter every link to a higher tree, or whose bid beats its channel's price, until none does."""
        entered, steps = True, 0
        while entered and (self.strict or steps < 100 * len(self.data.rates)):
            entered = False
            for (i, k), rate in self.data.rates.items():
                here, there = self.height[i], self.height[~k]
                if (here[0] != SPARE and rate * self.price[i] > self.price[~k]) if here == there else there > here:
                    self._enter(i, ~k)
                    entered, steps = True, steps + 1

    def shares(self) -> dict[Pair, Fraction]:
        """A tree with airtime to spare has stretched its users beyond their caps."""
        edges = ((max(a, b), ~min(a, b), share) for a, b, share in self.graph.edges(data="share") if share)
        return dict(sorted(((i, k), s / self.height[i][1] if self.height[i][0] == SPARE else s) for i, k, s in edges))

    def _enter(self, user: int, channel: int) -> None:
        """If the link closes a loop, push money round it until an edge empties."""
        money, roots = ZERO, [user]
        if nx.has_path(self.graph, user, channel):
            path = list(pairwise(nx.shortest_path(self.graph, user, channel)))
            money = min(self.graph.edges[edge]["share"] * self.price[min(edge)] for edge in path[::2])
            for position, edge in enumerate(path):
                self.graph.edges[edge]["share"] += (money if position % 2 else -money) / self.price[min(edge)]
            empty = [edge for edge in path[::2] if self.graph.edges[edge]["share"] == 0]
            roots += self._drop(empty if self.strict else empty[:1])
        self.graph.add_edge(user, channel, share=money and money / self.price[channel])
        self._settle(roots)

    def _drop(self, edges: list[Pair]) -> list[int]:
        """Remove edges, and return their ends."""
        self.graph.remove_edges_from(edges)
        return [node for edge in edges for node in edge]

    def _settle(self, roots: list[int]) -> None:
        """Move each tree's shares towards its optimum. Where an edge empties on the way, treat the parts alike."""
        settled: set[int] = set()
        while roots:
            if (root := roots.pop()) in settled:
                continue
            edges = list(nx.bfs_edges(self.graph, root))
            moves = [(edge, self.graph.edges[edge], target) for edge, target in self._optimum(root, edges).items()]
            reach = min((e["share"] / (e["share"] - target) for _, e, target in moves if target < 0), default=1)
            for _, e, target in moves:
                e["share"] = target if reach == 1 else e["share"] + reach * (target - e["share"])
            # Outside plain PF, an edge whose target is 0 may be all that fixes a price.
            empty = [
                edge for edge, e, target in moves if e["share"] == 0 and (target <= 0 if self.strict else target < 0)
            ]
            if ends := self._drop(empty):
                roots += ends
            else:
                settled.update([root], (child for _, child in edges))

    def _optimum(self, root: int, edges: list[Pair]) -> dict[Pair, Fraction]:
        """Set one tree's prices by condition (5) and Theorem 1, and find its shares by peeling leaves."""
        scale = {root: ONE}
        for parent, child in edges:
            rate = self.data.rates[max(parent, child), ~min(parent, child)]
            scale[child] = scale[parent] * rate if child < 0 else scale[parent] / rate
        rest = {v: value * self.data.supply[~v] for v, value in scale.items() if v < 0}
        users = {v: value for v, value in scale.items() if v >= 0}
        height, factor, spent = self._balance(users, sum(rest.values(), ZERO))
        self.price.update((v, value * factor) for v, value in scale.items())
        self.height.update(dict.fromkeys(scale, height))
        rest |= spent
        for parent, child in reversed(edges):
            rest[parent] -= rest[child]
        return {edge: rest[edge[1]] / scale[min(edge)] for edge in edges}

    def _balance(self, users: dict[int, Fraction], earned: Fraction) -> tuple[Height, Fraction, dict[int, Fraction]]:
        """The greatest x at which the users, each asking for x times its claim, spend what the channels earn.

        Returns the tree's height, the factor on its prices, and each user's spending.
        """
        data = self.data
        slope = {i: data.claims[i] * value if data.maxmin else data.claims[i] for i, value in users.items()}
        least = {i: data.floors[i] and data.floors[i] * value for i, value in users.items()}
        most: dict[int, Any] = {
            i: math.inf if data.caps[i] == math.inf else data.caps[i] * value for i, value in users.items()
        }
        if math.inf not in most.values() and (total := sum(most.values())) <= earned:
            stretch = earned / total if users else ONE
            return (SPARE, stretch), 1 / earned, {i: money * stretch for i, money in most.items()}
        fixed = sum(least.values(), ZERO)
        if fixed > earned or (fixed == earned and not (data.maxmin or all(least.values()))):
            return (STARVED, earned / fixed), 1 / earned, {i: money * earned / fixed for i, money in least.items()}
        bends = [(least[i] / slope[i], -least[i], slope[i]) for i in users if least[i]]
        bends += [(most[i] / slope[i], most[i], -slope[i]) for i in users if most[i] != math.inf]
        free = sum((slope[i] for i in users if not least[i]), ZERO)
        for at, more_fixed, more_free in sorted(bends):
            if fixed + free * at > earned:
                break
            fixed, free = fixed + more_fixed, free + more_free
        x = (earned - fixed) / free
        spent = {i: min(max(x * slope[i], least[i]), most[i]) for i in users}
        return ((EVEN, x), 1 / earned, spent) if data.maxmin else ((EVEN, ZERO), 1 / x, spent)
