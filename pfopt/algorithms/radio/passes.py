"""Compiled passes over a block of users."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pfopt.algorithms.jit import kernel, step
from pfopt.algorithms.radio.bundles import Users, buy, ease_of, marginal, stays
from pfopt.algorithms.reference import by_reference
from pfopt.arrays import Floats

# At its radio's limit or its cap, a user must tell apart prices far below its utility. Its scale falls this fast.
SHRINK = 30.0


class Sums(NamedTuple):
    """A block's loads, and how fast they fall as prices rise: a symmetric matrix, as its diagonal and the rest."""

    load: Floats
    diagonal: Floats
    dense: bool  # whether ``value`` holds the rest as a square, or lists it by ``row`` and ``column``
    row: Any
    column: Any
    value: Floats


@step
def add_slopes(users: Users, user: Any, count: int, sums: Sums, listed: int) -> int:
    """Differentiate the bundle on its links. Returns the new length of the list, whether it fits or not."""
    eases, slope = 0.0, 0.0
    for at in range(count):
        eases, slope = eases + users.held[at].ease, slope + users.held[at].ease * users.held[at].tilt ** 2
    bend = user.throughput / (users.alpha * user.value) if user.floor < user.throughput < user.cap else 0.0
    by_radio, by_value = 1 / eases if user.radio > 0 else 0.0, 1 / (slope + bend) if slope > 0 else 0.0
    for at in range(count):
        one = users.held[at]
        k = users.channel[one.link]
        for before in range(at):
            other = users.held[before]
            entry = -one.ease * other.ease * (by_radio + by_value * one.tilt * other.tilt)
            if sums.dense:
                sums.value[k * len(sums.load) + users.channel[other.link]] += entry
                continue
            if listed < len(sums.value):
                sums.row[listed], sums.column[listed], sums.value[listed] = k, users.channel[other.link], entry
            listed += 1
        left = bend * by_value if count == 1 else 1 - one.ease * (by_radio + by_value * one.tilt**2) + 1e-14
        sums.diagonal[k] += one.ease * left
    return listed


@kernel
def shop(*arguments: Any) -> int:
    """Give each user of a block its best bundle, and add them up. Returns the length of the list of slopes."""
    users, sums = by_reference(Users(*arguments[:-8])), by_reference(Sums(*arguments[-8:-2]))
    listed = 0
    for i in range(arguments[-2], arguments[-1]):
        user = users.user[i]
        if user.home >= 0 and (users.guess or stays(users, i)):
            sums.load[np.uintp(users.channel[np.uintp(user.home)])] += user.limit
            continue
        count = buy(users, i)
        for at in range(count):
            sums.load[np.uintp(users.channel[np.uintp(users.held[at].link)])] += users.held[at].target
        alone = count == 1 and user.radio > 0
        user.home = users.held[0].link if alone and users.held[0].anchor == user.limit else -1
        if count and not alone:
            listed = add_slopes(users, user, count, sums, listed)
    return listed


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


@kernel
def drop_anchors(*arguments: Any) -> float:
    """Anchor a block's users at their bundles, with a new ease. Returns the largest pull of an old anchor.

    That pull is the error in the user's KKT conditions, as a part of what it spends.
    """
    users, (ease, least, poorest, fresh, first, last) = by_reference(Users(*arguments[:-6])), arguments[-6:]
    worst = 0.0
    for i in range(first, last):
        user, pull, most, paid = users.user[i], 0.0, 0.0, poorest
        if user.home >= 0:
            paid = max(poorest, users.prices[users.channel[user.home]])
            user.money = min(user.value * user.reach, max(paid, user.money / SHRINK))
            user.ease = ease / user.money
            continue
        if users.start[i] == users.start[i + 1]:
            continue
        if fresh:
            seat(users, i)
        for link in range(users.start[i], users.start[i + 1]):
            if not fresh and users.share[link] != users.anchor[link]:
                moved = abs(users.share[link] - users.anchor[link])
                pull = max(pull, moved / ease_of(users, user, link) * min(1.0, user.reach / users.rate[link]))
            paid = max(paid, users.prices[users.channel[link]] if users.share[link] > 0 else 0.0)
            users.anchor[link], most = users.share[link], max(most, users.rate[link])
        user.reach = max(user.throughput, min(least * most, user.cap))
        money = max(user.value, marginal(users.alpha, user, user.reach)) * user.reach
        paid = paid if user.radio > 0 else max(user.value * user.reach, poorest) if user.reach >= user.cap else money
        paid = min(paid, money)
        # A pull too weak to move a share's last digit is not seen, and may still be there.
        pull = pull if fresh else max(pull, 1e-15 / user.ease)
        user.money = min(money, max(paid, user.money / SHRINK))
        user.ease, worst = ease / user.money, max(worst, pull / paid)
    return worst
