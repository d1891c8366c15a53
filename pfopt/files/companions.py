"""The small files that go with a network: a number for each user or channel, and a rate table."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats
from pfopt._util.checks import as_float
from pfopt._util.text import count, listing, quote
from pfopt.errors import InputError
from pfopt.files.cells import Sheet
from pfopt.files.exact import as_written, typed_number
from pfopt.files.formats import cells_of, documents
from pfopt.files.layouts import margins
from pfopt.files.layouts.grid import Grid, to_grid
from pfopt.files.numbers import NUMBER, to_numbers
from pfopt.files.request import Request
from pfopt.files.source import KINDS, Source, open_source
from pfopt.table_heuristics import names
from pfopt.wlan.rate_table import RateTable

_RATE_TABLE = 'Give two columns under the header "snr,rate".'


class Quantity(NamedTuple):
    """A number that a file gives for each user or channel, and the values that it may have."""

    noun: str
    owner: str
    may_be_zero: bool = False
    may_be_infinite: bool = False
    has_default: bool = True  # whether a file may leave a label out

    def check(self, place: str, number: float, written: object) -> None:
        if (number > 0 or (number == 0 and self.may_be_zero)) and (number < math.inf or self.may_be_infinite):
            return
        valid = "a number, 0 or more" if self.may_be_zero else "a positive number"
        valid += ", or inf for no limit" * self.may_be_infinite
        raise InputError(f"{place}: the {self.noun} is {'missing' if written == '' else quote(written)}. Give {valid}.")

    def check_labels(self, name: str, given: Any, labels: Sequence[Any]) -> None:
        """Refuse a file whose numbers do not match the network's users or channels."""
        owner, known = self.owner, set(labels)
        if not isinstance(given, Mapping):
            if len(given) != len(labels):
                raise InputError(
                    f"{name} has {count(len(given), self.noun)} for {count(len(labels), owner)}. Give one for each."
                )
        elif unknown := [label for label in given if label not in known]:
            raise InputError(f"{name}: there is no {owner} {listing(unknown)}. The {owner}s are {listing(labels)}.")
        elif not self.has_default and (missing := [label for label in labels if label not in given]):
            raise InputError(f"{name} has no {self.noun} for {owner} {listing(missing)}. Give one for every {owner}.")


QUANTITIES = {
    "weight": Quantity("weight", "user", has_default=False),
    "supply": Quantity("supply", "channel", has_default=False),
    "floor": Quantity("floor", "user", may_be_zero=True),
    "cap": Quantity("cap", "user", may_be_infinite=True),
    "priority": Quantity("priority", "user"),
    "backhaul": Quantity("capacity", "channel", may_be_zero=True, may_be_infinite=True),
}


def _grid(source: Source, request: Request) -> Grid:
    if not isinstance(sheet := cells_of(source, request), Sheet):
        raise InputError(f"{source.name} is {KINDS[source.kind]}. Give this table as CSV or an Excel workbook.")
    return to_grid(sheet, request)


def _column(grid: Grid, first: int, j: int, request: Request, finite: bool = True) -> Floats:
    cells = grid.cells.at(slice(first, None), [j])
    return to_numbers(cells, [""], lambda i, _: grid.place(first + i, j), request, finite=finite)[:, 0]


def read_per_user(path: Any, what: str = "weight") -> Any:
    """Numbers by label from a table of two columns or a JSON object, or in order from one column or row.

    ``what`` is a key of ``QUANTITIES``. Each number is checked here, where its place in the file is known.
    """
    quantity, words = QUANTITIES[what], names.WEIGHT if what == "weight" else what
    wanted = "Give a label and its number on each line."
    source, request = open_source(path, wanted), Request(fractions=True, companion=wanted)
    if source.kind == "json":
        return _from_json(source.name, documents.parse(source, request), quantity)
    grid = _grid(source, request)
    rows, width = grid.kinds.shape
    titles = grid.cells.at(0).strings()
    named = names.find(titles, words) if grid.headed else None
    across = (rows == 1 and grid.kinds[0, 0] == NUMBER) or (rows == 2 and grid.headed and grid.kinds[1, 0] == NUMBER)
    if across and named is None and width > 1:
        grid, first, titles = grid.transpose(), 0, []
    else:
        first = int(grid.headed)
    width = grid.kinds.shape[1]
    if named is None and width > 2:
        raise InputError(f"{source.name} has {width} columns. Give two: a label, and its number.")
    j = width - 1 if named is None else named
    floats = _column(grid, first, j, request, finite=False)
    for row, (number, text) in enumerate(
        zip(floats.tolist(), grid.cells.at(slice(first, None), j).strings(), strict=True), first
    ):
        quantity.check(grid.place(row, j), number, text)
    numbers = as_written(grid.cells.at(slice(first, None), j), floats, request)
    if width == 1:
        # An array, since a list of one number would stand for all.
        return floats if all(isinstance(number, float) for number in numbers) else np.array(numbers, object)
    label = (
        names.find(titles, names.LONG_CHANNEL if quantity.owner == "channel" else names.USER, [j]) if first else None
    )
    label = int(j == 0) if label is None else label
    places = [(i, label) for i in range(first, len(grid.kinds))]
    labels = margins.checked_labels(grid, grid.cells.at(slice(first, None), label).strings(), quantity.owner, places)
    return dict(zip(labels, numbers, strict=True))


def _from_json(name: str, document: Any, quantity: Quantity) -> Any:
    """An object by label, a list in order, or one number. JSON can hold a fraction only as text."""

    def checked(place: str, written: Any) -> float | Fraction:
        number = written if type(written) in (int, float) else math.nan
        if isinstance(written, str):
            with contextlib.suppress(ValueError):
                number = typed_number(written)
        quantity.check(place, as_float(number), "" if written is None else written)
        return number

    if isinstance(document, dict):
        return {key: checked(f"{name}, {quantity.owner} {quote(key)}", each) for key, each in document.items()}
    if isinstance(document, list):
        return [checked(f"{name}, item {at}", each) for at, each in enumerate(document, 1)]
    return [checked(name, document)]


def read_rate_table(path: Any) -> RateTable:
    """A column of SNR and one of rates, in either order and perhaps among others. The header must name the SNR."""
    source, request = open_source(path, _RATE_TABLE), Request(companion=_RATE_TABLE)
    grid = _grid(source, request)
    titles = [title.casefold() for title in grid.cells.at(0).strings()]
    snr = [j for j, title in enumerate(titles) if "snr" in title or "sinr" in title]
    rate = names.find(titles, names.VALUE["rate"], snr)
    rate = 1 - snr[0] if rate is None and snr and len(titles) == 2 else rate
    if rate is None or len(snr) != 1 or not grid.headed:
        raise InputError(f"{source.name} is no rate table. {_RATE_TABLE}")
    thresholds = _column(grid, 1, snr[0], Request("snr", delimiter=request.delimiter, companion=_RATE_TABLE))
    try:
        return RateTable(tuple(np.nan_to_num(thresholds, nan=-np.inf)), tuple(_column(grid, 1, rate, request)))
    except InputError as error:
        raise InputError(str(error) if source.name in str(error) else f"{source.name}: {error}") from None
