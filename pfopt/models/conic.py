"""One CVXPY solver's run on a program, from the objective to a judged answer."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from pfopt.allocation import Allocation
from pfopt.arrays import Floats, frozen
from pfopt.certificate import Certificate, check_individual, check_joint, with_duals
from pfopt.lagrangian import check_extended
from pfopt.models.custom import Custom, tangents
from pfopt.models.maxmin import lexicographic
from pfopt.models.objectives import Objective, objective, quadratic_model
from pfopt.models.program import Program
from pfopt.models.solvers import Runner
from pfopt.options import Criterion
from pfopt.text import count

NEWTON_STEPS = 8


class Answer(NamedTuple):
    allocation: Allocation
    prices: Floats
    duals: dict[str, Any]
    certificate: Certificate


class Task(NamedTuple):
    """A program with the caller's own constraints, and the solver that is to run on it."""

    program: Program
    customs: list[Custom]
    criterion: Criterion
    runner: Runner

    def maximise(self, expression: Any, *more: Any) -> bool:
        constraints = [*self.program.constraints, *(custom.constraint for custom in self.customs), *more]
        return self.runner.solve(cp.Problem(cp.Maximize(expression), constraints))

    def multipliers(self, utility_unit: float) -> tuple[Floats, dict[str, Any]]:
        """The prices and the named duals of the last run, in the caller's units."""
        noise = self.runner.settings.tol / 100
        duals = {name: frozen(limit.dual(utility_unit, noise)) for name, limit in self.program.limits.items()}
        duals |= {custom.name: custom.dual(utility_unit, noise) for custom in self.customs}
        # In the paper's programs every usable channel has a positive price, however small.
        return self.program.capacity.dual(utility_unit, noise if duals else 0.0), duals


def run(task: Task) -> Answer | None:
    """The solver's answer with its certificate, or ``None`` if it gave no point.

    A solver may break down on the exponential cones, or stop with throughputs good to only half its digits. The
    same solver is then called on the utility's quadratic model about its last point, which is Newton's method.
    """
    criterion, runner = task.criterion, task.runner
    if criterion.alpha == math.inf:
        return _lexicographic(task)
    best = answer = _answer(task, objective(task.program))
    if criterion.individual or criterion.alpha == 0:
        return best
    status, throughput = runner.status, task.program.units.throughput
    for steps in range(1, NEWTON_STEPS + 1):
        if (best and _proven(best.certificate)) or not runner.may_go_on:
            break
        if answer:
            throughput = np.maximum(answer.allocation.throughput(), throughput / 100)
        answer = _answer(task, quadratic_model(task.program, throughput))
        if answer is None:
            status = status if best else runner.status
            break
        if best is None or _proven(answer.certificate) or answer.certificate.worst < best.certificate.worst:
            best, status = answer, f"{runner.status} after {count(steps, 'Newton step')}"
    runner.status = status
    return best


def _proven(certificate: Certificate) -> bool:
    """Whether it passes with a bound of our own, and not on the solver's word."""
    return certificate.ok and not math.isnan(certificate.gap)


def _answer(task: Task, goal: Objective) -> Answer | None:
    if not task.maximise(goal.expression):
        return None
    allocation = task.program.allocation()
    with np.errstate(all="ignore"):
        return _judged(task, allocation, *task.multipliers(goal.unit(allocation.throughput())))


def _judged(
    task: Task, allocation: Allocation, prices: Floats, duals: dict[str, Any], lowest: Floats | None = None
) -> Answer:
    criterion, tol = task.criterion, task.runner.settings.tol
    if criterion.individual or not criterion.extensions():
        certificate, implied = (check_individual if criterion.individual else check_joint)(allocation, tol)
        return Answer(allocation, prices, duals, with_duals(certificate, prices, implied, implied.sum()))

    task.program.share.value = np.maximum(task.program.share.value, 0.0)
    linear, whole = tangents(task.program, task.customs, duals)
    certificate, implied, total = check_extended(allocation, criterion, duals, tol, linear, lowest)
    certificate = with_duals(certificate, prices, implied, max(total, implied.sum()))
    # At a kink, the gradient that CVXPY picks need not be the one that closes the bound.
    whole = whole and all(custom.constraint.expr.is_affine() for custom in task.customs)
    if not (whole or certificate.ok) and task.runner.status == "optimal":
        certificate = replace(
            certificate,
            residual=math.nan,
            gap=math.nan,
            price_error=math.nan,
            checked=("feasibility",),
            trusted=(
                "optimality, the prices and the duals",
                f"CVXPY's values of {', '.join(criterion.constraints)}",
            ),
        )
    return Answer(allocation, prices, duals, certificate)


def _lexicographic(task: Task) -> Answer | None:
    """The prices and duals are those of the lowest level, whose value is the utility."""
    if (found := lexicographic(task)) is None:
        return None
    allocation, lowest = found
    return _judged(task, allocation, lowest.prices, lowest.duals, lowest.blocking)
