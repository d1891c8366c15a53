"""Random choices that are the same on every platform, and in every release of Python and NumPy."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeVar

Item = TypeVar("Item")

SMALL_SHARES = sorted({Fraction(top, bottom) for bottom in (2, 3, 4, 5, 6, 8) for top in range(1, bottom)})


def digest(text: str) -> int:
    """The first 64 bits of the text's SHA-256."""
    return int.from_bytes(hashlib.sha256(text.encode(errors="backslashreplace")).digest()[:8], "big")


class Dice:
    """The n-th choice is the digest of a label and n. Neither ``random`` nor NumPy promises to keep its choices."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.throws = itertools.count()

    def pick(self, items: Sequence[Item]) -> Item:
        return items[digest(f"{self.label}/{next(self.throws)}") % len(items)]

    def whole(self, low: int, high: int) -> Fraction:
        """A whole number from ``low`` to ``high``, both included. It is a ``Fraction`` so that it divides exactly."""
        return Fraction(self.pick(range(low, high + 1)))

    def wholes(self, size: int, low: int, high: int) -> tuple[Fraction, ...]:
        return tuple(self.whole(low, high) for _ in range(size))

    def share(self) -> Fraction:
        return self.pick(SMALL_SHARES)

    def shuffled(self, items: Iterable[Item]) -> list[Item]:
        left = list(items)
        return [left.pop(self.pick(range(len(left)))) for _ in range(len(left))]
