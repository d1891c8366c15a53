"""``--where COLUMN=VALUE``: keeping some of a table's rows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal, InvalidOperation

import numpy as np

from pfopt._util.arrays import Mask
from pfopt._util.labels import likeness
from pfopt._util.text import count, listing, quote
from pfopt.errors import InputError
from pfopt.files.layouts import picking
from pfopt.files.layouts.table import Table


def filtered(table: Table, conditions: Sequence[tuple[str, str]]) -> Table:
    """The rows that have, in each column that is named, one of the values that are given for it."""
    if not conditions:
        return table
    chosen: dict[int, Mask] = {}
    for name, value in conditions:
        j = picking.one(table.name, table.titles, name, "--where")
        chosen[j] = chosen.get(j, False) | _rows_with(table, j, value)
    kept = np.logical_and.reduce(list(chosen.values()))
    said = " and ".join(quote(f"{name}={value}") for name, value in conditions)
    if not kept.any():
        raise InputError(f"{table.name}: no row has {said} at once. Leave out a --where.")
    table.request.facts.append(f"{np.count_nonzero(kept):,} of {count(len(kept), 'row')}, where {said}")
    grid, rows = table.grid, np.append(np.ones(int(table.headed), np.bool_), kept)
    grid = replace(grid, cells=grid.cells.at(rows), lines=grid.lines[rows], filtered_by=frozenset(chosen))
    return Table(grid, table.headed, table.titles, table.request)


def _rows_with(table: Table, j: int, value: str) -> Mask:
    """A value matches as typed; or else in any case; or else as the same number. Commas part several values."""
    codes, array = table.cells(j).compact()
    texts, wanted = array.to_pylist(), []
    for part in [value] if value in texts else map(str.strip, value.split(",")):
        for form in (str, likeness, _number):
            target = form(part)
            if found := [code for code, text in enumerate(texts) if form(text) == target]:
                break
        if not np.isin(codes, found).any():
            raise InputError(
                f"{table.name}: no row has {quote(part)} in the column {quote(table.title([j]))}. "
                f"Give --where one of {listing(texts[1:])}."
            )
        wanted += found
    return np.isin(codes, wanted)


def _number(text: str) -> Decimal | float:
    """NaN, which equals nothing, for a text that is no number."""
    try:
        number = Decimal(text)
    except InvalidOperation:
        return math.nan
    return number if number.is_finite() else math.nan
