"""What each user's airtime costs at all the prices of a model, and not at those of the channels alone."""

from __future__ import annotations

import numpy as np

from pfopt._util.arrays import Floats, group_sum
from pfopt.problem.rows import on_pairs_of
from pfopt.solution import Solution
from pfopt.solution.spending import built_in_spending


def spending(solution: Solution) -> Floats:
    """Equivalent airtime, plus what the radios, the limits and the caller's own constraints charge.

    Under PF it equals the user's weight, unless a floor or a cap holds the user. A lower bound charges less than 0.
    """
    if solution.own_charges is None:
        return built_in_spending(solution)
    allocation, network = solution.allocation, solution.network
    cost = on_pairs_of(network, np.ravel(solution.own_charges.matrix.sum(axis=0)), allocation)
    return built_in_spending(solution) + group_sum(allocation.user, allocation.share * cost, network.shape[0])


def has_other_charges(solution: Solution) -> bool:
    """Whether ``spending`` may differ from the solution's ``equivalent_airtime``."""
    return bool(solution.formulation.coupling) or solution.own_charges is not None
