"""A log of values over time: a long table, a row for each slot, or an array with an axis for the slots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Entries, Floats, Indices
from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.files.cells import Matrix, Sheet
from pfopt.files.layouts import clock, keys, margins, matrix, picking, table_of
from pfopt.files.layouts.clock import Scale
from pfopt.files.layouts.measured import numbered
from pfopt.files.layouts.roles import find_roles
from pfopt.files.layouts.table import Columns, Roles, Table
from pfopt.files.layouts.trace_columns import user_columns
from pfopt.files.numbers import to_numbers
from pfopt.files.request import Request
from pfopt.table_heuristics import names


class Log(NamedTuple):
    """One entry for each value. The other fields say where in the file the entries came from."""

    name: str
    time: Floats
    user: Indices
    channel: Indices
    value: Floats
    users: Sequence[Any]
    channels: Sequence[Any]
    place: Callable[[int], str]
    weights: Any = None
    scale: Scale | None = None  # None where a time only counts the rows
    table: Table | None = None
    roles: Roles | None = None  # a table with a row for each slot has no column for the user
    row: Indices | None = None  # each entry's row of the table

    @property
    def is_long(self) -> bool:
        return self.roles is not None and bool(self.roles.user)


def to_log(found: Sheet | Matrix, request: Request, grants: str | None) -> Log:
    """``grants`` is a column's name."""
    if isinstance(found, Matrix) and isinstance(found.values, Entries):
        raise InputError(f"{found.name} is sparse, or keyed by pairs. Give a table with a row for each slot.")
    if isinstance(found, Matrix) and isinstance(found.values, np.ndarray):
        if found.values.ndim == 3 or found.users is not None:
            return _from_array(found, request)
        found = found._replace(channels=None)
    table = table_of(matrix.as_sheet(found, request) if isinstance(found, Matrix) else found, request)
    if len(table) == 0:
        raise InputError(f"{table.name} has a header and no rows. {request.wanted}")
    grant = None if grants is None else _grant_column(table, grants)
    if roles := find_roles(table, grant):
        return _from_long(table, roles)
    return _from_wide(table, grant)._replace(weights=found.weights if isinstance(found, Matrix) else None)


def _grant_column(table: Table, word: str) -> int:
    if len(found := picking.matching(table.titles, word)) != 1:
        raise InputError(
            f"--grants {quote(word)} is no file, and no single column of {listing(table.titles)}. Name one of those."
        )
    return found[0]


def _from_long(table: Table, roles: Roles) -> Log:
    user, users = _filled_labels(table, roles.user)
    channel, channels = _filled_labels(table, roles.channel) if roles.channel else (np.zeros_like(user), ["channel1"])
    times = clock.read_times(table, roles.time, [user, channel])
    return Log(
        table.name,
        times.values,
        user,
        channel,
        table.values([roles.value])[:, 0],
        users,
        channels,
        lambda row: table.place(row, roles.value),
        _weights(table, roles.weight, user, users),
        times.scale,
        table,
        roles,
        np.arange(len(table)),
    )


def _filled_labels(table: Table, columns: Columns) -> tuple[Indices, list[str]]:
    index, labels = table.labels(columns)
    if index.min() < 0:
        raise table.empty_label(int(index.argmin()), columns)
    return index, list(labels)


def _weights(table: Table, j: int | None, user: Indices, users: list[str]) -> dict[str, float] | None:
    """Schedulers also log a "weight" of their own, which changes from slot to slot."""
    if j is None:
        return None
    try:
        return table.one_each(j, "weight", user, users)
    except InputError:
        if table.request.weights is not None:
            raise
    table.request.notices.append(
        f"took no weights from the column {quote(table.titles[j])}, which does not hold one number for each user."
    )
    return None


def _from_wide(table: Table, grant: int | None) -> Log:
    request, titles = table.request, table.titles
    keys.check_one_direction(table, {grant}, request.users is not None)
    first = names.find(titles, names.CLOCK, [grant])
    time = () if first is None else clock.choose(table, first, [], [grant])
    kept = user_columns(table, [j for j in range(len(titles)) if j not in (*time, grant, *table.grid.filtered_by)])
    users = numbered("user", len(kept))
    if table.headed:
        users = [titles[j] for j in kept]
        margins.checked_labels(table.grid, users, "user", [(0, j) for j in kept])
    request.facts.append("a row for each slot" + f", with times in {quote(table.title(time))}" * bool(time))
    values = table.values(kept)
    row, user = np.divmod(np.arange(values.size), len(kept))
    times = clock.read_times(table, time, []) if time else None
    return Log(
        table.name,
        row.astype(np.float64) if times is None else times.values[row],
        user,
        np.zeros_like(user),
        values.ravel(),
        users,
        ["channel1"],
        lambda at: table.place(row[at], kept[user[at]]),
        None,
        times and times.scale,
        table,
        Roles(time, (), (), kept[0], grant=grant),
        row,
    )


def _from_array(found: Matrix, request: Request) -> Log:
    if request.where:
        raise InputError(f"{found.name} is an array, and has no columns to choose rows by. Leave out --where.")
    array = found.values.reshape(*found.values.shape[:2], -1)
    slot, user, channel = np.indices(array.shape).reshape(3, -1)

    def place(at: int, _: int = 0) -> str:
        return f"{found.name}, slot {slot[at]}, user {user[at]}, channel {channel[at]}"

    request.facts.append("slots x users x channels")
    values = to_numbers(array.reshape(-1, 1), [""], place, request)[:, 0]
    users, channels = found.users or numbered("user", array.shape[1]), numbered("channel", array.shape[2])
    return Log(found.name, slot.astype(np.float64), user, channel, values, users, channels, place, found.weights)
