"""How fast each method of a cross-check converges."""

from __future__ import annotations

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.network import size_in_words
from pfopt.validation.comparison import CrossCheck
from pfopt.views.plots.canvas import COLOURS, axes, legend_as_typed, title
from pfopt.views.plots.profiles import LINES, MARKERS

MEASURES = {"error": "largest relative error of a throughput", "gap": "duality gap", "infeasibility": "infeasibility"}
# A logarithmic axis has no 0, so a smaller figure is drawn at the rounding error of a float.
_ROUNDING = 1e-16


def convergence(check: CrossCheck, measure: str = "error", *, ax: Axes | None = None) -> Axes:
    """Each method's ``"error"``, ``"gap"`` or ``"infeasibility"`` against time. A marker shows its last answer."""
    if not isinstance(check, CrossCheck):
        raise InputError(f"The plot got a {type(check).__name__}. Give the CrossCheck that pfopt.cross_check returns.")
    if measure not in MEASURES:
        raise InputError(f"There is no measure {quote(measure)}. Choose from {', '.join(MEASURES)}.")
    ax, curves = axes(ax), {}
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
    for measure, ax in zip(("error", "gap"), figure.subplots(1, 2), strict=True):
        convergence(check, measure, ax=ax)
    return figure
