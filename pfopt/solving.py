"""The table of methods, and "auto". No answer leaves here as good without its certificate."""

from __future__ import annotations

import functools
import importlib
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pfopt._util.arrays import group_max
from pfopt._util.text import count, quote
from pfopt.certificate.bids import Witness, check_bids, needs_witness
from pfopt.certificate.figures import Verdict
from pfopt.certificate.individual import check_individual
from pfopt.certificate.levels import Ladder, check_ladder, with_lowest
from pfopt.certificate.rounds import check_pattern
from pfopt.errors import InfeasibleError, InputError, NotCertifiedError
from pfopt.methods.conic import solvers
from pfopt.methods.outcome import Outcome
from pfopt.methods.settings import Settings
from pfopt.network import Network, as_network, whole_channels
from pfopt.problem.allocation import Allocation, on_links
from pfopt.problem.criterion import OBJECTIVE, PLAIN, Criterion, check_range
from pfopt.solution import Attempt, Solution

if TYPE_CHECKING:
    from pfopt.methods.conic.own.lowering import Own


class Algorithm(NamedTuple):
    """A method that needs no CVXPY: where it lives, the options it honours, and the side it limits to 2."""

    module: str
    function: str
    options: frozenset[str] = frozenset()
    two: str | None = None


# Where the simplex method cannot certify max-min on more links than this, the CVXPY solvers take minutes to fail too.
_LINKS_FOR_LEVELS = 2000
# A part of a channel that may be no more than the error of a sum.
_ROUNDING = 1e-13
_EXACT = 1e-11
# Whether the floors were to blame is worth this long, even after the time limit.
_SECONDS_FOR_FLOORS = 1.0
_LIMITS = frozenset({"max_iter", "time_limit"})
ALGORITHMS = {
    "forest": Algorithm("forest.method", "forest", _LIMITS),
    "two-user": Algorithm("paper.two_user", "two_user", two="user"),
    "two-channel": Algorithm("paper.two_channel", "two_channel", two="channel"),
    "one-radio": Algorithm("radio.method", "one_radio", _LIMITS | {"threads"}),
    "simplex": Algorithm("linear", "simplex", _LIMITS),
    "parallel": Algorithm("paper.parallel", "parallel", _LIMITS | {"zeta", "threads", "record"}),
}
METHODS = (*ALGORITHMS, *solvers.SOLVERS)
# These take a model's options, each for the models named. The others are the paper's, and solve its program alone.
GENERAL: dict[str, tuple[str, Callable[[Criterion], bool]]] = {
    "forest": (
        "individual-channel PF and the joint model with alpha, floors and caps",
        lambda model: not model.one_radio,
    ),
    "one-radio": (
        "one_radio with a finite, positive alpha",
        lambda model: model.one_radio and 0 < model.alpha < math.inf,
    ),
    "simplex": ("alpha 0 and max-min", lambda model: model.alpha in (0, math.inf)),
}


class Job(NamedTuple):
    """What is to be solved, with the caller's own constraints if there are any."""

    network: Network
    criterion: Criterion = PLAIN
    own: Own | None = None


def solve(
    network: Any,
    *,
    weights: Any = None,
    method: str = "auto",
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    zeta: float | None = None,
    threads: int | None = None,
    record: bool = False,
    **others: Any,
) -> Solution:
    """Maximise sum_i c_i log T_i, the paper's program (1), and certify the answer.

    Args:
        network: a ``Network``, or anything that it takes as rates; or a ``Model``, to solve that in place of (1).
        weights: replaces the network's weights.
        method: ``"forest"``, ``"one-radio"``, ``"simplex"``, ``"two-user"``, ``"two-channel"``, ``"parallel"``,
            ``"clarabel"``, ``"ecos"``, ``"scs"`` or another CVXPY solver with exponential cones. A named method runs
            alone; ``"auto"`` tries those that apply until one answer is certified.
        tol: the certificate's tolerance.
        max_iter: a limit on each method's iterations.
        time_limit: a limit in seconds, for all methods together.
        zeta: a fixed step limit for ``"parallel"``, as in the paper, in place of backtracking.
        threads: the most threads that ``"one-radio"`` or ``"parallel"`` may use.
        record: whether ``"parallel"`` keeps its path.

    A method that cannot honour an option says so with a ``UserWarning``.

    Raises:
        InputError: for a bad network or option, or a method that is missing or does not apply.
        NotCertifiedError: if no answer passes the certificate.

    >>> solve([[1, 2], [1, 3]]).throughput.tolist()
    [1.5, 2.25]
    """
    settings = Settings(tol, max_iter, time_limit, zeta, threads, record)
    refuse_others(others)
    if of_model := getattr(network, "_solve", None):
        if weights is not None:
            raise InputError("A Model has its weights already. Build it with pfopt.weighted(network, weights).")
        return of_model(method, settings)
    return run(Job(as_network(network, weights)), method, settings)


class OptionError(InputError, TypeError):
    """An argument that the function does not have, for which Python itself raises a ``TypeError``."""


def refuse_others(others: dict[str, Any]) -> None:
    """Say what to type in place of an argument that belongs elsewhere."""
    for name, value in others.items():
        shown = f"{name}={value}" if isinstance(value, int | float) else f"{name}=..."
        cure = "help(pfopt.solve) lists the arguments."
        if name in ("alpha", "floor", "cap", "one_radio", "priority"):
            cure = f"It belongs to the model: type pfopt.joint(rates, {shown}).solve()."
        elif name == "supply":
            cure = "It belongs to the network: type pfopt.solve(pfopt.Network(rates, supply=...))."
        elif name in ("constraints", "objective"):
            cure = f"Type model = pfopt.joint(rates), and then model.solve({name}=...)."
        elif name == "solver":
            cure = f"Type method={quote(str(value).lower())}."
        raise OptionError(f"solve has no argument {quote(name)}. {cure}")


def run(job: Job, method: str, settings: Settings) -> Solution:
    """Try the methods that ``method`` stands for in turn, and return the first certified answer."""
    method = method_name(method)
    automatic = method == "auto"
    if automatic:
        names: tuple[str, ...] = (*[name for name in GENERAL if _takes(name, job.criterion)], *solvers.SOLVERS)
    else:
        names = (method,)
        check_applies(job, method)
    _warn_of_ignored(method, names[0], settings)

    attempts: list[Attempt] = []
    best: Solution | None = None
    for name in names:
        if automatic and (reason := _reason_to_skip(job, name, settings, attempts)):
            attempts.append(Attempt(name, f"skipped: {reason}", 0.0))
            continue
        left = settings
        if settings.time_limit:
            left = replace(settings, time_limit=settings.time_limit - sum(earlier.seconds for earlier in attempts))
        record, solution = attempt(job, name, left)
        attempts.append(record)
        if solution is not None and solution.certificate.ok:
            _raise_if_only_rounding_is_left(solution)
            return solution if len(attempts) == 1 else replace(solution, attempts=tuple(attempts))
        _raise_if_infeasible(job, attempts, settings)
        if solution is not None and (best is None or solution.certificate.worst < best.certificate.worst):
            best = solution
    raise NotCertifiedError(
        f"No certified answer. {'. '.join(map(str, attempts))}. {_cure(automatic, settings)}",
        best and replace(best, attempts=tuple(attempts)),
        tuple(attempts),
    )


def method_name(method: Any) -> str:
    """The method's name in our spelling."""
    name = str(method).lower()
    if name == "auto" or name in METHODS or solvers.known(name):
        return name
    if (hyphenated := name.replace("_", "-")) in METHODS:
        return hyphenated
    raise InputError(
        f"There is no method {quote(method)}. Choose auto, {', '.join(METHODS)}, "
        "or another CVXPY solver with exponential cones."
    )


def check_applies(job: Job, name: str) -> None:
    """Raise ``InputError`` if a method is missing or cannot solve this job."""
    if name not in ALGORITHMS:
        return solvers.require(name)
    if lacks := _lacks(name, job.criterion):
        raise InputError(f"The method {name} {lacks}. Use the method auto or a CVXPY solver.")
    side = ALGORITHMS[name].two
    if side and job.network.shape[side == "channel"] > 2:
        linked = int(np.count_nonzero(np.bincount(getattr(job.network.links, side))))
        if linked > 2:
            raise InputError(
                f"The method {name} takes at most 2 {side}s, but this network has {count(linked, side)} "
                "with links. Use the method auto."
            )
    return None


def _takes(name: str, criterion: Criterion) -> bool:
    return GENERAL[name][1](criterion) and not criterion.constraints


def _lacks(name: str, criterion: Criterion) -> str | None:
    """Why an algorithm cannot solve a model."""
    if name not in GENERAL:
        extensions = criterion.extensions()
        return f"solves joint-channel PF only, not {', '.join(extensions)}" if extensions else None
    if _takes(name, criterion):
        return None
    return f"solves {GENERAL[name][0]}, but not {', '.join(criterion.extensions()) or 'plain PF'}"


def honoured(name: str) -> frozenset[str]:
    """The options, beside ``tol``, that a method can honour."""
    return ALGORITHMS[name].options if name in ALGORITHMS else solvers.honoured(name)


def attempt(job: Job, name: str, settings: Settings) -> tuple[Attempt, Solution | None]:
    """Run one method, and nothing else. Its answer comes back judged, whether it passed or not."""
    if name not in ALGORITHMS:
        return _attempt_with_cvxpy(job, name, settings)
    record, solution = _attempt_with_algorithm(job, name, settings, settings.tol)
    if name != "one-radio" or record.status != "optimal" or solution.certificate.ok or settings.max_iter:
        return record, solution
    left = settings.time_limit and max(settings.time_limit - record.seconds, 1e-9)
    # This method stops when each user's error is small. Many users' errors can add up, on a channel that costs little.
    aim = replace(settings, tol=settings.tol / 1000, time_limit=left)
    again, finer = _attempt_with_algorithm(job, name, aim, settings.tol)
    seconds = record.seconds + again.seconds
    if finer.certificate.worst < solution.certificate.worst:
        record, solution = again, finer
    record = record._replace(seconds=seconds)
    return record, replace(solution, attempts=(record,))


def _attempt_with_algorithm(job: Job, name: str, settings: Settings, tol: float) -> tuple[Attempt, Solution]:
    """The algorithm aims at the tolerance in its ``settings``, and is judged by ``tol``."""
    algorithm, (network, criterion, _) = ALGORITHMS[name], job
    function = getattr(_module(algorithm.module), algorithm.function)
    started = time.perf_counter()
    if name in GENERAL:
        outcome = function(network, settings, criterion)
    else:
        outcome = function(whole_channels(network), settings)
        outcome = outcome._replace(share=outcome.share * network.supply[network.links.channel[outcome.link]])
    allocation = on_links(network, outcome.link, outcome.share)
    if outcome.status == "optimal" and criterion.alpha > 1:
        throughput = allocation.throughput()[network.served]
        # A throughput of 0 says nothing of the rates' unit. The method broke down, and the certificate will say so.
        if throughput.all():
            check_range(criterion.alpha, throughput)
    certificate, prices, duals = with_witness(allocation, criterion, tol, outcome)
    record = Attempt(name, outcome.status, time.perf_counter() - started, outcome.iterations, certificate)
    return record, Solution(allocation, prices, certificate, name, (record,), criterion, outcome.path, duals)


@functools.cache
def _module(name: str) -> Any:
    return importlib.import_module(f"pfopt.methods.{name}")


def with_witness(allocation: Allocation, criterion: Criterion, tol: float, outcome: Outcome) -> Verdict:
    """Judge an allocation with the prices that an algorithm found."""
    if criterion.individual:
        return check_individual(allocation, tol)
    if outcome.prices is None or not (needs_witness(criterion) or criterion.alpha == math.inf):
        return check_bids(allocation, criterion, tol)
    # Without limits, the prices are needed only where a throughput is next to 0.
    if 0 < criterion.alpha < 1 and not criterion.limited:
        verdict = check_bids(allocation, criterion, tol)
        if verdict.certificate.worst <= _EXACT and verdict.certificate.ok:
            return verdict
    if outcome.heights is not None:
        return check_ladder(allocation, criterion, tol, Ladder(outcome.heights, outcome.prices))
    witness = Witness(outcome.prices, outcome.duals.get("one_radio"))
    if criterion.alpha < math.inf:
        return check_bids(allocation, criterion, tol, witness)
    verdict = check_pattern(allocation, criterion, tol)._replace(prices=outcome.prices, duals=dict(outcome.duals))
    return with_lowest(verdict, allocation, criterion, witness, outcome.duals)


def _attempt_with_cvxpy(job: Job, name: str, settings: Settings) -> tuple[Attempt, Solution | None]:
    from pfopt.methods.conic import running
    from pfopt.methods.conic.program import Program
    from pfopt.methods.conic.task import Task

    with solvers.LOCK:
        started, runner = time.perf_counter(), solvers.Runner(name, settings)
        if job.own:
            job.own.clear()
        answer = running.run(Task(Program(job.network, job.criterion), job.own, runner))
    record = Attempt(name, runner.status, time.perf_counter() - started, runner.iterations)
    if answer is None:
        return record, None
    allocation, (certificate, prices, duals), worth, charge, value = answer
    record = record._replace(certificate=certificate)
    found = Solution(allocation, prices, certificate, name, (record,), job.criterion)
    return record, replace(found, _duals=duals, _worth=worth, _charge=charge, _objective=value)


def _warn_of_ignored(method: str, first: str, settings: Settings) -> None:
    for option in ("max_iter", "time_limit", "zeta", "threads", "record"):
        if getattr(settings, option) and option not in honoured(first):
            warnings.warn(f"The method {method} cannot honour {option}, and runs without it.", stacklevel=4)


def _reason_to_skip(job: Job, name: str, settings: Settings, attempts: list[Attempt]) -> str | None:
    if settings.time_limit and sum(earlier.seconds for earlier in attempts) >= settings.time_limit:
        return "no time left"
    if settings.time_limit and "time_limit" not in honoured(name):
        return "cannot honour time_limit"
    after_simplex = job.criterion.alpha == math.inf and any(earlier.method == "simplex" for earlier in attempts)
    if after_simplex and (name == "scs" or len(job.network.links.rate) > _LINKS_FOR_LEVELS):
        return "too slow and too coarse for these levels"
    return None if name in ALGORITHMS or solvers.installed(name) else "not installed"


def _raise_if_only_rounding_is_left(solution: Solution) -> None:
    """Floors that take all of a channel can leave a last digit of it, on which another user then seems to live."""
    network, criterion = solution.network, solution.criterion
    if criterion.floor is None or criterion.floor.all() or not 1 <= criterion.alpha < math.inf:
        return
    largest = network.links.rate.max() * network.supply.max()
    if solution.throughput.min(where=network.served, initial=math.inf) > _ROUNDING * largest:
        return
    user, channel, rate = network.links
    reach = group_max(user, rate * network.supply[channel], network.shape[0])
    if ((solution.throughput < _ROUNDING * reach) & (criterion.floor == 0)).any():
        from pfopt.methods.conic.floors import check_floors

        check_floors(network, criterion)


def _raise_if_infeasible(job: Job, attempts: list[Attempt], settings: Settings) -> None:
    """After a failure, find out whether the constraints were to blame."""
    # The forest method finds that out by itself.
    others = [earlier for earlier in attempts if earlier.method != "forest"]
    if job.criterion.floor is not None and others == attempts[-1:]:
        from pfopt.methods.conic.floors import check_floors

        left = (settings.time_limit or math.inf) - sum(earlier.seconds for earlier in attempts)
        check_floors(job.network, job.criterion, max(left, _SECONDS_FOR_FLOORS))
    if job.criterion.constraints and attempts[-1].status == "infeasible":
        names = [f"the domain of {name}" if name == OBJECTIVE else name for name in job.criterion.constraints]
        raise InfeasibleError(
            f"{attempts[-1].method} finds no allocation that meets {', '.join(names)} "
            "together with the model's own limits. Relax or remove a constraint."
        )


def _cure(automatic: bool, settings: Settings) -> str:
    if settings.max_iter or settings.time_limit:
        return "Allow more iterations or time."
    return "Try a larger tol." if automatic else "Try the method auto, or a larger tol."
