"""Wide tables: one row a user, one column a channel, and perhaps columns that are neither."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Entries, Floats
from pfopt._util.text import count, listing, quote
from pfopt.errors import InputError
from pfopt.files import advice
from pfopt.files.advice import NOT_HEARD, PLAUSIBLE
from pfopt.files.cells import Cells, matches
from pfopt.files.exact import as_written
from pfopt.files.layouts import margins, picking
from pfopt.files.layouts.grid import Grid
from pfopt.files.layouts.measured import Measured, in_decibels, numbered
from pfopt.files.numbers import FRACTION, NUMBER, TEXT, Place, check_header_unit, to_numbers
from pfopt.files.request import Request
from pfopt.table_heuristics import names


class Body(NamedTuple):
    """A table without its header and its labels. ``wordy`` marks the columns that hold words and no number."""

    name: str
    cells: Cells | Floats
    users: Sequence[Any] | None
    channels: Sequence[Any] | None
    place: Place
    wordy: Sequence[bool] | None = None
    supply: Any = None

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
        cure = partial(margins.cure_for_repeats, grid, titles, label)
        users = margins.checked_labels(
            grid, grid.cells.at(rows, label).strings(), "user", [(i, label) for i in rows], cure
        )
    columns = [j for j in range(grid.kinds.shape[1]) if j != label and (titles is None or grid.cells.codes[:, j].any())]
    columns = [j for j in columns if grid.transposed or j not in grid.filtered_by]
    if titles and columns and label and not titles[0] and _is_index(grid.cells.at(rows, 0)):
        request.notices.append("left out the first column, which has no name and numbers the rows. To use it, name it.")
        columns = columns[1:]
    channels = titles and margins.checked_labels(
        grid, [titles[j] for j in columns], "channel", [(0, j) for j in columns]
    )
    if not request.fractions and request.values == "rate":
        _note_slashes(grid, titles, label, request)
    kinds = grid.kinds[np.ix_(rows, columns)]
    request.facts.append(
        f"a wide table{', transposed,' * request.transpose} with {'a' if titles else 'no'} header "
        f"and {'no labels' if label is None else f'labels in column {grid.left + label + 1}'}"
    )
    cells = grid.cells.at(*np.ix_(rows, columns))
    body = Body(
        grid.name,
        cells,
        users,
        channels,
        lambda i, j: grid.place(rows[i], columns[j], channels[j] if channels else None),
        _wordy(cells, kinds, request),
    )
    return from_body(body, request)


def _note_slashes(grid: Grid, titles: list[str] | None, label: int | None, request: Request) -> None:
    """Cells such as 1/2 that were taken for names or dates, unless a title says that they are."""
    slashed = matches(grid.cells.texts, f"^{FRACTION.pattern}$")[grid.cells.codes]
    if titles and slashed[0].any() and titles[0] and not names.means(titles[0], names.USER):
        request.notices.append("the first row was taken as names. If it holds fractions, add --no-header.")
    for j in np.flatnonzero(slashed[int(titles is not None) :].any(axis=0)).tolist():
        title = titles[j] if titles else "?"
        if title and not names.means(title, f"{names.USER} {names.TIME} {names.WEIGHT} day"):
            cure = "--no-labels" if j == label else "--channels '*'"
            request.notices.append(
                f"column {grid.left + j + 1} was taken as names or dates. If it holds fractions, add {cure}."
            )


def _is_index(cells: Cells) -> bool:
    """The column without a name in which pandas and R number the rows. A row of totals may have a word there."""
    texts = cells.strings()
    return len(set(texts)) == len(texts) and all(text.isdecimal() for text in texts[: max(len(texts) - 2, 1)])


def _wordy(cells: Cells, kinds: np.ndarray, request: Request) -> list[bool]:
    """Words and no number; or percentages, where they stand beside other numbers."""
    numeric, percent = (kinds == NUMBER).any(axis=0), matches(cells.texts, "%$")[cells.codes].any(axis=0)
    beside = request.survey or (numeric & ~percent).any()
    return (((kinds == TEXT).any(axis=0) & ~numeric) | (percent & beside)).tolist()


def from_body(body: Body, request: Request) -> Measured:
    width = (body.cells.codes if isinstance(body.cells, Cells) else body.cells).shape[1]
    labels = body.channels or numbered("channel", width)
    titles = list(map(str, labels))
    weight = names.find(titles, names.WEIGHT)
    if request.weights is not None:
        weight = picking.select(body.name, titles, [request.weights], "--weights")[0]
    if request.channels is not None:
        columns = sorted(picking.select(body.name, titles, request.channels, "--channels"))
        weight = None if weight in columns and request.weights is None else weight
        columns = [j for j in columns if j != weight]
    else:
        columns = [j for j in range(width) if j != weight and not _is_other(body, titles, j, request)]
    for j in columns:
        check_header_unit(body.name, titles[j], request)
        if request.values == "rate" and request.channels is None:
            _refuse_signals(body, titles[j], j, request)
    values = body.numbers(columns, request)
    if request.channels is None:
        if request.survey:
            signals = [_is_signal(column, request) for column in in_decibels(values, request).T]
            _refuse_unsigned(body.name, titles, values, signals, request)
            values, columns = values[:, signals], [j for j, signal in zip(columns, signals, strict=True) if signal]
        _report_left_out(body, titles, sorted(set(range(width)) - {*columns, weight}), columns, request)
    if not columns:
        raise InputError(
            f"{body.name} has no column of {request.values} values. Check --values, or name them with --channels."
        )
    weights: Any = None
    if weight is not None:
        request.facts.append(f"weights from column {quote(titles[weight])}")
        weights = body.numbers([weight], request.for_counts())[:, 0]
        if isinstance(body.cells, Cells):
            weights = as_written(body.cells.at(slice(None), weight), weights, request)
    row, column = np.nonzero(~np.isnan(values))
    kept = [labels[j] for j in columns] if body.channels or len(columns) < width else None
    table = Entries(values.shape, row, column, values[row, column], False, body.users, kept)
    supply = body.supply
    if isinstance(supply, list) and len(supply) == width:
        supply = [supply[j] for j in columns]
    cells = (
        body.cells.at(row, np.array(columns)[column])
        if request.beyond_floats and isinstance(body.cells, Cells)
        else None
    )
    return Measured(body.name, table, lambda at: body.place(row[at], columns[column[at]]), weights, supply, cells=cells)


def _is_other(body: Body, titles: list[str], j: int, request: Request) -> bool:
    """Words, ids, totals and a survey's context are no channels."""
    if body.channels is None:
        return bool(request.survey or j == 0) and body.wordy is not None and body.wordy[j]
    if body.wordy and body.wordy[j] and len(body.users or ()) != 1:
        return True
    if names.means(titles[j], f"{names.USER} {names.INDEX}"):
        return True
    return request.survey and names.means(titles[j], names.CONTEXT)


def _refuse_signals(body: Body, title: str, j: int, request: Request) -> None:
    words = re.findall("[a-z]+", title.casefold())
    if set(words) & set(names.VALUE["rate"].split()) or not (kind := {"rssi", "snr", "sinr"}.intersection(words)):
        return
    cure = "Add --values snr, or --values linear-snr if it is not in dB."
    if "rssi" in kind:
        values = body.numbers([j], Request("rssi", missing=request.missing, decimal=request.decimal))
        cure = "Add --values rssi." if (values < 0).any() else advice.for_positive_rssi(values, [title])
    raise InputError(
        f"{body.name}: the column {quote(title)} is named as a signal strength. {cure} "
        "If it holds rates, add --channels."
    )


def _refuse_unsigned(name: str, titles: list[str], values: Floats, signals: list[bool], request: Request) -> None:
    heard = any(signal and (column < 0).any() for signal, column in zip(signals, values.T, strict=True))
    unsigned = np.where(values == NOT_HEARD, np.nan, -values)
    if request.values == "rssi" and not request.form and not heard and (unsigned < PLAUSIBLE["rssi"][1]).any():
        cure = advice.for_positive_rssi(values, titles)
        raise InputError(f"{name} has no column of rssi values, which are negative. {cure}")


def _is_signal(column: Floats, request: Request) -> bool:
    """A few odd readings are errors to report. A column is something else if most of its readings are odd."""
    heard = column[~np.isnan(column)]
    # 0 is not counted, since it may stand for "not heard".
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
    # Single letters may name channels, but not beside longer names. Times and coordinates are judged later.
    lettered = all(len(titles[j]) == 1 for j in kept) or not {"x", "y"} <= {titles[j].lower() for j in kept}
    context = [titles[j] for j in kept if len(titles[j]) > lettered and names.means(titles[j], names.CONTEXT)]
    if doubtful := [title for title in context if not names.means(title, f"{names.TIME} {names.COORDINATE}")]:
        request.notices.append(f"took {listing(doubtful)} for channels. To choose, add --channels.")
