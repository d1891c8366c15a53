"""The check of a proof. It uses fractions, and ball arithmetic where a power is irrational, and no tolerance.

Everything rests on weak duality. With multipliers y >= 0, let r_i be the least that user i pays for a unit of
throughput. Then r . T <= y . b for all feasible throughputs T.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from pfopt._util.digits import working_digits
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.exact import Dual, ExactAnswer, ExactProblem, Vector

ByUser = dict[int, Fraction]
# An exact power of a higher degree would be too long to write down.
_LARGEST_DEGREE = 10_000


def is_proof(problem: ExactProblem, answer: ExactAnswer) -> bool:
    """Whether the shares are feasible, and optimal or within ``answer.bounds`` of the optimum."""
    x, y = answer.shares, answer.multipliers
    if not (_nonnegative(x, len(problem.rate)) and _nonnegative(y, len(problem.rows))):
        return False
    if any(sum(a * x[link] for link, a in row.terms.items()) > row.bound for row in problem.rows):
        return False
    t = dict.fromkeys(problem.weight, Fraction(0))
    for i, rate, share in zip(problem.user, problem.rate, x, strict=True):
        t[i] += rate * share
    if 0 < problem.alpha < math.inf:
        return _alpha_fair(problem, answer, t)
    if answer.bounds is not None:
        return False
    return _maximises(problem, Dual(problem.weight, y), t) if problem.alpha == 0 else _max_min(problem, answer, t)


def greatest_part(problem: ExactProblem, y: Vector) -> Any:
    """A bound on the part of all the negative bounds that can be met. Below 1, ``y`` is a Farkas certificate."""
    worth: list[Any] = [multiplier * row.bound for multiplier, row in zip(y, problem.rows, strict=True)]
    capacity, requirement = sum(each for each in worth if each > 0), sum(-each for each in worth if each < 0)
    valid = _nonnegative(y, len(problem.rows)) and min(_unit_costs(problem, y).values()) >= 0
    return Fraction(capacity) / requirement if valid and requirement else math.inf


def starved_by(problem: ExactProblem, dual: Dual) -> set[int]:
    """The users whom this dual shows to get nothing in every feasible allocation."""
    nothing = dict.fromkeys(problem.weight, Fraction(0))
    return {i for i, worth in dual.worth.items() if worth > 0} if _maximises(problem, dual, nothing) else set()


def _nonnegative(values: Vector, size: int) -> bool:
    return len(values) == size and all(isinstance(value, Fraction | int) and value >= 0 for value in values)


def _unit_costs(problem: ExactProblem, y: Vector) -> ByUser:
    cost = [Fraction(0)] * len(problem.rate)
    for row, multiplier in zip(problem.rows, y, strict=True):
        for link, a in row.terms.items() if multiplier else ():
            cost[link] += a * multiplier
    least: ByUser = {}
    for i, rate, each in zip(problem.user, problem.rate, cost, strict=True):
        least[i] = min(each / rate, least[i]) if i in least else each / rate
    return least


def _dual_value(problem: ExactProblem, y: Vector) -> Fraction:
    return sum((multiplier * row.bound for row, multiplier in zip(problem.rows, y, strict=True)), Fraction(0))


def _maximises(problem: ExactProblem, dual: Dual, t: ByUser) -> bool:
    """Whether the dual shows that no feasible throughputs have a larger ``worth . T`` than t."""
    worth, y = dual
    if not (_nonnegative(y, len(problem.rows)) and _nonnegative(list(worth.values()), len(worth))):
        return False
    r = _unit_costs(problem, y)
    return all(r[i] >= worth.get(i, 0) for i in t) and _dual_value(problem, y) == sum(worth[i] * t[i] for i in worth)


def _alpha_fair(problem: ExactProblem, answer: ExactAnswer, t: ByUser) -> bool:
    """The KKT conditions; or, with bounds, the theorem of ``bound.py``."""
    starved = {i for dual in answer.duals for i in starved_by(problem, dual)} if problem.alpha < 1 else set()
    users, c, r = [i for i in t if i not in starved], problem.weight, _unit_costs(problem, answer.multipliers)
    if not all(t[i] > 0 and r[i] > 0 for i in users):
        return False
    slack = _dual_value(problem, answer.multipliers) - sum(r[i] * t[i] for i in users)
    if answer.bounds is None:
        # Each user pays its marginal utility: r = c / t^(p / q).
        p, q = problem.alpha.as_integer_ratio()
        return slack == 0 and p + q <= _LARGEST_DEGREE and all(r[i] ** q * t[i] ** p == c[i] ** q for i in users)
    bounds = answer.bounds
    if not (all(0 < bounds[i][0] < t[i] < bounds[i][1] for i in users) and all(bounds[i] == (0, 0) for i in starved)):
        return False
    width = min((min(t[i] - bounds[i][0], bounds[i][1] - t[i]) / t[i] for i in users), default=Fraction(1))
    with working_digits(50 + (width.denominator.bit_length() - width.numerator.bit_length())):
        return _encloses(problem, {i: (c[i], r[i], t[i], *bounds[i]) for i in users}, slack)


def _encloses(problem: ExactProblem, figures: dict[int, tuple[Fraction, ...]], slack: Fraction) -> bool:
    """A comparison of balls is true only if it holds for all the numbers in them."""
    from flint import arb, fmpq

    def ball(number: Fraction) -> Any:
        return arb(fmpq(*number.as_integer_ratio()))

    alpha, gap, at_ends = ball(problem.alpha), ball(slack), []
    for c, r, t, low, high in (map(ball, each) for each in figures.values()):
        gap += abs(c / t**alpha - r) * abs((c / r) ** (1 / alpha) - t)
        at_ends += [(c / low**alpha - r) * (t - low), (r - c / high**alpha) * (high - t)]
    return all(product > gap and product > 0 for product in at_ends)


def _max_min(problem: ExactProblem, answer: ExactAnswer, t: ByUser) -> bool:
    """Each user counts in a sum that t maximises, and in which nobody stands higher. So it can rise only at the cost
    of someone who is no better off. The stated multipliers must be those of the lowest level.
    """
    standing, r = {i: t[i] / problem.weight[i] for i in t}, _unit_costs(problem, answer.multipliers)
    lowest = Dual(r, answer.multipliers)
    if not (_maximises(problem, lowest, t) and sum(r[i] * problem.weight[i] for i in t) == 1):
        return False
    if max(standing[i] for i in t if r[i]) > min(standing.values()):
        return False
    if answer.heights:
        return _heights_hold(problem, answer, t)
    held: set[int] = set()
    for dual in answer.duals:
        counted = [i for i, worth in dual.worth.items() if worth > 0]
        if counted and _maximises(problem, dual, t):
            level = max(standing[i] for i in counted)
            held.update(i for i in counted if standing[i] == level)
    return held == set(t)


def _heights_hold(problem: ExactProblem, answer: ExactAnswer, t: ByUser) -> bool:
    """The conditions of ``levels.py``, in one pass. A link's offer is its height, negated, and its unit price."""
    offer: dict[int, tuple[Any, Fraction]] = {}
    ends = {name: dict[int, Fraction]() for name in ("floor", "cap")}
    for row in problem.rows:
        if row.name in ends:
            ends[row.name][row.position] = abs(row.bound)
            continue
        if row.name != SUPPLY:
            return False
        height, price = answer.heights[row.position]
        full = sum(answer.shares[link] for link in row.terms) == row.bound
        if not (price == 0 if height == math.inf else full and price > 0):
            return False
        offer |= {link: (-height, price / problem.rate[link]) for link in row.terms}
    best: dict[int, tuple[Any, Fraction]] = {}
    for link, i in enumerate(problem.user):
        best[i] = min(offer[link], best.get(i, offer[link]))
    wish = {i: math.inf if best[i][0] == -math.inf else -best[i][0] * problem.weight[i] for i in t}
    return all(offer[link] == best[i] for link, i in enumerate(problem.user) if answer.shares[link]) and all(
        t[i] == min(max(wish[i], ends["floor"].get(i, 0)), ends["cap"].get(i, math.inf)) for i in t
    )
