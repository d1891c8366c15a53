"""Who has how much airtime."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pfopt._util.arrays import Indices
from pfopt.network import pick
from pfopt.solution import Solution
from pfopt.views.plots.canvas import AS_TYPED, BLUE, ORANGE, allocation_of, axes, check_solution, short, title

MOST_LABELS, MOST_NUMBERS, MOST_CELLS = 20, 8, 70


def airtime(solution: Any, airtime: Any = None, *, ax: Axes | None = None) -> Axes:
    """The airtime matrix of a solution, or of a network and its ``airtime``.

    A large one leaves out the idle channels, groups the users by channel, and shows each block's largest share.
    """
    used, ax = allocation_of(solution, airtime), axes(ax)
    network = used.network
    users, channels = np.arange(network.shape[0]), np.arange(network.shape[1])
    if len(channels) > MOST_LABELS and len(used.channel):
        channels = np.unique(used.channel)
    if len(users) > MOST_LABELS:
        largest_last = used.select(np.argsort(used.share))
        main = np.full(len(users), network.shape[1])
        main[largest_last.user] = largest_last.channel
        users = np.argsort(main, kind="stable")
    cells = np.zeros((min(len(users), MOST_CELLS), min(len(channels), MOST_CELLS)))
    at = _block(users, network.shape[0])[used.user], _block(channels, network.shape[1])[used.channel]
    np.maximum.at(cells, at, used.share / network.supply[used.channel])

    extent = (0.5, len(channels) + 0.5, len(users) + 0.5, 0.5)
    shown = np.ma.masked_equal(cells, 0)
    image = ax.imshow(shown, "viridis_r", vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="none")
    whole = "channel's supply" if network.has_supply else "channel"
    summarised = cells.shape != (len(users), len(channels))
    ax.figure.colorbar(image, ax=ax, label="largest share in the block" if summarised else f"share of the {whole}")
    ax.set_ylabel("user" if len(users) <= MOST_LABELS else f"{len(users):,} users, grouped by main channel")
    ax.set_xlabel("channel" if len(channels) <= MOST_LABELS else f"{len(channels):,} channels in use")
    if len(users) <= MOST_LABELS:
        ax.set_yticks(users + 1, short(network.users), **AS_TYPED)
    if len(channels) <= MOST_LABELS:
        labels = short(pick(network.channel_labels, channels))
        upright = max(map(len, labels)) * len(labels) > 30
        ax.set_xticks(np.arange(len(channels)) + 1, labels, rotation=90 * upright, **AS_TYPED)
    if max(cells.shape) <= MOST_NUMBERS:
        for (i, k), share in np.ndenumerate(cells):
            ax.text(k + 1, i + 1, f"{share:.2g}", ha="center", va="center", color="white" if share > 0.5 else "black")
    title(ax, "Airtime")
    return ax


def _block(order: Indices, size: int) -> Indices:
    block = np.zeros(size, dtype=np.intp)
    block[order] = np.arange(len(order)) * min(len(order), MOST_CELLS) // len(order)
    return block


def equivalent_airtime(solution: Solution, *, ax: Axes | None = None) -> Axes:
    """Physical beside equivalent airtime (Theorem 1): bars for a few users, sorted curves for many."""
    network, ax = check_solution(solution).network, axes(ax)
    served = np.flatnonzero(network.served)
    # Prices scale with the weights. Over the mean weight, equivalent airtime fits beside shares of a channel.
    mean = network.weights[served].mean()
    physical, equivalent = solution.allocation.physical_airtime()[served], solution.equivalent_airtime[served] / mean
    names = ("physical", "equivalent" if mean == 1 else "equivalent / mean weight")
    if solution.criterion.alpha != 1 and equivalent.any():
        # Here the prices carry the units of the rates, to some power.
        equivalent, names = equivalent * physical.max() / equivalent.max(), ("physical", "equivalent, rescaled")
    if len(served) <= 12:
        y = np.arange(len(served))
        ax.barh(y - 0.2, physical, 0.4, color=ORANGE, label=names[0])
        ax.barh(y + 0.2, equivalent, 0.4, color=BLUE, label=names[1])
        ax.set_yticks(y, short(pick(network.user_labels, served)), **AS_TYPED)
        ax.set_ylim(len(served) - 0.4, -0.6 - 0.2 * len(served))
        ax.set_xlabel("airtime, summed over the channels")
    else:
        rank = np.unique(np.linspace(0, len(served) - 1, 2000).astype(np.intp))
        shown = np.argsort(physical, kind="stable")[rank]
        ax.plot(rank + 1, physical[shown], color=ORANGE, drawstyle="steps-mid", linewidth=2, label=names[0])
        ax.plot(rank + 1, equivalent[shown], color=BLUE, linestyle="--", linewidth=2, label=names[1])
        ax.set_ylim(0, 1.25 * max(physical.max(), equivalent.max()))
        ax.set(xlabel="users, sorted by physical airtime", ylabel="airtime, summed over the channels")
    ax.legend(loc="upper left", ncols=2, frameon=False)
    title(ax, "Physical and equivalent airtime")
    return ax
