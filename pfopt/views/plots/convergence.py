"""Primal and dual bounds over the iterations."""

from __future__ import annotations

import numpy as np

from pfopt._util.text import count
from pfopt.errors import InputError
from pfopt.solution import Solution
from pfopt.views.plots.canvas import BLUE, VERMILLION, check_solution, title
from pfopt.views.plots.result import AxesT, given_or_new


def bounds(solution: Solution, *, ax: AxesT | None = None) -> AxesT:
    """Draw the utility and its dual bound over the iterations of the paper's parallel algorithm.

    The bound is the dual function at the implied prices, rescaled to add up to the total weight. By weak duality the
    optimum lies between the two curves.

    Parameters
    ----------
    solution : Solution
        The result of ``pfopt.solve(network, method="parallel", record=True)``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default the plot makes its own, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If ``solution`` is no ``Solution``, or has no recorded path.

    Examples
    --------
    >>> import pfopt
    >>> solution = pfopt.solve([[1, 2], [1, 3]], method="parallel", record=True)
    >>> [line.get_label() for line in pfopt.plot.bounds(solution).lines]
    ['dual bound, from the prices', 'utility of the airtime']
    """
    path, network = check_solution(solution).path, solution.network
    if path is None:
        raise InputError('This solution has no path. Solve with method="parallel" and record=True.')
    ax = given_or_new(ax)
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
