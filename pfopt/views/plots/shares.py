"""Who has how much airtime."""

from __future__ import annotations

import numpy as np
from matplotlib.colors import LogNorm, Normalize

from pfopt._util.arrays import Floats, Indices
from pfopt.network import pick
from pfopt.solution import Solution
from pfopt.typing import NetworkLike, TableLike
from pfopt.views.plots.canvas import AS_TYPED, BLUE, ORANGE, allocation_of, check_solution, short, title
from pfopt.views.plots.result import AxesT, given_or_new
from pfopt.views.spending import has_other_charges, spending
from pfopt.wlan.association import Association

MOST_LABELS, MOST_NUMBERS, MOST_CELLS = 20, 8, 70
# Below this part of a linear scale, a colour is hard to tell from that of 0.
FAINT = 0.15


def airtime(
    solution: Solution | Association | NetworkLike,
    airtime: TableLike | Solution | None = None,
    *,
    ax: AxesT | None = None,
) -> AxesT:
    """Draw the airtime matrix, with each user's share of each channel as a colour.

    Shares are in the units of ``Solution.airtime``, so with supplies they may exceed 1. The colours run up to a whole
    channel, or up to the largest share if all are small. Their scale is logarithmic if a few shares dwarf the rest.
    A large matrix leaves out the idle channels and groups the users by their main channel. Beyond 70 rows or columns,
    a cell shows the largest share in a block of them.

    Parameters
    ----------
    solution : Solution, Association, Network or table of rates
        A result, which brings its own airtime; or a network, to go with ``airtime``.
    airtime : table or Solution, optional
        The shares, with a row for each user and a column for each channel.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default the plot makes its own, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If there is no airtime, or it does not fit the network.

    Examples
    --------
    >>> import pfopt
    >>> ax = pfopt.plot.airtime(pfopt.solve([[1, 2], [1, 3]]))
    >>> [text.get_text() for text in ax.texts]
    ['1', '0.25', '0', '0.75']
    """
    used, ax = allocation_of(solution, airtime), given_or_new(ax)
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
    np.maximum.at(cells, at, used.share)

    extent = (0.5, len(channels) + 0.5, len(users) + 0.5, 0.5)
    shown = np.ma.masked_equal(cells, 0)
    scale = _colour_scale(shown.compressed(), network.has_supply)
    image = ax.imshow(shown, "viridis_r", scale, aspect="auto", extent=extent, interpolation="none")
    share = "airtime" if network.has_supply else "share of the channel"
    summarised = cells.shape != (len(users), len(channels))
    ax.figure.colorbar(image, ax=ax, label=f"{share} (largest in the cell)" if summarised else share)
    ax.set_ylabel("user" if len(users) <= MOST_LABELS else f"{len(users):,} users, grouped by main channel")
    ax.set_xlabel("channel" if len(channels) <= MOST_LABELS else f"{len(channels):,} channels in use")
    if len(users) <= MOST_LABELS:
        ax.set_yticks(users + 1, short(network.users), **AS_TYPED)
    if len(channels) <= MOST_LABELS:
        labels = short(pick(network.channel_labels, channels))
        upright = max(map(len, labels)) * len(labels) > 30
        ax.set_xticks(np.arange(len(channels)) + 1, labels, rotation=90 * upright, **AS_TYPED)
    if max(cells.shape) <= MOST_NUMBERS:
        for (i, k), held in np.ndenumerate(cells):
            colour = "white" if held > 0 and scale(held) > 0.5 else "black"
            ax.text(k + 1, i + 1, f"{held:.2g}" if held < 10 else f"{held:.4g}", ha="center", va="center", color=colour)
    title(ax, "Airtime")
    return ax


def _colour_scale(shares: Floats, has_supply: bool) -> Normalize:
    """A scale on which the typical share does not have the colour of 0."""
    if len(shares) == 0:
        return Normalize(0, 1)
    typical, largest = np.median(shares), shares.max()
    if typical < FAINT * largest:
        return LogNorm(FAINT * typical, largest)
    return Normalize(0, largest if has_supply or typical < 2 * FAINT else max(largest, 1.0))


def _block(order: Indices, size: int) -> Indices:
    block = np.zeros(size, dtype=np.intp)
    block[order] = np.arange(len(order)) * min(len(order), MOST_CELLS) // len(order)
    return block


def equivalent_airtime(solution: Solution, *, ax: AxesT | None = None) -> AxesT:
    r"""Draw each served user's physical airtime beside its equivalent airtime.

    Equivalent airtime is :math:`E_i = \sum_k \lambda_k P_{ik}`, the user's shares valued at the channels' prices.
    Theorem 1 says that under PF it equals the user's weight. If the model has radios, limits or CVXPY constraints, the
    plot shows the user's *spending* in its place. That adds their charges, and the theorem then holds for the sum.

    To fit one axis, the values are divided by the mean weight, or rescaled if alpha is not 1. A few users get bars,
    and many are sorted by their physical airtime.

    Parameters
    ----------
    solution : Solution
        The answer to draw.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default the plot makes its own, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If ``solution`` is no ``Solution``.

    Examples
    --------
    >>> import pfopt
    >>> ax = pfopt.plot.equivalent_airtime(pfopt.solve([[1, 2], [1, 3]]))
    >>> [round(float(bar.get_width()), 2) for bar in ax.patches]
    [1.25, 0.75, 1.0, 1.0]
    """
    network, ax = check_solution(solution).network, given_or_new(ax)
    served = np.flatnonzero(network.served)
    # Prices scale with the weights. Over the mean weight, equivalent airtime fits beside shares of a channel.
    mean = network.weights[served].mean()
    physical, equivalent = solution.allocation.physical_airtime()[served], spending(solution)[served] / mean
    cost = "spending" if has_other_charges(solution) else "equivalent"
    names = ("physical", cost if mean == 1 else f"{cost} / mean weight")
    if solution.criterion.alpha != 1 and equivalent.max() > 0:
        # Here the prices carry the units of the rates, to some power.
        equivalent, names = equivalent * physical.max() / equivalent.max(), ("physical", f"{cost}, rescaled")
    if len(served) <= 12:
        y = np.arange(len(served))
        ax.barh(y - 0.2, physical, 0.4, color=ORANGE, label=names[0])
        ax.barh(y + 0.2, equivalent, 0.4, color=BLUE, label=names[1])
        ax.set_yticks(y, short(pick(network.user_labels, served)), **AS_TYPED)
        ax.set_ylim(len(served) - 0.4, -0.6 - 0.2 * len(served))
        ax.set_xlabel("airtime, summed over the channels")
    else:
        rank = np.unique(np.linspace(0, len(served) - 1, 2000).astype(np.intp))
        # Users whose airtime differs only by rounding are sorted by the second figure.
        shown = np.lexsort((equivalent, np.round(physical / (physical.max() or 1.0), 6)))[rank]
        ax.plot(rank + 1, physical[shown], color=ORANGE, drawstyle="steps-mid", linewidth=2, label=names[0])
        # A line through values that do not follow the order of the users would only zigzag.
        level = np.allclose(equivalent, equivalent[0], rtol=1e-3, atol=0)
        line = "--" if level else "."
        ax.plot(rank + 1, equivalent[shown], line, color=BLUE, linewidth=2, markersize=4, label=names[1])
        ax.set_ylim(min(1.1 * equivalent.min(), 0.0), 1.25 * max(physical.max(), equivalent.max()) or 1.0)
        ax.set(xlabel="users, sorted by physical airtime", ylabel="airtime, summed over the channels")
    ax.legend(loc="upper left", ncols=2, frameon=False)
    title(ax, "Physical airtime and spending" if has_other_charges(solution) else "Physical and equivalent airtime")
    return ax
