"""The forest method in rational numbers, to finish what floating point began.

Rounding can pick a forest that is not exactly optimal. Every step here lowers Shmyrev's objective strictly, and
each settled forest has one value of it, so no forest returns and the method ends.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

import networkx as nx

Pair = tuple[int, int]


class Market:
    """A forest of flows of money, price times share. User i is node i, and channel k is node ~k."""

    def __init__(self, rates: Mapping[Pair, Fraction], weights: Sequence[Fraction], flows: Mapping[Pair, float]):
        """``flows`` is a forest with some flow for each served user; it is scaled to the user's weight."""
        self.rates, self.weights = rates, weights
        self.graph = nx.Graph()
        self.graph.add_nodes_from(~k for _, k in rates)
        self.graph.add_weighted_edges_from(((i, ~k, Fraction(flow)) for (i, k), flow in flows.items()), "flow")
        for i, spent in list(self.graph.degree({i for i, _ in flows}, weight="flow")):
            for edge in self.graph[i].values():
                edge["flow"] *= weights[i] / spent
        # A channel's price, or what a user pays for a unit of throughput.
        self.price: dict[int, Fraction] = {}
        self._settle([next(iter(tree)) for tree in nx.connected_components(self.graph)])

    def optimise(self) -> None:
        """Enter every link whose bid beats its channel's price, until none does."""
        entered = True
        while entered:
            entered = False
            for (i, k), rate in self.rates.items():
                if rate * self.price[i] > self.price[~k]:
                    self._enter(i, ~k)
                    entered = True

    def shares(self) -> dict[Pair, Fraction]:
        edges = ((max(a, b), min(a, b), flow) for a, b, flow in self.graph.edges(data="flow"))
        return dict(sorted(((i, ~node), flow / self.price[node]) for i, node, flow in edges))

    def _enter(self, user: int, channel: int) -> None:
        amount, emptied = Fraction(0), []
        if nx.has_path(self.graph, user, channel):
            path = list(pairwise(nx.shortest_path(self.graph, user, channel)))
            amount = min(self.graph.edges[edge]["flow"] for edge in path[::2])
            for position, edge in enumerate(path):
                self.graph.edges[edge]["flow"] += amount if position % 2 else -amount
            emptied = self._drop_empty(path)
        self.graph.add_edge(user, channel, flow=amount)
        self._settle([user, *emptied])

    def _drop_empty(self, edges: list[Pair]) -> list[int]:
        """Remove the edges without flow, and return their ends."""
        empty = [edge for edge in edges if self.graph.edges[edge]["flow"] == 0]
        self.graph.remove_edges_from(empty)
        return [node for edge in empty for node in edge]

    def _settle(self, roots: list[int]) -> None:
        """Move each tree's flows towards its optimum. Where an edge empties on the way, treat the parts alike."""
        settled: set[int] = set()
        while roots:
            if (root := roots.pop()) in settled:
                continue
            edges = list(nx.bfs_edges(self.graph, root))
            moves = [(self.graph.edges[edge], target) for edge, target in self._optimum(root, edges).items()]
            reach = min((e["flow"] / (e["flow"] - target) for e, target in moves if target < 0), default=1)
            for data, target in moves:
                data["flow"] += reach * (target - data["flow"])
            if ends := self._drop_empty(edges):
                roots += ends
            else:
                settled.update([root], (child for _, child in edges))

    def _optimum(self, root: int, edges: list[Pair]) -> dict[Pair, Fraction]:
        """Set one tree's prices by condition (5) and Theorem 1, and find its flows by peeling leaves."""
        scale = {root: Fraction(1)}
        for parent, child in edges:
            rate = self.rates[max(parent, child), ~min(parent, child)]
            scale[child] = scale[parent] * rate if child < 0 else scale[parent] / rate
        factor = sum(self.weights[v] for v in scale if v >= 0) / Fraction(sum(scale[v] for v in scale if v < 0))
        self.price.update((v, value * factor) for v, value in scale.items())
        rest = {v: self.weights[v] if v >= 0 else self.price[v] for v in scale}
        for parent, child in reversed(edges):
            rest[parent] -= rest[child]
        return {edge: rest[edge[1]] for edge in edges}
