"""An estimate of the harm done by prices that the KKT check cannot see.

A user whose radio has a very large multiplier pays for its links almost only through that. A channel's far smaller
price is then lost in the errors of its conditions, though it matters to the poorer users of that channel. A limit with
a large multiplier does the same. Two things can go wrong unseen, and each has a test here. Small models need neither,
since they are solved again in more digits.
"""

from __future__ import annotations

import numpy as np

from pfopt._util.arrays import Floats, group_max, group_min, group_sum
from pfopt.certificate.pricing import Pricing
from pfopt.problem.allocation import Allocation, find_links

# A surcharge this many times a channel's price would hide that price in its own errors.
_HIDES = 100


@np.errstate(all="ignore")
def hidden_price_error(allocation: Allocation, pricing: Pricing, least: float, error: float, tol: float) -> float:
    """A figure to compare with ``tol``. ``least`` is the poorest user's spending, and ``error`` the KKT check's."""
    allocation = allocation.select((allocation.rate > 0) & (allocation.share > 0))
    # A price that is negligible even to the poorest user hides nothing.
    prices = pricing.prices * (pricing.prices * pricing.network.supply > tol * least)
    return max(_misplaced(allocation, pricing, least, tol), _undetermined(allocation, pricing, prices, error, tol))


def _misplaced(allocation: Allocation, pricing: Pricing, least: float, tol: float) -> float:
    """The largest part of a channel's worth that goes to users who have a better link.

    Each block's charges are compared between a user's links before they are added, so a radio's drops out exactly.
    """
    network, links, prices = allocation.network, allocation.network.links, pricing.prices
    used = allocation.select(
        pricing.surcharge(allocation, True) > _HIDES * np.maximum(prices[allocation.channel], least)
    )
    first, last = np.searchsorted(links.user, [used.user, used.user + 1])
    pair = np.arange(len(first)).repeat(last - first)
    own, other = find_links(network, used.user, used.channel)[pair], np.arange(len(pair))
    other += (last - np.cumsum(last - first))[pair]
    gains = [pricing.cheapest()[links.user[own]] * (links.rate[other] - links.rate[own])]
    gains += [charge[own] - charge[other] for charge in (rows.charge(y, links) for rows, y in pricing.coupling)]
    gain = sum(gains) - tol / 10 * sum(map(np.abs, gains)) + prices[links.channel[own]] - prices[links.channel[other]]
    lost = group_sum(used.channel, used.share * group_max(pair, gain, len(first)), len(prices))
    return float((lost / np.maximum(prices * network.supply, least)).max())


def _undetermined(allocation: Allocation, pricing: Pricing, prices: Floats, error: float, tol: float) -> float:
    """How freely the load on hidden prices can move along links that tie to within ``error``: 0 if it cannot.

    The load is fixed if it is a linear combination of what the check does see: the throughputs, the full rows with
    large multipliers, and the loads whose prices are not hidden.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import lsmr

    network, value = allocation.network, pricing.cheapest()
    (user, channel, rate), (users, channels) = network.links, network.shape
    surcharge, used = pricing.surcharge(network.links, True), allocation.without_noise(tol).on_every_link() > 0
    excess = pricing.cost(network.links) - value[user] * rate
    tied = np.flatnonzero((excess <= 10 * error * (prices[channel] + surcharge)) | used)
    # A user's links of equal rate and surcharge are compared exactly above. So only the cheapest of them tie, and the
    # channels that those join count as one.
    twin = np.unique(np.column_stack([user, rate, surcharge])[tied], axis=0, return_inverse=True)[1].ravel()
    price = prices[channel[tied]]
    stays = used[tied] | (price <= (1 + tol**0.5) * group_min(twin, price, len(twin))[twin])
    user, channel, rate = network.links.select(tied := tied[stays])
    seen = prices[channel] * tol**0.5 > error * surcharge[tied]
    if not (hidden := ~seen & (prices[channel] > 0)).any():
        return 0.0
    nodes, ends = channels + len(twin), (channel[hidden], channels + twin[stays][hidden])
    part = connected_components(sparse.coo_array((np.ones(hidden.sum()), ends), (nodes, nodes)), False)[1]
    load, each = hidden * np.random.default_rng(0).uniform(1, 2, nodes)[part[channel]], np.arange(len(tied))
    fixed = [
        sparse.csr_array(
            ((value[user] > 0) * rate / group_max(user, rate, users)[user], (each, user)), (len(each), users)
        ),
        sparse.csr_array((1.0 * seen, (each, channel)), (len(each), channels)),
    ]
    for rows, multipliers in pricing.coupling:
        # A row's own multiplier can be hidden too, by the channels' prices. Then nothing shows that it must stay full.
        entry = rows.matrix[:, tied].tocoo()
        size, dearest = (
            group_max(entry.row, each, len(multipliers)) for each in (abs(entry.data), prices[channel[entry.col]])
        )
        full = multipliers * size * tol**0.5 > error * dearest
        fixed.append(
            sparse.csr_array((entry.data * (full / size)[entry.row], (entry.col, entry.row)), entry.shape[::-1])
        )
    matrix = sparse.hstack(fixed, "csr")
    weights = lsmr(matrix, load, damp=tol, atol=1e-13, btol=1e-13, conlim=0, maxiter=20 * len(tied) + 100)[0]
    return float(np.abs(matrix @ weights - load).max() ** 2)
