"""Airtime that no check of the bids can place.

A user whose radio is very dear cannot see a very cheap channel's price: it is lost in the errors of the radio's. That
is harmless while the dear part of the market fixes how much of that channel it takes. With ties it may not. Then shares
that all pass for optimal leave quite different amounts to the users for whom that price is real.
"""

from __future__ import annotations

import numpy as np

from pfopt._util.arrays import Floats, group_max, group_min
from pfopt.problem.allocation import Allocation


def leeway(
    allocation: Allocation, value: Floats, prices: Floats, more: Floats, radio: Floats, error: float, tol: float
) -> float:
    """How freely the load on hidden prices can move along links that tie to within ``error``: 0 if it cannot.

    ``more`` is what each link costs beside its channel's price, and ``prices`` is 0 wherever it matters to nobody.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import lsmr

    network = allocation.network
    (user, channel, rate), (users, channels) = network.links, network.shape
    cost = prices[channel] + more
    used = allocation.without_dust(tol).on_every_link() > 0
    tied = np.flatnonzero((cost - value[user] * rate <= 10 * error * cost) | used)
    # One user's equal rates are compared exactly elsewhere. So only the cheapest of them tie, and the channels that
    # those join count as one.
    twin = np.unique(np.column_stack([user, rate])[tied], axis=0, return_inverse=True)[1].ravel()
    price = prices[channel[tied]]
    stays = used[tied] | (price <= (1 + tol**0.5) * group_min(twin, price, len(twin))[twin])
    user, channel, rate = network.links.select(tied := tied[stays])
    seen = prices[channel] * tol**0.5 > error * radio[user]
    if not (hidden := ~seen & (prices[channel] > 0)).any():
        return 0.0
    nodes = channels + len(twin)
    joined = sparse.coo_array(
        (np.ones(hidden.sum()), (channel[hidden], channels + twin[stays][hidden])), (nodes, nodes)
    )
    load = hidden * np.random.default_rng(0).uniform(1, 2, nodes)[connected_components(joined, False)[1][channel]]
    # The load is fixed if it is a sum of what is fixed: throughputs, busy radios and the loads that are seen.
    # A radio's own price can be hidden too, by the channels'. Then nothing shows that it must stay busy.
    best, busy = group_max(user, rate, users), radio * tol**0.5 > error * group_max(user, prices[channel], users)
    entries = np.concatenate([(value[user] > 0) * rate / best[user], busy[user], seen])
    places = np.tile(np.arange(len(tied)), 3), np.concatenate([user, users + user, 2 * users + channel])
    fixed = sparse.csr_array((entries, places), (len(tied), 2 * users + channels))
    weights = lsmr(fixed, load, damp=tol, atol=1e-13, btol=1e-13, conlim=0, maxiter=20 * len(tied) + 100)[0]
    return float(np.abs(fixed @ weights - load).max() ** 2)
