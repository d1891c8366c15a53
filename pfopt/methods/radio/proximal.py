"""The outer loop's work on a block of users: their first bundles, and their proximal centers and steps."""

from __future__ import annotations

import numpy as np

from pfopt._util.arrays import Floats
from pfopt.methods.jit import kernel, step
from pfopt.methods.radio.bundles import AT_LIMIT, Users, link_prox_step, marginal_utility
from pfopt.methods.scalars import NONE, unsigned

# At its radio's limit or its cap, a user must tell apart prices far below its utility. Its scale falls this fast.
MONEY_SCALE_SHRINK = 30.0
# The last digit of a share. A proximal term that moves it less is not seen, and may still be there.
SHARE_RESOLUTION = 1e-15
# A first throughput must be positive, since its logarithm is taken.
LEAST_THROUGHPUT = 1e-200


@kernel
def fill_users(
    users: Users, supply: Floats, weight: Floats, copies: Floats, floor: Floats, cap: Floats, first: int, last: int
) -> None:
    """Write the records of users ``first`` up to ``last``, as yet without bundles."""
    for position in range(first, last):
        i = unsigned(position)
        user, heard = users.user[i], 0.0
        for link in range(users.start[i], users.start[i + 1]):
            heard += supply[users.channel[link]]
        user.weight, user.floor, user.cap, user.copies = weight[i], floor[i], cap[i], copies[i]
        # Where the supplies already say what the radio does, two duals would share one price. So it is loosened.
        user.max_airtime = 2.0 if heard <= 1 else 1.0
        user.center_throughput = user.prox_step = user.money_scale = 0.0
        user.throughput = user.value = user.radio_dual = 0.0
        user.first, user.second, user.on_one_link = NONE, NONE, False


@step
def make_feasible(users: Users, i: int) -> None:
    """Fit a user's shares to its radio. If that leaves it too little, give it its cheapest link that will do."""
    user, links, total, throughput = users.user[i], range(users.start[i], users.start[i + 1]), 0.0, 0.0
    for link in links:
        total, throughput = total + users.share[link], throughput + users.share[link] * users.rate[link]
    part = min(1.0, user.max_airtime / total)
    throughput, least_cost, best = throughput * part, np.inf, users.start[i]
    enough = throughput > 0 and throughput >= user.floor * (1 - AT_LIMIT)
    for link in links:
        users.share[link] *= part if enough else 0.0
        cost = users.prices[users.channel[link]] / users.rate[link]
        if cost < least_cost and users.rate[link] * user.max_airtime >= user.floor:
            best, least_cost = link, cost
    if not enough:
        wanted = user.weight / least_cost if users.alpha == 1 else (user.weight / least_cost) ** (1 / users.alpha)
        throughput = min(max(wanted, user.floor, LEAST_THROUGHPUT), user.cap, users.rate[best] * user.max_airtime)
        users.share[best] = throughput / users.rate[best]
    user.throughput, user.value = throughput, least_cost


@step
def recenter_user(users: Users, i: int, least_airtime: float, least_money: float, is_first: bool) -> float:
    """Move a user's center to its bundle, and set the scale of its money. Returns its *residual*.

    That is the gradient of the old proximal term, and so the error in its KKT conditions, as a part of what it spends.
    """
    user, gradient, fastest, paid = users.user[i], 0.0, 0.0, least_money
    if user.on_one_link:
        paid = max(least_money, users.prices[users.channel[user.first]])
        user.money_scale = min(user.value * user.center_throughput, max(paid, user.money_scale / MONEY_SCALE_SHRINK))
        return 0.0
    for link in range(users.start[i], users.start[i + 1]):
        share, rate = users.share[link], users.rate[link]
        if not is_first and share != users.prox_center[link]:
            moved = abs(share - users.prox_center[link])
            gradient = max(gradient, moved / link_prox_step(user, rate) * min(1.0, user.center_throughput / rate))
        paid = max(paid, users.prices[users.channel[link]] * (share > 0))
        users.prox_center[link], fastest = share, max(fastest, rate)
    center = user.center_throughput = max(user.throughput, min(least_airtime * fastest, user.cap))
    money = max(user.value, marginal_utility(users.alpha, user, center)) * center
    if not user.radio_dual > 0:
        paid = max(user.value * center, least_money) if center >= user.cap else money
    paid = min(paid, money)
    gradient = gradient if is_first else max(gradient, SHARE_RESOLUTION / user.prox_step)
    user.money_scale = min(money, max(paid, user.money_scale / MONEY_SCALE_SHRINK))
    return gradient / paid


@kernel
def recenter(
    users: Users, prox_step: float, least_airtime: float, least_money: float, is_first: bool, first: int, last: int
) -> tuple[float, float, float]:
    """Recenter users ``first`` up to ``last``, and give them a new proximal step, in units of their own money.

    Returns the largest residual, and the least and the sum of their scales of money.
    """
    worst, lowest, total = 0.0, np.inf, 0.0
    for position in range(first, last):
        i = unsigned(position)
        if users.start[i] < users.start[i + 1]:
            if is_first:
                make_feasible(users, i)
            user, worst = users.user[i], max(worst, recenter_user(users, i, least_airtime, least_money, is_first))
            user.prox_step = prox_step / user.money_scale
            lowest, total = min(lowest, user.money_scale), total + user.money_scale
    return worst, lowest, total
