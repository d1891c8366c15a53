"""Stations and APs on their floor."""

from __future__ import annotations

import numpy as np
from matplotlib.collections import LineCollection

from pfopt.errors import InputError
from pfopt.solution import Solution
from pfopt.solving import solve
from pfopt.views.plots.canvas import GREY, allocation_of, title
from pfopt.views.plots.result import AxesT, given_or_new
from pfopt.wlan.association import Association
from pfopt.wlan.site import Site

MOST_STATIONS = 1500


def floor_plan(site: Site, solution: Solution | Association | None = None, *, ax: AxesT | None = None) -> AxesT:
    """Draw a site's stations and APs where they stand, with a line for each share of airtime.

    An AP's colour is the price of its airtime. If no AP has a price, as when limits bind first, the colour is the
    airtime that it gives out. A cross is a station that hears no AP. A site of over 1,500 stations shows the APs alone.

    Parameters
    ----------
    site : Site
        A site with positions, from ``pfopt.wlan.generate``.
    solution : Solution or Association, optional
        An answer for ``site.network``. An association is drawn with the prices of its fractional optimum. By default
        the plot solves plain PF.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default the plot makes its own, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the site has no positions, or the solution is for a network of another shape.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.plot.floor_plan(pfopt.wlan.generate(20)).get_xlabel()
    'x (m)'
    """
    if not isinstance(site, Site) or site.layout is None or site.stations is None:
        raise InputError("A floor plan needs positions. Give a Site from pfopt.wlan.generate.")
    solution = solve(site.network) if solution is None else solution
    used, layout, ax = allocation_of(solution, None), site.layout, given_or_new(ax)
    if used.network.shape != site.network.shape:
        raise InputError("The solution is for another network. Give one of site.network.")
    size, prices = (
        np.array(layout.size),
        (solution.fractional if isinstance(solution, Association) else solution).prices,
    )
    colours, meaning = (
        (prices, "price of the AP") if prices.any() else (used.load(), "airtime in use; no AP has a price")
    )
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
        colours,
        marker="s",
        edgecolors="black",
        linewidths=0.6 * detailed,
        zorder=3,
    )
    aps.set_rasterized(not detailed)
    if np.allclose(colours, colours[0], rtol=1e-3, atol=0):
        # Matplotlib would spread the whole scale over differences that are only rounding.
        aps.set_clim(0, colours.max() or 1.0)
    ax.figure.colorbar(aps, ax=ax, label=meaning)
    ax.set(xlim=(0, size[0]), ylim=(0, size[1]), xlabel="x (m)", ylabel="y (m)", aspect="equal")
    ax.spines[:].set_visible(True)
    what = "Stations (dots) and APs (squares)" if detailed else f"The APs of {len(site.stations):,} stations"
    title(ax, what + ("; edges wrap" if layout.wrap and detailed else ""))
    return ax
