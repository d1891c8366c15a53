"""Why floors cannot be met."""

from __future__ import annotations

from decimal import ROUND_DOWN, Context

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pfopt.errors import InfeasibleError
from pfopt.network import Network, pick
from pfopt.options import Criterion
from pfopt.text import count, listing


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
    bound = float(np.bincount(user, 1 / need)[needy].min())
    delivered = sparse.csr_array((np.ones(len(user)), (user, link)), shape=(users, len(user)))[needy]
    busy = sparse.csr_array((need * bound, (channel, link)), shape=(channels, len(user)))
    if criterion.one_radio:
        busy = sparse.vstack([busy, delivered.multiply(need * bound)])
    result = linprog(
        np.append(np.zeros(len(user)), -1.0),
        sparse.block_array([[-delivered, np.ones((len(needy), 1))], [busy, None]]),
        np.append(np.zeros(len(needy)), np.ones(busy.shape[0])),
    )
    if not result.success or (fraction := -result.fun * bound) >= 1 - 1e-9:
        return
    blocked = needy[result.ineqlin.marginals[: len(needy)] < -1e-12]
    who, where = (
        pick(network._users, blocked),
        pick(network._channels, np.unique(channel[np.isin(user, blocked)])),
    )
    raise InfeasibleError(
        f"The floors cannot be met: {count(len(where), 'channel')} ({listing(where)}) cannot carry "
        f"{count(len(who), 'user')} ({listing(who)}){' with one radio each' if criterion.one_radio else ''}. "
        f"At most {_rounded_down(fraction)} of every floor can be met at once; lower the floors to that fraction.",
        who,
        where,
        fraction,
    )


def _rounded_down(fraction: float) -> str:
    """Six digits that are safe to type back in."""
    return f"{float(Context(6, ROUND_DOWN).create_decimal(f'{fraction:.12g}')):.6g}"
