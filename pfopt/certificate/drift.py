"""What the errors that are left in the KKT conditions do to the throughputs.

An error that is a billionth of what a rich user spends can be all that a poor one spends. Usually the rich absorb it.
Where radios, floors or caps pin them down, they pass it on. One step of Newton's method on the conditions shows which.
"""

from __future__ import annotations

import math

import numpy as np

from pfopt._util.arrays import Floats, group_sum
from pfopt.certificate.feasibility import own_scale
from pfopt.problem.allocation import Allocation
from pfopt.problem.criterion import Criterion

# Ties make the equations singular. Directions that are weaker than this hold only rounding, and are left out.
_DAMPING = 1e-11
# The equations' factors grow with the squares of the channels' numbers of users. Past this sum, no step is taken.
_CROWDED = 10**7


def drift(
    allocation: Allocation, criterion: Criterion, value: Floats, prices: Floats, radio: Floats | None, least: float
) -> float:
    """The largest part of its own scale by which that step moves a throughput. ``least`` is the poorest's spending."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    network, user, channel, share, rate = allocation.select(np.flatnonzero(allocation.rate > 0))
    if (np.bincount(channel) ** 2).sum() > _CROWDED:
        return 0.0
    (users, channels), supply, throughput = network.shape, network.supply, allocation.throughput()
    scale = np.where(network.served, own_scale(network, criterion, throughput), 1.0)
    unit, radio = np.minimum(supply, 1.0)[channel], np.zeros(users) if radio is None else radio
    price_unit, radio_unit = np.maximum(prices, least / supply), np.maximum(radio, least)
    cost = np.maximum(price_unit[channel] + radio[user], value[user] * rate)

    # Each condition says that one of two amounts is 0, and the step makes the smaller one so.
    overpaid = (prices[channel] + radio[user] - value[user] * rate) / cost
    used = np.abs(share) * np.maximum(1 / unit, rate / scale[user]) > overpaid
    idle, spare = 1 - group_sum(channel, share, channels) / supply, 1 - group_sum(user, share, users)
    full, busy = prices / price_unit > np.maximum(idle, 0.0), radio / radio_unit > np.maximum(spare, 0.0)
    _, floor, cap = criterion.bounds(users)
    wish = (network.weights / value) ** (1 / criterion.alpha)
    wanted = np.where(network.served, np.clip(wish, floor, cap), 0.0)

    # The unknowns are the changes in the shares, values, prices and radios' prices. Each has one equation.
    link, of_user, of_channel, of_radio = np.split(
        np.arange(size := len(user) + 2 * users + channels), np.cumsum([len(user), users, channels])
    )
    gain = unit * rate / scale[user]
    blocks = [
        (link, link, 1.0 * ~used),
        (link, of_user[user], used * value[user] * rate / cost),
        (link, of_channel[channel], used * -price_unit[channel] / cost),
        (link, of_radio[user], (used & busy[user]) * -radio_unit[user] / cost),
        (of_user[user], link, gain),
        (of_user, of_user, (wanted == wish) * wanted / scale / criterion.alpha),
        (of_channel[channel], link, full[channel] * unit / supply[channel]),
        (of_channel, of_channel, 1.0 * ~full),
        (of_radio[user], link, busy[user] * unit),
        (of_radio, of_radio, 1.0 * ~busy),
    ]
    errors = [
        np.where(used, overpaid - ~busy[user] * radio[user] / cost, -share / unit),
        (wanted - throughput) / scale,
        np.where(full, idle, -prices / price_unit),
        busy * spare,
    ]
    row, column, entry = map(np.concatenate, zip(*blocks, strict=True))
    if not (np.isfinite(entry).all() and all(np.isfinite(part).all() for part in errors)):
        return math.inf
    slopes, damping = sparse.csc_array((entry, (row, column)), (size, size)), _DAMPING * sparse.identity(size)
    slopes.eliminate_zeros()
    system = sparse.bmat([[damping, slopes], [slopes.T, -damping]], format="csc")
    step = splu(system).solve(np.concatenate([*errors, np.zeros(size)]))[size:]
    return float(np.abs(group_sum(user, gain * step[link], users)).max())
