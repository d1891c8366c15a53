"""A primal-dual interior-point method for a finite, positive alpha, in as many digits as it needs.

The unknowns are the shares x, the rows' slacks s, their multipliers z and y, and the value v of a unit of each user's
throughput. Newton's method follows the solutions of

    A'y - B'v = z,    A x + s = b,    B x = (c / v)^(1 / alpha),    x z = s y = mu

as mu falls. It needs no active set, so ties do no harm. The two linear residuals fall only as fast as mu does, which
keeps the multipliers bounded where the rows leave no interior. Numbers are the midpoints of python-flint's balls.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq

from pfopt._util.arrays import Floats, Indices
from pfopt._util.digits import working_digits
from pfopt.problem.exact import ExactProblem

MOST_ITERATIONS = 2000
# Digits beyond three times the decimal orders by which the gap lies below the largest spending, or below the first gap.
# The latter counts where the rows leave no interior, since their slacks then shrink as the gap does.
_SPARE_DIGITS = 50
# One iteration aims to shrink mu by a factor between these two, unless the last step was short.
_BOLDEST, _MOST_TIMID = 1e-8, 0.5
# A step goes this part of the way to the boundary, or further when mu is falling fast.
_TO_BOUNDARY = 0.9
# No product x z or s y falls below this part of their mean. Further from the central path, steps become short.
_NEIGHBOURHOOD = 0.02
# A search for a step that gets this short has broken down, and would never end.
_SHORTEST_STEP = 1e-300

Balls = np.ndarray
_midpoints = np.frompyfunc(arb.mid, 1, 1)


def _balls(numbers: Iterable[Any]) -> Balls:
    return np.array([arb(fmpq(*number.as_integer_ratio())).mid() for number in numbers], object)


def _floats(numbers: Balls) -> Floats:
    return np.array([float(each) for each in numbers])


def _sums(group: Indices, terms: Balls, size: int) -> Balls:
    total = np.full(size, arb(0), object)
    np.add.at(total, group, terms)
    return total


def _log10(number: Any) -> float:
    return float(number.log()) / math.log(10)


def to_fraction(number: Any, digits: int) -> Fraction:
    """A positive number, to that many significant digits."""
    shift = digits - math.floor(_log10(number))
    mantissa, exponent = number.mid().man_exp()
    return round(int(mantissa) * Fraction(2) ** int(exponent) * Fraction(10) ** shift) / Fraction(10) ** shift


class Point(NamedTuple):
    """``u`` has the users' values, and then the rows' multipliers."""

    x: Balls
    z: Balls
    s: Balls
    u: Balls


class Barrier:
    """G stacks -B on A. Its entries are ``entry[k]``, in ``row[k]`` and ``link[k]``."""

    def __init__(self, problem: ExactProblem, deadline: float) -> None:
        self.problem, self.deadline, self.iterations = problem, deadline, 0
        self.users, self.links = len(problem.weight), len(problem.rate)
        self.size, place = self.users + len(problem.rows), {i: at for at, i in enumerate(problem.weight)}
        triples = [(place[i], link, -problem.rate[link]) for link, i in enumerate(problem.user)]
        triples += [(self.users + r, link, a) for r, row in enumerate(problem.rows) for link, a in row.terms.items()]
        self.row, self.link = (np.array(part) for part in list(zip(*triples, strict=True))[:2])
        self._exact_entries = [a for _, _, a in triples]
        # Newton's equations are solved for the links or for the rows, whichever are fewer.
        self.for_links = self.links <= self.size
        shared = self.row if self.for_links else self.link
        members = [np.flatnonzero(shared == each) for each in np.unique(shared)]
        self._pairs = np.concatenate([np.reshape(np.meshgrid(each, each), (2, -1)) for each in members], axis=1)
        self.digits = 0
        with working_digits(_SPARE_DIGITS):
            self._read_data(_SPARE_DIGITS)
            self.point = self._start()
            self._step, self._misfit, self._first_gap = 1.0, 0.0, self._gap()

    def _read_data(self, digits: int) -> None:
        problem, self.digits = self.problem, digits
        self.entry, self.bound = _balls(self._exact_entries), _balls(row.bound for row in problem.rows)
        self.weight, self.alpha = _balls(problem.weight.values()), _balls([problem.alpha])[0]
        self._products = self.entry[self._pairs[0]] * self.entry[self._pairs[1]]

    def _times(self, x: Balls) -> Balls:
        return _sums(self.row, self.entry * x[self.link], self.size)

    def _transposed(self, u: Balls) -> Balls:
        return _sums(self.link, self.entry * u[self.row], self.links)

    def _start(self) -> Point:
        """Small shares that fit the rows of capacity, with every product x z and s y at the largest spending."""
        reach = _sums(self.row, abs(self.entry), self.size)[self.users :]
        x = np.full(self.links, arb("inf"), object)
        for r, link in zip(self.row[self.links :] - self.users, self.link[self.links :], strict=True):
            if self.bound[r] > 0:
                x[link] = min(x[link], (self.bound[r] / reach[r] / 2).mid())
        gross = _sums(self.row, abs(self.entry) * x[self.link], self.size)
        throughput, s = gross[: self.users], gross[self.users :] + abs(self.bound)
        value = self.weight / throughput**self.alpha
        mu = max(_midpoints(value * throughput))
        return Point(*map(_midpoints, (x, mu / x, s, np.append(value, mu / s))))

    def _gap(self) -> arb:
        x, z, s, u = self.point
        return x @ z + s @ u[self.users :]

    def run_until(self, decimals: int) -> tuple[list[Fraction], list[Fraction]]:
        """The throughputs and the multipliers, once the gap should pin each throughput to so many significant digits.

        Raises:
            TimeoutError: at the deadline.
            ArithmeticError: if the method breaks down.
        """
        while True:
            with working_digits(self.digits):
                u, throughput = self.point.u, -self._times(self.point.x)[: self.users]
                spending, gap = _midpoints(u[: self.users] * throughput), self._gap()
                below_poorest = _log10(min(spending) * min(self.alpha, arb(1)) / gap)
                below_richest = max(_log10(max(spending) / gap), 0.0)
                orders = max(below_richest, _log10(self._first_gap / gap))
                if below_poorest > 2 * decimals + 2 and self._misfit < 10 ** -min(decimals + 1, 300):
                    kept = int(below_richest) + 10
                    return [to_fraction(t, kept) for t in throughput], [
                        to_fraction(y, kept + 10) for y in u[self.users :]
                    ]
            if time.perf_counter() > self.deadline:
                raise TimeoutError
            if self.iterations >= MOST_ITERATIONS or not math.isfinite(orders):
                raise ArithmeticError
            digits = max(self.digits, 50 * math.ceil((3 * orders + _SPARE_DIGITS) / 50))
            with working_digits(digits):
                if digits > self.digits:
                    self._read_data(digits)
                self._iterate()

    def _iterate(self) -> None:
        """One Newton step. The direction is linear in the target for mu, so one solve serves every target."""
        (x, z, s, u), users = self.point, self.users
        (v, y), used = np.split(u, [users]), self._times(x)
        throughput, mu = -used[:users], (x @ z + s @ y) / (len(x) + len(s))
        primal, dual = self.bound - used[users:] - s, self._transposed(u) - z
        misfit = np.array([each.log() for each in self.weight / v]) / self.alpha - [t.log() for t in throughput]

        # With du = W G dx + h, the equations become (Z / X + G' W G) dx = right.
        w = np.append(self.alpha * v / throughput, y / s)
        h = [np.append(self.alpha * v * misfit, -y - y * primal / s), np.append(0 * v, (mu + y * primal) / s)]
        right = [-dual - self._transposed(h[0]) - z, dual - self._transposed(h[1]) + mu / x]
        moves = []
        for (dx, du), its_h, sign, target in zip(self._solve(z / x, w, right), h, (1, -1), (-z, mu / x), strict=True):
            ds = sign * primal - self._times(dx)[users:]
            moves.append(np.concatenate([dx, target - z / x * dx, ds, du + its_h]))
        here = np.concatenate(self.point)

        self._misfit = max(abs(float(each)) for each in misfit)
        blocked = 1 - 1 / max(1.0, -_floats(moves[0] / here).min())
        sigma = max(min(blocked**2, _MOST_TIMID), (1 - self._step) ** 2, _BOLDEST)
        # While a throughput is far from its user's demand, mu waits for it.
        sigma = max(sigma, min(self._misfit / 2 + self._misfit**2, 1.0))
        # The two moves can be huge and nearly opposite, so they are added before they are rounded to floats.
        move, products = moves[0] + sigma * moves[1], _floats(np.append(x * z, s * y) / mu)
        self._step = self._step_length(_floats(move / here), products, max(_TO_BOUNDARY, 1 - sigma / 2))
        there = _midpoints(here + self._step * move)
        self.point, self.iterations = Point(*np.split(there, np.cumsum([len(x), len(x), len(s)]))), self.iterations + 1

    def _step_length(self, change: Floats, products: Floats, to_boundary: float) -> float:
        """The longest step along these relative changes after which no product is far below the mean."""
        step, rows = 1 / max(1.0, -change.min() / to_boundary), len(self.bound)
        x, z, s, _, y = np.split(change, np.cumsum([self.links, self.links, rows, self.users]))
        primal, dual = np.append(x, s), np.append(z, y)
        least = min(_NEIGHBOURHOOD, products.min() / 2)
        while (after := products * (1 + step * primal) * (1 + step * dual)).min() < least * after.mean():
            step *= 0.9
            if step < _SHORTEST_STEP:
                raise ArithmeticError
        return float(step)

    def _solve(self, d: Balls, w: Balls, right: list[Balls]) -> list[tuple[Balls, Balls]]:
        """dx and W G dx, where (D + G' W G) dx = right: directly, or by Woodbury's identity."""
        if self.for_links:
            return [(dx, w * self._times(dx)) for dx in self._solve_normal(self.link, w[self.row], d, right)]
        inner = self._solve_normal(self.row, (1 / d)[self.link], 1 / w, [self._times(each / d) for each in right])
        return [((each - self._transposed(du)) / d, du) for each, du in zip(right, inner, strict=True)]

    def _solve_normal(self, place: Indices, factor: Balls, diagonal: Balls, right: list[Balls]) -> list[Balls]:
        size, (one, other) = len(diagonal), self._pairs
        matrix = _sums(place[one] * size + place[other], self._products * factor[one], size**2).reshape(size, size)
        matrix[np.diag_indices(size)] += diagonal
        solved = arb_mat(matrix.tolist()).solve(arb_mat(np.transpose(right).tolist()), algorithm="approx")
        return list(np.array(solved.tolist(), object).T)
