"""A routed network's graph, with each edge's load and price."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from numpy.typing import ArrayLike

from pfopt._util.arrays import Floats, Mask
from pfopt._util.text import count, listing, shorten
from pfopt.errors import InputError
from pfopt.problem.edges import edges_among
from pfopt.solution import Solution
from pfopt.solution.routed import Traffic
from pfopt.solution.summary import traffic_of
from pfopt.views.plots.canvas import AS_TYPED, BLUE, GREY, ORANGE, VERMILLION, check_solution, title
from pfopt.views.plots.result import AxesT, given_or_new

# With more edges or nodes, their labels would cover each other.
MOST_LABELLED_EDGES, MOST_LABELLED_NODES = 14, 30
# Kamada and Kawai's layout holds the distance between every two nodes, and takes seconds from this many on.
MOST_NODES_BY_DISTANCE = 1000
PRICES = LinearSegmentedColormap.from_list("prices", [ORANGE, VERMILLION, "#4A1500"])
_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 1.0, "alpha": 0.85}


def edges(solution: Solution, pos: Mapping[Any, ArrayLike] | None = None, *, ax: AxesT | None = None) -> AxesT:
    """Draw the graph of a routed network, with each edge's load as its width and its price as its colour.

    An edge without a price is grey. A graph of up to 14 edges has "load / capacity" and the price in writing.

    Parameters
    ----------
    solution : Solution
        The answer of a model of ``pfopt.routes``.
    pos : dict, optional
        The (x, y) of each node, as in networkx. By default the plot lays the graph out.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default the plot makes its own, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the model is not routed, or ``pos`` lacks a node or holds anything but finite points.

    Examples
    --------
    >>> import pfopt
    >>> import networkx as nx
    >>> line = nx.Graph([("a", "b", {"capacity": 1}), ("b", "c", {"capacity": 2})])
    >>> pfopt.plot.edges(pfopt.routes(line, {"long": ("a", "c")}).solve()).get_title()
    'Load / capacity, and price: 1 of 2 edges full'
    """
    if (rows := edges_among(check_solution(solution).formulation.limits)) is None:
        raise InputError("This plot draws a routed network. Give a solution of pfopt.routes.")
    traffic, graph = traffic_of(solution), nx.Graph(list(rows.labels))
    place, ax = _positions(graph, pos), given_or_new(ax)
    ends = np.array([[place[node] for node in pair] for pair in rows.labels])
    # The two directions between a pair of nodes lie side by side, each on its own right.
    along, extent = ends[:, 1] - ends[:, 0], np.ptp(ends.reshape(-1, 2), axis=0).max() or 1.0
    right = along[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along.T), 1e-12 * extent)[:, None]
    known, small = set(rows.labels), len(ends) <= MOST_LABELLED_EDGES
    two_way = np.array([rows.directed and pair[::-1] in known for pair in rows.labels])
    ends = ends + (extent * (0.012 if small else 0.003) * right * two_way[:, None])[:, None]

    priced = traffic.full & (traffic.price > 0)
    scale = ScalarMappable(Normalize(0, traffic.price.max(initial=0.0, where=priced) or 1.0), PRICES)
    colours = [scale.to_rgba(price) if dear else GREY for price, dear in zip(traffic.price, priced, strict=True)]
    widths = 0.4 + (4.5 if small else 2.5) * traffic.load / (traffic.load.max() or 1.0)
    order = np.argsort(traffic.price, kind="stable")
    ax.add_collection(LineCollection(list(ends[order]), linewidths=widths[order], colors=[colours[e] for e in order]))
    if small:
        _label_edges(ax, traffic, ends, two_way, colours)
    elif priced.any():
        ax.figure.colorbar(scale, ax=ax, label="price", shrink=0.8)

    named = len(graph) <= MOST_LABELLED_NODES
    x, y = np.array(list(place.values())).T
    ax.scatter(x, y, 2, BLUE, zorder=3)
    for node, (x, y) in place.items() if named else ():
        box = {"boxstyle": "round", "facecolor": "white", "edgecolor": BLUE}
        ax.text(x, y, shorten(node, 14), ha="center", va="center", bbox=box, fontsize="small", **AS_TYPED)
    ax.margins(0.06 if named else 0.02)
    ax.set_aspect("equal", "datalim")
    ax.set_axis_off()
    full = f"{np.count_nonzero(traffic.full):,} of {count(len(ends), 'edge')} full"
    title(ax, f"Load / capacity, and price: {full}" if small else f"Load as width, price as colour: {full}")
    return ax


def _label_edges(ax: Axes, traffic: Traffic, ends: Floats, two_way: Mask, colours: list[Any]) -> None:
    """Of two directions, one that carries nothing gets no label."""
    for edge in np.flatnonzero(~two_way | (traffic.edges.matrix @ traffic.in_use > 0)):
        start, end = ends[edge]
        text = f"{traffic.shown_load[edge]:.3g} / {traffic.edges.bound[edge]:.3g}"
        text += f"\nprice {traffic.price[edge]:.3g}" * (colours[edge] != GREY)
        at = start + (0.35 if two_way[edge] else 0.5) * (end - start)
        ax.annotate(text, at, ha="center", va="center", fontsize="x-small", bbox=_BACKING, zorder=4)
        if traffic.edges.directed:
            arrow = {"arrowstyle": "-|>", "color": colours[edge], "mutation_scale": 22, "linewidth": 0}
            ax.annotate("", start + 0.88 * (end - start), start + 0.7 * (end - start), arrowprops=arrow)


def _positions(graph: nx.Graph, given: Mapping[Any, Any] | None) -> dict[Any, Floats]:
    if given is None:
        # A chain of extra edges keeps the components from lying on top of each other.
        joined = graph.copy()
        nx.add_path(joined, [min(nodes, key=list(graph).index) for nodes in nx.connected_components(graph)])
        layout = nx.kamada_kawai_layout if len(graph) <= MOST_NODES_BY_DISTANCE else nx.spectral_layout
        points = np.array(list(layout(joined).values()))
        # The longest extent lies across the page.
        return dict(zip(joined, points @ np.linalg.svd(points, full_matrices=False)[2].T, strict=True))
    if not isinstance(given, Mapping) or (missing := [node for node in graph if node not in given]):
        lack = f"has no position for the node {listing(missing)}" if isinstance(given, Mapping) else "is no dict"
        raise InputError(f"pos {lack}. Give every node its (x, y), or leave pos out.")
    try:
        points = np.array([given[node] for node in graph], np.float64)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape != (len(graph), 2) or not np.isfinite(points).all():
        raise InputError("pos holds something other than points. Give every node its (x, y), as two finite numbers.")
    return dict(zip(graph, points, strict=True))
