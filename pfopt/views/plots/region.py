"""The throughputs that two users can reach."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from pfopt._util.arrays import Indices, group_sum
from pfopt.errors import InputError
from pfopt.network import pick
from pfopt.problem.allocation import Allocation, positions
from pfopt.solution import Solution
from pfopt.views.plots.canvas import AS_TYPED, BLUE, GREEN, VERMILLION, check_solution, short, title
from pfopt.views.plots.result import AxesT, given_or_new


def throughput_region(solution: Solution, users: Sequence[Hashable] | None = None, *, ax: AxesT | None = None) -> AxesT:
    """Draw the throughputs that two users can reach, with the joint and the individual PF points.

    The price line :math:`c_1 T_1 / T_1^* + c_2 T_2 / T_2^* = c_1 + c_2` touches the Pareto frontier at the joint
    optimum :math:`T^*` (Theorem 2). In a larger network the two trade only the airtime that they hold, and the others
    keep theirs.

    Parameters
    ----------
    solution : Solution
        An answer of joint-channel PF, with or without weights and supplies.
    users : sequence of two labels, optional
        The users on the two axes. By default, two who have much to trade.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default the plot makes its own, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        For a solution of any other model, or unless there are two different users who each have a link.

    Examples
    --------
    >>> import pfopt
    >>> ax = pfopt.plot.throughput_region(pfopt.solve([[1, 2], [1, 3]]))
    >>> ax.lines[0].get_xydata().tolist()
    [[0.0, 4.0], [1.0, 3.0], [3.0, 0.0]]
    """
    network, allocation = check_solution(solution).network, solution.allocation
    if solution.criterion.extensions():
        raise InputError("The price line belongs to joint-channel PF. Give a solution of the plain model.")
    pair = traders(allocation.without_noise(1e-6)) if users is None else positions(network.users, users, "user")
    if len(set(pair.tolist())) != 2 or len(pair) != 2 or not network.served[pair].all():
        raise InputError("The region needs two different users, each with a link. Name them with users=.")
    ax, weights, joint = given_or_new(ax), network.weights[pair], solution.throughput[pair]
    held = allocation.select(np.isin(allocation.user, pair)).load()
    user, channel, rate = network.links
    gets = np.array([group_sum(channel[user == i], rate[user == i], len(held)) * held for i in pair])
    gets = gets[:, gets.any(axis=0)]
    first, second = gets[:, np.argsort(np.arctan2(gets[1], gets[0]))]
    x, y = np.append(0, np.cumsum(first)), second.sum() - np.append(0, np.cumsum(second))
    claims = (gets > 0) * weights[:, None]
    alone = (gets * claims / claims.sum(axis=0)).sum(axis=1)

    ax.fill(np.append(x, 0), np.append(y, 0), color=BLUE, alpha=0.1, linewidth=0)
    ax.plot(x, y, color=BLUE, linewidth=2, label="Pareto frontier")
    # All that the two weights can buy: c1 T1 / T1* + c2 T2 / T2* = c1 + c2.
    reach = joint * weights.sum() / weights
    ax.plot([0, reach[0]], [reach[1], 0], color=VERMILLION, linestyle="--", label="price line")
    ax.plot(*alone, "s", color=GREEN, markersize=9, label="individual PF")
    ax.plot(*joint, "o", color="black", label="joint PF")
    ax.set(xlim=(0, 1.15 * x[-1]), ylim=(0, 1.3 * y[0]))
    across, up = short(pick(network.user_labels, pair))
    ax.set_xlabel(f"throughput of {across}", **AS_TYPED)
    ax.set_ylabel(f"throughput of {up}", **AS_TYPED)
    ax.legend(loc="upper right", ncols=2, edgecolor="none", framealpha=1, fontsize="small")
    title(ax, "Throughput region" + (", the others' airtime fixed" if network.served.sum() > 2 else ""))
    return ax


def traders(used: Allocation) -> Indices:
    """The user on the most channels, and the user with the most links and airtime on those."""
    network = used.network
    first = int(np.argmax(np.bincount(used.user)))
    theirs = used.channel[used.user == first]
    interest = network.served.astype(np.float64)
    for part in (network.links, used):
        interest += np.bincount(part.user[np.isin(part.channel, theirs)], minlength=len(interest))
    interest[first] = -1
    return np.sort([first, int(np.argmax(interest))])
