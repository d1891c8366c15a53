"""One figure of a sweep against another."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfopt._util.text import count, listing, quote, shorten
from pfopt.errors import InputError
from pfopt.views.plots.canvas import AS_TYPED, BLUE, axes, title

NAMES = {
    "total": "total throughput",
    "lowest": "lowest throughput",
    "geometric_mean": "geometric mean throughput",
    "jain": "Jain's index",
    "price_of_fairness": "price of fairness",
}
# A label is left out where it would be this near an earlier one, as parts of the plot's width and height.
_ROOM = np.array([0.08, 0.06])


def trade_off(table: Any, x: str = "jain", y: str = "total", *, ax: Axes | None = None) -> Axes:
    """Two columns of the DataFrame that ``sweep`` returns, with each point labelled by its value."""
    known = [name for name in NAMES if name in getattr(table, "columns", ())]
    if not known:
        raise InputError(f"The plot got a {type(table).__name__} without a sweep's columns. Give what sweep returns.")
    for name in (x, y):
        if name not in known:
            raise InputError(f"The sweep has no figure {quote(name)}. Choose from {listing(known)}.")
    points = table[[x, y]].to_numpy(dtype=float)
    drawn = np.flatnonzero(np.isfinite(points).all(axis=1))
    if not len(drawn):
        raise InputError("No row of this sweep has figures, so there is nothing to draw. Sweep other values.")
    ax = axes(ax)
    ax.plot(*points.T, "o-", color=BLUE, markersize=4)
    ax.margins(0.12)
    spans = np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1)
    labelled: list[int] = []
    # The two ends come first, so that they keep their labels.
    for at in dict.fromkeys((drawn[0], drawn[-1], *drawn)):
        if all((np.abs(points[at] - points[other]) > _ROOM * spans).any() for other in labelled):
            labelled.append(at)
            ax.annotate(_spelled(table.index[at]), points[at], (6, 5), textcoords="offset points", **AS_TYPED)
    ax.set(xlabel=NAMES[x], ylabel=NAMES[y])
    ax.grid(alpha=0.25)
    missing = f"; {count(len(points) - len(drawn), 'value')} without an answer" * (len(drawn) < len(points))
    what = "the values" if table.index.name in (None, "value") else shorten(table.index.name, 26)
    title(ax, f"The labels give {what}{missing}")
    return ax


def _spelled(value: Any) -> str:
    if not isinstance(value, Real) or isinstance(value, bool):
        return shorten(value, 26)
    return "∞" if value == math.inf else f"{float(value):g}"


def sweep_figure(table: Any) -> Figure:
    """The total against two measures of fairness."""
    figure = Figure((10.5, 4.0), layout="constrained")
    for x, ax in zip(("jain", "lowest"), figure.subplots(1, 2), strict=True):
        trade_off(table, x, ax=ax)
    return figure
