"""Schedulers on a trace: throughput over time, and efficiency against the window."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfopt.fading.contest import ONLINE, YOURS, Contest
from pfopt.views.plots.canvas import BLUE, COLOURS, GREEN, GREY, ORANGE, VERMILLION, axes, legend_as_typed, title

POINTS = 400


def _over_time(ax: Axes, contest: Contest) -> None:
    name = YOURS if YOURS in contest.grants else ONLINE
    grants, best = contest.grants[name], contest.optimum.throughput
    served = np.flatnonzero(contest.optimum.served)
    order = served[np.argsort(-best[served], kind="stable")]
    shown = order[np.unique(np.linspace(0, len(order) - 1, len(COLOURS)).round().astype(int))]
    slots = np.unique(np.linspace(1, len(grants), POINTS).round().astype(int))
    lines, top = [], best.max()
    for user, colour in zip(shown, COLOURS, strict=False):
        means = contest.trace.received(grants, user).cumsum()[slots - 1] / slots
        lines += ax.plot(slots, means, color=colour, marker="." if len(slots) < 30 else "")
        ax.axhline(best[user], color=colour, linestyle=":", linewidth=1)
        top = max(top, means[len(means) // 10 :].max())
    ax.set(xlabel="slots", ylabel="mean throughput so far", ylim=(0, 1.15 * top))
    labels = (contest.trace.people.users[i] for i in shown)
    legend_as_typed(ax, lines, labels, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    some = f"{len(shown)} of {len(order):,} users" if len(shown) < len(order) else "Each user"
    title(ax, f"{some} under {'the online scheduler' if name == ONLINE else name}; dots are the optimum")


def _by_window(ax: Axes, contest: Contest) -> None:
    windows = np.geomspace(2, max(len(contest.trace.rates), 10), 13)
    ax.semilogx(windows, list(map(contest.efficiency_at, windows)), "o-", color=BLUE, markersize=4, label=ONLINE)
    styles = {"round robin": (ORANGE, "--"), "maximum rate": (VERMILLION, "-."), YOURS: (GREEN, "-")}
    for name, audit in contest.audits.items():
        if name in styles:
            ax.axhline(audit.efficiency, color=styles[name][0], linestyle=styles[name][1], label=name)
    ax.axhline(1, color=GREY, linestyle=":", label="optimum")
    ax.set(xlabel="window (slots)", ylabel="efficiency", ylim=(-0.03, 1.05))
    ax.legend(frameon=False, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    title(ax, "Efficiency against the window")


def contest_figure(contest: Contest) -> Figure:
    figure = Figure((12, 3.9), layout="constrained")
    for draw, ax in zip((_over_time, _by_window), figure.subplots(1, 2), strict=True):
        draw(axes(ax), contest)
    return figure
