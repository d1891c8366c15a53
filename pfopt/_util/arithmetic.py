"""Read a number that a student typed, such as ``2/3``, ``T = 5.4 Mbit/s`` or ``2log(2)``.

The text is parsed by the small grammar below and never reaches Python's compiler. Sums, products and whole powers of
rational numbers stay exact. A comma is a decimal point, and ``log`` is the natural logarithm.

    sum     = product (("+" | "-") product)*
    product = signed (("*" | "/") signed | power)*      a power that follows without an operator multiplies
    signed  = ("+" | "-")* power
    power   = atom "%"? ("^" signed)?
    atom    = number | constant | "(" sum ")" | function "(" sum ")" | function number
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from pfopt.errors import InputError

Number = Fraction | float

# No answer needs more, and together they bound the time, the memory and the depth of recursion.
MOST_CHARACTERS = 1000
MOST_NESTING = 50
MOST_BITS = 4096

_FUNCTIONS = {"log": math.log, "ln": math.log, "exp": math.exp, "sqrt": math.sqrt}
_CONSTANTS = {"e": math.e, "pi": math.pi, "inf": math.inf, "nan": math.nan}
_SPELLINGS = {
    "**": "^",
    ",": ".",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{MULTIPLICATION SIGN}": "*",
    "\N{MIDDLE DOT}": "*",
    "\N{DIVISION SIGN}": "/",
    "\N{FRACTION SLASH}": "/",
    "\N{GREEK SMALL LETTER PI}": "pi",
    "\N{SQUARE ROOT}": "sqrt",
}
_DIGITS = "[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:e[-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|[a-z]+|\S")
_NAME_BEFORE = re.compile(r"\A(?:\\?[^\W\d][\w*'^.()\[\]{}]*\s*)?[=\N{ALMOST EQUAL TO}]")
# Only units that leave the number as it is. Any other, such as kbit/s, is refused.
_UNIT_AFTER = re.compile(r"(?<![a-z])(?:mbits?/s|mb/s|mbps|nats?)\Z")


@dataclass(frozen=True)
class Typed:
    """A number as it was typed.

    ``value`` is a ``Fraction`` unless it needed a function, a constant or very many digits. If the text was one
    decimal or whole number, ``last_place`` is the worth of its last digit and ``digits`` counts its significant
    digits: 1/100 and 2 for ``0.44``. Otherwise both are 0.
    """

    value: Number
    last_place: Fraction = Fraction(0)
    digits: int = 0

    def is_rounding_of(self, expected: Number) -> bool:
        """Whether this is a decimal that ``expected`` rounds to. ``digits`` tells whether it is long enough.

        >>> [parse(text).is_rounding_of(Fraction(4, 9)) for text in ("0.44", "44.4%", "0.45", "0.440", "0", "11/25")]
        [True, True, False, False, False, False]
        """
        if not self.digits or not math.isfinite(expected):
            return False
        return 2 * abs(Fraction(self.value) - Fraction(expected)) <= self.last_place


def parse(text: str) -> Typed:
    """The value of an arithmetic expression. Any other text raises ``InputError``, which never repeats the text.

    >>> parse("T = 27/5 Mbit/s").value, round(parse("2log(2)").value, 3)
    (Fraction(27, 5), 1.386)
    """
    if len(text) > MOST_CHARACTERS:
        raise _refusal("it is too long")
    text = text.strip().lower()
    for spelling, meaning in _SPELLINGS.items():
        text = text.replace(spelling, meaning)
    tokens = _TOKEN.findall(_UNIT_AFTER.sub("", _NAME_BEFORE.sub("", text)))
    try:
        value = _Parser(tokens).whole()
    except InputError:
        raise
    except ZeroDivisionError:
        raise _refusal("it divides by 0") from None
    except ArithmeticError:
        raise _refusal("it is too large") from None
    except ValueError:
        raise _refusal("it has no real value") from None
    return _with_precision(value, tokens)


def _refusal(cause: str = "it is not arithmetic") -> InputError:
    return InputError(f"That is no number: {cause}. Type one such as 1.5, 2/3 or log(2).")


def _with_precision(value: Number, tokens: list[str]) -> Typed:
    unsigned = tokens[1:] if tokens[0] in ("+", "-") else tokens
    if not (isinstance(value, Fraction) and value and unsigned[1:] in ([], ["%"])):
        return Typed(value)
    _, digits, exponent = Decimal(unsigned[0]).as_tuple()
    return Typed(value, Fraction(10) ** int(exponent) / (100 if unsigned[1:] else 1), len(digits))


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _bounded(value: Number) -> Number:
    """The value, or its float if it has too many digits. Beyond the range of floats this raises OverflowError."""
    rounded = float(value)
    return value if isinstance(value, Fraction) and _bits(value) <= MOST_BITS else rounded


def _literal(token: str) -> Number:
    exponent = int(token.partition("e")[2] or 0)
    if abs(exponent) > MOST_CHARACTERS:
        raise _refusal("its exponent is too large")
    return _bounded(Fraction(Decimal(token)))


def _raised(base: Number, exponent: Number) -> Number:
    is_whole = isinstance(exponent, Fraction) and exponent.denominator == 1
    if is_whole and isinstance(base, Fraction) and _bits(base) * abs(int(exponent)) <= MOST_BITS:
        return _bounded(base ** int(exponent))
    return math.pow(base, exponent)


class _Parser:
    """Recursive descent, with one method for each rule of the grammar."""

    def __init__(self, tokens: list[str]) -> None:
        # The next token is the last, and "" marks the end of the text.
        self.tokens = ["", *reversed(tokens)]
        self.nesting = 0

    def take(self, *wanted: str) -> str:
        """Remove and return the next token if it is one of these."""
        return self.tokens.pop() if self.tokens[-1] in wanted else ""

    def whole(self) -> Number:
        value = self.sum()
        if self.tokens[-1]:
            raise _refusal()
        return value

    def sum(self) -> Number:
        value = self.product()
        while sign := self.take("+", "-"):
            value = _bounded(value + self.product() if sign == "+" else value - self.product())
        return value

    def product(self) -> Number:
        value = self.signed()
        while True:
            if self.take("/"):
                value = _bounded(value / self.signed())
            # A number never multiplies without an operator: "1 1/2" and "1 000" mean something else.
            elif self.take("*") or self.tokens[-1] in ("(", *_FUNCTIONS, "e", "pi"):
                value = _bounded(value * self.signed())
            else:
                return value

    def signed(self) -> Number:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        self.nesting += 1
        if self.nesting > MOST_NESTING:
            raise _refusal("it is nested too deeply")
        value = self.power()
        self.nesting -= 1
        return -value if negative else value

    def power(self) -> Number:
        value = self.atom()
        if self.take("%"):
            value /= 100
        return _raised(value, self.signed()) if self.take("^") else value

    def atom(self) -> Number:
        if name := self.take(*_CONSTANTS):
            return _CONSTANTS[name]
        if name := self.take(*_FUNCTIONS):
            if self.tokens[-1] == "(":
                return _FUNCTIONS[name](self.bracketed())
            argument = self.number()
            # "log2(8)" names a base, and is not 8 log(2).
            if self.tokens[-1] == "(":
                raise _refusal("log is the natural logarithm, and takes no base")
            return _FUNCTIONS[name](argument)
        return self.bracketed() if self.tokens[-1] == "(" else self.number()

    def bracketed(self) -> Number:
        self.take("(")
        value = self.sum()
        if not self.take(")"):
            raise _refusal()
        return value

    def number(self) -> Number:
        if not _NUMBER.fullmatch(self.tokens[-1]):
            raise _refusal()
        return _literal(self.tokens.pop())
