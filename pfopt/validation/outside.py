"""One run of a solver that is not ours. Its time never includes our checks."""

from __future__ import annotations

import inspect
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pfopt._util import workers
from pfopt._util.text import count, shorten
from pfopt.errors import InfeasibleError
from pfopt.model import Model
from pfopt.validation.answers import Answer, read_answer
from pfopt.validation.referee import Iterate, Referee, Result

# A generator that never meets ``tol`` is stopped after this many seconds, unless there is a time limit.
GENERATOR_SECONDS = 10.0
# Every iterate is checked until the checks have taken this long. From then on they get as much time as the solver.
CHECKING_SECONDS = 5.0
TIME_LIMIT = "time limit"


@dataclass(frozen=True)
class Outside:
    """The caller's function. ``reference`` is how ``--solver`` names it, if that is known."""

    function: Callable[..., Any]
    reference: str | None = field(default=None, compare=False)

    def _model_parameter(self) -> inspect.Parameter | None:
        """A parameter with a default other than ``None`` is an option of the solver's, whatever its name."""
        try:
            second = list(inspect.signature(self.function).parameters.values())[1]
        except (IndexError, TypeError, ValueError):
            return None
        return second if second.name == "model" and (second.default is None or second.default is second.empty) else None

    @property
    def takes_model(self) -> bool:
        return self._model_parameter() is not None

    def __call__(self, model: Model) -> Any:
        if (parameter := self._model_parameter()) is None:
            return self.function(model.network)
        if parameter.kind is parameter.KEYWORD_ONLY:
            return self.function(model.network, model=model)
        return self.function(model.network, model)


def failure(error: BaseException, seconds: float = 0.0) -> Result:
    what = f"{type(error).__name__}: {error}"
    return Result(shorten(f"failed: {what}", 100), seconds, shorten(f"failed: {what}", 300))


def out_of_time(seconds: float) -> Result:
    return Result(TIME_LIMIT, seconds, f"{TIME_LIMIT}: It had no answer after {seconds:g} s.")


def run_outside(referee: Referee, solver: Outside, with_errors: bool) -> Result:
    """Under a time limit it runs in another process, which can be stopped. Whatever goes wrong becomes its result."""
    problem, limit = referee.problem, referee.settings.time_limit
    # CVXPY's expressions cannot be sent to another process.
    apart = limit is not None and not problem.own
    try:
        found = (_call_apart if apart else _call)(referee, solver, with_errors)
    except TimeoutError:
        return out_of_time(limit or 0.0)
    except Exception as error:
        return failure(error)
    if isinstance(found, Result):
        return found
    assert found is not None
    seconds, (allocation, stated) = found
    allocation = allocation._replace(network=problem.network)
    try:
        return referee.result("returned", seconds, allocation, referee.judge(allocation, stated))
    except Exception as error:
        return failure(error, seconds)


def _call_apart(referee: Referee, solver: Outside, with_errors: bool) -> Result | tuple[float, Answer] | None:
    """Only the call tells a generator from a function. A generator then runs again, with time for its checks."""
    limit = referee.settings.time_limit
    assert limit is not None
    workers.isolated(None, _load, solver)
    if (found := workers.isolated(limit, _call, referee, solver, with_errors, False)) is not None:
        return found
    referee.prepare(with_errors)
    return workers.isolated(3 * limit + CHECKING_SECONDS, _call, referee, solver, with_errors)


def _load(solver: Outside) -> None:
    """Unpickling the solver imports what it needs, which is then left out of its time."""


def _call(
    referee: Referee, solver: Outside, with_errors: bool, follow: bool = True
) -> Result | tuple[float, Answer] | None:
    """A function's seconds and answer, or a finished result. Without ``follow``, a generator gives ``None``."""
    started = time.perf_counter()
    try:
        given = solver(referee.model)
        seconds = time.perf_counter() - started
        if isinstance(given, Iterator):
            return _follow(referee, solver, given, seconds, with_errors) if follow else None
        if given is None:
            return Result("no answer", seconds, "no answer: It returned None.")
        return seconds, read_answer(referee.problem, given, solver.takes_model, referee.settings.tol)
    except InfeasibleError:
        reason = "no answer: It says that the model is infeasible."
        return Result("infeasible", time.perf_counter() - started, reason)
    except (Exception, SystemExit) as error:
        return failure(error, time.perf_counter() - started)


def _follow(referee: Referee, solver: Outside, stream: Iterator[Any], set_up: float, with_errors: bool) -> Result:
    """Check iterates until one is certified, the generator ends, or its time is up. The last is its answer."""
    limit = referee.settings.time_limit or GENERATOR_SECONDS
    referee.prepare(with_errors)
    started, checking = time.perf_counter() - set_up, 0.0
    iterates: list[Iterate] = []

    def check(iteration: int, given: Any) -> tuple[Any, Any]:
        allocation, stated = read_answer(referee.problem, given, solver.takes_model, referee.settings.tol)
        verdict = referee.judge(allocation, stated)
        if with_errors:
            iterates.append(referee.iterate(iteration, seconds, verdict.certificate, allocation.throughput()))
        return allocation, verdict

    status, iteration, checked, seconds = "returned", 0, None, set_up
    try:
        for iteration, given in enumerate(stream, 1):
            seconds, checked = time.perf_counter() - started - checking, None
            if checking <= max(min(CHECKING_SECONDS, limit), seconds):
                checked = check(iteration, given)
                checking = time.perf_counter() - started - seconds
            if checked and checked[1].certificate.ok:
                status = "reached tol"
                break
            if seconds > limit:
                status = TIME_LIMIT
                break
        if iteration == 0:
            return Result("no answer", seconds, "no answer: It yielded nothing.")
        result = referee.result(status, seconds, *(checked or check(iteration, given)))
        getattr(stream, "close", lambda: None)()
    except (Exception, SystemExit) as error:
        result = failure(error, time.perf_counter() - started - checking)
    if result.status == TIME_LIMIT and result.reason:
        stopped = f"It was stopped after {limit:g} s and {count(iteration, 'iterate')}. The last was"
        result = result._replace(reason=f"{TIME_LIMIT}: {stopped} {result.reason}")
    return result._replace(iterations=iteration, iterates=tuple(iterates))
