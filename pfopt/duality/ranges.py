"""How far one datum can move before a share in use falls to 0, or an unused link's bid reaches its price.

A change of one datum multiplies the values and prices of a *part* of the forest by one factor, e^shift: a whole tree
for a weight or a supply, and each side of an edge for that edge's rate. Every flow in a part is monotone in its shift,
so the shifts that keep the forest are an interval. Its ends are then turned into values of the datum.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from pfopt._util.arrays import Floats, Indices
from pfopt.duality.basis import TIE, Basis, Rooted

Range = tuple[float, float]
# A change of a throughput by more powers of e than this counts as infinite.
FAR = 300.0
ROUNDING = 1e-14


def _root(function: Callable[[float], float], inside: float, outside: float) -> float:
    """Where a function that is positive inside first reaches 0, if it is not positive outside."""
    return inside if function(inside) <= 0 else float(brentq(function, inside, outside, xtol=1e-15, maxiter=500))


class Part:
    """Some nodes of one tree, in the order of ``rooted``. Money is counted at the prices before any shift."""

    def __init__(self, basis: Basis, rooted: Rooted, nodes: Indices) -> None:
        self.basis, self.alpha, users = basis, basis.criterion.alpha, len(basis.value)
        self.inside = np.zeros(len(rooted.parent), np.bool_)
        self.inside[nodes] = True
        place = np.cumsum(self.inside[rooted.order]) - 1
        at = np.empty(len(rooted.parent), np.intp)
        at[rooted.order] = place
        self._rooted = Rooted(np.arange(len(nodes)), np.append(-1, at[rooted.parent[nodes[1:]]]))
        self._is_user = nodes < users
        mine = nodes[self._is_user]
        self._money = basis.money()[nodes] * np.where(self._is_user, 1, -1)
        self._value, throughput = basis.value[mine], basis.throughput[mine]
        self._floor, self._cap = (bound[mine] for bound in basis.criterion.bounds(users)[1:])
        wanted = np.log(basis.network.weights[mine] / self._value) / self.alpha
        self._wanted = np.where(basis.free[mine], np.log(throughput), wanted)
        self.rounding = ROUNDING * np.abs(self._money).sum()
        self.far = FAR * min(self.alpha, 1.0)

    def throughput(self, shift: float) -> Floats:
        return np.clip(np.exp(np.clip(self._wanted - shift / self.alpha, -2 * FAR, 2 * FAR)), self._floor, self._cap)

    def spending(self, shift: float) -> Floats:
        money = self._money.copy()
        money[self._is_user] = self._value * self.throughput(shift)
        return money

    def total(self, shift: float) -> float:
        """The users' spending less the channels' revenue, after this shift."""
        return float(self.spending(shift).sum())

    def least_flow(self, shift: float) -> float:
        """The least money on any edge, as a part of all the money beyond that edge, less its rounding."""
        money = self.spending(shift)
        flows = np.where(self._is_user, 1, -1) * self._rooted.below(money) / self._rooted.below(np.abs(money))
        return float(flows[1:].min(initial=1.0)) - ROUNDING

    def shifts(self, together: Part | None = None) -> Range:
        """The shifts that keep this part's edges in use, and make no link active to a node beyond ``together``."""
        others = ~self.inside if together is None else ~(self.inside | together.inside)

        def towards(end: float) -> float:
            near = min(max(end, -self.far), self.far)
            return end if self.least_flow(near) > 0 else _root(self.least_flow, 0.0, near)

        return towards(-self.room(others, self.inside)), towards(self.room(self.inside, others))

    def room(self, bidders: np.ndarray, offered: np.ndarray) -> float:
        """The least slack of an unused link from a user among some nodes to a channel among others."""
        user, channel, _ = self.basis.network.links
        between = bidders[user] & offered[channel + len(self.basis.value)]
        between[self.basis.trees.link] = False
        return max(float(self.basis.slack().min(initial=math.inf, where=between)), 0.0)

    def turns(self, end: float) -> Iterator[float]:
        """Shifts from 0 to ``end``, between which e^shift times ``total`` is monotone."""
        kinks = self.alpha * (self._wanted - np.log([self._floor, self._cap])).ravel()
        kinks = np.unique(np.abs(kinks[(kinks * end > 0) & (np.abs(kinks) < abs(end))]))
        for near, far in pairwise([0.0, *np.copysign(kinks, end), end]):
            # In between, total is fixed + free e^(-shift / alpha).
            middle = near + np.clip((far - near) / 2, -self.alpha, self.alpha)
            throughput = self.throughput(middle)
            free = (self._value * throughput).sum(where=(self._floor < throughput) & (throughput < self._cap))
            turn = middle + self.alpha * np.log((1 / self.alpha - 1) * free / (self.total(middle) - free))
            if min(near, far) < turn < max(near, far):
                yield float(turn)
            yield float(far)


def _tree(basis: Basis, node: int) -> Part:
    rooted = basis.trees.rooted_at(node)
    return Part(basis, rooted, rooted.order)


@np.errstate(all="ignore")
def supply_range(basis: Basis, load: Floats, channel: int) -> Range:
    if (price := basis.prices[channel]) == 0:
        return float(load[channel]), math.inf
    tree, supply = _tree(basis, len(basis.value) + channel), basis.network.supply[channel]
    low, high = tree.shifts()
    least = supply + tree.total(min(high, FAR * tree.alpha)) / price
    most = math.inf if low == -math.inf else supply + tree.total(low) / price
    return _around(0.0 if least * price < 10 * tree.rounding else least, supply, most)


@np.errstate(all="ignore")
def weight_range(basis: Basis, user: int) -> Range:
    if (value := basis.value[user]) == 0:
        return 0.0, math.inf
    tree = _tree(basis, user)
    _, floor, cap = (bound[user] for bound in basis.criterion.bounds(len(basis.value)))

    def weight(shift: float, rising: bool) -> float:
        """The user takes what the others leave. Once its floor or cap binds, its weight has no effect."""
        if math.isinf(shift):
            return math.exp(shift)
        left = tree.throughput(shift)[0] - tree.total(shift) / value
        # An edge that empties just as the bound is reached still ends the range.
        margin = TIE if tree.least_flow(shift) > TIE else -TIE
        if rising and left >= cap * (1 - margin):
            return math.inf
        if not rising and left <= max(floor * (1 + margin), 10 * tree.rounding / value):
            return 0.0
        return float(value * np.exp(shift) * left**tree.alpha)

    low, high = tree.shifts()
    return _around(weight(low, False), basis.network.weights[user], weight(high, True))


@np.errstate(all="ignore")
def rate_range(basis: Basis, load: Floats, user: int, channel: int, link: int, share: float) -> Range:
    """``link`` is negative for a pair that has none."""
    network, price, value = basis.network, basis.prices[channel], basis.value[user]
    rate = network.links.rate[link] if link >= 0 else 0.0
    if link not in basis.trees.link:
        return _around(0.0, rate, price / value if value else math.inf if network.served[user] else 0.0)
    if price == 0:
        return _around(rate * share / (share + network.supply[channel] - load[channel]), rate, math.inf)
    rooted, far_side = basis.trees.rooted_at(user), np.zeros(sum(network.shape))
    far_side[len(basis.value) + channel] = 1
    beyond = rooted.from_root(far_side)[rooted.order] > 0
    buyer, seller = Part(basis, rooted, rooted.order[~beyond]), Part(basis, rooted, rooted.order[beyond])
    ends = (_end_of_edge(buyer, seller, end) for end in reversed(buyer.shifts(seller)))
    # Further away than this, rounding decides whether a share that tends to 0 reaches it.
    low, high = (end if abs(end) < math.log(1e11) else end * math.inf for end in ends)
    low = max(low, -buyer.room(buyer.inside, seller.inside))
    high = min(high, buyer.room(seller.inside, buyer.inside))
    return _around(rate * np.exp(low), rate, rate * np.exp(high))


def _end_of_edge(buyer: Part, seller: Part, end: float) -> float:
    """Shift the user's side of an edge towards ``end`` until the active set changes. Returns the rate's shift there.

    The money on the edge is what the user's side cannot spend within itself, and what the other side needs.
    """

    def paid(shift: float) -> float:
        money = buyer.spending(shift)
        return float(np.exp(shift) * (money.sum() - ROUNDING * np.abs(money).sum()))

    def needed(shift: float) -> float:
        return float(-np.exp(shift) * seller.total(shift))

    low, high = seller.shifts(buyer)
    near, far = max(low, -seller.far), min(high, seller.far)
    least, most = needed(near) if low > -math.inf else 0.0, needed(far) if high < math.inf else math.inf
    if -seller.total(near) <= seller.rounding:
        # Caps can leave the need at 0 over a whole stretch. The edge empties where that stretch begins.
        near = low = _root(lambda at: -seller.total(at) - seller.rounding, 0.0, near)
    if -seller.total(near) <= 10 * seller.rounding:
        least = 0.0
    last = 0.0
    for shift in buyer.turns(min(max(end, -buyer.far), buyer.far)):
        if paid(shift) < least:
            return low - _root(lambda at: paid(at) - least, last, shift)
        if paid(shift) > most:
            return high - _root(lambda at: most - paid(at), last, shift)
        last = shift
    # A better rate breaks nothing else. A worse one can still break the floors.
    if end == -math.inf or (end == math.inf and buyer.total(last) < TIE * buyer.total(0.0)):
        return -end
    if paid(last) >= needed(far):
        return math.log(buyer.total(last) / -seller.total(far))
    return (low if paid(last) <= needed(near) else _root(lambda at: paid(last) - needed(at), near, far)) - last


def _around(low: float, present: float, high: float) -> Range:
    """Rounding may not put the present value outside its range."""
    return float(min(low, present)), float(max(high, present))
