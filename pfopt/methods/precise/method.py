"""The method ``precise``: a proved answer to a small problem, rounded to floats."""

from __future__ import annotations

import math
import time
from fractions import Fraction
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pfopt._util.arrays import Floats
from pfopt.certificate.bound import Enclosure
from pfopt.certificate.exact import is_proof, starved_by
from pfopt.certificate.farkas import NEARLY_MET
from pfopt.methods.precise.search import Search
from pfopt.methods.settings import Settings
from pfopt.problem.allocation import on_links
from pfopt.problem.candidate import Candidate, Multipliers, netted
from pfopt.problem.exact import ExactAnswer, ExactProblem, Vector
from pfopt.problem.problem import Problem

# A share below this part of its user's throughput is what the interior-point method left over.
_LEFT_OVER = 1e-20
# So is the multiplier of a row whose slack is above this part of its size.
_SLACK = 1e-9
# To this many digits, the answer is right to nearly the last digit of a float.
DIGITS = 12
# A user who can get nothing has no finite marginal utility. Its links are made this much dearer than any other.
_PROHIBITIVE = 10**30


class Proved(NamedTuple):
    """``enclosure`` is ``None`` if the candidate has no shares, or its throughputs need not be unique."""

    candidate: Candidate
    enclosure: Enclosure | None = None


_known: WeakKeyDictionary[Problem, tuple[int, Proved]] = WeakKeyDictionary()


def precise(problem: Problem, settings: Settings) -> Candidate:
    return solve_precisely(problem, DIGITS, settings.time_limit).candidate


def solve_precisely(problem: Problem, digits: int, time_limit: float | None = None) -> Proved:
    """An answer whose proof has been checked. It is kept for as long as the problem lives."""
    if (known := _known.get(problem)) and known[0] >= digits:
        return known[1]
    try:
        found = _search(problem, digits, time.perf_counter() + (time_limit or math.inf))
    except TimeoutError:
        return Proved(Candidate(None, status="time limit"))
    except ArithmeticError:
        found = Proved(Candidate(None, status="failed"))
    _known[problem] = digits, found
    return found


def _search(problem: Problem, digits: int, deadline: float) -> Proved:
    """Requirements that floating point has left just out of reach are lowered, as for every other method."""
    search = Search(ExactProblem.of(problem), deadline)
    exact = search.problem
    if search.part < 1 - NEARLY_MET:
        return Proved(Candidate(None, by_name(problem, exact, search.farkas), "infeasible"))
    if 1 <= problem.alpha < math.inf and (starved := search.starved()):
        return Proved(Candidate(None, by_name(problem, exact, starved[0].multipliers), "infeasible"))
    for answer in search.answers(digits, fractions=False):
        if is_proof(exact, answer):
            candidate = rounded(problem, exact, answer)._replace(iterations=search.iterations or None)
            return Proved(candidate, enclosure_of(problem, exact, answer, float(1 - search.part)))
    raise ArithmeticError


def by_name(problem: Problem, exact: ExactProblem, multipliers: Vector) -> Multipliers:
    named = {rows.name: np.zeros(len(rows.bound)) for rows in problem.rows}
    for row, multiplier in zip(exact.rows, multipliers, strict=True):
        named[row.name][row.position] = min(multiplier, Fraction(10**300))
    return netted(named)


def rounded(problem: Problem, exact: ExactProblem, answer: ExactAnswer) -> Candidate:
    """The answer in floats, without the interior point's leftovers."""
    network, share, y = problem.network, np.array(answer.shares, np.float64), list(answer.multipliers)
    if answer.bounds is not None:
        user, _, rate = network.links
        throughput = np.bincount(user, share * rate)
        share[share * rate < _LEFT_OVER * throughput[user]] = 0.0
        for r, row in enumerate(exact.rows):
            used = [a * answer.shares[link] for link, a in row.terms.items()]
            y[r] *= row.bound - sum(used) <= _SLACK * (abs(row.bound) + sum(map(abs, used)))
    for dual in answer.duals if problem.alpha < 1 else ():
        if starved_by(exact, dual):
            factor = _PROHIBITIVE * max(*y, *exact.weight.values()) / min(dual.worth.values())
            y = [own + factor * more for own, more in zip(y, dual.multipliers, strict=True)]
    used_links = np.flatnonzero(share)
    return Candidate(on_links(network, used_links, share[used_links]), by_name(problem, exact, y))


def enclosure_of(problem: Problem, exact: ExactProblem, answer: ExactAnswer, moved: float = 0.0) -> Enclosure | None:
    if problem.alpha == 0:
        return None
    low, high = ends = np.zeros((2, problem.network.shape[0]))
    if answer.bounds is None:
        for owner, rate, share in zip(problem.network.links.user, exact.rate, answer.shares, strict=True):
            ends[:, owner] += float(rate * share)
    else:
        ends[:, list(answer.bounds)] = np.array(list(answer.bounds.values()), np.float64).T
    rounding: Floats = (np.bincount(problem.network.links.user, minlength=len(low)) + 2) * np.finfo(np.float64).eps
    return Enclosure(low * (1 - rounding), high * (1 + rounding), moved)
