"""The suite's runs: a performance profile, and accuracy against time."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pfopt.validation.suite import Suite
from pfopt.views.plots.canvas import COLOURS, GREY, axes, legend_as_typed, title

LINES, MARKERS = ("-", "--", "-.", ":"), "os^vDP<>Xp"


def profile(suite: Suite) -> dict[str, np.ndarray]:
    """Dolan and Moré's ratios: a method's time over the fastest certified one's, or infinity without a certificate."""
    ratios: dict[str, list[float]] = {}
    for rows in suite.runs:
        best = min((row.seconds for row in rows if row.certified), default=np.inf)
        for row in rows:
            ratios.setdefault(row.method, []).append(row.seconds / best if row.certified else np.inf)
    return {method: np.sort(each) for method, each in ratios.items()}


def suite_figure(suite: Suite) -> Figure:
    figure, ratios = Figure((11.5, 4.2), layout="constrained"), profile(suite)
    left, right = map(axes, figure.subplots(1, 2))
    end = 2 * max((each[each < np.inf].max(initial=1.0) for each in ratios.values()), default=1.0)
    handles, colours = [], cycle((*COLOURS, "black"))
    for (method, each), colour, line, marker in zip(ratios.items(), colours, cycle(LINES), cycle(MARKERS)):
        steps = np.array([1.0, *each[each < np.inf], end])
        left.step(steps, np.searchsorted(each, steps, "right") / len(each), line, where="post", color=colour)
        runs = [row for rows in suite.runs for row in rows if row.method == method]
        worst = [np.inf if row.certificate is None else row.certificate.worst for row in runs]
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4, "fillstyle": "none"}
        right.plot([row.seconds for row in runs], np.clip(worst, 1e-17, 10), linestyle="", alpha=0.6, **style)
        handles += left.plot([], [], linestyle=line, **style)
    left.set(xscale="log", xlim=(1, end), ylim=(0, 1.03), xlabel="time, over that of the fastest method")
    left.set_ylabel("part certified, of the models that it takes")
    right.axhline(suite.tol, color=GREY, linestyle="--", linewidth=1)
    right.set(xscale="log", yscale="log", xlabel="seconds", ylabel="worst figure; 10 for no answer")
    title(left, f"Performance profile on {len(suite.runs):,} models")
    title(right, "Accuracy against time: certified below the line")
    legend_as_typed(figure, handles, ratios, loc="outside right center")
    return figure
