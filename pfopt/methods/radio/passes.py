"""A pass over a block of users: their bundles, the channels' loads, and the loads' slopes in the prices."""

from __future__ import annotations

from typing import Any, NamedTuple

from pfopt._util.arrays import Floats, Indices, Mask
from pfopt.methods.jit import essential_kernel, step
from pfopt.methods.radio.bundles import (
    ROUNDING,
    Users,
    find_bundle,
    keeps_active_set,
    remember_active_set,
    stays_on_one_link,
)
from pfopt.methods.scalars import NONE, signed, square, unsigned


class Sums(NamedTuple):
    """A block's loads, and how fast they fall as prices rise: a symmetric matrix, as its diagonal and the rest."""

    load: Floats
    diagonal: Floats
    dense: bool  # whether the list of the rest has one place for each pair of channels, or one for each term
    row: Any
    column: Any
    value: Floats


@step
def add_slopes(users: Users, user: Any, count: int, sums: Sums, listed: int) -> int:
    """Differentiate the bundle on its active set. Returns the new length of the list, whether it fits or not."""
    active, copies, steps, slope = users.active, user.copies, 0.0, 0.0
    for at in range(count):
        steps, slope = steps + active[at].prox_step, slope + active[at].prox_step * square(active[at].centered_rate)
    # How fast the user's demand falls as the value rises; and how the multiplier and the value answer to a price.
    demand_slope = user.throughput / (users.alpha * user.value) if user.floor < user.throughput < user.cap else 0.0
    by_radio, by_value = 1 / steps if user.radio_dual > 0 else 0.0, 1 / (slope + demand_slope) if slope > 0 else 0.0
    for at in range(count):
        k, prox_step, centered_rate = active[at].channel, active[at].prox_step, active[at].centered_rate
        for before in range(at):
            other = active[before]
            entry = -copies * prox_step * other.prox_step * (by_radio + by_value * centered_rate * other.centered_rate)
            place = unsigned(signed(k) * len(users.prices) + other.channel if sums.dense else listed)
            if place < len(sums.value):
                sums.row[place], sums.column[place] = k, other.channel
                sums.value[place] = sums.value[place] + entry if sums.dense else entry
            listed += not sums.dense
        if count == 1:
            own_part = demand_slope * by_value
        else:
            own_part = 1 - prox_step * (by_radio + by_value * square(centered_rate)) + ROUNDING
        sums.diagonal[k] += copies * prox_step * own_part
    return listed


@step
def add_bundle(users: Users, user: Any, count: int, sums: Sums, listed: int) -> int:
    """Add the active set's loads and slopes to the sums. Returns the new length of their list."""
    for at in range(count):
        sums.load[users.active[at].channel] += user.copies * users.active[at].target
    if count != 1 or user.radio_dual <= 0:
        return add_slopes(users, user, count, sums, listed)
    if user.first != NONE and users.active[0].prox_center == user.max_airtime:
        user.on_one_link = True
    return listed


@step
def add_user(users: Users, i: int, margin: float, sums: Sums, listed: int) -> tuple[int, bool]:
    """Add a user's best bundle to the sums. Returns the length of their list, and whether it had to search."""
    user = users.user[i]
    if user.on_one_link:
        if users.fixed_active_sets or stays_on_one_link(users, i, margin):
            sums.load[users.channel[user.first]] += user.copies * user.max_airtime
            return listed, False
    elif user.second != NONE:
        if keeps_active_set(users, i, 2, margin):
            return add_bundle(users, user, 2, sums, listed), False
    elif user.first != NONE and keeps_active_set(users, i, 1, margin):
        return add_bundle(users, user, 1, sums, listed), False
    if users.start[i] == users.start[i + 1]:
        return listed, False
    count = find_bundle(users, i)
    remember_active_set(users, i, count)
    return add_bundle(users, user, count, sums, listed), True


@essential_kernel(seconds_per_entry=2e-5)
def sum_demand(users: Users, sums: Sums, near_change: Mask, margin: float, only: Indices, first: int, last: int) -> int:
    """Give users ``first`` up to ``last`` their best bundles, and add them up. Returns how many slopes it listed.

    It marks in ``near_change`` the users whose active sets change, or are within a ``margin`` of that.
    If ``only`` lists any users, the range is a part of that list, and nobody is marked.
    """
    listed = sums.dense * len(users.prices) ** 2
    for k in range(len(users.prices)):
        sums.load[k] = sums.diagonal[k] = 0.0
    for place in range(listed):
        sums.value[place] = 0.0
    for at in range(first, last):
        i = unsigned(only[at] if len(only) else at)
        listed, searched = add_user(users, i, margin, sums, listed)
        if not (len(only) or users.fixed_active_sets):
            near_change[i] = searched
    return listed
