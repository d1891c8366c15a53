"""One run of one method in a comparison. Whatever goes wrong becomes its status."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pfopt._util import workers
from pfopt._util.arrays import Floats
from pfopt._util.text import quote, shorten
from pfopt.certificate import Certificate
from pfopt.errors import InfeasibleError, InputError
from pfopt.methods.conic import solvers
from pfopt.methods.settings import Settings
from pfopt.methods.table import METHODS, find_method, method_name
from pfopt.network import Network
from pfopt.problem.allocation import as_allocation
from pfopt.problem.criterion import PLAIN, Criterion
from pfopt.problem.problem import Problem
from pfopt.solving.driver import attempt
from pfopt.solving.judging import judge
from pfopt.validation.five_line import five_line

FIVE_LINE = "five-line"
# A name of ours, or the caller's function from a network to airtime.
Contestant = str | Callable[[Network], Any]


class Result(NamedTuple):
    status: str
    seconds: float
    certificate: Certificate | None = None
    throughput: Floats = np.empty(0)
    prices: Floats = np.empty(0)


def applicable(problem: Problem) -> list[str]:
    """Our methods that are installed and can solve this model."""
    return [name for name, method in METHODS.items() if method.compared and refusal(problem, name) is None]


def refusal(problem: Problem, contestant: Contestant) -> str | None:
    if callable(contestant):
        return "does not apply" if problem.own else None
    if contestant == FIVE_LINE:
        return "does not apply" if problem.criterion.extensions() else None
    if find_method(contestant).refusal(problem) is None:
        return None
    return "not installed" if solvers.known(contestant) else "does not apply"


def _labelled(methods: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(methods, Mapping):
        return methods.items()
    single = isinstance(methods, str) or not isinstance(methods, Iterable)
    return [(None, method) for method in ([methods] if single else methods) if method is not None]


def named(*groups: Any) -> dict[str, Contestant]:
    """Check lists of names and functions, or dicts of them, and give each its row's name."""
    chosen: dict[str, Contestant] = {}
    for label, method in (pair for group in groups for pair in _labelled(group)):
        if not callable(method) and method != FIVE_LINE:
            method = method_name(method)
            if method == "auto":
                raise InputError('"auto" stands for other methods, and would be compared with itself. Name them.')
        name = str(label or getattr(method, "__name__", method))
        if name in chosen or method in chosen.values():
            raise InputError(f"The method {quote(name)} is given twice. Give each once, under a name of its own.")
        chosen[name] = method
    if not chosen:
        raise InputError("No method was given. Name at least two, or leave the list out for all that apply.")
    return chosen


def compete(problem: Problem, contestant: Contestant, settings: Settings) -> Result:
    """A method without a time limit of its own runs in another process, which is stopped when time is up."""
    if reason := refusal(problem, contestant):
        return Result(reason, 0.0)
    # CVXPY's expressions do not travel between processes.
    if (
        settings.time_limit is None
        or problem.own
        or (isinstance(contestant, str) and "time_limit" in find_method(contestant).options)
    ):
        _warm_up(contestant)
        return _run(problem, contestant, settings)
    try:
        workers.isolated(None, _warm_up, contestant)
        return workers.isolated(settings.time_limit, _run, problem, contestant, settings)
    except TimeoutError:
        return Result("time limit", settings.time_limit)
    except Exception as error:
        return Result(_failure(error), 0.0)


def _warm_up(contestant: Contestant) -> None:
    """Keep imports and compilation out of the time."""
    if isinstance(contestant, str):
        _first_run(contestant)


@cache
def _first_run(name: str) -> None:
    network = Network([[1, 2], [1, 3]])
    for criterion in (PLAIN, Criterion(alpha=2.0), Criterion(one_radio=True), Criterion(alpha=np.inf)):
        problem, method = Problem(network, criterion), find_method(name) if name != FIVE_LINE else None
        if criterion is PLAIN if method is None or method.own_terms else method.supports(problem):
            _run(problem, name, Settings())


def _run(problem: Problem, contestant: Contestant, settings: Settings) -> Result:
    started, network = time.perf_counter(), problem.network
    try:
        if isinstance(contestant, str) and contestant != FIVE_LINE:
            record, solution = attempt(problem, find_method(contestant), settings)
            if solution is None:
                return Result(record.status, record.seconds)
            return Result(record.status, record.seconds, solution.certificate, solution.throughput, solution.prices)
        status, airtime = five_line(network) if isinstance(contestant, str) else ("returned", contestant(network))
        if airtime is None:
            return Result("no answer" if status == "returned" else status, time.perf_counter() - started)
        allocation = as_allocation(network, airtime)
        certificate, prices, *_ = judge(problem, allocation, settings.tol)
        return Result(status, time.perf_counter() - started, certificate, allocation.throughput(), prices)
    except InfeasibleError:
        return Result("infeasible", time.perf_counter() - started)
    except (Exception, SystemExit) as error:
        return Result(_failure(error), time.perf_counter() - started)


def _failure(error: BaseException) -> str:
    return shorten(f"failed: {type(error).__name__}: {error}", 100)
