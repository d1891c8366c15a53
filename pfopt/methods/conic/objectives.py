"""The utilities as CVXPY objectives, each beside the factor that turns its duals into the caller's units."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from pfopt._util.arrays import Floats
from pfopt.methods.conic.program import Program, named

# From this alpha on, the powers span too many orders, and their sum is taken inside a logarithm.
STEEP = 1.5


class Objective(NamedTuple):
    """An expression to maximise, and the utility that one unit of it is worth at given throughputs."""

    expression: Any
    unit: Callable[[Floats], float]


def objective(program: Program) -> Objective:
    """The program's own objective. For max-min, that of the first level."""
    alpha = program.criterion.alpha
    if program.criterion.individual:
        return _individual(program)
    if alpha == math.inf:
        scale = program.criterion.standing(program.units.throughput)[program.served]
        level = float(np.median(scale))
        standing = cp.multiply(named("unit", scale / level), program.scaled_throughput(program.served))
        return Objective(cp.min(standing), lambda _: level)

    worth = _worth(program, program.units.throughput)
    mean, scaled = float(worth.mean()), program.scaled_throughput(program.served)
    if alpha >= STEEP:
        # A rising function of the utility has the same optimum; the chain rule gives the duals' factor.
        exponents = named("log_weight", np.log(worth / worth.sum())) + (1 - alpha) * cp.log(scaled)
        return Objective(
            len(worth) / (1 - alpha) * cp.log_sum_exp(exponents), lambda at: float(_worth(program, at).mean())
        )
    if alpha == 1:
        # With the constant, the problem's value is the utility over the mean weight.
        each = cp.log(scaled) + named("log_unit", np.log(program.units.throughput[program.served]))
    elif alpha == 0:
        each = scaled
    else:
        # Second-order cones suit every solver, but hold only simple fractions; other powers need their own.
        each = cp.power(scaled, 1 - alpha, approx=(alpha * 100) % 1 == 0) / (1 - alpha)
    return Objective(named("weight", worth / mean) @ each, lambda _: mean)


@np.errstate(all="ignore")
def quadratic_model(program: Program, throughput: Floats) -> Objective:
    """The utility to second order about some throughputs: maximising it is one step of Newton's method."""
    if program.criterion.alpha == 0:
        return objective(program)
    served, worth = program.served, _worth(program, throughput)
    mean = float(worth.mean())
    ratio = cp.multiply(program.units.throughput[served] / throughput[served], program.scaled_throughput(served))
    curvature = cp.sum_squares(cp.multiply(np.sqrt(worth / mean), ratio - 1))
    return Objective((worth / mean) @ (ratio - 1) - program.criterion.alpha / 2 * curvature, lambda _: mean)


def _individual(program: Program) -> Objective:
    """The sum over the channels of each one's own PF utility, less a constant."""
    weights = program.network.weights[program.network.links.user]
    mean = float(weights.mean())
    return Objective(named("weight", weights / mean) @ cp.log(program.share), lambda _: mean)


def _worth(program: Program, throughput: Floats) -> Floats:
    """c_i U'(T_i) T_i for the served users. Only for the logarithm is it free of the throughputs' units."""
    with np.errstate(all="ignore"):
        return program.network.weights[program.served] * throughput[program.served] ** (1 - program.criterion.alpha)
