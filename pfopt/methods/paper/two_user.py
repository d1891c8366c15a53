"""Section IV.A: the 2-user, S-channel algorithm, in O(S log S). Weights and zero rates are our additions."""

from __future__ import annotations

import numpy as np

from pfopt._util.arrays import Floats
from pfopt.methods.outcome import Outcome
from pfopt.methods.paper.pairs import side_by_side
from pfopt.methods.settings import Settings
from pfopt.network import Network


def two_user(network: Network, settings: Settings) -> Outcome:
    """Solve a network in which at most two users have links."""
    user, channel, rate = network.links
    if user[0] == user[-1]:
        return Outcome(np.arange(len(rate)), np.ones(len(rate)))
    # Channels are relabelled so that b1/b2 falls. A zero rate makes that ratio infinite or 0.
    pairs = side_by_side(channel, user == user[0], rate, network.shape[1])
    weight1, weight2 = network.weights[user[0]], network.weights[user[-1]]
    boundary = find_boundary(pairs.first, pairs.second, weight1, weight2)
    share1, share2 = split_boundary(pairs.first, pairs.second, weight1, weight2, boundary)

    # Property 1: user 1 has every channel before the boundary, and user 2 every channel after it.
    first, second = np.ones(boundary + 1), np.ones(len(pairs.first) - boundary)
    first[-1], second[0] = share1, share2
    return pairs.outcome(first, second)


def find_boundary(rate1: Floats, rate2: Floats, weight1: float, weight2: float) -> int:
    """Steps 1 to 3: binary search for S*, the first channel that user 1 should not have all to itself.

    The tentative solution gives the channels up to S' to user 1. If user 2 then bids at least as much for
    S' (c2 b2 / T2 >= c1 b1 / T1), Property 2(i) says S* <= S'. Otherwise S* > S', or Property 1(i) holds at
    S'; the search then goes on to S' + 1, of which ``split_boundary`` gives user 1 nothing.
    """
    throughput1 = np.cumsum(rate1)
    throughput2 = np.append(np.cumsum(rate2[:0:-1])[::-1], 0.0)
    lower, upper = 0, len(rate1) - 1
    while lower < upper:
        trial = (lower + upper) // 2
        bid1 = weight1 * (rate1[trial] / throughput1[trial])
        bid2 = weight2 * (rate2[trial] / throughput2[trial]) if throughput2[trial] else np.inf
        if bid2 >= bid1:
            upper = trial
        else:
            lower = trial + 1
    return lower


def split_boundary(rate1: Floats, rate2: Floats, weight1: float, weight2: float, boundary: int) -> tuple[float, float]:
    """Steps 4 and 5: the shares of channel S* that make both users' bids equal, equation (9)."""
    if rate1[boundary] == 0 or rate2[boundary] == 0:
        return (0.0, 1.0) if rate1[boundary] == 0 else (1.0, 0.0)
    held1 = rate1[:boundary].sum() / rate1[boundary]
    held2 = rate2[boundary + 1 :].sum() / rate2[boundary]
    share1 = (weight1 * (1 + held2) - weight2 * held1) / (weight1 + weight2)
    share2 = (weight2 * (1 + held1) - weight1 * held2) / (weight1 + weight2)
    # A tiny share keeps its digits only if it is not computed as 1 minus the other.
    if share1 < share2:
        return max(share1, 0.0), 1 - max(share1, 0.0)
    return 1 - max(share2, 0.0), max(share2, 0.0)
