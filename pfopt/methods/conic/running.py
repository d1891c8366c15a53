"""One CVXPY solver's run on a problem. The certificate tells it whether to go on."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, group_sum
from pfopt._util.text import count
from pfopt.certificate.checking import check
from pfopt.certificate.farkas import balance
from pfopt.certificate.pricing import Pricing
from pfopt.methods.conic.maxmin import lexicographic
from pfopt.methods.conic.solvers import LOCK, Runner
from pfopt.methods.conic.task import Task
from pfopt.methods.settings import Settings
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem
from pfopt.problem.utility import Objective, OwnObjective

NEWTON_STEPS = 8
RESCALINGS = 3
# Between two runs, the unit of a throughput shrinks by at most this factor.
LARGEST_SHRINK = 100


class Judged(NamedTuple):
    """A candidate, and the worst figure of its certificate."""

    candidate: Candidate
    worst: float


@np.errstate(all="ignore")
def run(solver: str, problem: Problem, settings: Settings) -> Candidate:
    with LOCK:
        runner = Runner(solver, settings)
        if problem.own:
            problem.own.clear()
        best = _search(Task(problem, runner))
        if problem.own and best is None and runner.status.startswith(("infeasible", "failed")):
            return _after_no_point(problem, runner)
    return _as_candidate(best, runner)


def _as_candidate(best: Judged | None, runner: Runner) -> Candidate:
    found = best.candidate if best else Candidate(None)
    return found._replace(status=runner.status, iterations=runner.iterations)


def _after_no_point(problem: Problem, runner: Runner) -> Candidate:
    """A solver's "infeasible" may come from bad scaling. Find a Farkas certificate, or else a better scale."""
    (user, channel, rate), network, status = problem.network.links, problem.network, runner.status
    equal_shares = group_sum(user, rate * network.supply[channel] / np.bincount(channel)[channel], network.shape[0])
    nearest = Task(problem, runner, equal_shares, elastic=True).least_violation()
    if nearest is None:
        return Candidate(None, status=status, iterations=runner.iterations)
    assert nearest.own and nearest.allocation
    if balance(problem, nearest.multipliers, nearest.own.cut).proves_infeasible:
        return nearest._replace(allocation=None, status="infeasible", iterations=runner.iterations)
    guess = np.maximum(nearest.allocation.throughput(), equal_shares / LARGEST_SHRINK)
    return _as_candidate(_search(Task(problem, runner, guess)), runner)


def _search(task: Task) -> Judged | None:
    """The best point of a few runs, each scaled about the one before.

    A solver may break down on the exponential cones, or stop with throughputs good to only half its digits. So the
    later runs are on the utility's quadratic model about the last point, which is Newton's method.
    """
    problem, runner = task.problem, task.runner
    best = latest = _one_run(task, None)
    status, throughput = runner.status, task.program.units.throughput
    if isinstance(problem.utility, OwnObjective):
        more_runs = RESCALINGS if best else 0
    else:
        # A linear program gains only from the new scaling, and only where the caller's constraints spoilt the guess.
        more_runs = NEWTON_STEPS if 0 < problem.alpha < math.inf else bool(task.own and best)
    for steps in range(1, 1 + more_runs):
        if (best and best.worst <= runner.settings.tol) or not runner.may_go_on:
            break
        if latest and latest.candidate.allocation:
            throughput = np.maximum(latest.candidate.allocation.throughput(), throughput / LARGEST_SHRINK)
        if (latest := _one_run(Task(problem, runner, throughput), throughput)) is None:
            status = status if best else runner.status
            break
        if best is None or latest.worst < best.worst:
            after = "" if isinstance(problem.utility, OwnObjective) else f" after {count(steps, 'Newton step')}"
            best, status = latest, runner.status + after
    runner.status = status
    return best


def _one_run(task: Task, about: Floats | None) -> Judged | None:
    problem, tol = task.problem, task.runner.settings.tol
    if isinstance(problem.utility, OwnObjective):
        found = task.maximise_own()
    elif problem.alpha == math.inf:
        found = lexicographic(task)
    else:
        found = _maximise(task, task.program.objective() if about is None else task.program.quadratic_model(about))
    if found is None:
        return None
    judged = Judged(found, check(problem, found, tol).certificate.worst)
    if judged.worst > tol and problem.alpha < math.inf and problem.criterion.extensions() and not task.own:
        clean = _without_losing_links(problem, found)
        if (worst := check(problem, clean, tol).certificate.worst) <= tol:
            return Judged(clean, worst)
    return judged


def _maximise(task: Task, goal: Objective) -> Candidate | None:
    return task.candidate(goal.unit(task.program.allocation().throughput())) if task.maximise(goal.expression) else None


def _without_losing_links(problem: Problem, found: Candidate) -> Candidate:
    """An interior point has a little airtime on every link. On a very dear channel, that is much to a user."""
    allocation, pricing = found.allocation, Pricing.of(problem, found.multipliers)
    assert allocation is not None
    dearer = 1 - pricing.cheapest()[allocation.user] * allocation.rate / pricing.cost(allocation)
    losing = allocation.share * allocation.rate < dearer * allocation.throughput()[allocation.user] / 1e4
    return found._replace(allocation=allocation.select(~losing))
