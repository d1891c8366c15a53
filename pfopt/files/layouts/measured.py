"""What every layout hands back: the values that a file holds, before they become rates."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Entries, Floats, Mask
from pfopt.errors import InputError
from pfopt.files.advice import NOT_HEARD, UNKNOWN
from pfopt.files.cells import Cells
from pfopt.files.layouts import picking
from pfopt.files.request import Request


class Measured(NamedTuple):
    """Finite values by row and column. ``place`` names where the value at an index stood in the file.

    ``weights`` and ``supply`` are in order, or by label. ``about_repeats`` gives a sentence on the column that tells
    apart the entries of one pair, or nothing. ``cells`` has each entry's text, if a float may not spell it.
    """

    name: str
    table: Entries
    place: Callable[[int], str]
    weights: Any = None
    supply: Any = None
    model: str | None = None
    about_repeats: Callable[[], str] = str
    cells: Cells | None = None

    def only(self, kept: Mask) -> Measured:
        """With some of the entries."""
        if kept.all():
            return self
        table, place = self.table, self.place
        table = table._replace(row=table.row[kept], column=table.column[kept], value=table.value[kept])
        cells = self.cells and self.cells.at(kept)
        return self._replace(table=table, place=lambda at: place(np.flatnonzero(kept)[at]), cells=cells)

    def labels(self, kind: str) -> Sequence[Any]:
        across = kind == "channel"
        return (self.table.columns if across else self.table.rows) or numbered(kind, self.table.shape[across])

    def without(self, kind: str, gone: Sequence[int]) -> Measured:
        """Without some users or channels, and their weights or supplies."""
        if len(gone) == 0:
            return self
        across, old = kind == "channel", list(self.labels(kind))
        kept = np.ones(len(old), np.bool_)
        kept[list(gone)] = False
        index, side, extra = ("column", "columns", "supply") if across else ("row", "rows", "weights")
        left = self.only(kept[getattr(self.table, index)])
        labels, beside = [old[at] for at in np.flatnonzero(kept).tolist()], getattr(self, extra)
        if isinstance(beside, Mapping):
            dropped = {old[at] for at in gone}
            beside = {label: value for label, value in beside.items() if label not in dropped}
        elif isinstance(beside, list | np.ndarray) and len(beside) == len(old):
            beside = [value for value, stays in zip(beside, kept, strict=True) if stays]
        shape = (self.table.shape[0], len(labels)) if across else (len(labels), self.table.shape[1])
        changes: dict[str, Any] = {index: (np.cumsum(kept) - 1)[getattr(left.table, index)], side: labels}
        return left._replace(table=left.table._replace(shape=shape, **changes), **{extra: beside})

    def picked(self, kind: str, words: Sequence[str] | None) -> Measured:
        if words is None:
            return self
        labels = list(map(str, self.labels(kind)))
        chosen = set(picking.select(self.name, labels, words, f"--{kind}s"))
        return self.without(kind, [at for at in range(len(labels)) if at not in chosen])


def numbered(kind: str, size: int) -> list[str]:
    return [f"{kind}{number}" for number in range(1, size + 1)]


def in_decibels(values: Floats, request: Request) -> Floats:
    """Signal strengths in dB or dBm, with NaN for what stands for no link. Rates stay as they are."""
    if request.form == "linear":
        return 10 * np.log10(np.where(values > 0, values, np.nan))
    if request.form == "unsigned":
        values = np.where(values == 0, np.nan, -values)
    return np.where((values == NOT_HEARD) | (values == UNKNOWN), np.nan, values) if request.values == "rssi" else values


def from_triples(measured: Measured, request: Request) -> Measured:
    """From entries in any order, with NaN for no link and perhaps several for one pair."""
    table = measured.table
    if request.transpose:
        turned = Entries(table.shape[::-1], table.column, table.row, table.value, table.sparse)
        measured = measured._replace(table=turned._replace(rows=table.columns, columns=table.rows))
    if 0 in table.shape:
        raise InputError(f"{measured.name} names no user or no channel. Give at least one of each.")
    return measured.only(~np.isnan(table.value)).picked("channel", request.channels)
