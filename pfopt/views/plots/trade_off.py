"""One figure of a sweep against another."""

from __future__ import annotations

import math
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from matplotlib.figure import Figure

from pfopt._util.text import count, listing, quote, shorten
from pfopt.errors import InputError
from pfopt.views.plots.canvas import AS_TYPED, BLUE, title
from pfopt.views.plots.result import AxesT, given_or_new

if TYPE_CHECKING:
    import pandas as pd

Column = Literal["total", "lowest", "geometric_mean", "jain", "price_of_fairness"]
NAMES = {
    "total": "total throughput",
    "lowest": "lowest throughput",
    "geometric_mean": "geometric mean throughput",
    "jain": "Jain's index",
    "price_of_fairness": "price of fairness",
}
# A label is left out where it would be this near an earlier one, as parts of the plot's width and height.
_ROOM = np.array([0.08, 0.06])


def trade_off(table: pd.DataFrame, x: Column = "jain", y: Column = "total", *, ax: AxesT | None = None) -> AxesT:
    """Draw one figure of a sweep against another, with each point labelled by the value that was swept.

    A value without a certified answer leaves a gap in the curve, and the title counts those.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of ``pfopt.sweep``.
    x, y : {"total", "lowest", "geometric_mean", "jain", "price_of_fairness"}
        The columns for the two axes. By default, the total throughput against Jain's index.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default the plot makes its own, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the table is not a sweep's, lacks one of the columns, or has no row with figures.

    Examples
    --------
    >>> import pfopt
    >>> table = pfopt.sweep(lambda alpha: pfopt.joint([[1, 2], [1, 3]], alpha=alpha), [0.5, 1, 2])
    >>> pfopt.plot.trade_off(table, "lowest").get_xlabel()
    'lowest throughput'
    """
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
    ax = given_or_new(ax)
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
    what = "the values that were swept" if table.index.name in (None, "value") else shorten(table.index.name, 26)
    title(ax, f"Labels: {what}{missing}")
    return ax


def _spelled(value: Any) -> str:
    if not isinstance(value, Real) or isinstance(value, bool):
        return shorten(value, 26)
    return "∞" if value == math.inf else f"{float(value):g}"


def sweep_figure(table: Any) -> Figure:
    """The total against two measures of fairness."""
    figure = Figure((10.5, 4.0), layout="constrained")
    left, right = figure.subplots(1, 2)
    trade_off(table, "jain", ax=left)
    trade_off(table, "lowest", ax=right)
    return figure
