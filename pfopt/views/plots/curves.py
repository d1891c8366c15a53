"""A study's results, as in the paper's Figures 2 to 5."""

from __future__ import annotations

import math
from itertools import cycle
from typing import Any, Literal, get_args

import numpy as np
from matplotlib.figure import Figure

from pfopt._util.text import count, quote
from pfopt.errors import InputError
from pfopt.views.plots.canvas import BLUE, COLOURS, GREEN, GREY, ORANGE, VERMILLION, legend_as_typed, title
from pfopt.views.plots.result import AxesT, given_or_new
from pfopt.wlan.studies import MEASURES, Study

Measure = Literal["throughput", "jain", "outage"]
STYLES = {
    "PF": (BLUE, "o", "-"),
    "MT": (VERMILLION, "^", "--"),
    "SS-TF": (ORANGE, "v", ":"),
    "SS-AF": (GREEN, "s", "-."),
}


def study(
    results: Study, measure: Measure = "throughput", *, stations: int | None = None, ax: AxesT | None = None
) -> AxesT:
    """Draw one measure of a WLAN study, with a curve for each scheme and 95% intervals.

    The curves run against the number of stations, or for a hot-spot study against the hot spot's load.

    Parameters
    ----------
    results : Study
        The result of ``pfopt.wlan.study``.
    measure : {"throughput", "jain", "outage"}, default "throughput"
        The total throughput, Jain's index, or the fraction of stations below the study's threshold.
    stations : int, optional
        For a hot-spot study, the number of stations to draw. By default, its first.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default the plot makes its own, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        For an unknown measure, or a number of stations that the study does not have.

    Examples
    --------
    >>> import pfopt
    >>> results = pfopt.wlan.study([4, 8], trials=2, jobs=1)
    >>> pfopt.plot.study(results, "jain").get_ylabel()
    "Jain's index"
    """
    if measure not in MEASURES:
        raise InputError(f"There is no measure {quote(measure)}. Choose from {', '.join(MEASURES)}.")
    rows, hot = list(results.rows), "load" in results.rows[0]
    if hot:
        stations = stations or rows[0]["stations"]
        if not (rows := [row for row in rows if row["stations"] == stations]):
            raise InputError(f"The study has no point with {quote(stations)} stations. Give one of its numbers.")
    ax = given_or_new(ax)
    handles, others = [], zip(cycle((*COLOURS[4:], "black", GREY)), cycle("DPX<>"), cycle(("-", "--", ":")))
    for scheme in results.schemes:
        colour, marker, line = STYLES.get(scheme) or next(others)
        points = [
            (100 * r["load"] if hot else r["stations"], r[measure], r[f"{measure}_ci"])
            for r in rows
            if r["scheme"] == scheme
        ]
        x, mean, half = np.array(sorted(points)).T
        style: dict[str, Any] = {"color": colour, "marker": marker, "linestyle": line, "label": scheme}
        handles.append(ax.errorbar(x, mean, half, markersize=4, capsize=4, **style))
    names = ("total throughput (Mbit/s)", "Jain's index", f"fraction of stations below {results.threshold:g} Mbit/s")
    ax.set_xlabel(f"share of the {stations} stations in the hot spot (%)" if hot else "number of stations")
    ax.set_ylabel(names[MEASURES.index(measure)])
    # Leave room for the legend, which has four schemes in a line.
    ax.set_ylim(0, (1.05 + 0.1 * math.ceil(len(handles) / 4)) * ax.get_ylim()[1])
    ax.grid(alpha=0.25)
    legend_as_typed(ax, handles, results.schemes, loc="upper center", ncols=4, fontsize="small", columnspacing=1)
    title(ax, f"{count(rows[0]['trials'], 'trial')} a point; bars are 95% intervals")
    return ax


def study_figure(results: Study) -> Figure:
    """Every measure side by side; for a hot spot, one row for each number of stations."""
    sizes = list(dict.fromkeys(row["stations"] if "load" in row else None for row in results.rows))
    figure = Figure((13.5, 3.9 * len(sizes)), layout="constrained")
    for stations, row in zip(sizes, figure.subplots(len(sizes), len(MEASURES), squeeze=False), strict=True):
        for measure, ax in zip(get_args(Measure), row, strict=True):
            study(results, measure, stations=stations, ax=ax)
    return figure
