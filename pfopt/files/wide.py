"""Wide tables: one row a user, one column a channel, and perhaps columns that are neither."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pfopt.arrays import Entries, Floats
from pfopt.errors import InputError
from pfopt.files import margins, names
from pfopt.files.grid import Grid
from pfopt.files.measured import Measured, numbered, present
from pfopt.files.numbers import NUMBER, TEXT, Cells, Place, header_unit, to_numbers, unit_complaint
from pfopt.files.request import Request
from pfopt.text import count, listing, quote

# Where nearly all of an AP's readings lie, in dBm or dB.
PLAUSIBLE = {"rssi": (-150, -10), "snr": (-50, 150)}


class Body(NamedTuple):
    """A table without its header and its labels. ``wordy`` marks the columns that hold words and no number."""

    name: str
    cells: Cells | Floats
    users: Sequence[Any] | None
    channels: Sequence[Any] | None
    place: Place
    wordy: Sequence[bool] | None = None

    def numbers(self, columns: list[int], request: Request) -> Floats:
        part = self.cells.at(slice(None), columns) if isinstance(self.cells, Cells) else self.cells[:, columns]
        titles = [str(self.channels[j]) if self.channels else "" for j in columns]
        return to_numbers(part, titles, lambda row, j: self.place(row, columns[j]), request)


def from_grid(grid: Grid, request: Request) -> Measured:
    grid = grid.transpose() if request.transpose else grid
    titles = grid.cells.at(0).strings() if margins.has_header(grid, request) else None
    rows = list(range(titles is not None, len(grid.kinds)))
    if not rows:
        raise InputError(f"{grid.name} has a header and no rows. Add one row a user.")
    label = margins.label_column(grid, titles, request)
    users = None
    if label is not None:
        if len(rows) > 1 and names.means(grid.cells.texts[grid.cells.codes[-1, label]], names.TOTAL):
            request.notices.append(f"left out the last row, {quote(grid.cells.at(rows.pop()).strings()[label])}.")
        users = margins.checked_labels(grid, grid.cells.at(rows, label).strings(), "user", [(i, label) for i in rows])
    columns = [j for j in range(grid.kinds.shape[1]) if j != label and (titles is None or grid.cells.codes[:, j].any())]
    channels = titles and margins.checked_labels(
        grid, [titles[j] for j in columns], "channel", [(0, j) for j in columns]
    )
    kinds = grid.kinds[np.ix_(rows, columns)]
    request.facts.append(
        f"a wide table{', transposed,' * request.transpose} with {'a' if titles else 'no'} header "
        f"and {'no labels' if label is None else f'labels in column {grid.left + label + 1}'}"
    )
    if label is None and titles is None:
        _warn_of_triples(grid, request)
    body = Body(
        grid.name,
        grid.cells.at(*np.ix_(rows, columns)),
        users,
        channels,
        lambda i, j: grid.place(rows[i], columns[j], channels[j] if channels else None),
        ((kinds == TEXT).any(axis=0) & ~(kinds == NUMBER).any(axis=0)).tolist(),
    )
    return from_body(body, request)


def _warn_of_triples(grid: Grid, request: Request) -> None:
    codes = grid.cells.codes
    if codes.shape[1] == 3 and len(codes) > 3 and len(np.unique(codes[:, :2], axis=0)) == len(codes):
        ids = [grid.cells.texts[code] for code in np.unique(codes[:, :2])]
        repeats = all(len(np.unique(codes[:, j])) < len(codes) for j in (0, 1))
        if repeats and all(text.isdecimal() for text in ids) and {"0", "1"}.intersection(ids):
            request.notices.append("if its columns are user, channel and value, add --columns 1,2,3.")


def from_matrix(name: str, matrix: Floats, users: Any, channels: Any, request: Request) -> Measured:
    def place(row: int, column: int) -> str:
        row, column = (column, row) if request.transpose else (row, column)
        return f"{name}, row {row + 1}, column {column + 1}"

    if request.transpose:
        request.facts.append("transposed")
        matrix, users, channels = matrix.T, channels, users
    return from_body(Body(name, matrix, users, channels, place), request)


def from_body(body: Body, request: Request) -> Measured:
    width = (body.cells.codes if isinstance(body.cells, Cells) else body.cells).shape[1]
    labels = body.channels or numbered("channel", width)
    titles = list(map(str, labels))
    weight = names.find(titles, names.WEIGHT)
    if request.weights is not None:
        weight = names.select(body.name, titles, [request.weights], "--weights")[0]
    if request.channels is not None:
        columns = sorted(names.select(body.name, titles, request.channels, "--channels"))
        weight = None if weight in columns and request.weights is None else weight
        columns = [j for j in columns if j != weight]
    else:
        columns = [j for j in range(width) if j != weight and not _is_other(body, titles, j, request)]
    for j in columns:
        if (unit := header_unit(titles[j])) and (complaint := unit_complaint(unit, request)):
            raise InputError(f"{body.name}: the column {quote(titles[j])} {complaint}")
    values = body.numbers(columns, request)
    if request.channels is None:
        if request.survey:
            signals = [_is_signal(column, request) for column in values.T]
            values, columns = values[:, signals], [j for j, signal in zip(columns, signals, strict=True) if signal]
        _report_left_out(body, titles, sorted(set(range(width)) - {*columns, weight}), columns, request)
    if not columns:
        raise InputError(
            f"{body.name} has no column of {request.values} values. Check --values, or name them with --channels."
        )
    weights = None
    if weight is not None:
        request.facts.append(f"weights from column {quote(titles[weight])}")
        weights = body.numbers([weight], Request(decimal=request.decimal, delimiter=request.delimiter))[:, 0]
    row, column = np.nonzero(present(values, request))
    kept = [labels[j] for j in columns] if body.channels or len(columns) < width else None
    table = Entries(values.shape, row, column, values[row, column], False, body.users, kept)
    return Measured(table, lambda at: body.place(row[at], columns[column[at]]), weights)


def _is_other(body: Body, titles: list[str], j: int, request: Request) -> bool:
    """Words, ids, totals and a survey's context are no channels."""
    if body.channels is None:
        return bool(request.survey or j == 0) and body.wordy is not None and body.wordy[j]
    if body.wordy and body.wordy[j] and len(body.users or ()) != 1:
        return True
    if names.means(titles[j], f"{names.USER} {names.INDEX}"):
        return True
    return (j == len(titles) - 1 and names.means(titles[j], names.TOTAL)) or (
        request.survey and names.means(titles[j], names.CONTEXT)
    )


def _is_signal(column: Floats, request: Request) -> bool:
    """A few odd readings are errors to report. A column is something else if most of its readings are odd."""
    heard = column[present(column, request)]
    # 0 gets no vote, since it may stand for "not heard".
    votes = heard[heard != 0]
    if len(votes) == 0:
        return len(heard) == 0 or request.values == "snr"
    low, high = PLAUSIBLE[request.values]
    coordinate = len(votes) > 1 and 0 < np.ptp(votes) < 0.1 and (votes != votes.round(3)).any()
    return bool(((votes >= low) & (votes <= high)).mean() >= 0.5 and not coordinate)


def _report_left_out(body: Body, titles: list[str], left_out: list[int], kept: list[int], request: Request) -> None:
    if left_out:
        shown = listing((titles[j] if body.channels else j + 1 for j in left_out), 20)
        what = "signal strengths" if request.survey else "channels"
        request.notices.append(
            f"left out {count(len(left_out), 'column')} that cannot be {what}: {shown}. To choose, add --channels."
        )
    if doubtful := [titles[j] for j in kept if len(titles[j]) > 1 and names.means(titles[j], names.CONTEXT)]:
        request.notices.append(f"took {listing(doubtful)} for channels. To choose, add --channels.")
