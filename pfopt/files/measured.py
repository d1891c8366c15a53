"""What every reader hands back: the values that a file holds, before they become rates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pfopt.arrays import Entries, Floats, Indices
from pfopt.errors import InputError
from pfopt.files import names
from pfopt.files.request import Request
from pfopt.text import count

NOT_HEARD = 100


class Measured(NamedTuple):
    """Finite values by row and column. ``place`` names where the value at an index stood in the file."""

    table: Entries
    place: Callable[[int], str]
    weights: Any = None
    model: str | None = None


def numbered(kind: str, size: int) -> list[str]:
    return [f"{kind}{number}" for number in range(1, size + 1)]


def present(values: Floats, request: Request) -> np.ndarray:
    return ~np.isnan(values) & (values != NOT_HEARD) if request.values == "rssi" else ~np.isnan(values)


def from_triples(
    name: str, table: Entries, place: Callable[[int], str], request: Request, weights: Any = None
) -> Measured:
    """Entries in any order, with NaN for no link and perhaps several for one pair."""
    if request.transpose:
        table = Entries(
            table.shape[::-1], table.column, table.row, table.value, table.sparse, table.columns, table.rows
        )
    keep, column, channels = present(table.value, request), table.column, table.columns
    shape = table.shape
    if 0 in shape:
        raise InputError(f"{name} names no user or no channel. Give at least one of each.")
    if request.channels is not None:
        labels: Sequence[Any] = channels or numbered("channel", shape[1])
        picked = sorted(names.select(name, list(map(str, labels)), request.channels, "--channels"))
        renumbered = np.full(shape[1], -1)
        renumbered[picked] = np.arange(len(picked))
        column, channels, shape = renumbered[column], [labels[k] for k in picked], (shape[0], len(picked))
        keep &= column >= 0
    kept = slice(None) if keep.all() else keep
    row, column, value = table.row[kept], column[kept], table.value[kept]
    rows, columns, values = _in_order(shape, row, column, value)
    if len(values) < len(value):
        medians, pairs = _medians(name, shape, row, column, value, request)
        rows, columns, values = _in_order(shape, *pairs, medians)
    ordered = Entries(shape, rows, columns, values, table.sparse, table.rows, channels)

    def origin(at: int) -> str:
        pair = np.flatnonzero((row == rows[at]) & (column == ordered.column[at]))
        return place(np.flatnonzero(keep)[pair[np.argmin(np.abs(value[pair] - ordered.value[at]))]])

    return Measured(ordered, origin, weights)


def _in_order(shape: tuple[int, int], row: Indices, column: Indices, value: Floats) -> tuple[Indices, Indices, Floats]:
    """Sorted by row and then column, with one entry a pair. Most files come with their rows in order."""
    from scipy.sparse import coo_array, csr_array

    if rows_in_order := bool((row[1:] >= row[:-1]).all()):
        row, start = row.astype(np.intp), np.zeros(shape[0] + 1, column.dtype)
        np.cumsum(np.bincount(row, minlength=shape[0]), out=start[1:])
        matrix = csr_array((value.copy(), column.copy(), start), shape=shape)
        matrix.sum_duplicates()
    else:
        matrix = coo_array((value, (row, column)), shape=shape).tocsr()
    if not rows_in_order or matrix.nnz < len(value):
        row = np.arange(shape[0]).repeat(np.diff(matrix.indptr))
    return row, matrix.indices.astype(np.intp), matrix.data


def _medians(
    name: str, shape: tuple[int, int], row: Indices, column: Indices, value: Floats, request: Request
) -> tuple[Floats, tuple[Indices, Indices]]:
    if request.values == "share":
        raise InputError(f"{name} gives a user two shares of one channel. Give each pair once.")
    key = row.astype(np.intp) * shape[1] + column
    order = np.lexsort((value, key))
    key, first, times = np.unique(key[order], return_index=True, return_counts=True)
    value = value[order]
    pairs = count(int((times > 1).sum()), "pair")
    request.notices.append(f"repeated measurements of {pairs} were combined by their median.")
    median = value[first + (times - 1) // 2] / 2 + value[first + times // 2] / 2
    # A negative rate must be reported, not outvoted.
    return median if request.survey else np.where(value[first] < 0, value[first], median), np.divmod(key, shape[1])
