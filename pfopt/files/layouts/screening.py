"""What every layout ends with. What is surely no user or channel is left out, and other suspects get a notice."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc
from scipy.sparse import coo_array, csr_array

from pfopt._util.arrays import Entries, Floats, Indices
from pfopt._util.labels import PackedLabels, likeness
from pfopt._util.text import count, listing, quote
from pfopt.errors import InputError
from pfopt.files.advice import UNKNOWN
from pfopt.files.cells import Cells, flags, text_array
from pfopt.files.exact import as_written
from pfopt.files.layouts import picking
from pfopt.files.layouts.measured import Measured, in_decibels
from pfopt.files.request import Request
from pfopt.table_heuristics import lines, names
from pfopt.table_heuristics.lines import Lines, Suspect


def screened(measured: Measured, request: Request) -> Measured:
    """The entries come back in order, with one a pair."""
    sides = _Sides(measured, request)
    if request.values != "share":
        sides.take_supply()
    sides.measured = in_order(as_signals(sides.measured.picked("user", request.users), request), request)
    is_wide = not measured.table.sparse
    if request.values != "share" or is_wide:
        sides.judge(lambda side, other: lines.named_summaries(side, other, is_wide))
    if request.values != "share":
        sides.judge(lambda side, _: lines.other_quantities(side, not request.survey))
        sides.judge(lambda side, _: lines.unnamed_summaries(side))
        if is_wide and request.channels is None and any(map(lines.looks_long, (measured.table, sides.measured.table))):
            request.notices.append("if its columns are user, channel and value, add --columns 1,2,3.")
    for labels in (sides.measured.table.rows, sides.measured.table.columns):
        note_alike_labels(labels or (), request)
    return sides.measured


def screened_users(measured: Measured, request: Request, picked: bool) -> list[int]:
    """The users of a trace that stay, in the order asked for. ``picked`` says that its layout has chosen them."""
    labels = list(measured.labels("user"))
    kept = list(range(len(labels)))
    if not picked and request.users is not None:
        kept = picking.select(measured.name, list(map(str, labels)), request.users, "--users")
    elif not picked:
        sides = _Sides(measured, request)
        sides.judge(lambda side, other: lines.named_summaries(side, other, False), ["user"])
        left = set(sides.measured.labels("user"))
        kept = [at for at in kept if labels[at] in left]
    note_alike_labels([labels[at] for at in kept], request)
    return kept


def note_alike_labels(labels: Sequence[Any], request: Request) -> None:
    if labels and (alike := _alike_labels(labels)):
        request.notices.append(f"{listing(alike)} were kept apart. If they are one, spell them alike.")


class _Sides:
    """A table's users and channels, as it loses some. What the caller chose by name always stays."""

    def __init__(self, measured: Measured, request: Request) -> None:
        self.measured, self.request = measured, request
        self.reported: set[tuple[str, Any]] = set()
        self._lines: tuple[Entries, Lines, Lines] | None = None

    def lines(self, kind: str) -> Lines:
        table = self.measured.table
        if self._lines is None or self._lines[0] is not table:
            self._lines = table, Lines(table, False), Lines(table, True)
        return self._lines[2] if kind == "channel" else self._lines[1]

    def take_supply(self) -> None:
        rows = self.lines("user")
        named = (at for at, label in rows.candidates.items() if label[:5].lower() == "suppl")
        if (at := next((at for at in named if names.means(rows.candidates[at], names.SUPPLY)), None)) is None:
            if self.measured.table.shape[1] < 1000 and self.request.channels is None:
                self._refuse_supply_column()
            return
        supply: Any = rows.dense([at])[0]
        if np.isnan(supply).any():
            channel = self.measured.labels("channel")[int(np.argmax(np.isnan(supply)))]
            raise InputError(f"{self.measured.name}: the row of supplies has none for {quote(channel)}. Fill it in.")
        if (cells := self.measured.cells) is not None:
            codes, mine = np.zeros(len(supply), np.int32), rows.line == at
            codes[rows.position[mine]] = cells.codes[mine]
            supply = as_written(Cells(codes, cells.texts), supply, self.request)
        self.request.facts.append(f"supplies from row {quote(rows.candidates[at])}")
        self.measured = self.measured._replace(supply=supply).without("user", [at])

    def _refuse_supply_column(self) -> None:
        titles = list(map(str, self.measured.table.columns or ()))
        if not self.measured.table.sparse and (at := names.find(titles, names.SUPPLY)) is not None:
            raise InputError(
                f"{self.measured.name} has the column {quote(titles[at])}, but a supply belongs to a channel. "
                "If the rows are the channels, add --transpose. If that column is a channel, add --channels '*'."
            )

    def judge(
        self, find: Callable[[Lines, Lines], Iterable[Suspect]], kinds: Sequence[str] = ("channel", "user")
    ) -> None:
        for kind in kinds:
            side, other = self.lines(kind), "user" if kind == "channel" else "channel"
            if getattr(self.request, f"{kind}s") is not None or not (suspects := list(find(side, self.lines(other)))):
                continue
            labels = self.measured.labels(kind)
            sure = (
                [suspect.at for suspect in suspects if suspect.sure]
                if sum(each.sure for each in suspects) < side.size
                else []
            )
            alike: dict[tuple[bool, str], list[Any]] = {}
            for at, reason, _ in suspects:
                if at in sure or (kind, str(labels[at])) not in self.reported:
                    alike.setdefault((at in sure, reason), []).append(labels[at])
                    self.reported.add((kind, str(labels[at])))
            for (gone, reason), which in alike.items():
                if gone:
                    notice = f"left out {listing(which)}: {reason}. To keep it as a {kind}, add --{kind}s '*'."
                else:
                    notice = f"took {listing(which)} for a {kind}, though it is {reason}. To choose, add --{kind}s."
                self.request.notices.append(notice)
            self.measured = self.measured.without(kind, sure)


def as_signals(measured: Measured, request: Request) -> Measured:
    if not request.survey:
        return measured
    value = measured.table.value
    if request.form and (value < 0).any():
        at = int(np.argmax(value < 0))
        raise InputError(f"{measured.place(at)}: {value[at]:g} is negative. Add --values {request.values} instead.")
    if request.values == "rssi" and not request.form and (unknown := int((value == UNKNOWN).sum())):
        request.notices.append(f"took {count(unknown, 'signal')} of -1, which drivers write for unknown, for no link.")
    value = in_decibels(value, request)
    return measured._replace(table=measured.table._replace(value=value)).only(~np.isnan(value))


def in_order(measured: Measured, request: Request) -> Measured:
    """Repeated measurements of a pair become their median."""
    table = measured.table
    ordered, cells = _sorted(table), measured.cells
    if len(ordered.value) < len(table.value):
        ordered, middle = _medians(measured, request)
        cells = cells and cells.at(middle)
    elif cells is not None:
        cells = Cells(_sorted(table._replace(value=cells.codes)).value, cells.texts)

    def origin(at: int) -> str:
        pair = np.flatnonzero((table.row == ordered.row[at]) & (table.column == ordered.column[at]))
        return measured.place(pair[np.argmin(np.abs(table.value[pair] - ordered.value[at]))])

    return measured._replace(table=ordered, place=origin, cells=cells)


def _sorted(table: Entries) -> Entries:
    """By row and then column, with one entry a pair. Most files come with their rows in order."""
    shape, row, column, value = table[:4]
    if rows_in_order := bool((row[1:] >= row[:-1]).all()):
        row, start = row.astype(np.intp, copy=False), np.zeros(shape[0] + 1, column.dtype)
        np.cumsum(np.bincount(row, minlength=shape[0]), out=start[1:])
        matrix = csr_array((value.copy(), column.copy(), start), shape=shape)
        matrix.sum_duplicates()
    else:
        matrix = coo_array((value, (row, column)), shape=shape).tocsr()
    if not rows_in_order or matrix.nnz < len(value):
        row = np.arange(shape[0]).repeat(np.diff(matrix.indptr))
    return table._replace(row=row, column=matrix.indices.astype(np.intp, copy=False), value=matrix.data)


def _medians(measured: Measured, request: Request) -> tuple[Entries, Indices]:
    """One entry for each pair, and the two entries of which it is the mean."""
    name, table = measured.name, measured.table
    if request.values == "share":
        raise InputError(f"{name} gives a user two shares of one channel. Give each pair once.")
    key = table.row.astype(np.intp) * table.shape[1] + table.column
    order = np.lexsort((table.value, key))
    key, first, times = np.unique(key[order], return_index=True, return_counts=True)
    value = table.value[order]
    pairs = count(int((times > 1).sum()), "pair")
    request.notices.append(f"repeated measurements of {pairs} were combined by their median.{measured.about_repeats()}")
    middle = np.column_stack([first + (times - 1) // 2, first + times // 2])
    median: Floats = (value[middle] / 2).sum(axis=1)
    row, column = np.divmod(key, table.shape[1])
    # A negative rate must be reported, and not hidden by a median.
    median = median if request.survey else np.where(value[first] < 0, value[first], median)
    return table._replace(row=row, column=column, value=median), order[middle]


def _alike_labels(labels: Sequence[Any]) -> tuple[str, str] | None:
    """Two labels that a person would take for one. Plain lower-case labels are their own likeness."""
    array = labels.array if isinstance(labels, PackedLabels) else text_array(list(dict.fromkeys(map(str, labels))))
    folded = pc.ascii_lower(array)
    special = ~flags(pc.string_is_ascii(array)) | np.isin(pc.binary_length(array).to_numpy(), (14, 17))
    if special.any():
        keys = text_array([likeness(label) for label in array.filter(special).to_pylist()])
        folded = pc.replace_with_mask(folded, special, keys)
    if folded.equals(array):
        return None
    codes = folded.dictionary_encode().indices.to_numpy()
    repeats = np.flatnonzero(codes != np.arange(len(codes)))
    return (array[codes[repeats[0]]].as_py(), array[repeats[0]].as_py()) if len(repeats) else None
