"""One user's best bundle at given prices, by an active-set method over its links.

On a fixed active set, the shares are ``prox_center + prox_step * (value * rate - price - radio_dual)``. So the
throughput is a line in the value of a unit of it, and meets the user's demand curve in one point.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats
from pfopt.methods.jit import step
from pfopt.methods.scalars import INDEX, NONE, exp, log, record_type, signed, square, unsigned

USER = record_type(
    [
        ("weight", "f8"),
        ("floor", "f8"),
        ("cap", "f8"),
        ("max_airtime", "f8"),
        ("copies", "f8"),  # how many equal users it stands for
        ("center_throughput", "f8"),  # at the proximal center, kept away from 0
        ("prox_step", "f8"),  # of a link that needs all the user's time to give that throughput
        ("money_scale", "f8"),  # the size of the price differences that it must answer to
        ("throughput", "f8"),
        ("value", "f8"),  # of a unit of throughput
        ("radio_dual", "f8"),  # the multiplier of its limit on airtime
        # The links of its bundle, if it has at most two and its center has no other. Or else both are NONE.
        ("first", INDEX),
        ("second", INDEX),
        ("on_one_link", "?"),  # whether the first takes all its time, at the center too
    ]
)
# A link of the active set.
ACTIVE = record_type(
    [
        ("link", INDEX),
        ("channel", INDEX),
        ("rate", "f8"),
        ("price", "f8"),
        ("prox_center", "f8"),
        ("prox_step", "f8"),
        ("centered_rate", "f8"),  # the rate, less the active links' mean rate while the radio binds
        ("target", "f8"),  # the best share on this active set, which may be negative
    ]
)

# Only a degenerate bundle can enter each of its links this often.
ENTRIES_PER_LINK = 3
# A share, or a gain as a part of its terms, is rounding error if it is smaller than this.
ROUNDING = 1e-14
# A sum of shares within this part of a limit has reached it.
AT_LIMIT = 1e-12
# A radio that is held binding keeps at least this multiplier, because a positive one is what marks it as binding.
LEAST_RADIO_DUAL = 1e-300
# Newton's method on a throughput converges quadratically, so after a step this small the error is rounding.
LAST_NEWTON_STEP, MAX_NEWTON_STEPS = 1e-8, 50
# Bounds on an exponent and on the logarithm of a throughput, which keep their sums finite.
MAX_EXPONENT, MAX_LOG_THROUGHPUT = 700.0, 600.0


class Users(NamedTuple):
    """The users and their bundles, and the prices that they face."""

    alpha: float
    start: Any  # user i has the links start[i] up to start[i + 1]
    channel: Any  # of each link
    rate: Floats
    share: Floats
    prox_center: Floats
    user: Any
    prices: Floats
    fixed_active_sets: bool  # whether each user keeps to the links that it has, even with negative shares
    active: Any  # room for the active set of one user; each thread has its own


@step
def link_prox_step(user: Any, rate: float) -> float:
    """A link's proximal step is the airtime that it could use, over what a unit of that is worth."""
    return user.prox_step * square(min(1.0, user.center_throughput / rate))


@step
def activate(users: Users, user: Any, at: int, link: int) -> None:
    """Put a link at a place of the active set."""
    channel, rate = users.channel[link], users.rate[link]
    price, prox_center, prox_step = users.prices[channel], users.prox_center[link], link_prox_step(user, rate)
    active = users.active[at]
    active.link, active.channel, active.rate, active.price = link, channel, rate, price
    active.prox_center, active.prox_step = prox_center, prox_step


@step
def marginal_utility(alpha: float, user: Any, throughput: float) -> float:
    return user.weight / (throughput if alpha == 1 else throughput**alpha)


@step
def meet_demand_curve(alpha: float, user: Any, base: float, slope: float) -> float:
    """The T with T = base + slope * c / T^alpha. In log T the equation is convex or concave, so Newton's converges."""
    factor = slope * user.weight
    if alpha == 1:
        root = np.sqrt(base * base + 4 * factor)
        return (base + root) / 2 if base > 0 else 2 * factor / (root - base)
    log_factor, t = log(factor), log(user.throughput)
    for _ in range(MAX_NEWTON_STEPS):
        if base > 0:
            extra = exp(min(log_factor - alpha * t, MAX_EXPONENT))
            change = (log(base + extra) - t) / (1 + alpha * extra / (base + extra))
        else:
            throughput = exp(t)
            change = (log_factor - alpha * t - log(throughput - base)) / (alpha + throughput / (throughput - base))
        t = min(max(t + change, -MAX_LOG_THROUGHPUT), MAX_LOG_THROUGHPUT)
        if abs(change) * max(alpha, 1.0) < LAST_NEWTON_STEP:
            break
    return exp(t)


@step
def set_targets(alpha: float, user: Any, active: Any, count: int, radio_binds: bool) -> tuple[float, float]:
    """Set the best shares on the ``count`` active links, whatever their signs, and the user's value and multiplier.

    Returns their sum, and the first link's *surplus*: value * rate - price - radio_dual.
    """
    first, steps, mean_rate, mean_price, spare = active[0], 0.0, 0.0, 0.0, 0.0
    if radio_binds:
        # Differences from the first link keep equal rates exactly equal.
        spare = user.max_airtime
        for at in range(count):
            one = active[at]
            steps, spare = steps + one.prox_step, spare - one.prox_center
            mean_rate += one.prox_step * (one.rate - first.rate)
            mean_price += one.prox_step * (one.price - first.price)
        mean_rate, mean_price, spare = mean_rate / steps, mean_price / steps, spare / steps
    rate, price = (first.rate, first.price) if radio_binds else (0.0, 0.0)
    base, slope = (rate + mean_rate) * user.max_airtime, 0.0
    for at in range(count):
        one = active[at]
        one.centered_rate = one.rate - rate - mean_rate
        one.target = one.prox_center + one.prox_step * (spare - (one.price - price - mean_price))
        base, slope = base + one.centered_rate * one.target, slope + one.prox_step * square(one.centered_rate)
    wanted = meet_demand_curve(alpha, user, base, slope) if slope > 0 else base
    throughput = min(max(wanted, user.floor), user.cap) if slope > 0 else base
    value = marginal_utility(alpha, user, wanted) if throughput == wanted else (throughput - base) / slope
    surplus = mean_price + spare - value * mean_rate if radio_binds else value * first.rate - first.price
    user.throughput, user.value = throughput, value
    user.radio_dual = value * rate - price - surplus if radio_binds else 0.0
    if count == 1:
        first.target = user.max_airtime if radio_binds else throughput / first.rate
        return first.target, surplus
    total = 0.0
    for at in range(count):
        one = active[at]
        one.target += one.prox_step * value * one.centered_rate
        total += one.target
    return total, surplus


@step
def move_shares(share: Floats, active: Any, count: int) -> tuple[int, float]:
    """Move towards the targets until a link empties. Returns how many stay active, and their airtime."""
    step_length, blocking = 1.0, NONE
    for at in range(count):
        present, target = share[active[at].link], active[at].target
        if target < -ROUNDING and present < step_length * (present - target):
            step_length, blocking = present / (present - target), at
    total = 0.0
    for at in range(count):
        link = active[at].link
        moved = (1 - step_length) * share[link] + step_length * active[at].target
        share[link] = 0.0 if at == blocking else max(moved, 0.0)
        total += share[link]
    if blocking == NONE:
        return count, total
    active[blocking] = active[count - 1]
    return count - 1, total


@step
def link_gain(user: Any, first: Any, rate: float, price: float, surplus: float) -> float:
    """What a first bit of airtime on a link would gain, beyond rounding, were it not for the proximal term.

    A radio can be dearer than the channels by more than a float's digits, so links are compared with the first
    active one.
    """
    extra = user.value * (rate - first.rate)
    return extra - (price - first.price) + surplus - ROUNDING * (abs(extra) + price)


@step
def enter_best_link(users: Users, i: int, count: int, surplus: float) -> bool:
    """Activate the unused link that gains most, if any gains."""
    user, best, most = users.user[i], NONE, 0.0
    for link in range(users.start[i], users.start[i + 1]):
        gain = link_gain(user, users.active[0], users.rate[link], users.prices[users.channel[link]], surplus)
        if users.share[link] == 0 and (gain > most or users.prox_center[link] > 0):
            gain += users.prox_center[link] / link_prox_step(user, users.rate[link])
            for at in range(count):
                gain = 0.0 if users.active[at].link == link else gain
            if gain > most:
                best, most = link, gain
    if best != NONE:
        activate(users, user, count, unsigned(best))
    return best != NONE


@step
def stays_on_one_link(users: Users, i: int, margin: float) -> bool:
    """The common case, in one loop: the user spends all its time on one link, and is a ``margin`` from any change."""
    user, own = users.user[i], users.user[i].first
    rate, price, value = users.rate[own], users.prices[users.channel[own]], user.value
    radio_dual, least = value * rate - price, np.inf
    for link in range(users.start[i], users.start[i + 1]):
        cost = users.prices[users.channel[link]] - value * (users.rate[link] - rate)
        least = min(least, np.inf if link == own else cost)
    user.radio_dual = radio_dual
    return min(least - price, radio_dual) >= margin * value * rate


@step
def keeps_active_set(users: Users, i: int, count: int, margin: float) -> bool:
    """The next most common case: it keeps its one or two links, by a ``margin``. If so, sets their shares."""
    user, radio_binds = users.user[i], users.user[i].radio_dual > 0
    for at in range(count):
        activate(users, user, at, user.second if at else user.first)
    total, surplus = set_targets(users.alpha, user, users.active, count, radio_binds)
    if users.fixed_active_sets:
        user.radio_dual = max(user.radio_dual, LEAST_RADIO_DUAL) * radio_binds
        return True
    first, last = users.active[0], users.active[count - 1]
    most, money_margin = -np.inf, margin * user.value * user.throughput
    for link in range(users.start[i], users.start[i + 1]):
        gain = link_gain(user, users.active[0], users.rate[link], users.prices[users.channel[link]], surplus)
        most = max(most, -np.inf if (link == first.link) | (link == last.link) else gain)
    radio_holds = user.radio_dual >= money_margin if radio_binds else total <= user.max_airtime * (1 - margin)
    # Between two links only the proximal term holds a user back, unless its radio makes it trade throughput for money.
    trades = radio_binds and user.floor < user.throughput < user.cap
    curvature = users.alpha * user.value * square(first.rate - last.rate) if trades else 0.0
    room = min(first.target, last.target) * (user.throughput + first.prox_step * curvature)
    none_leaves = room > (count - 1) * money_margin * first.prox_step * user.throughput
    if not (radio_holds and most <= -money_margin and none_leaves):
        return False
    users.share[first.link], users.share[last.link] = first.target, last.target
    return True


@step
def remember_active_set(users: Users, i: int, count: int) -> None:
    """Note the active links, if ``stays_on_one_link`` or ``keeps_active_set`` can start from them."""
    user, first, last, others = users.user[i], users.active[0].link, users.active[max(count - 1, 0)].link, 0
    for link in range(users.start[i], users.start[i + 1]):
        others += (users.prox_center[link] > 0) & (link != first) & (link != last)
    few = 0 < count <= 2 and others == 0 and min(users.share[first], users.share[last]) > 0
    user.first, user.second, user.on_one_link = first if few else NONE, last if few and count == 2 else NONE, False


@step
def find_bundle(users: Users, i: int) -> int:
    """Go from a user's last bundle to its best one. Returns how many links are active."""
    user, count, total = users.user[i], 0, 0.0
    for link in range(users.start[i], users.start[i + 1]):
        if users.share[link] > 0:
            activate(users, user, count, unsigned(link))
            count, total = count + 1, total + users.share[link]
    entries_left, just_entered = ENTRIES_PER_LINK * signed(users.start[i + 1] - users.start[i]), NONE
    while True:
        radio_binds = user.radio_dual > 0 if users.fixed_active_sets else total > user.max_airtime * (1 - AT_LIMIT)
        for _ in range(2):
            total, surplus = set_targets(users.alpha, user, users.active, count, radio_binds)
            if users.fixed_active_sets:
                user.radio_dual = max(user.radio_dual, LEAST_RADIO_DUAL) * radio_binds
                return count
            if user.radio_dual >= 0 if radio_binds else total <= user.max_airtime:
                break
            radio_binds = not radio_binds
        staying, total = move_shares(users.share, users.active, count)
        if staying < count:
            # A link that leaves as soon as it has entered had only rounding for its gain.
            if staying == just_entered and users.active[staying].target < 0:
                entries_left = 0
            count, just_entered = staying, NONE
        elif entries_left > 0 and enter_best_link(users, i, count, surplus):
            entries_left, just_entered, count = entries_left - 1, count, count + 1
        else:
            return count
