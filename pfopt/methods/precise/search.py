"""The search for a proof: exact linear programs, and for a finite, positive alpha the interior-point method too."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from pfopt.methods.precise.barrier import Barrier
from pfopt.methods.precise.simplex import Dictionary
from pfopt.problem.exact import Dual, ExactAnswer, ExactProblem, Row, Vector

ByUser = dict[int, Fraction]
# The numbers of digits at which the throughputs are tried as fractions, beside those that the caller asks for.
_DIGITS_FOR_FRACTIONS = (8, 16, 40)
# If bounds fail their check, the method goes on for so many more digits.
_MORE_DIGITS = (0, 3, 10, 30, 80)
# Beyond this alpha, the exact powers of a fraction grow too long.
_LARGEST_EXACT_ALPHA = 100


class Search:
    """The linear programs have the problem's rows, then -T_i <= 0 for each user, and then one spare row.

    Attributes:
        part: the largest part of the negative bounds that can be met, up to 1. If it is less, ``farkas`` shows that.
        problem: the problem with those bounds scaled by that part, which is feasible.
    """

    def __init__(self, problem: ExactProblem, deadline: float = math.inf) -> None:
        self.deadline, self.iterations = deadline, 0
        self._user_row = {i: len(problem.rows) + at for at, i in enumerate(problem.weight)}
        of_user: dict[int, dict[int, Fraction]] = {i: {} for i in problem.weight}
        for link, i in enumerate(problem.user):
            of_user[i][link] = -problem.rate[link]
        rows = [(row.terms, max(row.bound, Fraction(0))) for row in problem.rows]
        rows += [*((terms, Fraction(0)) for terms in of_user.values()), ({}, Fraction(1))]
        self._feasible = Dictionary(rows, len(problem.rate), deadline)
        requirements = {r: -row.bound for r, row in enumerate(problem.rows) if row.bound < 0}
        self.part, multipliers = self._feasible.raise_by(requirements | {len(rows) - 1: Fraction(1)})
        self.farkas = multipliers[: len(problem.rows)]
        scaled = [row._replace(bound=row.bound * self.part) if row.bound < 0 else row for row in problem.rows]
        self.problem = problem._replace(rows=scaled)

    def _raise(self, program: Dictionary, targets: ByUser) -> tuple[Fraction, Dual]:
        """Add to these users' throughputs the largest multiple of their targets that can be had."""
        reached, multipliers = program.raise_by({self._user_row[i]: target for i, target in targets.items()})
        worth = {i: multipliers[r] for i, r in self._user_row.items() if multipliers[r]}
        return reached, Dual(worth, multipliers[: len(self.problem.rows)])

    def _shares(self, program: Dictionary) -> list[Fraction]:
        return program.solution(len(self.problem.rate))

    def starved(self) -> list[Dual]:
        """Duals whose users can get nothing. All the other users can have some throughput at once."""
        free, duals = dict.fromkeys(self.problem.weight, Fraction(1)), list[Dual]()
        while free:
            reached, dual = self._raise(self._feasible.copy(), free)
            if reached > 0:
                break
            free, duals = {i: one for i, one in free.items() if i not in dual.worth}, [*duals, dual]
        return duals

    def answers(self, digits: int, fractions: bool = True) -> Iterator[ExactAnswer]:
        """Answers to be checked, the most useful first. With ``fractions``, an exact optimum is sought."""
        if self.problem.alpha == math.inf:
            yield self._max_min()
        elif self.problem.alpha == 0:
            yield ExactAnswer(*self._most(self.problem.weight))
        else:
            yield from self._alpha_fair(digits, fractions)

    def _most(self, worth: ByUser) -> tuple[list[Fraction], list[Fraction]]:
        """The shares with the largest ``worth . T``, and their multipliers."""
        problem, program = self.problem, self._feasible.copy()
        total = program.add_row(
            {link: -worth[i] * problem.rate[link] for link, i in enumerate(problem.user) if i in worth}
        )
        multipliers = program.raise_by({total: Fraction(1)})[1]
        return self._shares(program), multipliers[: len(problem.rows)]

    def _max_min(self) -> ExactAnswer:
        """A user with a positive multiplier is held at its level in every optimum."""
        program, free, duals = self._feasible.copy(), dict(self.problem.weight), []
        while free:
            duals.append(dual := self._raise(program, free)[1])
            free = {i: priority for i, priority in free.items() if i not in dual.worth}
        # At a level of 0, a price can also fall on users without a multiplier, who then share in that level's worth.
        total = self._total_worth(duals[0].multipliers)
        return ExactAnswer(self._shares(program), [each / total for each in duals[0].multipliers], duals=duals)

    def _total_worth(self, multipliers: Vector) -> Fraction:
        """The users' priorities, each times the least that the rows charge it for a unit of throughput."""
        problem, charges = self.problem, {i: list[Fraction]() for i in self.problem.weight}
        priced = [(row.terms, each) for row, each in zip(problem.rows, multipliers, strict=True) if each]
        for link, i in enumerate(problem.user):
            charges[i].append(sum(terms.get(link, 0) * each for terms, each in priced) / problem.rate[link])
        return sum((problem.weight[i] * min(charges[i]) for i in charges), Fraction(0))

    def _alpha_fair(self, digits: int, fractions: bool) -> Iterator[ExactAnswer]:
        starved, problem = self.starved(), self.problem
        inner, kept_rows = _without_users(problem, {i for dual in starved for i in dual.worth})
        if not inner.weight:
            yield ExactAnswer(self._shares(self._feasible), [Fraction(0)] * len(problem.rows), duals=starved)
            return
        barrier = Barrier(inner, self.deadline)
        rational = fractions and problem.alpha.denominator == 1 and problem.alpha <= _LARGEST_EXACT_ALPHA
        # Beyond PF an optimum is seldom rational, so no digits are spent on that alone.
        stops = {digits, *(stop for stop in _DIGITS_FOR_FRACTIONS if stop < digits or problem.alpha == 1)}
        for stop in sorted(stops) if rational else ():
            near = barrier.run_until(stop)[0]
            guess = [_simple_fraction(throughput, stop) for throughput in near]
            if all(guess) and (answer := self._from_throughputs(dict(zip(inner.weight, guess, strict=True)))):
                yield answer
        for more in _MORE_DIGITS:
            near, inner_multipliers = barrier.run_until(digits + 1 + more)
            self.iterations, program = barrier.iterations, self._feasible.copy()
            # The interior point meets the rows only nearly. A vertex with nearly its throughputs meets them exactly.
            self._raise(program, dict(zip(inner.weight, near, strict=True)))
            multipliers = [Fraction(0)] * len(problem.rows)
            for r, multiplier in zip(kept_rows, inner_multipliers, strict=True):
                multipliers[r] = multiplier
            bounds = dict.fromkeys(problem.weight, (Fraction(0), Fraction(0)))
            bounds |= {i: _around(throughput, digits) for i, throughput in zip(inner.weight, near, strict=True)}
            yield ExactAnswer(self._shares(program), multipliers, bounds, starved)

    def _from_throughputs(self, throughput: ByUser) -> ExactAnswer | None:
        """If these throughputs are optimal, they maximise the sum that their own marginal utilities weigh."""
        problem, program = self.problem, self._feasible.copy()
        if self._raise(program, throughput)[0] != 1:
            return None
        marginal = {i: problem.weight[i] / each ** int(problem.alpha) for i, each in throughput.items()}
        return ExactAnswer(self._shares(program), self._most(marginal)[1])


def _without_users(problem: ExactProblem, users: set[int]) -> tuple[ExactProblem, list[int]]:
    """The problem on the other users' links, and the places of the rows that still have any."""
    place = {link: at for at, link in enumerate(link for link, i in enumerate(problem.user) if i not in users)}
    terms = [{place[link]: a for link, a in row.terms.items() if link in place} for row in problem.rows]
    kept = [r for r, each in enumerate(terms) if each]
    rows = [Row(*problem.rows[r][:2], terms[r], problem.rows[r].bound) for r in kept]
    weight = {i: c for i, c in problem.weight.items() if i not in users}
    return ExactProblem(
        [problem.user[k] for k in place], [problem.rate[k] for k in place], weight, problem.alpha, rows
    ), kept


def _last_place(number: Fraction, digits: int) -> Fraction:
    """The value of the last of so many significant digits."""
    return Fraction(10) ** (math.floor(math.log10(number.numerator) - math.log10(number.denominator)) + 1 - digits)


def _around(number: Fraction, digits: int) -> tuple[Fraction, Fraction]:
    """Two short decimals around a number, which differ by less than its part 10^-digits."""
    unit = _last_place(number, digits + 2)
    return (round(number / unit) - 4) * unit, (round(number / unit) + 4) * unit


def _simple_fraction(number: Fraction, digits: int) -> Fraction:
    """A fraction that shares these digits with the number, and is too short to do so by chance; or else 0."""
    guess = number.limit_denominator(math.isqrt(int(10 ** (digits - 1) / number)) + 1)
    return guess if abs(guess - number) * 10**digits <= number else Fraction(0)
