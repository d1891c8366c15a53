"""A routed model's solution, in terms of flows, paths and edges."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Final

import numpy as np

from pfopt._util.arrays import Floats, group_min
from pfopt._util.text import Table, count, is_numeric, shorten
from pfopt.network import pick
from pfopt.problem.allocation import Allocation
from pfopt.problem.edges import Edges, Nodes

FRAMES: Final = ("flow", "path", "edge")


def nodes_with_noun(noun: str, edges: Edges, nodes: Nodes) -> str:
    """A path or an edge that follows a figure: ``a - b``, but ``edge 0 - 1``, lest it read as a subtraction."""
    return f"{noun} " * is_numeric(nodes[0]) + edges.spell(nodes)


class Traffic:
    """What each path and edge carries, and what it costs. A path's price is the sum of its edges' prices."""

    def __init__(self, edges: Edges, allocation: Allocation, duals: Mapping[str, Any], tol: float) -> None:
        self.edges, self.network = edges, allocation.network
        self.throughput, self.on_path = allocation.throughput(), allocation.on_every_link()
        self.in_use = allocation.without_noise(tol).on_every_link() > 0
        self.load, self.price = edges.used(allocation), duals.get(edges.name, np.zeros(len(edges.bound)))
        # For display: an edge that no path uses shows 0, and not a solver's rounding error.
        self.shown_load = np.where(edges.matrix @ self.in_use > 0, self.load, 0.0)
        self.path_price: Floats = edges.charge(self.price, self.network.links)
        cheapest = group_min(self.network.links.user, self.path_price, self.network.shape[0])
        self.flow_price = np.where(self.network.served, cheapest, np.nan)
        self.full = (self.load >= edges.bound * (1 - tol)) & (edges.bound > 0)

    def frame(self, by: str) -> Any:
        import pandas as pd

        network, user = self.network, self.network.links.user
        if by == "flow":
            columns = {"weight": network.weights, "throughput": self.throughput, "price": self.flow_price}
            return pd.DataFrame(columns, pd.Index(network.users, name="flow", tupleize_cols=False))
        if by == "path":
            labels = {"flow": pick(network.user_labels, user), "path": self.edges.paths}
            return pd.DataFrame(labels | {"traffic": self.on_path, "price": self.path_price})
        index = pd.Index(self.edges.labels, name="edge", tupleize_cols=False)
        return pd.DataFrame({"load": self.load, "capacity": self.edges.bound, "price": self.price}, index)

    def flow_table(self, flows: Any, title: str) -> Table:
        body = [
            (shorten(label, 32), self.throughput[flow], self.flow_price[flow], self._paths_in_words(flow))
            for flow, label in zip(flows, pick(self.network.user_labels, flows), strict=True)
        ]
        return Table(title, ("flow", "throughput", "path price", "paths in use"), "lrrl", body)

    def _paths_in_words(self, flow: int) -> str:
        mine = np.flatnonzero((self.network.links.user == flow) & self.in_use)
        if len(mine) == 0:
            return "none"
        most = mine[np.argmax(self.on_path[mine])]
        nodes = self.edges.paths[most]
        if len(mine) == 1:
            return self.edges.spell(nodes)
        return f"{self.on_path[most]:.4g} on {nodes_with_noun('path', self.edges, nodes)}, +{len(mine) - 1} more"

    def edge_table(self, rows: int) -> Table:
        edges, shown, title = self.edges, np.arange(len(self.load)), "Edges"
        if len(shown) > rows:
            fullness = np.divide(self.load, edges.bound, out=np.zeros(len(shown)), where=edges.bound > 0)
            shown = np.lexsort((-fullness, -self.price))[:rows]
            full = f"{np.count_nonzero(self.full):,} of {count(len(self.load), 'edge')} full"
            title = f"Edges: the {rows} with the highest prices; {full}"
        paths = edges.matrix @ self.in_use
        body = [
            (edges.spell(edges.labels[e]), self.price[e], int(paths[e]), self.shown_load[e], edges.bound[e])
            for e in shown.tolist()
        ]
        return Table(title, ("edge", "price", "paths in use", "load", "capacity"), "lrrrr", body)
