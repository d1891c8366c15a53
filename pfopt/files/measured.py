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
    if request.channels is not None:
        labels: Sequence[Any] = channels or numbered("channel", shape[1])
        picked = sorted(names.select(name, list(map(str, labels)), request.channels, "--channels"))
        renumbered = np.full(shape[1], -1)
        renumbered[picked] = np.arange(len(picked))
        column, channels, shape = renumbered[column], [labels[k] for k in picked], (shape[0], len(picked))
        keep &= column >= 0
    origin = np.flatnonzero(keep)
    key = (table.row.astype(np.intp, copy=False) * shape[1] + column)[origin]
    if not (key[1:] > key[:-1]).all():
        order = np.argsort(key)
        key, origin = key[order], origin[order]
    value = table.value[origin]
    if (repeated := key[1:] == key[:-1]).any():
        if request.values == "share":
            raise InputError(f"{place(origin[1:][repeated][0])}: this pair has a share already. Give each pair once.")
        key, origin, value = _medians(key, origin, value, request)
    row, column = np.divmod(key, shape[1])
    return Measured(
        Entries(shape, row, column, value, table.sparse, table.rows, channels), lambda at: place(origin[at]), weights
    )


def _medians(key: Indices, origin: Indices, value: Floats, request: Request) -> tuple[Indices, Indices, Floats]:
    order = np.lexsort((value, key))
    origin, value = origin[order], value[order]
    key, first, times = np.unique(key, return_index=True, return_counts=True)
    request.notices.append(
        f"repeated measurements of {count(int((times > 1).sum()), 'pair')} were combined by their median."
    )
    median = value[first + (times - 1) // 2] / 2 + value[first + times // 2] / 2
    # A negative rate must be reported, not outvoted.
    return key, origin[first], median if request.survey else np.where(value[first] < 0, value[first], median)
