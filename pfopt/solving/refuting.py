"""``InfeasibleError`` is raised here, and only on a Farkas certificate that has passed its check."""

from __future__ import annotations

import math

import numpy as np

from pfopt._util.arrays import group_max
from pfopt.certificate.farkas import balance, left_with_nothing
from pfopt.problem import infeasible
from pfopt.problem.allocation import Allocation
from pfopt.problem.candidate import Cut, Multipliers
from pfopt.problem.problem import Problem

# A part of a channel that may be no more than the error of a sum.
_ROUNDING = 1e-13


def raise_if_proved(problem: Problem, multipliers: Multipliers, cut: Cut | None = None) -> None:
    """Raise if these multipliers show that the rows cannot be met, or that they leave a user nothing."""
    proof = balance(problem, multipliers, cut)
    if proof.proves_infeasible:
        if cut is not None:
            raise infeasible.own_constraints_not_met(problem)
        raise infeasible.rows_not_met(problem, proof.multipliers, proof.fraction)
    if cut is None and 1 <= problem.alpha < math.inf and (starved := left_with_nothing(problem, proof)).any():
        raise infeasible.nothing_left_by(problem, proof.multipliers, np.flatnonzero(starved))


def raise_if_infeasible(problem: Problem, seconds: float = math.inf) -> None:
    """Search for such multipliers. When the ``seconds`` run out, nothing is raised."""
    from pfopt.methods.feasibility import farkas_candidates

    for multipliers in farkas_candidates(problem, seconds):
        raise_if_proved(problem, multipliers)


def raise_if_only_rounding_is_left(problem: Problem, allocation: Allocation) -> None:
    """Floors that take all of a channel can leave a last digit of it, on which another user then seems to live."""
    network, floor = problem.network, problem.criterion.floor
    if not (problem.coupling or (floor is not None and not floor.all())) or not 1 <= problem.alpha < math.inf:
        return
    throughput, (user, channel, rate) = allocation.throughput(), network.links
    if throughput.min(where=network.served, initial=math.inf) > _ROUNDING * rate.max() * network.supply.max():
        return
    reach = group_max(user, rate * network.supply[channel], network.shape[0])
    if ((throughput < _ROUNDING * reach) & (problem.bounds()[1] == 0)).any():
        raise_if_infeasible(problem)
