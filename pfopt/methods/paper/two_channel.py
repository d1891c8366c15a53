"""Appendix II: the U-user, 2-channel algorithm, in O(U log U). Weights and zero rates are our additions."""

from __future__ import annotations

import numpy as np

from pfopt._util.arrays import Floats
from pfopt.methods.outcome import Outcome
from pfopt.methods.paper.pairs import side_by_side
from pfopt.methods.settings import Settings
from pfopt.network import Network


def two_channel(network: Network, settings: Settings) -> Outcome:
    """Solve a network in which at most two channels have links."""
    user, channel, rate = network.links
    on_first = channel == channel.min()
    if on_first.all():
        # Section II.A: one channel is shared in proportion to the weights.
        weights = network.weights[user]
        return Outcome(np.arange(len(rate)), weights / weights.sum())
    # Users are relabelled so that b1/b2 falls. A zero rate makes that ratio infinite or 0.
    pairs = side_by_side(user, on_first, rate, network.shape[0])
    weights = network.weights[pairs.member]
    boundary = find_boundary(pairs.first, pairs.second, weights)

    # Property 4: users before the boundary use channel 1, and users after it channel 2.
    first, second = weights[: boundary + 1].copy(), weights[boundary:].copy()
    first[-1], second[0] = split_boundary(pairs.first[boundary], pairs.second[boundary], weights, boundary)
    # Property 3: on one channel, airtime is in proportion to the weight spent there.
    return pairs.outcome(first / first.sum(), second / second.sum())


def find_boundary(rate1: Floats, rate2: Floats, weights: Floats) -> int:
    """Steps 1 and 2: binary search for U*, the first user who should not be on channel 1 alone.

    The tentative solution puts the users up to U' on channel 1, so each channel's price is its users' total
    weight: U' and U - U' in the paper. If U' then gets no more for its money there than on channel 2,
    Property 5(i) says U* <= U'. Otherwise U* > U', or Property 4(i) holds at U'; the search then goes on to
    U' + 1, whom ``split_boundary`` puts wholly on channel 2.
    """
    price1 = np.cumsum(weights)
    price2 = np.cumsum(weights[:0:-1])[::-1]
    lower, upper = 0, len(weights) - 1
    while lower < upper:
        trial = (lower + upper) // 2
        if rate1[trial] / price1[trial] <= rate2[trial] / price2[trial]:
            upper = trial
        else:
            lower = trial + 1
    return lower


def split_boundary(rate1: float, rate2: float, weights: Floats, boundary: int) -> tuple[float, float]:
    """Steps 3 and 4: how user U* divides its weight so that the prices are as its rates, (26) and (27)."""
    own, before, after = weights[boundary], weights[:boundary].sum(), weights[boundary + 1 :].sum()
    part1, part2 = rate1 / (rate1 + rate2), rate2 / (rate1 + rate2)
    spent1 = part1 * (own + after) - part2 * before
    spent2 = part2 * (own + before) - part1 * after
    # A tiny amount keeps its digits only if it is not computed as the weight minus the other.
    if spent1 < spent2:
        spent1 = min(max(spent1, 0.0), own)
        return spent1, own - spent1
    spent2 = min(max(spent2, 0.0), own)
    return own - spent2, spent2
