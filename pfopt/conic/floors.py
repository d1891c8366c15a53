"""Whether floors can be met, by a linear program."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pfopt.infeasible import floors_not_met
from pfopt.network import Network
from pfopt.options import Criterion


def check_floors(network: Network, criterion: Criterion) -> None:
    """Raise ``InfeasibleError`` unless the floors can be met.

    A linear program finds the largest t with T_i >= t floor_i. The users with a positive multiplier are a
    set that its own channels cannot carry, even with everyone else gone.
    """
    if criterion.floor is None:
        return
    users, channels = network.shape
    user, channel, rate = network.links.select(criterion.floor[network.links.user] > 0)
    if len(user) == 0:
        return
    # The variables are the part of its floor that each link delivers, in units of a bound on t; then t.
    link, needy = np.arange(len(user)), np.unique(user)
    need = criterion.floor[user] / rate
    bound = float(np.bincount(user, network.supply[channel] / need)[needy].min())
    delivered = sparse.csr_array((np.ones(len(user)), (user, link)), shape=(users, len(user)))[needy]
    busy = sparse.csr_array((need * bound / network.supply[channel], (channel, link)), shape=(channels, len(user)))
    if criterion.one_radio:
        busy = sparse.vstack([busy, delivered.multiply(need * bound)])
    result = linprog(
        np.append(np.zeros(len(user)), -1.0),
        sparse.block_array([[-delivered, np.ones((len(needy), 1))], [busy, None]]),
        np.append(np.zeros(len(needy)), np.ones(busy.shape[0])),
    )
    if not result.success or (fraction := -result.fun * bound) >= 1 - 1e-9:
        return
    raise floors_not_met(network, needy[result.ineqlin.marginals[: len(needy)] < -1e-12], fraction, criterion.one_radio)
