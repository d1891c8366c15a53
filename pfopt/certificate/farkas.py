"""The check that rows cannot be met, from a Farkas certificate.

If y >= 0 and A'y >= 0, then every x >= 0 with A x <= b has 0 <= y . A x <= y . b. So y . b < 0 proves that there is no
such x. The prices of the channels are not taken from the certificate: each is set just high enough for A'y >= 0.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Mask
from pfopt.certificate.pricing import implied_prices, priced_bounds, valid
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Cut, Multipliers
from pfopt.problem.problem import Problem

# The rounding error of a link's charge is less than this part of its terms.
_ROUNDING = 2e-15
# Requirements that take all but this part of the capacities take all of them, as far as floating point can tell.
_ALL_BUT = 1e-13
# A link to which the certificate then leaves less than this part of its channel is closed.
_CLOSED = 1e-6
# Requirements that are missed by less than this part count as met.
NEARLY_MET = 1e-9


class Balance(NamedTuple):
    """y . b in two parts: what the capacities are worth, and what the requirements, the negative bounds, would cost."""

    capacity: float
    requirement: float
    cost: Floats  # A'y, by link
    multipliers: dict[str, Floats]
    allowance: float  # the part of ``capacity`` that only allows for rounding

    @property
    def fraction(self) -> float:
        """No allocation meets more than this part of every requirement."""
        return self.capacity / self.requirement if self.requirement > 0 else math.inf

    @property
    def proves_infeasible(self) -> bool:
        return self.fraction < 1 - NEARLY_MET


@np.errstate(all="ignore")
def balance(problem: Problem, multipliers: Multipliers, cut: Cut | None = None) -> Balance:
    network, links = problem.network, problem.network.links
    y = {rows.name: valid(rows, multipliers) for rows in problem.rows}
    charge, gross = np.zeros((2, len(links.rate)))
    for rows in problem.rows[1:]:
        charge += rows.charge(y[rows.name], links)
        gross += rows.gross_charge(y[rows.name], links)
    if cut is not None:
        charge, gross = charge + cut.charge, gross + cut.gross
    least = implied_prices(network, np.zeros(network.shape[0]), charge - _ROUNDING * gross)
    y[SUPPLY] = least
    allowance = least - implied_prices(network, np.zeros(network.shape[0]), charge)
    worth = np.concatenate([*(priced_bounds(rows, y[rows.name]) for rows in problem.rows), [cut.bound if cut else 0.0]])
    capacity, requirement = np.maximum(worth, 0.0).sum(), np.maximum(-worth, 0.0).sum()
    # A price that only makes up for rounding does not put its channel among the causes.
    y[SUPPLY] = least * ((least * network.supply > _ALL_BUT * requirement) & (least > 2 * allowance))
    return Balance(
        float(capacity), float(requirement), charge + least[links.channel], y, float(allowance @ network.supply)
    )


@np.errstate(all="ignore")
def left_with_nothing(problem: Problem, proof: Balance) -> Mask:
    """The users to whom the rows leave nothing beyond rounding.

    Every allocation has (A'y) . x <= y . b. So where y . b is 0, no link with a positive cost can have airtime.
    """
    network = problem.network
    user, channel, _ = network.links
    spare = max(proof.capacity - proof.requirement, 0.0)
    most = np.where(proof.cost > 0, spare / proof.cost, np.inf) / network.supply[channel]
    closed = (most <= _CLOSED) & (spare - proof.allowance <= _ALL_BUT * proof.requirement < np.inf)
    return network.served & (np.bincount(user, ~closed, network.shape[0]) == 0) & (problem.bounds()[1] == 0)
