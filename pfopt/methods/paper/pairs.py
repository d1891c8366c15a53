"""The sort that the two-user and two-channel algorithms share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices, Mask
from pfopt.methods.outcome import Outcome


class Pairs(NamedTuple):
    """The two rates of each member of the long side, by falling ratio, and the link behind each rate."""

    member: Indices
    first: Floats
    second: Floats
    first_link: Indices
    second_link: Indices

    def outcome(self, first: Floats, second: Floats) -> Outcome:
        """Give the leading members these shares on their first link, and the trailing ones on their second."""
        link = np.concatenate([self.first_link[: len(first)], self.second_link[-len(second) :]])
        share = np.concatenate([first, second])
        used = share > 0
        return Outcome(link[used], share[used])


def side_by_side(member: Indices, is_first: Mask, rate: Floats, size: int) -> Pairs:
    """Pair up the links by member, and sort the members that have any by first rate over second rate."""
    link = np.full(2 * size, -1)
    link[2 * member + ~is_first] = np.arange(len(rate))
    table = np.append(rate, 0.0)[link].reshape(size, 2)
    with np.errstate(all="ignore"):
        ratio = table[:, 1] / table[:, 0]
    present = np.flatnonzero(ratio == ratio)
    order = present[np.argsort(ratio[present])]
    rates, links = table.take(order, axis=0), link.reshape(size, 2).take(order, axis=0)
    return Pairs(order, rates[:, 0], rates[:, 1], links[:, 0], links[:, 1])
