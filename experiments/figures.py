"""The README's picture, throughput against fairness, the convergence of four methods, and a routed network."""

from __future__ import annotations

import math
from typing import Any

import networkx as nx
from harness import DOCS
from matplotlib.figure import Figure

import pfopt
from pfopt import plot
from pfopt.cli.examples import example
from pfopt.views.plots.canvas import VERMILLION

ALPHAS = (0, 0.05, 0.1, 0.15, 0.25, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 5, 10, math.inf)


def two_by_two() -> Figure:
    solution = pfopt.solve(example("two-by-two", None, None)[0])
    figure = Figure((9.5, 3.7), layout="constrained")
    left, right = figure.subplots(1, 2)
    plot.throughput_region(solution, ax=left)
    plot.equivalent_airtime(solution, ax=right)
    return figure


def alpha() -> Figure:
    network = example("office", None, None)[0]
    table = pfopt.sweep(lambda value: pfopt.joint(network, alpha=value), ALPHAS).rename_axis("alpha")
    figure = Figure((6.5, 4.2), layout="constrained")
    ax = plot.trade_off(table, ax=figure.add_subplot())
    ax.plot(table.jain[1], table.total[1], "D", color=VERMILLION, markersize=7, label="PF")
    ax.set(ylabel="total throughput (Mbit/s)", ylim=(0, None))
    ax.legend(frameon=False)
    return figure


def convergence() -> Figure:
    """The worked example of ``docs/solvers.md``, whose solver is read from that page."""
    source = (DOCS / "solvers.md").read_text(encoding="utf-8").split("$ cat response.py\n")[1].split("$ ")[0]
    names: dict[str, Any] = {}
    exec(source, names)
    methods = ["forest", "parallel", "clarabel"]
    check = pfopt.cross_check(example("office", None, None)[0], methods=methods, extra=names["proportional_response"])
    figure = Figure((7.5, 4.0), layout="constrained")
    plot.convergence(check, ax=figure.add_subplot())
    return figure


def routes() -> Figure:
    graph, figure = nx.Graph(), Figure((4.5, 3.2), layout="constrained")
    graph.add_weighted_edges_from([("a", "b", 4), ("a", "c", 9), ("c", "b", 2)], weight="capacity")
    solution = pfopt.routes(graph, {"video": ("a", "b"), "backup": [["c", "b"]]}, paths=2).solve()
    plot.edges(solution, {"a": (0, 0), "b": (2, 0), "c": (1, 1.2)}, ax=figure.add_subplot())
    return figure


if __name__ == "__main__":
    two_by_two().savefig(DOCS / "figures" / "two-by-two.png", dpi=110)
    alpha().savefig(DOCS / "figures" / "alpha.png", dpi=110)
    convergence().savefig(DOCS / "figures" / "convergence.png", dpi=110)
    routes().savefig(DOCS / "figures" / "routes.png", dpi=110)
