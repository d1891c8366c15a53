"""The sharing graph, with its loops marked."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from statistics import fmean
from typing import Any

import networkx as nx
from matplotlib.collections import LineCollection

from pfopt._util.text import count
from pfopt.solution import Solution
from pfopt.theory.graph import count_loops, graph_of
from pfopt.typing import NetworkLike, TableLike
from pfopt.views.plots.canvas import AS_TYPED, BLUE, GREEN, GREY, VERMILLION, allocation_of, short, title
from pfopt.views.plots.result import AxesT, given_or_new
from pfopt.wlan.association import Association

# With more nodes their labels cover each other, and with more loops the edges cannot be followed.
MOST_NODES, MOST_LOOPS = 30, 4


def sharing_graph(
    solution: Solution | Association | NetworkLike,
    airtime: TableLike | Solution | None = None,
    *,
    ax: AxesT | None = None,
) -> AxesT:
    """Draw the sharing graph, which joins each user to the channels on which it has airtime.

    Edges on a loop are dashed. By Theorems 3 and 4, plain PF has an optimum without any. A graph of over 30 nodes
    leaves out those with one edge, which no loop can pass. If it is still too large, the plot shows the part round one
    loop, or round the busiest node, and says so.

    Parameters
    ----------
    solution : Solution, Association, Network or table of rates
        A result, which brings its own airtime; or a network, to go with ``airtime``.
    airtime : table or Solution, optional
        The shares, with a row for each user and a column for each channel.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default the plot makes its own, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If there is no airtime, or it does not fit the network.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.plot.sharing_graph([[1, 1], [1, 1]], [[0.5, 0.5], [0.5, 0.5]]).get_title()
    'Sharing graph: 1 loop, dashed'
    """
    graph, ax = graph_of(allocation_of(solution, airtime)), given_or_new(ax)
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


def _inner(graph: nx.Graph) -> nx.Graph:
    """Without the leaves, and without the nodes that then have no edge."""
    inner = _only(graph, (node for node, degree in graph.degree if degree > 1))
    return _only(inner, (node for node, degree in inner.degree if degree))


def fits(graph: nx.Graph) -> bool:
    """Whether the plot can show, legibly, every user with several channels and every loop."""
    return (len(graph) <= MOST_NODES or 0 < len(_inner(graph)) <= MOST_NODES) and count_loops(graph) <= MOST_LOOPS


def _readable(graph: nx.Graph, loops: int) -> tuple[nx.Graph, str]:
    if len(graph) <= MOST_NODES:
        return graph, ""
    inner = _inner(graph)
    if fits(graph):
        return inner, f"without {len(graph) - len(inner):,} nodes that are leaves or have only leaves"
    pool = inner if inner.number_of_edges() else graph
    if loops:
        pool = _only(graph, (node for node, core in nx.core_number(graph).items() if core > 1))
    first = [node for node, _ in nx.find_cycle(pool)] if loops else [max(pool, key=pool.degree)]
    near = dict.fromkeys([*first, *(node for layer in nx.bfs_layers(pool, first) for node in layer)])
    nodes = list(islice(near, MOST_NODES))
    while count_loops(part := _only(graph, nodes)) > MOST_LOOPS and len(nodes) > len(first):
        nodes.pop()
    return part, f"{len(part)} of {len(graph):,} nodes, round {'a loop' if loops else 'the busiest one'}"
