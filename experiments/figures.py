"""The README's picture, and throughput against fairness over alpha."""

from __future__ import annotations

import math

import numpy as np
from harness import DOCS
from matplotlib.figure import Figure

import pfopt
from pfopt import plot, wlan
from pfopt.cli.examples import example
from pfopt.views.plots.canvas import BLUE, VERMILLION, axes

ALPHAS = (0, 0.05, 0.1, 0.15, 0.25, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 5, 10, math.inf)
NAMES = {0: "0: most throughput", 0.25: "0.25", 0.5: "0.5", 1: "1: PF", 2: "2", 5: "5", math.inf: "∞: max-min"}


def two_by_two() -> Figure:
    solution = pfopt.solve(example("two-by-two", None)[0])
    figure = Figure((9.5, 3.7), layout="constrained")
    left, right = figure.subplots(1, 2)
    plot.throughput_region(solution, ax=left)
    plot.equivalent_airtime(solution, ax=right)
    return figure


def alpha() -> Figure:
    network = example("office", None)[0]
    throughputs = np.array([pfopt.joint(network, alpha=value).solve().throughput for value in ALPHAS])
    points = dict(zip(ALPHAS, zip(wlan.jain(throughputs), throughputs.sum(axis=1), strict=True), strict=True))
    figure = Figure((6.5, 4.2), layout="constrained")
    ax = axes(figure.add_subplot())
    ax.plot(*zip(*points.values(), strict=True), "o-", color=BLUE, markersize=4)
    ax.plot(*points[1], "D", color=VERMILLION, markersize=9)
    for value, name in NAMES.items():
        ax.annotate(name, points[value], (7, 5), textcoords="offset points")
    ax.set(xlabel="Jain's index", ylabel="total throughput (Mbit/s)", xlim=(0.15, 1.2), ylim=(0, 800))
    ax.set_xticks(np.arange(0.2, 1.01, 0.2))
    ax.set_title("64 stations on 16 APs; the labels give alpha", fontsize="medium")
    ax.grid(alpha=0.25)
    return figure


if __name__ == "__main__":
    two_by_two().savefig(DOCS / "figures" / "two-by-two.png", dpi=110)
    alpha().savefig(DOCS / "figures" / "alpha.png", dpi=110)
