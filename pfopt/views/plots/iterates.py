"""How fast each method of a cross-check converges."""

from __future__ import annotations

from itertools import cycle
from typing import Literal

import numpy as np
from matplotlib.figure import Figure

from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.network import size_in_words
from pfopt.validation.comparison import CrossCheck
from pfopt.views.plots.canvas import COLOURS, legend_as_typed, title
from pfopt.views.plots.profiles import LINES, MARKERS
from pfopt.views.plots.result import AxesT, given_or_new

MEASURES = {"error": "largest relative error of a throughput", "gap": "duality gap", "infeasibility": "infeasibility"}
# A logarithmic axis has no 0, so a smaller figure is drawn at the rounding error of a float.
_ROUNDING = 1e-16


def convergence(
    check: CrossCheck, measure: Literal["error", "gap", "infeasibility"] = "error", *, ax: AxesT | None = None
) -> AxesT:
    """Draw each method's progress in a cross-check against time, on logarithmic axes.

    A marker shows a method's last answer. The numbers are those of ``check.convergence``, for which pfopt's own methods
    run again on first use.

    Parameters
    ----------
    check : CrossCheck
        The result of ``pfopt.cross_check``.
    measure : {"error", "gap", "infeasibility"}, default "error"
        The largest relative error of any throughput, the duality gap, or the largest violation of a constraint.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default the plot makes its own, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If ``check`` is no ``CrossCheck``, or for an unknown measure.

    Examples
    --------
    >>> import pfopt
    >>> check = pfopt.cross_check([[1, 2], [1, 3]], methods=["forest", "two-user"])
    >>> pfopt.plot.convergence(check, "gap").get_ylabel()
    'duality gap'
    """
    if not isinstance(check, CrossCheck):
        raise InputError(f"The plot got a {type(check).__name__}. Give the CrossCheck that pfopt.cross_check returns.")
    if measure not in MEASURES:
        raise InputError(f"There is no measure {quote(measure)}. Choose from {', '.join(MEASURES)}.")
    ax, curves = given_or_new(ax), {}
    styles = zip(cycle((*COLOURS, "black")), cycle(LINES), cycle(MARKERS), strict=False)
    for (method, rows), (colour, line, marker) in zip(
        check.convergence.groupby("method", sort=False), styles, strict=False
    ):
        rows = rows[np.isfinite(rows[measure])]
        if len(rows):
            figures = np.maximum(np.abs(rows[measure].to_numpy()), _ROUNDING)
            (curves[method],) = ax.plot(
                rows.seconds.to_numpy(), figures, color=colour, linestyle=line, marker=marker, markevery=[-1]
            )
    ax.set(xlabel="seconds, without pfopt's checks", ylabel=MEASURES[measure])
    if curves:
        ax.set(xscale="log", yscale="log")
        legend_as_typed(ax, list(curves.values()), curves, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    ax.grid(alpha=0.25)
    title(ax, size_in_words(check.network) if curves else f"No method has a finite {measure}")
    return ax


def convergence_figure(check: CrossCheck) -> Figure:
    figure = Figure((12.5, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    convergence(check, "error", ax=left)
    convergence(check, "gap", ax=right)
    return figure
