"""Every method, in the order in which ``auto`` tries them. A method's module is imported when it first runs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from pfopt._util.text import count, quote
from pfopt.errors import InputError
from pfopt.methods.conic import solvers
from pfopt.methods.method import LIMITS, Method
from pfopt.methods.precise import too_large
from pfopt.methods.settings import Settings
from pfopt.network import whole_channels
from pfopt.problem.allocation import on_links
from pfopt.problem.builtin import SUPPLY, Caps, Floors, Radios
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem

# Where the simplex method cannot certify max-min on more links than this, the CVXPY solvers take minutes to fail too.
_LINKS_FOR_LEVELS = 2000


@cache
def _module(name: str) -> Any:
    return import_module(f"pfopt.methods.{name}")


def _lazily(module: str, function: str) -> Callable[..., Any]:
    return lambda *arguments: vars(_module(module))[function](*arguments)


def _from_outcome(run: Callable[..., Any], problem: Problem, settings: Settings) -> Candidate:
    outcome = run(problem.network, settings, problem.criterion)
    multipliers = (
        {} if outcome.prices is None or not problem.needs_multipliers else {SUPPLY: outcome.prices, **outcome.duals}
    )
    allocation = on_links(problem.network, outcome.link, outcome.share)
    return Candidate(allocation, multipliers, outcome.status, outcome.iterations, heights=outcome.heights)


def _of_the_paper(name: str, options: frozenset[str] = frozenset(), two: str | None = None) -> Method:
    """One of the paper's algorithms, which know only program (1). ``two`` is the side that it limits to 2."""
    function = name.replace("-", "_")
    run = _lazily(f"paper.{function}", function)

    def solve(problem: Problem, settings: Settings) -> Candidate:
        network = problem.network
        outcome = run(whole_channels(network), settings)
        allocation = on_links(
            network, outcome.link, outcome.share * network.supply[network.links.channel[outcome.link]]
        )
        return Candidate(allocation, status=outcome.status, iterations=outcome.iterations, path=outcome.path)

    def obstacle(problem: Problem) -> str | None:
        links = problem.network.links
        if two is None or (linked := int(np.count_nonzero(np.bincount(links[two == "channel"])))) <= 2:
            return None
        return (
            f"The method {name} takes at most 2 {two}s, but this network has {count(linked, two)} with links. "
            "Use the method auto."
        )

    return Method(
        name,
        solve,
        options,
        "joint-channel PF only,",
        takes=lambda problem: not problem.criterion.extensions(),
        obstacle=obstacle,
        automatic=False,
    )


def _through_cvxpy(name: str) -> Method:
    def skip(problem: Problem, tried: Sequence[str]) -> str | None:
        hopeless = name == "scs" or len(problem.network.links.rate) > _LINKS_FOR_LEVELS
        if problem.alpha == math.inf and "simplex" in tried and hopeless:
            return "too slow and too coarse for these levels"
        return None if solvers.installed(name) else "not installed"

    solve = partial(_lazily("conic.running", "run"), name)
    options = solvers.honoured(name)
    return Method(name, solve, options, rows=None, own_terms=True, obstacle=lambda _: solvers.missing(name), skip=skip)


def _too_large_for_precise(problem: Problem) -> str | None:
    size = too_large(problem)
    return size and f"The method precise takes {size}. Use the method auto."


def _smooth(problem: Problem) -> bool:
    return 0 < problem.alpha < math.inf


METHODS = {
    method.name: method
    for method in (
        Method(
            "forest",
            partial(_from_outcome, _lazily("forest.method", "forest")),
            LIMITS,
            "individual-channel PF and the joint model with alpha, floors and caps, but",
            rows=(Floors, Caps),
            finds_infeasibility=True,
        ),
        _of_the_paper("two-user", two="user"),
        _of_the_paper("two-channel", two="channel"),
        Method(
            "one-radio",
            partial(_from_outcome, _lazily("radio.method", "one_radio")),
            LIMITS | {"threads"},
            "one_radio with a finite, positive alpha, but",
            rows=(Floors, Caps, Radios),
            takes=lambda problem: problem.criterion.one_radio is True and _smooth(problem),
            # It stops when each user's error is small. Many users' errors can add up, on a channel that costs little.
            retry_tol=1e-3,
        ),
        Method(
            "simplex",
            _lazily("linear", "simplex"),
            LIMITS,
            "alpha 0 and max-min, but",
            rows=None,
            takes=lambda problem: not _smooth(problem),
        ),
        Method(
            "interior",
            _lazily("interior.method", "interior"),
            LIMITS,
            "any limits at a finite, positive alpha, but",
            rows=None,
            takes=_smooth,
        ),
        _of_the_paper("parallel", LIMITS | {"zeta", "threads", "record"}),
        *map(_through_cvxpy, solvers.SOLVERS),
        Method(
            "precise",
            _lazily("precise.method", "precise"),
            frozenset({"time_limit"}),
            "every built-in model, but",
            rows=None,
            obstacle=_too_large_for_precise,
            skip=lambda problem, tried: too_large(problem) and "too large",
            compared=False,
        ),
    )
}


def method_name(method: Any) -> str:
    """The name of a method, or "auto", in our spelling."""
    name = str(method).lower()
    if name == "auto" or name in METHODS or solvers.known(name):
        return name
    if (hyphenated := name.replace("_", "-")) in METHODS:
        return hyphenated
    raise InputError(
        f"There is no method {quote(method)}. Choose auto, {', '.join(METHODS)}, "
        "or another CVXPY solver with exponential cones."
    )


def find_method(name: str) -> Method:
    return METHODS.get(name) or _through_cvxpy(name)
