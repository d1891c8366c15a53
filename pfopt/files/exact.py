"""Cells that no float spells, such as 5/3 or a decimal of 20 digits. Proofs need them as they were written."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from pfopt._util.arrays import Entries, Floats, Mask
from pfopt._util.exact import beyond_float
from pfopt.files.cells import Cells, matches
from pfopt.files.numbers import FLOAT_DIGITS, FRACTION, exact_value
from pfopt.files.request import Request

# Above this many cells to look at, the work waits until a proof asks for it.
_AT_ONCE = 10_000


def typed_number(text: str) -> float | Fraction:
    """A number in a flag or in JSON: a ``Fraction`` if no float spells it. Raises ``ValueError`` for other text."""
    if FRACTION.fullmatch(text := text.strip()):
        return beyond_float(Fraction(text)) or float(Fraction(text))
    number = float(text)
    return (beyond_float(Decimal(text)) if math.isfinite(number) and number else None) or number


def as_written(cells: Cells, values: Floats, request: Request) -> list[float | Fraction]:
    """The values that came from some cells, with a ``Fraction`` for each that its float does not spell."""
    numbers = values.tolist()
    for at in np.flatnonzero(_may_be_beyond(cells)).tolist():
        numbers[at] = _beyond(cells.at(at), numbers[at], request.decimal) or numbers[at]
    return numbers


def exact_entries(table: Entries, cells: Cells | None, request: Request) -> Mapping[tuple[int, int], Fraction] | None:
    """For ``Entries.exact``. ``cells`` has a cell for each entry, or the two whose mean it is."""
    if cells is None or not (chosen := _may_be_beyond(cells)).any():
        return None
    table = Entries(table.shape, table.row[chosen], table.column[chosen], table.value[chosen])
    entries = _DeferredEntries(table, cells.at(chosen), request.decimal)
    return entries if len(table.value) > _AT_ONCE else entries.found or None


@dataclass(frozen=True, eq=False)
class _DeferredEntries(Mapping[tuple[int, int], Fraction]):
    """A file of 17-digit floats would take many times as long to read if each became a ``Fraction`` at once."""

    table: Entries
    cells: Cells
    decimal: str | None

    @cached_property
    def found(self) -> dict[tuple[int, int], Fraction]:
        row, column, value = (array.tolist() for array in self.table[1:4])
        numbers = (_beyond(self.cells.at(at), each, self.decimal) for at, each in enumerate(value))
        return {(i, j): number for i, j, number in zip(row, column, numbers, strict=True) if number is not None}

    def __bool__(self) -> bool:
        """Whether there may be any, which is known without the work."""
        return len(self.table.value) > 0

    def __getitem__(self, pair: tuple[int, int]) -> Fraction:
        return self.found[pair]

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return iter(self.found)

    def __len__(self) -> int:
        return len(self.found)


def _may_be_beyond(cells: Cells) -> Mask:
    marked = (pc.binary_length(cells.texts).to_numpy() > FLOAT_DIGITS) | matches(cells.texts, "/[0-9]")
    return marked[cells.codes] if cells.codes.ndim == 1 else marked[cells.codes].any(axis=1)


def _beyond(cells: Cells, value: float, decimal: str | None) -> Fraction | None:
    """The mean of one cell or two, in the unit that ``value`` has, unless that float spells it."""
    if not value > 0 or math.isinf(value):
        return None
    parts = [exact_value(cells.texts[code].as_py(), decimal) for code in np.ravel(cells.codes).tolist()]
    number = sum(parts, Fraction(0)) / len(parts)
    # A change of unit is a factor with few digits, such as 0.008 from kB/s to Mbit/s.
    number *= Fraction(f"{value / number:.6g}")
    return beyond_float(number) if math.isclose(number, value, rel_tol=1e-14) else None
