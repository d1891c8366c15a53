"""Whether a claim about a proof is false beyond doubt.

A claim may compare a proof's fractions with floats that have been rounded, or with bounds on an irrational optimum.
So it is run again on numbers that carry their uncertainty. Each comparison that the uncertainty leaves open is answered
both ways in turn, and the claim is false only if it is false every time.
"""

from __future__ import annotations

import math
import operator
import random
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from numbers import Rational, Real
from typing import Any

import numpy as np

from pfopt.theory.proof import Proof
from pfopt.theory.proof_text import real_shares

# A float in a claim may be off by this part, unless it is as short as 2.5 or 1,000.
ROUNDING = Fraction(1, 10**12)
_SHORT = 2**24
# A claim that has not held after this many ways of answering counts as undecided.
MOST_RUNS = 512
# A claim that turns the numbers into floats is also run with those floats moved by each of these parts, both ways.
_MOVES = (2e-16, 5e-16, 1e-12)
_RUNS_A_MOVE = 16


@dataclass
class _Run:
    """One run of a claim. The open comparisons get the ``answers`` in turn, and then ``True``."""

    answers: list[bool]
    move: Callable[[], float] = lambda: 0.0
    asked: list[bool] = field(default_factory=list)
    made_floats: bool = False


_run: ContextVar[_Run] = ContextVar("run")


class Uncertain(Fraction):
    """A number that is known to within ``radius``."""

    radius: Any

    def __new__(cls, value: Any, radius: Any = 0) -> Uncertain:
        number = super().__new__(cls, value)
        number.radius = radius
        return number

    @property
    def _value(self) -> Fraction:
        return Fraction(self.numerator, self.denominator)

    def __float__(self) -> float:
        value = float(self._value)
        if (run := _run.get(None)) is None or not (self.radius or _is_rounded(value)):
            return value
        run.made_floats = True
        return value * (1 + run.move())

    def __neg__(self) -> Uncertain:
        return Uncertain(-self._value, self.radius)

    def __abs__(self) -> Uncertain:
        return Uncertain(abs(self._value), self.radius)

    def __pow__(self, power: Any, modulo: None = None) -> Any:
        result = self._value**power
        if not isinstance(result, Real) or not self._value:
            return result
        grown = abs(result * power) * 2 * self.radius / abs(self._value)
        return _uncertain(result) + Uncertain(0, Fraction(grown))

    def __bool__(self) -> bool:
        return self != 0

    __hash__ = Fraction.__hash__


def _is_rounded(value: float) -> bool:
    return not (math.frexp(value)[0] * _SHORT).is_integer()


def _uncertain(number: Any) -> Any:
    """``None`` for anything but a finite real number."""
    if isinstance(number, Uncertain):
        return number
    if isinstance(number, Rational):
        return Uncertain(Fraction(int(number.numerator), int(number.denominator)))
    if not (isinstance(number, Real) and math.isfinite(number)):
        return None
    value = Fraction(float(number))
    return Uncertain(value, abs(value) * ROUNDING * _is_rounded(float(number)))


def _radius(operation: Any, a: Uncertain, b: Uncertain) -> Any:
    if operation in (operator.add, operator.sub):
        return a.radius + b.radius
    of_product = abs(a._value) * b.radius + abs(b._value) * a.radius + a.radius * b.radius
    if operation is operator.mul:
        return of_product
    room = abs(b._value) - b.radius
    return of_product / abs(b._value) / room if room > 0 else math.inf


def _arithmetic(operation: Any, reflected: bool) -> Callable[[Uncertain, Any], Any]:
    def method(self: Uncertain, other: Any) -> Any:
        if (number := _uncertain(other)) is None:
            operands = (other, self._value) if reflected else (self._value, other)
            return NotImplemented if isinstance(other, np.ndarray) else operation(*operands)
        a, b = (number, self) if reflected else (self, number)
        return Uncertain(operation(a._value, b._value), _radius(operation, a, b))

    return method


def _comparison(operation: Any) -> Callable[[Uncertain, Any], Any]:
    def method(self: Uncertain, other: Any) -> Any:
        if (number := _uncertain(other)) is None:
            return NotImplemented if isinstance(other, np.ndarray) else operation(self._value, other)
        radius, run = self.radius + number.radius, _run.get(None)
        if run is None or not radius or self is number or abs(self._value - number._value) > radius:
            return operation(self._value, number._value)
        run.asked.append(run.answers[len(run.asked)] if len(run.asked) < len(run.answers) else True)
        return run.asked[-1]

    return method


for _name in ("add", "sub", "mul", "truediv"):
    setattr(Uncertain, f"__{_name}__", _arithmetic(vars(operator)[_name], False))
    setattr(Uncertain, f"__r{_name}__", _arithmetic(vars(operator)[_name], True))
for _name in ("lt", "le", "eq", "ne", "ge", "gt"):
    setattr(Uncertain, f"__{_name}__", _comparison(vars(operator)[_name]))


def with_uncertainty(proof: Proof) -> Proof:
    """Bounds give the throughputs' radii. No bound is proved for the other figures, so theirs are far wider."""

    def vector(values: Any, radii: Any) -> np.ndarray:
        return np.array([Uncertain(*each) for each in np.broadcast(values, radii)], dtype=object)

    widths = np.maximum(proof.high - proof.throughput, proof.throughput - proof.low)
    loose = 0 if proof.exact else ROUNDING * 1000
    money = loose * max(1, *proof.prices, *(dual.max(initial=0) for dual in proof.duals.values()))
    view = replace(
        proof,
        shares={pair: Uncertain(share, loose) for pair, share in real_shares(proof).items()},
        throughput=vector(proof.throughput, widths),
        prices=vector(proof.prices, money),
        duals={name: vector(dual, money) for name, dual in proof.duals.items()},
        low=vector(proof.low, 0),
        high=vector(proof.high, 0),
    )
    # These are about the proof itself, which has no uncertainty.
    vars(view).update(check=proof.check, to_solution=proof.to_solution)
    return view


def surely_false(claim: Callable[[Proof], object], proof: Proof) -> bool:
    """For a claim that came out false on the proof's own numbers."""
    view, signs = with_uncertainty(proof), random.Random(0)

    def holds(run: _Run) -> bool:
        token = _run.set(run)
        try:
            return bool(claim(view))
        finally:
            _run.reset(token)

    answers: list[bool] = []
    for _ in range(MOST_RUNS):
        if holds(run := _Run(answers)):
            return False
        # The next way of answering, in the order of a depth-first search.
        answers = run.asked
        while answers and not answers[-1]:
            answers.pop()
        if not answers:
            break
        answers[-1] = False
    else:
        return False
    choices = (
        [[size] for size in _MOVES]
        + [[-size] for size in _MOVES]
        + [[-size, 0, size] for size in _MOVES] * _RUNS_A_MOVE
    )
    return not (run.made_floats and any(holds(_Run([], partial(signs.choice, moves))) for moves in choices))
