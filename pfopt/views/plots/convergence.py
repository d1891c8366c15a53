"""Primal and dual bounds over the iterations."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from pfopt._util.text import count
from pfopt.errors import InputError
from pfopt.solution import Solution
from pfopt.views.plots.canvas import BLUE, VERMILLION, axes, check_solution, title


def bounds(solution: Solution, *, ax: Axes | None = None) -> Axes:
    """The utility and its dual bound, for a solution of ``solve(..., method="parallel", record=True)``.

    The bound is the dual function at the implied prices, rescaled to add up to the total weight.
    """
    path, network = check_solution(solution).path, solution.network
    if path is None:
        raise InputError('This solution has no path. Solve with method="parallel" and record=True.')
    ax = axes(ax)
    dual = path.utility + network.weights[network.served].sum() * np.log1p(path.gap)
    at = np.unique(np.geomspace(1, len(dual), 600).round().astype(np.intp)) - 1
    marker = "." if len(dual) < 30 else ""
    ax.fill_between(at, path.utility[at], dual[at], color=BLUE, alpha=0.1, linewidth=0)
    ax.plot(at, dual[at], color=VERMILLION, linestyle="--", marker=marker, label="dual bound, from the prices")
    ax.plot(at, path.utility[at], color=BLUE, marker=marker, label="utility of the airtime")
    if len(dual) >= 30:
        ax.set_xscale("symlog", linthresh=1, linscale=0.4)
        ax.set_xlim(0, None)
    ax.set(xlabel="iteration", ylabel="utility")
    ax.legend(frameon=False)
    title(ax, f"Gap {abs(path.gap[-1]):.0e} after {count(len(dual) - 1, 'iteration')}")
    return ax
