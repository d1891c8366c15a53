"""Maximal cliques, and whether they describe a graph's schedules exactly."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import islice
from typing import Any

# The search for odd holes takes exponential time, so it is made only in parts of at most this many nodes.
_NODES_TO_SEARCH = 16
# The test for a chordal graph takes quadratic time.
_NODES_FOR_CHORDS = 1000


def maximal_cliques(graph: Any, most: int) -> tuple[tuple[Hashable, ...], ...] | None:
    """Those of two nodes or more, or ``None`` if there are over ``most``."""
    import networkx as nx

    cliques = tuple(islice((tuple(clique) for clique in nx.find_cliques(graph) if len(clique) > 1), most + 1))
    return cliques if len(cliques) <= most else None


def known_perfect(graph: Any) -> bool:
    """True only for a perfect graph: one where neither it nor its complement has a chordless odd cycle of 5 or more.

    A graph is perfect if each of its biconnected parts is. A large part that is neither bipartite nor chordal counts
    as unknown.
    """
    import networkx as nx

    def has_odd_hole(part: Any) -> bool:
        return any(len(cycle) >= 5 and len(cycle) % 2 for cycle in nx.chordless_cycles(part))

    def perfect(part: Any) -> bool:
        if nx.is_bipartite(part) or (len(part) <= _NODES_FOR_CHORDS and nx.is_chordal(part)):
            return True
        return len(part) <= _NODES_TO_SEARCH and not (has_odd_hole(part) or has_odd_hole(nx.complement(part)))

    return all(perfect(graph.subgraph(nodes).copy()) for nodes in nx.biconnected_components(graph) if len(nodes) > 4)
