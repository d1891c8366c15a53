"""The sharing graph, with its loops marked."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from statistics import fmean
from typing import Any

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from pfopt._util.text import count
from pfopt.theory.graph import count_loops, graph_of
from pfopt.views.plots.canvas import AS_TYPED, BLUE, GREEN, GREY, VERMILLION, allocation_of, axes, short, title

MOST_NODES = 30


def sharing_graph(solution: Any, airtime: Any = None, *, ax: Axes | None = None) -> Axes:
    """The sharing graph of a solution, or of a network and its ``airtime``. Edges on a loop are dashed.

    A large graph leaves out the nodes with one edge, which no loop can pass, and then shows only a part.
    """
    graph, ax = graph_of(allocation_of(solution, airtime)), axes(ax)
    loops = count_loops(graph)
    shown, note = _readable(graph, loops)
    order = _untangled(shown) if note else list(shown)
    position: dict[Any, tuple[int, float]] = {}
    for x, (kind, marker, colour) in enumerate((("user", "o", BLUE), ("channel", "s", GREEN))):
        nodes = [node for node in order if node[0] == kind]
        position |= {node: (x, (rank + 0.5) / len(nodes)) for rank, node in enumerate(nodes)}
        heights = [position[node][1] for node in nodes]
        ax.scatter([x] * len(nodes), heights, 45, colour, marker=marker, zorder=3)
        side = ax.secondary_yaxis("right") if x else ax
        side.set_yticks(heights, short(label for _, label in nodes), fontsize="small" if note else "medium", **AS_TYPED)
        side.tick_params(length=0)
        side.spines[:].set_visible(False)
    bridges = {frozenset(edge) for edge in nx.bridges(graph)} if loops else None
    for on_loop, colour, style in ((False, GREY, "-"), (True, VERMILLION, "--")):
        edges = [
            e for e in shown.edges(data="share") if (bridges is not None and frozenset(e[:2]) not in bridges) == on_loop
        ]
        lines = LineCollection(
            [(position[a], position[b]) for a, b, _ in edges],
            linewidths=[1 + 2.5 * min(share, 1.0) for _, _, share in edges],
            colors=colour,
            linestyles=style,
            label="on a loop" if on_loop else "on no loop",
        )
        ax.add_collection(lines)
    ax.set_xticks([0, 1], ["users", "channels"])
    ax.set(xlim=(-0.05, 1.05), ylim=(1, 0), xlabel=note)
    title(ax, f"Sharing graph: {count(loops, 'loop')}, dashed" if loops else "Sharing graph: no loops")
    return ax


def _untangled(graph: nx.Graph) -> list[Any]:
    """Few edges cross once each side is sorted, in turn, by the mean height of its neighbours."""
    height = {node: float(rank) for rank, node in enumerate(nx.dfs_preorder_nodes(graph))}
    for kind in ("user", "channel") * 8:
        side = [node for node in height if node[0] == kind]
        side.sort(key=lambda node: (fmean(height[other] for other in graph[node] or [node]), height[node]))
        height |= {node: rank / len(side) for rank, node in enumerate(side)}
    return sorted(height, key=height.__getitem__)


def _only(graph: nx.Graph, nodes: Iterable[Any]) -> nx.Graph:
    """``graph.subgraph`` keeps its nodes in a set, whose order would change the picture from run to run."""
    part = nx.Graph()
    part.add_nodes_from(nodes)
    part.add_edges_from(edge for edge in graph.edges(list(part), data=True) if edge[1] in part)
    return part


def _readable(graph: nx.Graph, loops: int) -> tuple[nx.Graph, str]:
    if len(graph) <= MOST_NODES:
        return graph, ""
    inner = _only(graph, (node for node, degree in graph.degree if degree > 1))
    inner = _only(inner, (node for node, degree in inner.degree if degree))
    if 0 < len(inner) <= MOST_NODES:
        return inner, f"without {len(graph) - len(inner):,} nodes that are leaves or have only leaves"
    pool = inner if inner.number_of_edges() else graph
    if loops:
        pool = _only(graph, (node for node, core in nx.core_number(graph).items() if core > 1))
    first = [node for node, _ in nx.find_cycle(pool)] if loops else [max(pool, key=pool.degree)]
    near = (node for layer in nx.bfs_layers(pool, first) for node in layer)
    part = _only(graph, islice(near, MOST_NODES))
    return part, f"{len(part)} of {len(graph):,} nodes, round {'a loop' if loops else 'the busiest one'}"
