"""Stations and APs on their floor."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from pfopt.errors import InputError
from pfopt.solving import solve
from pfopt.views.plots.canvas import GREY, allocation_of, axes, title
from pfopt.wlan.site import Site

MOST_STATIONS = 1500


def floor_plan(site: Site, solution: Any = None, *, ax: Axes | None = None) -> Axes:
    """APs coloured by price, and a line for each share of a solution or an association. By default it solves.

    A crowded site shows the prices alone.
    """
    if not isinstance(site, Site) or site.layout is None or site.stations is None:
        raise InputError("A floor plan needs positions. Give a Site from pfopt.wlan.generate.")
    solution = solve(site.network) if solution is None else solution
    used, layout, ax = allocation_of(solution, None), site.layout, axes(ax)
    if used.network.shape != site.network.shape:
        raise InputError("The solution is for another network. Give one of site.network.")
    size, prices = np.array(layout.size), getattr(solution, "fractional", solution).prices
    detailed = len(site.stations) <= MOST_STATIONS
    if detailed:
        start, end = site.stations[used.user], layout.aps[used.channel]
        step = (end - start + size / 2) % size - size / 2 if layout.wrap else end - start
        # A link that leaves by one side is drawn again where it comes in.
        lines = np.concatenate([np.stack([start, start + step], axis=1), np.stack([end - step, end], axis=1)])
        ax.add_collection(
            LineCollection(list(lines), colors=GREY, linewidths=np.tile(0.4 + 2.5 * np.minimum(used.share, 1.0), 2))
        )
        dot = min(14.0, 3000 / len(site.stations))
        (x, y), served = site.stations.T, site.network.served
        ax.scatter(x[served], y[served], dot, "black", zorder=2, linewidths=0)
        ax.scatter(x[~served], y[~served], 2 * dot, "black", marker="x", linewidths=1)
    side = min(110.0, (9000 if detailed else 45_000) / len(prices))
    aps = ax.scatter(
        layout.aps[:, 0],
        layout.aps[:, 1],
        side,
        prices,
        marker="s",
        edgecolors="black",
        linewidths=0.6 * detailed,
        zorder=3,
    )
    aps.set_rasterized(not detailed)
    if not prices.any():
        # Matplotlib would centre the scale on 0, and no price is negative.
        aps.set_clim(0, 1)
    ax.figure.colorbar(aps, ax=ax, label="price of the AP")
    ax.set(xlim=(0, size[0]), ylim=(0, size[1]), xlabel="x (m)", ylabel="y (m)", aspect="equal")
    ax.spines[:].set_visible(True)
    what = "Stations (dots) and APs (squares)" if detailed else f"Prices under {len(site.stations):,} stations"
    title(ax, what + ("; edges wrap" if layout.wrap and detailed else ""))
    return ax
