"""One CVXPY solver's run on a program, from the objective to a judged answer."""

from __future__ import annotations

import math

import numpy as np

from pfopt._util.arrays import Floats, frozen
from pfopt._util.text import count
from pfopt.certificate.bids import Witness, check_bids
from pfopt.certificate.individual import check_individual
from pfopt.certificate.levels import with_lowest
from pfopt.certificate.rounds import Round, check_pattern, check_rounds
from pfopt.methods.conic.maxmin import lexicographic
from pfopt.methods.conic.objectives import Objective, objective, quadratic_model
from pfopt.methods.conic.task import Answer, Task
from pfopt.problem.allocation import Allocation, find_links
from pfopt.problem.criterion import OBJECTIVE

NEWTON_STEPS = 8
RESCALINGS = 3


def run(task: Task) -> Answer | None:
    """The solver's answer with its certificate, or ``None`` if it gave no point.

    A solver may break down on the exponential cones, or stop with throughputs good to only half its digits. The
    same solver is then called on the utility's quadratic model about its last point, which is Newton's method.
    """
    criterion, runner = task.program.criterion, task.runner
    if OBJECTIVE in criterion.constraints:
        return _own_objective(task)
    linear = criterion.alpha in (0, math.inf)
    best = answer = _lexicographic(task) if criterion.alpha == math.inf else _answer(task, objective(task.program))
    status, throughput = runner.status, task.program.units.throughput
    # A linear program gains only from the new scaling, and only where the caller's constraints spoilt the guess.
    for steps in range(1, 1 + (0 if criterion.individual else bool(task.own and best) if linear else NEWTON_STEPS)):
        if (best and best.verdict.certificate.ok) or not runner.may_go_on:
            break
        if answer:
            throughput = np.maximum(answer.allocation.throughput(), throughput / 100)
        task = task.about(throughput)
        if criterion.alpha == math.inf:
            answer = _lexicographic(task)
        else:
            answer = _answer(task, quadratic_model(task.program, throughput))
        if answer is None:
            status = status if best else runner.status
            break
        if best is None or answer.verdict.certificate.worst < best.verdict.certificate.worst:
            best, status = answer, f"{runner.status} after {count(steps, 'Newton step')}"
    runner.status = status
    return best


@np.errstate(all="ignore")
def _own_objective(task: Task) -> Answer | None:
    """Nothing is known of this answer's scale, so each run is scaled about the one before."""
    answers = []
    while (answer := task.maximise_own()) is not None:
        answers.append(answer)
        if answer.verdict.certificate.ok or not task.runner.may_go_on or len(answers) > RESCALINGS:
            break
        task = task.about(np.maximum(answer.allocation.throughput(), task.program.units.throughput / 100))
    return min(answers, key=lambda each: each.verdict.certificate.worst, default=None)


@np.errstate(all="ignore")
def _answer(task: Task, goal: Objective) -> Answer | None:
    if not task.maximise(goal.expression):
        return None
    allocation, criterion, tol = task.program.allocation(), task.program.criterion, task.runner.settings.tol
    found = task.multipliers(goal.unit(allocation.throughput()))
    if criterion.individual:
        return Answer(allocation, check_individual(allocation, tol, found.witness.prices), {})
    verdict = check_bids(allocation, criterion, tol, found.witness)
    if not verdict.certificate.ok and criterion.extensions() and not task.own:
        clean = _without_losers(allocation, found.witness)
        if (second := check_bids(clean, criterion, tol, found.witness)).certificate.ok:
            return Answer(clean, second, {})
    return Answer(allocation, task.with_own(verdict, task.program.shares(), found), found.worth, found.charge)


def _without_losers(allocation: Allocation, witness: Witness) -> Allocation:
    """An interior point has a little airtime on every link. On a very dear channel, that is much to a user."""
    network = allocation.network
    link = find_links(network, allocation.user, allocation.channel)
    cost = (witness.prices[network.links.channel] + witness.surcharge(network))[link]
    dearer = 1 - witness.cheapest(network)[allocation.user] * allocation.rate / cost
    return allocation.select(
        ~(allocation.share * allocation.rate < dearer * allocation.throughput()[allocation.user] / 1e4)
    )


@np.errstate(all="ignore")
def _lexicographic(task: Task) -> Answer | None:
    """The prices and duals are those of the lowest level, whose value is the utility."""
    if (found := lexicographic(task)) is None:
        return None
    (allocation, levels), criterion, tol = found, task.program.criterion, task.runner.settings.tol
    if task.own:
        rounds = [Round(each.value, each.blocking + each.holding, *each.multipliers[:2]) for each in levels]
        verdict = check_rounds(allocation, criterion, tol, rounds)
    else:
        verdict = check_pattern(allocation, criterion, tol)
    lowest = levels[0].multipliers
    verdict = verdict._replace(prices=lowest.witness.prices, duals=_netted(lowest.duals))
    verdict = with_lowest(verdict, allocation, criterion, lowest.witness, verdict.duals)
    return Answer(allocation, task.with_own(verdict, allocation.on_every_link(), lowest), lowest.worth, lowest.charge)


def _netted(duals: dict[str, Floats]) -> dict[str, Floats]:
    if "floor" not in duals or "cap" not in duals:
        return duals
    both = np.minimum(duals["floor"], duals["cap"])
    return duals | {name: frozen(duals[name] - both) for name in ("floor", "cap")}
