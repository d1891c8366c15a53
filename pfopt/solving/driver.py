"""Run the methods that a name stands for in turn, until one answer is certified."""

from __future__ import annotations

import logging
import math
import time
import warnings
from collections.abc import Sequence
from dataclasses import replace

from pfopt.errors import InputError, NotCertifiedError
from pfopt.methods.jit import CompileError
from pfopt.methods.method import Method
from pfopt.methods.settings import Settings
from pfopt.methods.table import METHODS, find_method, method_name
from pfopt.problem.allocation import find_links, on_links
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Linear, Problem
from pfopt.problem.utility import AlphaFair
from pfopt.solution import Attempt, Solution
from pfopt.solving import refuting
from pfopt.solving.confirming import confirm

# Whether the rows were to blame for a failure is worth this long, even after the time limit.
_SECONDS_TO_REFUTE = 1.0


def run(problem: Problem, name: str, settings: Settings) -> Solution:
    """Return the first certified answer. ``name`` is a method's, or "auto"."""
    name = method_name(name)
    automatic = name == "auto"
    if automatic:
        methods = (method for method in METHODS.values() if method.automatic and method.supports(problem))
    elif refusal := find_method(name).refusal(problem):
        raise InputError(refusal)
    else:
        methods = (method for method in [find_method(name)])

    attempts: list[Attempt] = []
    best, rows_examined = None, False
    for method in methods:
        if not attempts:
            _warn_of_ignored(name, method, settings)
        if automatic and (reason := _reason_to_skip(problem, method, settings, attempts)):
            attempts.append(Attempt(method.name, f"skipped: {reason}", 0.0))
            continue
        try:
            record, solution = attempt(problem, method, _remaining(settings, attempts))
        except CompileError as error:
            if not automatic:
                raise
            _say_once(f"{error} Until then, auto takes a slower method.")
            attempts.append(Attempt(method.name, "skipped: it cannot be compiled", 0.0))
            continue
        attempts.append(record)
        if solution is not None and solution.certificate.ok:
            refuting.raise_if_only_rounding_is_left(problem, solution.allocation)
            return solution if len(attempts) == 1 else replace(solution, attempts=tuple(attempts))
        if not (rows_examined or (method.finds_infeasibility and record.status != "infeasible")):
            left, rows_examined = _remaining(settings, attempts).time_limit or math.inf, True
            refuting.raise_if_infeasible(problem, max(left, _SECONDS_TO_REFUTE))
        if solution is not None and (best is None or solution.certificate.worst < best.certificate.worst):
            best = solution
    linear = problem.own.as_rows() if automatic and problem.own else None
    if linear and (solution := _as_rows(problem, linear, _remaining(settings, attempts), attempts)):
        return solution
    raise NotCertifiedError(
        f"No certified answer. {'. '.join(map(str, attempts))}. {_cure(automatic, settings)}",
        best and replace(best, attempts=tuple(attempts)),
        tuple(attempts),
    )


def attempt(problem: Problem, method: Method, settings: Settings) -> tuple[Attempt, Solution | None]:
    """Run one method, and nothing else. Its answer comes back checked, whether it passed or not.

    Raises:
        InfeasibleError: if the method's Farkas certificate passes its check.
    """
    record, solution = _one_run(problem, method, settings, settings.tol)
    if not (method.retry_tol and solution and record.status == "optimal") or record.certificate or settings.max_iter:
        return record, solution
    finer = replace(_remaining(settings, [record]), tol=settings.tol * method.retry_tol)
    again, second = _one_run(problem, method, finer, settings.tol)
    seconds = record.seconds + again.seconds
    if second and second.certificate.worst < solution.certificate.worst:
        record, solution = again, second
    record = record._replace(seconds=seconds)
    return record, replace(solution, attempts=(record,))


def _one_run(problem: Problem, method: Method, settings: Settings, tol: float) -> tuple[Attempt, Solution | None]:
    """The method aims at the tolerance in its ``settings``, and is judged by ``tol``."""
    started = time.perf_counter()
    found = _solve_reduced(problem, method, settings)
    if found.status == "infeasible":
        refuting.raise_if_proved(problem, found.multipliers, found.own and found.own.cut)
    if (allocation := found.allocation) is None:
        return Attempt(method.name, found.status, time.perf_counter() - started, found.iterations), None
    if problem.alpha > 1 and found.status == "optimal" and isinstance(problem.utility, AlphaFair):
        throughput = allocation.throughput()[problem.network.served]
        # A throughput of 0 says nothing of the rates' unit. The method broke down, and the certificate will say so.
        if throughput.all():
            problem.utility.check_range(throughput)
    verdict = confirm(problem, found, tol)
    record = Attempt(method.name, found.status, time.perf_counter() - started, found.iterations, verdict.certificate)
    solution = Solution(
        allocation,
        verdict.prices,
        verdict.certificate,
        method.name,
        (record,),
        problem.criterion,
        found.path,
        verdict.duals,
        bottlenecks=verdict.bottlenecks,
    )
    if own := found.own:
        solution = replace(solution, cone_worth=own.cone_worth, own_charges=own.charges, own_objective=own.objective)
    return record, solution


def _solve_reduced(problem: Problem, method: Method, settings: Settings) -> Candidate:
    found = method.solve(problem.reduced, settings)
    if problem.reduced is problem or (part := found.allocation) is None:
        return found
    link = find_links(problem.reduced.network, part.user, part.channel)
    return found._replace(allocation=on_links(problem.network, link, part.share))


def _as_rows(problem: Problem, linear: Linear, settings: Settings, attempts: list[Attempt]) -> Solution | None:
    """Own constraints that are linear can go to the methods that take any rows, once the CVXPY solvers have failed."""
    try:
        found = run(problem.with_rows(linear), "auto", settings)
    except NotCertifiedError:
        return None
    duals = dict(found.duals)
    own_duals, charges = linear.by_name(duals.pop(linear.rows.name))
    trusted = (*found.certificate.trusted, linear.trusted)
    return replace(
        found,
        certificate=replace(found.certificate, trusted=trusted),
        attempts=(*attempts, *found.attempts),
        criterion=problem.criterion,
        _duals=duals | own_duals,
        own_charges=charges,
    )


_said: set[str] = set()


def _say_once(message: str) -> None:
    """One failure of the compiler is news. The same for another kernel is not."""
    if not _said:
        _said.add(message)
        logging.getLogger("pfopt").warning(message)


def _remaining(settings: Settings, attempts: Sequence[Attempt]) -> Settings:
    if not (settings.time_limit and attempts):
        return settings
    return replace(settings, time_limit=max(settings.time_limit - sum(each.seconds for each in attempts), 1e-9))


def _warn_of_ignored(name: str, first: Method, settings: Settings) -> None:
    for option in settings.given():
        if option not in first.options:
            warnings.warn(f"The method {name} cannot honour {option}, and runs without it.", stacklevel=4)


def _reason_to_skip(problem: Problem, method: Method, settings: Settings, attempts: list[Attempt]) -> str | None:
    if settings.time_limit and sum(earlier.seconds for earlier in attempts) >= settings.time_limit:
        return "no time left"
    if settings.time_limit and "time_limit" not in method.options:
        return "cannot honour time_limit"
    return method.skip(problem, [earlier.method for earlier in attempts])


def _cure(automatic: bool, settings: Settings) -> str:
    if settings.max_iter or settings.time_limit:
        return "Allow more iterations or time."
    return "Try a larger tol." if automatic else "Try the method auto, or a larger tol."
