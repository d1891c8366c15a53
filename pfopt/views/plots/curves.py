"""A study's results, as in the paper's Figures 2 to 5."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfopt._util.text import count, quote
from pfopt.errors import InputError
from pfopt.views.plots.canvas import BLUE, GREEN, ORANGE, VERMILLION, axes, title
from pfopt.wlan.studies import MEASURES, Study

STYLES = {
    "PF": (BLUE, "o", "-"),
    "MT": (VERMILLION, "^", "--"),
    "SS-TF": (ORANGE, "v", ":"),
    "SS-AF": (GREEN, "s", "-."),
}


def study(results: Study, measure: str = "throughput", *, stations: int | None = None, ax: Axes | None = None) -> Axes:
    """One curve a scheme, with 95% intervals, for ``"throughput"``, ``"jain"`` or ``"outage"``.

    A hot-spot study is drawn against the load, for one number of ``stations``: by default its first.
    """
    if measure not in MEASURES:
        raise InputError(f"There is no measure {quote(measure)}. Choose from {', '.join(MEASURES)}.")
    rows, hot = list(results.rows), "load" in results.rows[0]
    if hot:
        stations = stations or rows[0]["stations"]
        if not (rows := [row for row in rows if row["stations"] == stations]):
            raise InputError(f"The study has no point with {quote(stations)} stations. Give one of its numbers.")
    ax = axes(ax)
    for scheme, (colour, marker, line) in STYLES.items():
        points = [
            (100 * r["load"] if hot else r["stations"], r[measure], r[f"{measure}_ci"])
            for r in rows
            if r["scheme"] == scheme
        ]
        x, mean, half = np.array(sorted(points)).T
        ax.errorbar(x, mean, half, color=colour, marker=marker, linestyle=line, markersize=4, capsize=4, label=scheme)
    names = ("total throughput (Mbit/s)", "Jain's index", f"fraction of stations below {results.threshold:g} Mbit/s")
    ax.set_xlabel(f"share of the {stations} stations in the hot spot (%)" if hot else "number of stations")
    ax.set_ylabel(names[MEASURES.index(measure)])
    ax.set_ylim(0, 1.15 * ax.get_ylim()[1])
    ax.grid(alpha=0.25)
    ax.legend(loc="upper center", ncols=4, frameon=False, fontsize="small", columnspacing=1)
    title(ax, f"{count(rows[0]['trials'], 'trial')} a point; bars are 95% intervals")
    return ax


def study_figure(results: Study) -> Figure:
    """Every measure side by side; for a hot spot, one row for each number of stations."""
    sizes = list(dict.fromkeys(row["stations"] if "load" in row else None for row in results.rows))
    figure = Figure((13.5, 3.9 * len(sizes)), layout="constrained")
    for stations, row in zip(sizes, figure.subplots(len(sizes), len(MEASURES), squeeze=False), strict=True):
        for measure, ax in zip(MEASURES, row, strict=True):
            study(results, measure, stations=stations, ax=ax)
    return figure
