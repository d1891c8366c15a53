"""The small files that go with a network: weights, supplies and a rate table."""

from __future__ import annotations

from typing import Any

import numpy as np

from pfopt._util.arrays import Floats
from pfopt.errors import InputError
from pfopt.files.cells import Sheet
from pfopt.files.exact import as_written
from pfopt.files.formats import cells_of, documents
from pfopt.files.layouts import margins
from pfopt.files.layouts.grid import Grid, to_grid
from pfopt.files.numbers import NUMBER, to_numbers
from pfopt.files.request import Request
from pfopt.files.source import KINDS, Source, open_source
from pfopt.table_heuristics import names
from pfopt.wlan.rate_table import RateTable

_RATE_TABLE = 'Give two columns under the header "snr,rate".'


def _grid(source: Source, request: Request) -> Grid:
    if not isinstance(sheet := cells_of(source, request), Sheet):
        raise InputError(f"{source.name} is {KINDS[source.kind]}. Give this table as CSV or an Excel workbook.")
    return to_grid(sheet, request)


def _column(grid: Grid, first: int, j: int, request: Request) -> Floats:
    return to_numbers(grid.cells.at(slice(first, None), [j]), [""], lambda i, _: grid.place(first + i, j), request)[
        :, 0
    ]


def read_per_user(path: Any, words: str = names.WEIGHT) -> Any:
    """Numbers by label from a table of two columns or a JSON object, or in order from one column or row."""
    source, request = open_source(path, "Give a label and its number on each line."), Request(fractions=True)
    if source.kind == "json":
        return documents.parse(source, request)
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
    floats = _column(grid, first, j, request)
    numbers = as_written(grid.cells.at(slice(first, None), j), floats, request)
    if width == 1:
        # An array, since a list of one number would stand for all.
        return floats if all(isinstance(number, float) for number in numbers) else np.array(numbers, object)
    label = (
        names.find(titles, names.LONG_CHANNEL if words in ("supply", "backhaul") else names.USER, [j])
        if first
        else None
    )
    label = int(j == 0) if label is None else label
    places = [(i, label) for i in range(first, len(grid.kinds))]
    labels = margins.checked_labels(grid, grid.cells.at(slice(first, None), label).strings(), "user", places)
    return dict(zip(labels, numbers, strict=True))


def read_rate_table(path: Any) -> RateTable:
    """A column of SNR and one of rates, in either order and perhaps among others. The header must name the SNR."""
    source, request = open_source(path, _RATE_TABLE), Request()
    grid = _grid(source, request)
    titles = [title.casefold() for title in grid.cells.at(0).strings()]
    snr = [j for j, title in enumerate(titles) if "snr" in title or "sinr" in title]
    rate = names.find(titles, names.VALUE["rate"], snr)
    rate = 1 - snr[0] if rate is None and snr and len(titles) == 2 else rate
    if rate is None or len(snr) != 1 or not grid.headed:
        raise InputError(f"{source.name} is no rate table. {_RATE_TABLE}")
    thresholds = _column(grid, 1, snr[0], Request("snr", delimiter=request.delimiter))
    try:
        return RateTable(tuple(np.nan_to_num(thresholds, nan=-np.inf)), tuple(_column(grid, 1, rate, request)))
    except InputError as error:
        raise InputError(str(error) if source.name in str(error) else f"{source.name}: {error}") from None
