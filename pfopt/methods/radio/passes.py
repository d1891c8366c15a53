"""Compiled passes over a block of users."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats
from pfopt.methods.jit import essential_kernel, kernel, step
from pfopt.methods.radio.bundles import HOME, NONE, Users, buy, ease_of, keeps, marginal, remember, stays
from pfopt.methods.scalars import square

# At its radio's limit or its cap, a user must tell apart prices far below its utility. Its scale falls this fast.
SHRINK = 30.0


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
    """Differentiate the bundle on its links. Returns the new length of the list, whether it fits or not."""
    eases, slope = 0.0, 0.0
    for at in range(count):
        eases, slope = eases + users.held[at].ease, slope + users.held[at].ease * square(users.held[at].tilt)
    bend = user.throughput / (users.alpha * user.value) if user.floor < user.throughput < user.cap else 0.0
    by_radio, by_value = 1 / eases if user.radio > 0 else 0.0, 1 / (slope + bend) if slope > 0 else 0.0
    for at in range(count):
        one = users.held[at]
        k = users.channel[one.link]
        for before in range(at):
            other = users.held[before]
            j = users.channel[other.link]
            entry = -user.copies * one.ease * other.ease * (by_radio + by_value * one.tilt * other.tilt)
            place = k * len(users.prices) + j if sums.dense else listed
            if place < len(sums.value):
                sums.row[place], sums.column[place] = k, j
                sums.value[place] = sums.value[place] + entry if sums.dense else entry
            listed += not sums.dense
        left = bend * by_value if count == 1 else 1 - one.ease * (by_radio + by_value * square(one.tilt)) + 1e-14
        sums.diagonal[k] += user.copies * one.ease * left
    return listed


@step
def add_bundle(users: Users, user: Any, count: int, sums: Sums, listed: int) -> int:
    for at in range(count):
        sums.load[users.channel[users.held[at].link]] += user.copies * users.held[at].target
    if count != 1 or user.radio <= 0:
        return add_slopes(users, user, count, sums, listed)
    if user.first != NONE and users.held[0].anchor == user.limit:
        user.second = HOME
    return listed


@step
def serve(users: Users, i: int, margin: float, sums: Sums, listed: int) -> tuple[int, bool]:
    """Add a user's best bundle to the sums. Returns the length of their list, and whether it had to search."""
    user = users.user[i]
    if user.second == HOME and (users.guess or stays(users, i, margin)):
        sums.load[users.channel[user.first]] += user.copies * user.limit
        return listed, False
    if user.second >= 0 and keeps(users, i, 2, margin):
        return add_bundle(users, user, 2, sums, listed), False
    if user.second == NONE and user.first != NONE and keeps(users, i, 1, margin):
        return add_bundle(users, user, 1, sums, listed), False
    if users.start[i] == users.start[i + 1]:
        return listed, False
    count = buy(users, i)
    remember(users, i, count)
    return add_bundle(users, user, count, sums, listed), True


@essential_kernel(2e-5)
def shop(users: Users, sums: Sums, torn: Any, margin: float, only: Any, first: int, last: int) -> int:
    """Give each user of a block its best bundle, and add them up. Returns the length of the list of slopes.

    It marks as ``torn`` the users whose links change, or are within a ``margin`` of that.
    If ``only`` lists any users, the block is a part of that list, and nobody is marked.
    """
    listed = sums.dense * len(users.prices) ** 2
    for k in range(len(users.prices)):
        sums.load[k] = sums.diagonal[k] = 0.0
    for place in range(listed):
        sums.value[place] = 0.0
    for i in range(first, last):
        listed, searched = serve(users, only[i] if len(only) else i, margin, sums, listed)
        if not (len(only) or users.guess):
            torn[i] = searched
    return listed


@kernel
def enrol(
    users: Users, supply: Floats, weight: Floats, copies: Floats, floor: Floats, cap: Floats, first: int, last: int
) -> None:
    """Write down a block's users, as yet without bundles."""
    for i in range(first, last):
        user, within_reach = users.user[i], 0.0
        for link in range(users.start[i], users.start[i + 1]):
            within_reach += supply[users.channel[link]]
        # Where the supplies already say what the radio does, two duals would share one price.
        user.weight, user.floor, user.cap, user.limit = weight[i], floor[i], cap[i], 1.0 + (within_reach <= 1)
        user.reach = user.ease = user.throughput = user.value = user.radio = user.money = 0.0
        user.copies, user.first, user.second = copies[i], NONE, NONE


@step
def seat(users: Users, i: int) -> None:
    """Fit a user's shares to its radio. If that leaves it too little, give it its cheapest link that will do."""
    user, links, total, throughput = users.user[i], range(users.start[i], users.start[i + 1]), 0.0, 0.0
    for link in links:
        total, throughput = total + users.share[link], throughput + users.share[link] * users.rate[link]
    part = min(1.0, user.limit / total)
    user.throughput, user.value = throughput * part, np.inf
    enough, best = user.throughput > 0 and user.throughput >= user.floor * (1 - 1e-12), users.start[i]
    for link in links:
        users.share[link] *= part if enough else 0.0
        cost = users.prices[users.channel[link]] / users.rate[link]
        if cost < user.value and users.rate[link] * user.limit >= user.floor:
            best, user.value = link, cost
    if not enough:
        wanted = user.weight / user.value if users.alpha == 1 else (user.weight / user.value) ** (1 / users.alpha)
        user.throughput = min(max(wanted, user.floor, 1e-200), user.cap, users.rate[best] * user.limit)
        users.share[best] = user.throughput / users.rate[best]


@step
def drop_anchor(users: Users, i: int, least: float, poorest: float, fresh: bool) -> float:
    """Anchor a user at its bundle, and set the scale of its money. Returns the pull of its old anchor.

    That pull is the error in the user's KKT conditions, as a part of what it spends.
    """
    user, pull, most, paid = users.user[i], 0.0, 0.0, poorest
    if user.second == HOME:
        paid = max(poorest, users.prices[users.channel[user.first]])
        user.money = min(user.value * user.reach, max(paid, user.money / SHRINK))
        return 0.0
    for link in range(users.start[i], users.start[i + 1]):
        if not fresh and users.share[link] != users.anchor[link]:
            moved = abs(users.share[link] - users.anchor[link])
            pull = max(pull, moved / ease_of(users, user, link) * min(1.0, user.reach / users.rate[link]))
        paid = max(paid, users.prices[users.channel[link]] * (users.share[link] > 0))
        users.anchor[link], most = users.share[link], max(most, users.rate[link])
    user.reach = max(user.throughput, min(least * most, user.cap))
    money = max(user.value, marginal(users.alpha, user, user.reach)) * user.reach
    paid = paid if user.radio > 0 else max(user.value * user.reach, poorest) if user.reach >= user.cap else money
    paid = min(paid, money)
    # A pull too weak to move a share's last digit is not seen, and may still be there.
    pull = pull if fresh else max(pull, 1e-15 / user.ease)
    user.money = min(money, max(paid, user.money / SHRINK))
    return pull / paid


@kernel
def drop_anchors(
    users: Users, ease: float, least: float, poorest: float, fresh: bool, first: int, last: int
) -> tuple[float, float, float]:
    """Anchor a block's users, with a new ease. Returns the largest pull, and the least and the sum of their money."""
    worst, lowest, total = 0.0, np.inf, 0.0
    for i in range(first, last):
        if users.start[i] < users.start[i + 1]:
            if fresh:
                seat(users, i)
            user, worst = users.user[i], max(worst, drop_anchor(users, i, least, poorest, fresh))
            user.ease, lowest, total = ease / user.money, min(lowest, user.money), total + user.money
    return worst, lowest, total
