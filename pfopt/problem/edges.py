"""The rows of a routed network, Kelly's model: the flows that cross an edge share its capacity.

A flow is a user. Each of its paths is a channel, labelled ``(flow, nodes)``, with one link of rate 1. So a link's share
is the traffic on its path. The channels' supplies are larger than the edges allow, and never have a price.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from pfopt._util.arrays import Indices
from pfopt._util.text import count, shorten
from pfopt.network import Network
from pfopt.problem.rows import MatrixRows, Rows, Wording

EDGES = "edges"
Nodes = tuple[Hashable, ...]


class Edges(MatrixRows):
    """One row for each edge of the graph, labelled by its two nodes. ``crossings`` gives the matrix."""

    labels: Sequence[Nodes]

    def __init__(self, network: Network, matrix: Any, capacity: Any, ends: Sequence[Nodes], directed: bool) -> None:
        wording = Wording("edge", "Σ P[i,k] on the paths k that cross each edge ≤ capacity")
        super().__init__(EDGES, network, matrix, capacity, ends, wording)
        self.directed = directed

    @cached_property
    def paths(self) -> list[Nodes]:
        """The nodes of each link's path."""
        return paths_of(self.network)

    def crossed_by(self, link: int) -> Indices:
        """The edges of one path, in its order."""
        return np.array([self._row[step] for step in pairwise(self.paths[link])])

    @cached_property
    def _row(self) -> dict[Nodes, int]:
        return row_of_step(self.labels, self.directed)

    def spell(self, nodes: Any, width: int = 40) -> str:
        """An edge or a path as inert text of about this width. A long path keeps its two ends."""
        step = " > " if self.directed else " - "
        names = [shorten(node, (width - 2 * len(step) - 3) // 2) for node in nodes]
        for kept in range(min(len(names), width), 1, -1):
            gap = ["..."] * (kept < len(names))
            if len(text := step.join([*names[: (kept + 1) // 2], *gap, *names[-(kept // 2) :]])) <= width:
                break
        return text

    def size_in_words(self) -> str:
        flows, paths = self.network.shape
        return f"{count(flows, 'flow')}, {count(paths, 'path')}, {count(len(self.bound), 'edge')}"


def edges_among(limits: Sequence[Rows]) -> Edges | None:
    """The edges of a routed model, and ``None`` for any other model."""
    return next((rows for rows in limits if isinstance(rows, Edges)), None)


def paths_of(network: Network) -> list[Nodes]:
    labels: Any = network.channels
    return [nodes for _, nodes in labels]


def row_of_step(ends: Sequence[Nodes], directed: bool) -> dict[Nodes, int]:
    """The edge that leads from one node to another. In an undirected graph both directions have the same."""
    forward = {pair: row for row, pair in enumerate(ends)}
    return forward if directed else {pair[::-1]: row for pair, row in forward.items()} | forward


def crossings(paths: Sequence[Nodes], ends: Sequence[Nodes], directed: bool) -> Any:
    """The routing matrix, edges x paths. A step that is no edge raises ``KeyError``."""
    from scipy import sparse

    row, start = row_of_step(ends, directed), np.cumsum([0, *(len(nodes) - 1 for nodes in paths)])
    edge = np.fromiter((row[step] for nodes in paths for step in pairwise(nodes)), np.intp, start[-1])
    return sparse.csc_array((np.ones(len(edge)), edge, start), (len(ends), len(paths)))
