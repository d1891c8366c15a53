"""Whether floors can be met, by a linear program."""

from __future__ import annotations

import math
import time

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pfopt._util.arrays import Floats, Indices, group_max, group_sum
from pfopt.network import Network
from pfopt.problem.criterion import Criterion
from pfopt.problem.infeasible import floors_not_met, nothing_left

_FEW_CHANNELS = 100


def check_floors(network: Network, criterion: Criterion, seconds: float = math.inf) -> None:
    """Raise ``InfeasibleError`` unless the floors can be met, and leave something for each user who needs it.

    When the ``seconds`` run out, nothing is raised.
    """
    if criterion.floor is None or not criterion.floor[network.served].any():
        return
    deadline = time.perf_counter() + seconds
    found = _for_a_crowd(network, criterion, deadline) if criterion.one_radio else None
    fraction, blocked = found or _greatest_part(network, criterion.floor, 0 * criterion.floor, criterion, deadline)
    if fraction < 1 - 1e-9:
        raise floors_not_met(network, blocked, fraction, criterion.one_radio)
    user, channel, rate = network.links
    best = group_max(user, rate * network.supply[channel], network.shape[0]) * (criterion.floor == 0)
    if fraction < 1 + 1e-9 and 1 <= criterion.alpha < math.inf and best.any():
        fraction, blocked = _greatest_part(network, best, criterion.floor, criterion, deadline)
        if fraction < 1e-9:
            raise nothing_left(network, blocked)


def _for_a_crowd(network: Network, criterion: Criterion, deadline: float) -> tuple[float, Indices] | None:
    """The whole program's time grows with the square of the users, so a crowd on few channels is decomposed."""
    from pfopt.methods.forest.crowds import is_crowd
    from pfopt.methods.radio.crowd import Crowd
    from pfopt.methods.radio.floors import Floors

    suits = is_crowd(network) and network.shape[1] <= _FEW_CHANNELS
    return Floors(Crowd.of(network, criterion)).greatest_part(deadline) if suits else None


def _greatest_part(
    network: Network, wish: Floats, due: Floats, criterion: Criterion, deadline: float
) -> tuple[float, Indices]:
    """The largest t with T_i >= t wish_i + due_i, or NaN. No user has both a wish and a due.

    The users with a wish and a positive multiplier are a set that its own channels cannot carry beyond t.
    """
    if (seconds := deadline - time.perf_counter()) <= 0:
        return math.nan, np.empty(0, np.intp)
    users, channels = network.shape
    user, channel, rate = network.links.select((wish + due)[network.links.user] > 0)
    # The variables are the part of its wish that each link delivers, in units of a bound on t; then t.
    link, needy = np.arange(len(user)), np.unique(user)
    wishes = wish[needy] > 0
    most = group_sum(user, network.supply[channel] * rate, users)
    bound = float((most[needy[wishes]] / wish[needy[wishes]]).min())
    need = (wish * bound + due)[user] / rate
    delivered = sparse.csr_array((np.ones(len(user)), (user, link)), shape=(users, len(user)))[needy]
    busy = sparse.csr_array((need / network.supply[channel], (channel, link)), shape=(channels, len(user)))
    if criterion.one_radio:
        busy = sparse.vstack([busy, delivered.multiply(need)])
    result = linprog(
        np.append(np.zeros(len(user)), -1.0),
        sparse.block_array([[-delivered, 1.0 * wishes[:, None]], [busy, None]]),
        np.append(wishes - 1.0, np.ones(busy.shape[0])),
        options={"time_limit": seconds},
    )
    if not result.success:
        return math.nan, needy
    return -result.fun * bound, needy[wishes & (result.ineqlin.marginals[: len(needy)] < -1e-12)]
