"""What each user's airtime costs at the prices of the channels, the radios and the limits."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pfopt._util.arrays import Floats, group_sum
from pfopt.certificate.pricing import Pricing
from pfopt.problem.builtin import SUPPLY

if TYPE_CHECKING:
    from pfopt.solution import Solution


def built_in_spending(solution: Solution) -> Floats:
    """It leaves out what the caller's own CVXPY terms charge."""
    allocation = solution.allocation
    cost = Pricing.of(solution.formulation, {**solution.duals, SUPPLY: solution.prices}).cost(allocation)
    return group_sum(allocation.user, allocation.share * cost, solution.network.shape[0])
