"""The other methods' answers beside the one on the page, within a budget of time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pfopt._util import workers
from pfopt._util.text import Table, shorten
from pfopt._util.workers import Progress
from pfopt.methods.settings import Settings
from pfopt.methods.table import METHODS
from pfopt.model import Model
from pfopt.problem.problem import Problem
from pfopt.solution import Solution
from pfopt.validation.comparison import brief
from pfopt.validation.contestants import compete, warm_up
from pfopt.validation.outside import failure, out_of_time
from pfopt.validation.referee import Referee, Result
from pfopt.validation.truth import distance

AGREES, DIFFERS, OUT_OF_TIME, NOT_CERTIFIED = "agrees", "differs", "out of time", "not certified"
# These first-order methods need many iterations for a certificate. They run last, so as not to use up the budget.
FIRST_ORDER = ("scs", "parallel")
# With less than this part of the budget left, a method would spend it all on setting up.
LEAST_PART = 0.1
# On up to this many links, a method's step takes less time than starting a process does. On more it can take a minute.
SMALL_LINKS = 2000
# After its time is up, a method has this long to finish its step and have its answer checked.
GRACE_SECONDS = 1.0


class Run(NamedTuple):
    """One method's run. The differences are from the page's answer, and NaN where there is nothing to compare."""

    method: str
    outcome: str
    result: Result
    difference: float
    price_difference: float


@dataclass(frozen=True)
class Comparison:
    """Each method is either in ``runs``, or in ``left_out`` with the reason. ``budget`` is in seconds."""

    runs: tuple[Run, ...]
    left_out: dict[str, str]
    budget: float
    agreement: float
    # The methods that could have run, but for the budget.
    unaffordable: tuple[str, ...] = ()

    def methods(self, outcome: str) -> list[str]:
        return [run.method for run in self.runs if run.outcome == outcome]

    @property
    def differing(self) -> list[str]:
        return self.methods(DIFFERS)

    def table(self, measure: str) -> Table:
        """``measure`` names what ``Run.difference`` compares."""
        columns = ("method", "result", f"{measure} differs by", "price differs by", "seconds", "remark")
        body = [
            (
                *(run.method, run.outcome, brief(run.difference), brief(run.price_difference)),
                *(f"{run.result.seconds:.2g}", shorten(run.result.reason.partition(": ")[2], 200)),
            )
            for run in self.runs
        ]
        return Table("Methods that ran", columns, "llrrrl", body)

    def left_out_table(self) -> Table:
        body = [
            (", ".join(name for name, its in self.left_out.items() if its == reason), reason)
            for reason in dict.fromkeys(self.left_out.values())
        ]
        return Table("Methods that were left out", ("method", "why"), "ll", body)


def compare_with(
    solution: Solution, model: Model, settings: Settings, budget: float, progress: Progress | None = None
) -> Comparison:
    """Run one method after another, each for as long as its time limit and the rest of the budget allow.

    The budget counts the methods' own seconds. It leaves out the loading of libraries, so that a small model gets
    every method on a slow disk too.
    """
    problem, agreement = model.formulation, math.sqrt(settings.tol)
    left_out = {name: reason for name in METHODS if (reason := _obstacle(name, problem, solution, budget))}
    in_order = (*(name for name in METHODS if name not in FIRST_ORDER), *FIRST_ORDER)
    waiting = [name for name in in_order if name not in left_out]
    runs: list[Run] = []
    for name in waiting:
        remaining = budget - sum(run.result.seconds for run in runs)
        if remaining <= 0 or remaining < LEAST_PART * budget:
            break
        allowed = float(min(remaining, settings.time_limit or math.inf))
        referee = Referee(model, problem, replace(settings, time_limit=allowed if allowed < math.inf else None))
        result = _run_stoppably(referee, name) if budget < math.inf else compete(referee, name, False)
        runs.append(_judged(name, result, solution, allowed, agreement))
        if progress:
            progress(len(runs), len(waiting))
    unaffordable = tuple(waiting[len(runs) :])
    spent = f"Too little was left of the budget of {budget:g} s." if budget else "The budget is 0."
    return Comparison(tuple(runs), dict.fromkeys(unaffordable, spent) | left_out, budget, agreement, unaffordable)


def _run_stoppably(referee: Referee, name: str) -> Result:
    """A method looks at the clock only between its steps. On a large model it runs in a process that can be stopped."""
    problem, limit = referee.problem, referee.settings.time_limit
    # CVXPY's expressions do not travel between processes, and ``compete`` itself stops a method without a time limit.
    if len(problem.network.links.rate) <= SMALL_LINKS or problem.own or "time_limit" not in METHODS[name].options:
        return compete(referee, name, False)
    assert limit is not None
    try:
        workers.isolated(None, warm_up, name)
        return workers.isolated(limit + GRACE_SECONDS, compete, referee, name, False)
    except TimeoutError:
        return out_of_time(limit)
    except Exception as error:
        return failure(error)


def _obstacle(name: str, problem: Problem, solution: Solution, budget: float) -> str | None:
    """Why a method does not run, however much of the budget is left."""
    method = METHODS[name]
    if name == solution.method and solution.certificate.ok:
        return "It found the answer on this page, and cannot confirm itself."
    if not method.supports(problem):
        return "Not made for this kind of model."
    if problem.criterion.constraints and not problem.own:
        return "A solution holds only the names of your CVXPY terms, so its model cannot be solved again."
    if not method.compared:
        return "It is slow, and runs in a cross-check only if it is named."
    if refusal := method.refusal(problem):
        # The cure that follows is for someone who has named the method.
        return f"{refusal.split('. ')[0].rstrip('.')}."
    if problem.own and "time_limit" not in method.options and budget < math.inf:
        return "With CVXPY constraints of your own, it cannot be stopped when the budget is used up."
    return None


@np.errstate(all="ignore")
def _judged(name: str, result: Result, solution: Solution, allowed: float, agreement: float) -> Run:
    """Only a certified answer is compared, and only in what is unique."""
    if not result.certificate:
        late = result.seconds >= allowed or result.status == "time limit"
        return Run(name, OUT_OF_TIME if late else NOT_CERTIFIED, result, math.nan, math.nan)
    problem = solution.formulation
    apart = [distance(problem, solution.throughput, result.throughput)]
    if has_unique_prices(problem):
        apart.append(float(np.abs(solution.prices - result.prices).max() / result.prices.max()))
    outcome = AGREES if all(each <= agreement for each in apart) else DIFFERS
    return Run(name, outcome, result, apart[0], apart[1] if len(apart) > 1 else math.nan)


def has_unique_prices(problem: Problem) -> bool:
    """With the supplies alone, each price is the highest bid of equation (6), and the bids are unique."""
    return not problem.limited and problem.alpha < math.inf
