"""The users whom only their own cap or radio holds.

A user's *ceiling* is its cap, or with one radio its best open rate, over its priority. Each ceiling can be a level of
its own, and would cost a program. So once one is met, the next program tries for several: it asks for each user's
ceiling or the k-th lowest, whichever is less. If all can have that, those k users are settled at once, and k doubles.
"""

from __future__ import annotations

import numpy as np

from pfopt._util.arrays import Floats, Indices, Mask, group_max
from pfopt.methods.levels.face import SIGNIFICANT, Face
from pfopt.problem.builtin import Radios
from pfopt.problem.candidate import LevelMultipliers

# How many ceilings the first such program tries for. After a failure, k falls by this factor.
FIRST_STRIDE = 4


class Ceilings:
    def __init__(self, face: Face) -> None:
        self.face = face
        self.radios = next((rows for rows in face.problem.coupling if isinstance(rows, Radios)), None)
        # The k of each user's part. Below 2, the part gets an ordinary program.
        self.stride = np.ones(face.users, np.intp)

    def _best_rate(self) -> Floats:
        """Infinite for a user who may use several channels at once."""
        face = self.face
        if self.radios is None:
            return np.full(face.users, np.inf)
        best = group_max(face.user[face.open], face.rate[face.open], face.users)
        return np.where(self.radios.bound < np.inf, best, np.inf)

    def of_users(self) -> Floats:
        priority, _, cap = self.face.problem.bounds()
        return np.minimum(cap, self._best_rate()) / priority

    def to_try(self, ceiling: Floats, part: Indices) -> Floats:
        """For each part, the k-th lowest ceiling of its free users, or 0 for an ordinary program."""
        users = np.flatnonzero(self.face.free & (ceiling < np.inf) & (self.stride > 1))
        users = users[np.lexsort((ceiling[users], part[users]))]
        place = np.arange(len(users)) - np.searchsorted(part[users], part[users])
        within = users[place < self.stride[users]]
        return group_max(part[within], ceiling[within], part.max() + 1)

    def adapt(self, tried: Mask, met: Mask) -> None:
        """For each user: whether its part tried for several ceilings, and whether it met any."""
        after_trying = np.where(met, np.minimum(2 * self.stride, self.face.users), self.stride // FIRST_STRIDE)
        self.stride = np.where(tried, after_trying, np.where(met, FIRST_STRIDE, 1))

    def settle(self, users: Mask) -> dict[int, LevelMultipliers]:
        """Close the slower links of users at their ceilings, and give a witness for each whose radio holds it.

        Such a user's radio costs what its best link is worth. A user at its cap needs no witness.
        """
        if self.radios is None:
            return {}
        face, best = self.face, self._best_rate()
        busy, first_radio = users & (best < face.problem.bounds()[2]), face.span[self.radios.name].start
        face.open &= ~busy[face.user] | (face.rate >= best[face.user] * (1 - SIGNIFICANT))
        return {
            user: LevelMultipliers(np.array([user, first_radio + user]), np.array([1 / best[user], 1.0]))
            for user in np.flatnonzero(busy).tolist()
        }
