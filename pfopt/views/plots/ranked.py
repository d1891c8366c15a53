"""One number for each user or channel, from the lowest to the highest."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pfopt._util.arrays import Floats
from pfopt._util.text import count
from pfopt.views.plots.canvas import AS_TYPED, BLUE, axes, short, title

# More labelled bars than this would cover each other, and more points than this add nothing to a curve.
MOST_BARS, MOST_POINTS = 16, 1000
# A curve whose ends lie this many times apart gets a logarithmic axis, or its low part would look like 0.
WIDE_RANGE = 100.0


def ranked(values: Floats, labels: Iterable[object], noun: str, measure: str, *, ax: Axes) -> Axes:
    """Labelled bars for a few values, and a sorted curve for many. ``noun`` says whose they are."""
    ax, order = axes(ax), np.argsort(values, kind="stable")
    if len(values) <= MOST_BARS:
        names = short(labels)
        ax.barh(np.arange(len(values)), values[order], color=BLUE)
        ax.set_yticks(np.arange(len(values)), [names[at] for at in order], **AS_TYPED)
        ax.invert_yaxis()
        ax.set_xlabel(measure)
    else:
        rank = np.unique(np.linspace(0, len(values) - 1, MOST_POINTS).round().astype(np.intp))
        ax.plot(rank + 1, values[order][rank], color=BLUE, drawstyle="steps-mid", linewidth=2)
        ax.set(xlabel=f"{count(len(values), noun)}, sorted by {measure}", ylabel=measure)
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        ax.grid(alpha=0.25)
        if 0 < WIDE_RANGE * values.min() < values.max():
            ax.set_yscale("log")
        else:
            ax.set_ylim(min(values.min(), 0.0), 1.05 * values.max())
    title(ax, f"{measure.capitalize()} of each {noun}")
    return ax
