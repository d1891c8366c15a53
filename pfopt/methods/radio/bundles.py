"""One user's best bundle at given prices, by an active-set method over its links.

On a fixed set of links, the shares are ``anchor + ease * (value * rate - price - radio)``. So the throughput is a line
in the value of a unit of it, and meets the user's demand curve in one point.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices
from pfopt.methods.jit import step
from pfopt.methods.scalars import exp, log, record_type, square

USER = record_type(
    [
        (name, "f8")
        for name in (
            *("weight", "floor", "cap", "limit"),  # the limit is on its airtime
            "copies",  # how many equal users it stands for
            *("reach", "ease"),  # its throughput at the anchor, and the ease of a link that needs all its time
            *("throughput", "value", "radio"),
            "money",  # the scale of the price differences that it must answer to
        )
    ]
    # The links of its bundle, if it has at most two and its anchor has no other. Or else the first is NONE.
    + [("first", "i8"), ("second", "i8")]
)
# In place of a second link. A user is at HOME if the first takes all its time, and all its anchor's.
NONE, HOME = -1, -2
# The links in hand. A tilt is the rate, less the mean of the rates while the radio binds.
HELD = record_type([("link", "i8"), *((name, "f8") for name in ("rate", "price", "anchor", "ease", "tilt", "target"))])
# Only a degenerate bundle can enter each of its links this often.
ENTRIES_A_LINK = 3


class Users(NamedTuple):
    alpha: float
    start: Indices  # user i has the links start[i] up to start[i + 1]
    channel: Indices
    rate: Floats
    share: Floats
    anchor: Floats
    user: Any
    prices: Floats
    guess: bool  # whether each user keeps to the links that it has, even with negative shares
    held: Any


@step
def ease_of(users: Users, user: Any, link: int) -> float:
    """A link's ease is the airtime that it could use, over what a unit of that is worth."""
    return user.ease * square(min(1.0, user.reach / users.rate[link]))


@step
def hold(users: Users, user: Any, at: int, link: int) -> None:
    held = users.held[at]
    held.link, held.rate, held.price = link, users.rate[link], users.prices[users.channel[link]]
    held.anchor, held.ease = users.anchor[link], ease_of(users, user, link)


@step
def marginal(alpha: float, user: Any, throughput: float) -> float:
    return user.weight / (throughput if alpha == 1 else throughput**alpha)


@step
def crossing(alpha: float, user: Any, base: float, slope: float) -> float:
    """The T with T = base + slope * c / T^alpha. In log T the equation is convex or concave, so Newton's converges."""
    pull = slope * user.weight
    if alpha == 1:
        root = np.sqrt(base * base + 4 * pull)
        return (base + root) / 2 if base > 0 else 2 * pull / (root - base)
    log_pull, t = log(pull), log(user.throughput)
    for _ in range(50):
        if base > 0:
            extra = exp(min(log_pull - alpha * t, 700.0))
            change = (log(base + extra) - t) / (1 + alpha * extra / (base + extra))
        else:
            throughput = exp(t)
            change = (log_pull - alpha * t - log(throughput - base)) / (alpha + throughput / (throughput - base))
        t = min(max(t + change, -600.0), 600.0)
        if abs(change) * max(alpha, 1.0) < 1e-8:
            break
    return exp(t)


@step
def aim(users: Users, user: Any, count: int, saturated: bool) -> tuple[float, float]:
    """Set the best shares on the links in hand, whatever their signs.

    Returns their sum, and what the first link gains over the radio's price.
    """
    first, eases, mean_rate, mean_price, spare = users.held[0], 0.0, 0.0, 0.0, 0.0
    if saturated:
        # Differences from the first link keep equal rates exactly equal.
        spare = user.limit
        for at in range(count):
            held = users.held[at]
            eases, spare = eases + held.ease, spare - held.anchor
            mean_rate += held.ease * (held.rate - first.rate)
            mean_price += held.ease * (held.price - first.price)
        mean_rate, mean_price, spare = mean_rate / eases, mean_price / eases, spare / eases
    rate, price = (first.rate, first.price) if saturated else (0.0, 0.0)
    base, slope = (rate + mean_rate) * user.limit, 0.0
    for at in range(count):
        held = users.held[at]
        held.tilt = held.rate - rate - mean_rate
        held.target = held.anchor + held.ease * (spare - (held.price - price - mean_price))
        base, slope = base + held.tilt * held.target, slope + held.ease * square(held.tilt)
    wanted = crossing(users.alpha, user, base, slope) if slope > 0 else base
    user.throughput = min(max(wanted, user.floor), user.cap) if slope > 0 else base
    user.value = marginal(users.alpha, user, wanted) if user.throughput == wanted else (user.throughput - base) / slope
    lead = mean_price + spare - user.value * mean_rate if saturated else user.value * first.rate - first.price
    user.radio = user.value * rate - price - lead if saturated else 0.0
    if count == 1:
        first.target = user.limit if saturated else user.throughput / first.rate
        return first.target, lead
    total = 0.0
    for at in range(count):
        held = users.held[at]
        held.target += held.ease * user.value * held.tilt
        total += held.target
    return total, lead


@step
def advance(users: Users, count: int) -> tuple[int, float]:
    """Move towards the targets until a link empties. Returns how many are left in hand, and their airtime."""
    reach, blocking = 1.0, -1
    for at in range(count):
        share, target = users.share[users.held[at].link], users.held[at].target
        if target < -1e-14 and share < reach * (share - target):
            reach, blocking = share / (share - target), at
    total = 0.0
    for at in range(count):
        link = users.held[at].link
        moved = (1 - reach) * users.share[link] + reach * users.held[at].target
        users.share[link] = 0.0 if at == blocking else max(moved, 0.0)
        total += users.share[link]
    if blocking >= 0:
        users.held[blocking] = users.held[count - 1]
    return count - (blocking >= 0), total


@step
def gain_of(users: Users, user: Any, link: int, lead: float) -> float:
    """What a first bit of airtime on a link would gain, beyond rounding, were it not for the anchor.

    A radio can be dearer than the channels by more than a float's digits, so links are compared with the first.
    """
    first = users.held[0]
    extra, price = user.value * (users.rate[link] - first.rate), users.prices[users.channel[link]]
    return extra - (price - first.price) + lead - 1e-14 * (abs(extra) + price)


@step
def enter_best(users: Users, i: int, count: int, lead: float) -> bool:
    """Take in hand the unused link that gains most, if any gains."""
    user, best, most = users.user[i], -1, 0.0
    for link in range(users.start[i], users.start[i + 1]):
        gain = gain_of(users, user, link, lead)
        if users.share[link] == 0 and (gain > most or users.anchor[link] > 0):
            gain += users.anchor[link] / ease_of(users, user, link)
            for other in range(count):
                gain = 0.0 if users.held[other].link == link else gain
            if gain > most:
                best, most = link, gain
    if best >= 0:
        hold(users, user, count, best)
    return best >= 0


@step
def stays(users: Users, i: int, margin: float) -> bool:
    """The common case, in one loop: the user spends all its time on one link, and is a ``margin`` from any change."""
    user, home = users.user[i], users.user[i].first
    rate, price = users.rate[home], users.prices[users.channel[home]]
    user.radio, least = user.value * rate - price, np.inf
    for link in range(users.start[i], users.start[i + 1]):
        cost = users.prices[users.channel[link]] - user.value * (users.rate[link] - rate)
        least = min(least, np.inf if link == home else cost)
    return min(least - price, user.radio) >= margin * user.value * rate


@step
def keeps(users: Users, i: int, count: int, margin: float) -> bool:
    """The next most common case: it keeps its one or two links, by a ``margin``. If so, sets their shares."""
    user, saturated = users.user[i], users.user[i].radio > 0
    for at in range(count):
        hold(users, user, at, user.second if at else user.first)
    total, lead = aim(users, user, count, saturated)
    if users.guess:
        user.radio = max(user.radio, 1e-300) * saturated
        return True
    first, last, most, bar = users.held[0], users.held[count - 1], -np.inf, margin * user.value * user.throughput
    for link in range(users.start[i], users.start[i + 1]):
        gain = gain_of(users, user, link, lead)
        most = max(most, -np.inf if (link == first.link) | (link == last.link) else gain)
    fits = user.radio >= bar if saturated else total <= user.limit * (1 - margin)
    # Between two links only the ease holds a user back, unless its radio makes it trade throughput for money.
    trades = saturated and user.floor < user.throughput < user.cap
    curved = users.alpha * user.value * square(first.rate - last.rate) if trades else 0.0
    room = min(first.target, last.target) * (user.throughput + first.ease * curved)
    if not (fits and most <= -bar and room > (count - 1) * bar * first.ease * user.throughput):
        return False
    users.share[first.link], users.share[last.link] = first.target, last.target
    return True


@step
def remember(users: Users, i: int, count: int) -> None:
    """Note the links in hand, if ``stays`` or ``keeps`` can start from them."""
    user, first, last, others = users.user[i], users.held[0], users.held[max(count - 1, 0)], 0
    for link in range(users.start[i], users.start[i + 1]):
        others += (users.anchor[link] > 0) & (link != first.link) & (link != last.link)
    few = 0 < count <= 2 and others == 0 and min(users.share[first.link], users.share[last.link]) > 0
    user.first, user.second = first.link if few else NONE, last.link if few and count == 2 else NONE


@step
def buy(users: Users, i: int) -> int:
    """Go from a user's last bundle to its best one. Returns how many links it holds."""
    user, count, total = users.user[i], 0, 0.0
    for link in range(users.start[i], users.start[i + 1]):
        if users.share[link] > 0:
            hold(users, user, count, link)
            count, total = count + 1, total + users.share[link]
    entries, entered = ENTRIES_A_LINK * (users.start[i + 1] - users.start[i]), -1
    while True:
        saturated = user.radio > 0 if users.guess else total > user.limit * (1 - 1e-12)
        for _ in range(2):
            total, lead = aim(users, user, count, saturated)
            if users.guess:
                user.radio = max(user.radio, 1e-300) * saturated
                return count
            if user.radio >= 0 if saturated else total <= user.limit:
                break
            saturated = not saturated
        left, total = advance(users, count)
        if left < count:
            # A link that leaves as soon as it has entered had only rounding for its gain.
            entries = 0 if left == entered and users.held[left].target < 0 else entries
            count, entered = left, -1
        elif entries > 0 and enter_best(users, i, count, lead):
            entries, entered, count = entries - 1, count, count + 1
        else:
            return count
