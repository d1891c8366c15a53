"""A log of values over time: a long table, a row for each slot, or an array with an axis for the slots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Entries, Floats, Indices
from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.files.cells import Cells, Matrix, Sheet
from pfopt.files.layouts import exports, matrix, picking
from pfopt.files.layouts.grid import Grid, to_grid
from pfopt.files.layouts.long import factorize
from pfopt.files.layouts.measured import numbered
from pfopt.files.layouts.roles import titles_of
from pfopt.files.numbers import TEXT, header_unit, kinds_of, to_numbers, unit_complaint
from pfopt.files.request import Request
from pfopt.table_heuristics import names

SLOT = f"slot tti t {names.TIME} times timems timeus subframe tick step"
CHANNEL = "rb prb rbg resourceblock subband subcarrier subchannel carrier cc channel chan ch band"
USER = f"ue imsi rnti {names.USER}"
GRANT = "grant granted scheduled served winner"
VALUE = names.VALUE | {"rate": f"{names.VALUE['rate']} efficiency capacity", "cqi": "cqi widebandcqi wbcqi dlcqi"}


class Log(NamedTuple):
    """One entry for each value. ``timed`` is false where a time only counts the rows."""

    name: str
    time: Floats
    user: Indices
    channel: Indices
    value: Floats
    users: Sequence[Any]
    channels: Sequence[Any]
    place: Callable[[int], str]
    timed: bool
    grants: Cells | None = None  # the column that --grants names: a cell for each entry
    weights: Any = None
    picked: bool = False  # whether --users has chosen already


def to_log(found: Sheet | Matrix, request: Request, kind: str, grants: str | None) -> Log:
    """``kind`` is that of the values, and ``grants`` a column's name."""
    if isinstance(found, Matrix) and isinstance(found.values, Entries):
        raise InputError(f"{found.name} is sparse, or keyed by pairs. Give a table with a row for each slot.")
    if isinstance(found, Matrix) and isinstance(found.values, np.ndarray):
        if found.values.ndim == 3 or found.users is not None:
            return _from_array(found, request)
        found = found._replace(channels=None)
    grid = to_grid(matrix.as_sheet(found, request) if isinstance(found, Matrix) else found, request)
    headed, titles = titles_of(grid, request)
    table = _Table(grid, int(headed), titles, request)
    granted = None if grants is None else table.column(grants)
    if roles := _roles(table, kind, granted):
        return _from_long(table, roles, granted)
    return _from_wide(table, granted)._replace(weights=found.weights if isinstance(found, Matrix) else None)


class _Table(NamedTuple):
    grid: Grid
    first: int
    titles: list[str]
    request: Request

    def cells(self, columns: Any) -> Cells:
        return self.grid.cells.at(slice(self.first, None), columns)

    def place(self, row: int, j: int) -> str:
        return self.grid.place(self.first + row, j, self.titles[j] if self.first else None)

    def numbers(self, columns: list[int], request: Request) -> Floats:
        titles = [self.titles[j] for j in columns]
        return to_numbers(self.cells(columns), titles, lambda row, at: self.place(row, columns[at]), request)

    def column(self, word: str) -> int:
        if len(found := picking.matching(self.titles, word)) != 1:
            raise InputError(
                f"--grants {quote(word)} is no file, and no single column of {listing(self.titles)}. Name one of those."
            )
        return found[0]

    def times(self, j: int) -> Floats:
        return to_times(self.cells(j), lambda row: self.place(row, j), self.request)


def to_times(cells: Cells, place: Callable[[int], str], request: Request) -> Floats:
    """Numbers as they are, and dates or times of day in seconds."""
    if (kinds_of(cells, request) == TEXT).mean() < 0.5:
        times = to_numbers(cells.at(slice(None), None), [""], lambda row, _: place(row), request.for_counts())[:, 0]
    else:
        import pandas as pd

        codes, texts = cells.compact()
        spelled = pd.Series(texts.to_pylist()).str.replace(r"^(?=\d\d:\d\d)", "1970-01-01 ", regex=True)
        moments = pd.to_datetime(spelled, format="ISO8601", errors="coerce", utc=True)
        times = ((moments - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1)).to_numpy(np.float64)[codes]
    if np.isnan(times).any():
        row = int(np.argmax(np.isnan(times)))
        raise InputError(
            f"{place(row)}: {quote(cells.at(slice(row, row + 1)).strings()[0])} is no time. "
            "Give a number, or a time such as 2024-05-31 14:00:00.25."
        )
    return times


def _roles(table: _Table, kind: str, granted: int | None) -> list[int] | None:
    """The columns of a long table: time, user, perhaps channel, and value."""
    name, titles, request = table.grid.name, table.titles, table.request
    cure = "Add --columns TIME,USER,VALUE or TIME,USER,CHANNEL,VALUE."
    if request.columns is not None:
        if len(chosen := picking.select(name, titles, request.columns, "--columns")) not in (3, 4):
            raise InputError(f"--columns picks {len(chosen)} columns. {cure}")
        return chosen
    time = names.find(titles, SLOT, [granted])
    user = names.find(titles, USER, [granted, time])
    channel = names.find(titles, CHANNEL, [granted, time, user])
    value = names.find(titles, f"{VALUE[kind]} value", [granted, time, user, channel])
    if user is None and value is None:
        return None
    for other, words in VALUE.items() if value is None else ():
        if other != "share" and (j := names.find(titles, words)) is not None:
            raise InputError(f"{name} has the column {quote(titles[j])}. To read it, add --values {other}.")
    if time is None or user is None or value is None:
        if request.users is not None and user is None:
            return None
        raise InputError(f"{name} looks like a long table, but its columns are {listing(titles, 10)}. {cure}")
    return [j for j in (time, user, channel, value) if j is not None]


def _from_long(table: _Table, roles: list[int], granted: int | None) -> Log:
    request, value = table.request, roles[-1]
    parts = zip(("times", "users", "channels") if len(roles) == 4 else ("times", "users"), roles, strict=False)
    said = ", ".join(f"{part} in {quote(table.titles[j])}" for part, j in (*parts, ("values", value)))
    request.facts.append(f"a long table with {said}")
    if (unit := header_unit(table.titles[value])) and (complaint := unit_complaint(unit, request)):
        raise InputError(f"{table.grid.name}: the column {quote(table.titles[value])} {complaint}")
    if request.values == "snr" and not request.form and exports.is_linear(table.titles, value):
        request.form = "linear"
    cell = names.find(table.titles, "cell pci enb gnb", roles)
    if cell is not None and len(factorize(table.cells(cell))[1]) > 1:
        request.notices.append(
            f"took the users of every {quote(table.titles[cell])} for one cell. Give one cell's rows."
        )
    labelled: list[Any] = [factorize(table.cells(j)) for j in roles[1:-1]]
    for j, (index, _) in zip(roles[1:-1], labelled, strict=True):
        if index.min() < 0:
            raise InputError(f"{table.place(int(index.argmin()), j)}: the label is empty. Fill it in on every row.")
    (user, users), (channel, channels) = (*labelled, (np.zeros_like(labelled[0][0]), ["channel1"]))[:2]
    return Log(
        table.grid.name,
        table.times(roles[0]),
        user,
        channel,
        table.numbers([value], request)[:, 0],
        list(users),
        list(channels),
        lambda row: table.place(row, value),
        True,
        None if granted is None else table.cells(granted),
    )


def _from_wide(table: _Table, granted: int | None) -> Log:
    request, titles, name = table.request, table.titles, table.grid.name
    time = names.find(titles, SLOT, [granted])
    kept = [j for j in range(len(titles)) if j not in (time, granted)]
    if request.users is not None:
        kept = picking.select(name, titles, request.users, "--users")
    else:
        others = f"{names.INDEX} {names.TOTAL} {GRANT} {SLOT} frame sfn"
        left_out = [j for j in kept if table.first and (not titles[j] or names.means(titles[j], others))]
        left_out += _strangers(table, [j for j in kept if j not in left_out])
        if left_out:
            shown = listing(titles[j] or j + 1 for j in left_out)
            request.notices.append(f"left out the column {shown}: a time, a total or grants. To choose, add --users.")
        kept = [j for j in kept if j not in left_out]
    if not kept:
        raise InputError(f"{name} has no column for a user. Give one for each, or add --users.")
    request.facts.append("a row for each slot" + (f", with times in {quote(titles[time])}" if time is not None else ""))
    values = table.numbers(kept, request)
    row, user = np.divmod(np.arange(values.size), len(kept))
    return Log(
        name,
        row.astype(np.float64) if time is None else table.times(time)[row],
        user,
        np.zeros_like(user),
        values.ravel(),
        [titles[j] for j in kept] if table.first else numbered("user", len(kept)),
        ["channel1"],
        lambda at: table.place(row[at], kept[user[at]]),
        time is not None,
        None if granted is None else table.cells(granted).at(row),
        picked=True,
    )


def _strangers(table: _Table, columns: list[int]) -> list[int]:
    """A column that only rises is a clock, and one that adds up the others is a total."""
    if len(columns) < 2:
        return []
    if (kinds_of(table.cells(columns[0]), table.request) == TEXT).all():
        table.times(columns[0])
        return [columns[0], *_strangers(table, columns[1:])]
    values = table.numbers(columns, table.request)
    steps = np.diff(values, axis=0)
    if len(values) >= 4 and (steps[:, 0] >= 0).all() and 0 < np.count_nonzero(steps[:, 0]) < len(steps):
        stamps = np.unique(values[:, 0], return_counts=True)[1]
        if len(stamps) > 1 and np.ptp(stamps) == 0 and len(np.unique(values[:, :-1], axis=0)) == len(values):
            raise InputError(
                f"{table.grid.name} looks like a long table, since its first column repeats each time. "
                "Add --columns TIME,USER,VALUE, or --users '*' for a row a slot."
            )
    clock = (steps > 0).all(axis=0) & (len(values) >= np.where(np.ptp(steps, axis=0) == 0 if len(steps) else 0, 5, 10))
    rest = np.nan_to_num(values[:, ~clock])
    total = np.zeros(len(columns), np.bool_)
    if rest.shape[1] > 2 and len(np.unique(rest[:, -1])) > 2:
        total[~clock] = np.isclose(2 * rest, rest.sum(axis=1, keepdims=True), rtol=2e-3).all(axis=0)
    return [] if clock.all() else [j for j, odd in zip(columns, clock | total, strict=True) if odd]


def _from_array(found: Matrix, request: Request) -> Log:
    array = found.values.reshape(*found.values.shape[:2], -1)
    slot, user, channel = np.indices(array.shape).reshape(3, -1)

    def place(at: int, _: int = 0) -> str:
        return f"{found.name}, slot {slot[at]}, user {user[at]}, channel {channel[at]}"

    request.facts.append("slots x users x channels")
    values = to_numbers(array.reshape(-1, 1), [""], place, request)[:, 0]
    users, channels = found.users or numbered("user", array.shape[1]), numbered("channel", array.shape[2])
    return Log(
        found.name, slot.astype(np.float64), user, channel, values, users, channels, place, False, None, found.weights
    )
