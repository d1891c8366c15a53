"""One run of one method in a comparison. Whatever goes wrong becomes its status."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from functools import cache
from typing import Any

import numpy as np

from pfopt._util import workers
from pfopt._util.text import quote
from pfopt.certificate.violations import why_not
from pfopt.errors import InfeasibleError, InputError
from pfopt.methods.conic import solvers
from pfopt.methods.jit import forced
from pfopt.methods.settings import Settings
from pfopt.methods.table import METHODS, find_method, method_name
from pfopt.model import Model
from pfopt.network import Network
from pfopt.problem.allocation import as_allocation
from pfopt.problem.criterion import PLAIN, Criterion
from pfopt.problem.problem import Problem
from pfopt.solving.driver import attempt
from pfopt.typing import ComparedName
from pfopt.validation.five_line import five_line
from pfopt.validation.outside import Outside, failure, out_of_time, run_outside
from pfopt.validation.referee import Referee, Result

FIVE_LINE = "five-line"
DOES_NOT_APPLY = "does not apply"
# A name of ours, or the caller's solver.
Contestant = str | Outside
# How a caller gives them: one alone, several, or a dict from the names of their rows.
MethodOrSolver = ComparedName | Callable[..., object]
# Not Iterable, which a dict is too: a type checker could then infer no type for a dict of names and functions.
Methods = (
    MethodOrSolver
    | Sequence[MethodOrSolver]
    | Set[MethodOrSolver]
    | Iterator[MethodOrSolver]
    | Mapping[str, MethodOrSolver]
)


def applicable(problem: Problem) -> list[str]:
    """Our methods that are installed and can solve this model."""
    return [name for name, method in METHODS.items() if method.compared and refusal(problem, name) is None]


def refusal(problem: Problem, name: str) -> str | None:
    """Why a method of ours cannot run: its status, a colon and the cause."""
    if name == FIVE_LINE:
        return f"{DOES_NOT_APPLY}: It solves only plain PF." if problem.criterion.extensions() else None
    if (cause := find_method(name).refusal(problem)) is None:
        return None
    return f"{'not installed' if solvers.known(name) else DOES_NOT_APPLY}: {cause}"


def unseen(referee: Referee, solver: Outside) -> list[str]:
    """The parts of the model that an outside solver is not given."""
    criterion = referee.problem.criterion
    if not solver.takes_model:
        return criterion.extensions()
    return [] if referee.model.formulation.own else list(criterion.constraints)


def _labelled(methods: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(methods, Mapping):
        return methods.items()
    single = isinstance(methods, str) or not isinstance(methods, Iterable)
    return [(None, method) for method in ([methods] if single else methods) if method is not None]


def named(*groups: Any) -> dict[str, Contestant]:
    """Check lists of names and functions, or dicts of them, and give each its row's name."""
    chosen: dict[str, Contestant] = {}
    for label, method in (pair for group in groups for pair in _labelled(group)):
        name = str(label or getattr(method, "__name__", method))
        if callable(method):
            method = method if isinstance(method, Outside) else Outside(method)
        elif method != FIVE_LINE:
            method = method_name(method)
            name = str(label or method)
            if method == "auto":
                raise InputError('"auto" stands for other methods, and would be compared with itself. Name them.')
        if name in chosen or method in chosen.values():
            raise InputError(f"The method {quote(name)} is given twice. Give each once, under a name of its own.")
        chosen[name] = method
    if not chosen:
        raise InputError("No method was given. Name at least two, or leave the list out for all that apply.")
    return chosen


def compete(referee: Referee, contestant: Contestant, with_errors: bool) -> Result:
    """A method without a time limit of its own runs in another process, which is stopped when time is up."""
    problem, limit = referee.problem, referee.settings.time_limit
    if isinstance(contestant, Outside):
        return _compete_outside(referee, contestant, with_errors)
    if reason := refusal(problem, contestant):
        return Result(reason.partition(":")[0], 0.0, reason)
    # CVXPY's expressions cannot be sent to another process.
    if limit is None or problem.own or "time_limit" in find_method(contestant).options:
        warm_up(contestant)
        return _run(referee, contestant)
    try:
        workers.isolated(None, warm_up, contestant)
        return workers.isolated(limit, _run, referee, contestant)
    except TimeoutError:
        return out_of_time(limit)
    except Exception as error:
        return failure(error)


def _compete_outside(referee: Referee, solver: Outside, with_errors: bool) -> Result:
    """One that takes only a network is scored here on any model, since its author may have told it the rest."""
    hidden = ", ".join(unseen(referee, solver))
    if hidden and referee.problem.own:
        return Result(DOES_NOT_APPLY, 0.0, f"{DOES_NOT_APPLY}: It cannot see {hidden}.")
    result = run_outside(referee, solver, with_errors)
    if hidden and result.reason and result.certificate is not None:
        cure = f"It takes only a network, and cannot see {hidden}: give it a second parameter, named model."
        return result._replace(reason=f"{result.reason} {cure}")
    return result


@cache
def warm_up(name: str) -> None:
    """Keep imports out of the time."""
    _small_runs(name)


@cache
def compile_for_timing(name: str) -> None:
    """Left alone, a method runs as plain Python at first, and compiles during some later run."""
    with forced(compiled=True):
        _small_runs(name)


def _small_runs(name: str) -> None:
    network = Network([[1, 2], [1, 3]])
    for criterion in (PLAIN, Criterion(alpha=2.0), Criterion(one_radio=True), Criterion(alpha=np.inf)):
        model, method = Model(network, criterion), find_method(name) if name != FIVE_LINE else None
        if criterion is PLAIN if method is None or method.own_terms else method.supports(model.formulation):
            _run(Referee(model, model.formulation, Settings()), name)


def _run(referee: Referee, name: str) -> Result:
    started, problem = time.perf_counter(), referee.problem
    try:
        if name == FIVE_LINE:
            (status, airtime), seconds = five_line(problem.network), time.perf_counter() - started
            if airtime is None:
                return _no_answer(status, seconds)
            allocation = as_allocation(problem.network, airtime)
            return referee.result(status, seconds, allocation, referee.judge(allocation))
        record, solution = attempt(problem, find_method(name), referee.settings)
        if solution is None:
            return _no_answer(record.status, record.seconds)
        reason = why_not(problem, solution.allocation, solution.certificate)
        found = solution.certificate, solution.throughput, solution.prices, record.iterations
        return Result(record.status, record.seconds, reason, *found)
    except InfeasibleError as error:
        return Result("infeasible", time.perf_counter() - started, f"no answer: {error}")
    except (Exception, SystemExit) as error:
        return failure(error, time.perf_counter() - started)


def _no_answer(status: str, seconds: float) -> Result:
    return Result(status, seconds, f"no answer: It ended with the status {quote(status)}.")
