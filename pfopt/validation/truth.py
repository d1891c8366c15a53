"""What is known of a case's answer without any solver, and how far another answer is from it."""

from __future__ import annotations

import math

import numpy as np

from pfopt._util.arrays import Floats, group_sum
from pfopt.certificate.feasibility import own_scale
from pfopt.problem.allocation import Allocation, as_allocation
from pfopt.problem.problem import Problem
from pfopt.theory.proof import provable, prove
from pfopt.validation.cases import Case


def known_answer(case: Case) -> Allocation | None:
    """The planted airtime, or the proved one."""
    if case.planted is not None:
        return as_allocation(case.model.network, case.planted)
    return prove(case.model).to_solution().allocation if provable(case.model.criterion) and not case.own else None


@np.errstate(all="ignore")
def distance(problem: Problem, throughput: Floats, right: Floats) -> float:
    """The largest relative error of any user. At alpha 0 only the utility is unique, so its error is used."""
    network, criterion, value = problem.network, problem.criterion, problem.utility.value
    if criterion.alpha == 0:
        # Limits can leave nobody anything.
        return abs(value(throughput) - value(right)) / (value(right) or value(own_scale(problem, right)))
    apart = np.abs(throughput - right) / own_scale(problem, right)
    differs = network.served & (throughput != right)
    if criterion.alpha == math.inf and criterion.floor is not None:
        # The floors of others can leave a user nothing. Against that, any rounding would be an infinite error.
        user, channel, rate = network.links
        alone = group_sum(user, rate * network.supply[channel], len(right))
        differs &= ~(np.maximum(throughput, right) <= 1e-14 * alone)
    return float(apart.max(initial=0.0, where=differs))
