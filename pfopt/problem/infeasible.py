"""The error for floors that cannot be met, whichever method finds it."""

from __future__ import annotations

from decimal import ROUND_DOWN, Context

import numpy as np

from pfopt._util.arrays import Indices
from pfopt._util.text import count, listing
from pfopt.errors import InfeasibleError
from pfopt.network import Network, pick


def floors_not_met(network: Network, users: Indices, fraction: float, one_radio: bool = False) -> InfeasibleError:
    """``users`` can get only ``fraction`` of their floors from all the channels that they hear."""
    who, where = pick(network.user_labels, users), pick(network.channel_labels, _heard(network, users))
    return InfeasibleError(
        f"The floors cannot be met: {count(len(where), 'channel')} ({listing(where)}) cannot carry "
        f"{count(len(who), 'user')} ({listing(who)}){' with one radio each' if one_radio else ''}. "
        f"At most {_rounded_down(fraction)} of every floor can be met at once; lower the floors to that fraction.",
        who,
        where,
        fraction,
    )


def _rounded_down(fraction: float) -> str:
    """Six digits that are safe to type back in."""
    return f"{float(Context(6, ROUND_DOWN).create_decimal(f'{fraction:.12g}')):.6g}"


def nothing_left(network: Network, users: Indices) -> InfeasibleError:
    """From alpha 1 on, a throughput of 0 has a utility of minus infinity, so there is no optimum."""
    who, where = pick(network.user_labels, users), pick(network.channel_labels, _heard(network, users))
    return InfeasibleError(
        f"The floors take all of {count(len(where), 'channel')} ({listing(where)}), and leave nothing for "
        f"{count(len(who), 'user')} ({listing(who)}). Lower the floors a little.",
        who,
        where,
        1.0,
    )


def _heard(network: Network, users: Indices) -> Indices:
    return np.unique(network.links.channel[np.isin(network.links.user, users)])
