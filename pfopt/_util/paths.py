"""The paths with the fewest edges, by SciPy's breadth-first search and its version of Yen's algorithm."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

Nodes = tuple[Hashable, ...]


def shortest_paths(
    nodes: Sequence[Hashable], steps: Iterable[Nodes], pairs: Iterable[Nodes], most: int
) -> Iterator[tuple[Nodes, list[Nodes]]]:
    """Each distinct (source, target) with up to ``most`` paths that repeat no node, the shortest first.

    ``steps`` are the directed edges. The order of ``nodes`` breaks ties.
    """
    from scipy import sparse
    from scipy.sparse import csgraph

    place = {node: at for at, node in enumerate(nodes)}
    tail, head = np.array([(place[one], place[other]) for one, other in steps], np.int32).reshape(-1, 2).T
    graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), (len(nodes), len(nodes)))

    def walk_back(before: Sequence[int], at: int) -> Nodes:
        path = []
        while at >= 0:
            path.append(nodes[at])
            at = before[at]
        return tuple(path[::-1])

    ends = sorted({(place[source], place[target]) for source, target in pairs})
    for source, group in groupby(ends, key=lambda pair: pair[0]):
        tree = csgraph.breadth_first_order(graph, source)[1].tolist()
        for _, target in group:
            trees = [tree] if tree[target] >= 0 else []
            if trees and most > 1:
                trees = csgraph.yen(graph, source, target, most, return_predecessors=True)[1].tolist()
            yield (nodes[source], nodes[target]), [walk_back(before, target) for before in trees]
