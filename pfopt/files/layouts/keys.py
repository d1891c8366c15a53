"""Testing a choice of key columns against the data.

A choice is doubtful if it merges rows that an unused column tells apart. Where that column's name shows which key it
belongs to, it joins that key. Otherwise the caller is asked. Keys that ``--columns`` gave are kept, with a notice.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pfopt._util.arrays import Indices
from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.files import advice
from pfopt.files.layouts import clock
from pfopt.files.layouts.table import SAMPLE, Columns, Roles, Table, combined, distinct
from pfopt.files.numbers import TEXT, kind_of
from pfopt.table_heuristics import names

# A missing key must undo this part of the merging. A measurement that happens to have few values undoes less.
_EXPLAINED = 0.9
# A trace is refused if this part of its rows would be merged. Below that, a notice names the column.
_MANY = 0.1
# The search looks at about this many of the merged rows, and at pairs of this many columns.
_ROWS, _PAIRED = 20_000, 12
_OF_CHANNELS = f"{names.TRACE_CHANNEL} {names.AP}"


def tested(table: Table, roles: Roles) -> Roles:
    """These roles, or better ones."""
    check_one_direction(table, roles.used(), table.request.columns is not None)
    request = table.request
    if request.columns is None:
        roles = _with_ap(table, _with_cell(table, roles))
    if request.columns is None and request.trace:
        roles = _without_block_counts(table, roles)
        series = table.codes(roles.user + roles.channel)
        roles = roles._replace(time=clock.choose(table, roles.time[0], series, roles.used() - set(roles.time)))
        roles = _with_missing_keys(table, roles)
    # These notices offer a --columns, so they wait until the other roles are settled.
    if request.columns is None and len(roles.user) > 1:
        request.notices.append(
            f"took {quote(table.title(roles.user))} for the users, since an RNTI is unique only in its cell. "
            f"If it is one user in every cell, add {table.flag(roles._replace(user=roles.user[1:]))}."
        )
    if request.trace:
        _note_cells(table, roles)
    return roles


def _splits(table: Table, key: Columns, j: int) -> bool:
    """Whether a column tells apart some rows that have the same key."""
    return distinct(*table.codes((*key, j))) > distinct(*table.codes(key))


def _with_cell(table: Table, roles: Roles) -> Roles:
    """Each cell hands out its own RNTIs."""
    cell = names.find(table.titles, names.CELL, roles.user)
    if cell is None or not names.means(table.titles[roles.user[0]], names.RNTI) or not _splits(table, roles.user, cell):
        return roles
    return roles._replace(user=(cell, *roles.user))


def _with_ap(table: Table, roles: Roles) -> Roles:
    """Several APs may use one radio channel, and one AP may have a radio on each of several."""
    if table.request.trace or not names.means(table.titles[roles.channel[0]], f"{names.RADIO} ssid"):
        return roles
    for j, title in enumerate(table.titles):
        if j in roles.used() or not names.mentions(title, names.AP) or not all(cells := table.sample(j)):
            continue
        if all(kind_of(cell, table.request) == TEXT for cell in cells) and _splits(table, roles.channel, j):
            channel = (j, *roles.channel) if _splits(table, (j,), roles.channel[0]) else (j,)
            table.request.notices.append(
                f"took {quote(table.title(channel))} for the channels, since several of its APs have the same "
                f"{quote(table.title(roles.channel))}. If they share their airtime, add {table.flag(roles)}."
            )
            return roles._replace(channel=channel)
    return roles


def _without_block_counts(table: Table, roles: Roles) -> Roles:
    """The title "PRB" numbers a channel. "PRBs" counts a user's blocks, unless the rows need it to be told apart."""
    if not roles.channel or not (title := table.titles[roles.channel[0]]).endswith("s"):
        return roles
    timed = [j for j, name in enumerate(table.titles) if names.means(name, " ".join((names.CLOCK, *names.COUNTERS)))]
    needed = distinct(*table.codes((*timed, *roles.user))) <= len(table) / 2
    return roles if needed or not names.means(title, names.BLOCK_COUNT) else roles._replace(channel=())


def _with_missing_keys(table: Table, roles: Roles) -> Roles:
    """The times are tried as written, and then unwrapped. Either can hide a key that the other shows."""
    series = table.codes(roles.user + roles.channel)
    for read in (lambda: clock.as_written(table, roles.time), lambda: clock.unwrapped(table, roles.time, series)):
        cell = combined(read().values, *series)
        if (merged := len(table) - cell.max() - 1) == 0:
            break
        if not (missing := missing_keys(table, roles, cell)):
            continue
        if all(names.means(table.titles[j], _OF_CHANNELS) for j in missing):
            return roles._replace(channel=missing + roles.channel)
        for j in missing:
            if names.means(table.titles[j], " ".join(names.COUNTERS)):
                # A counter that could be read would be in the clock already, so its own error is the better one.
                clock.column_times(table, j)
        if merged >= _MANY * len(table):
            raise InputError(
                f"{table.name}: {merged:,} of {len(table):,} rows repeat a user's report in a slot. "
                f"{_cure(table, roles, missing)}"
            )
    return roles


def missing_keys(table: Table, roles: Roles, cell: Indices) -> Columns:
    """The one or two unused columns that tell apart the rows with the same ``cell``, and look like keys.

    A time or a measurement tells any rows apart. But a key takes the same few values in every cell.
    """
    sizes = np.bincount(cell)
    rows = np.flatnonzero(((sizes > 1) & (np.cumsum(np.where(sizes > 1, sizes, 0)) - sizes < _ROWS))[cell])
    if len(rows) == 0:
        return ()
    cell, most_values = combined(cell[rows]), 2 * sizes.max()
    enough = len(rows) - (1 - _EXPLAINED) * (len(rows) - cell.max() - 1)
    codes = {j: table.cells(j).codes[rows] for j, title in enumerate(table.titles) if title and j not in roles.used()}

    def titled(words: str) -> list[int]:
        return [j for j in codes if names.means(table.titles[j], words)]

    # In a network, rows that a time or a run's number tells apart are repeated measurements.
    repeats = [] if table.request.trace else titled(f"{names.TIME_STAMP} {names.REPETITION}")
    no_keys = repeats + titled(f"{names.INDEX} {names.GRANT}")
    named = [j for j in titled(f"{_OF_CHANNELS} {names.CELL} {names.LONG_USER}") if j not in no_keys]
    others = [j for j in codes if j not in named + no_keys and not names.mentions(table.titles[j], names.MEASUREMENT)]
    if any(distinct(cell, codes[j]) >= enough for j in repeats):
        others = []
    values = {j: distinct(codes[j]) for j in named + others}
    few = [j for j in values if 1 < values[j] <= most_values and len(table.spellings(j)) < len(table)]
    singles = [(j,) for j in values if j in few or (j in named and not names.means(table.titles[j], names.USER))]
    pairs = [pair for pair in combinations(few[:_PAIRED], 2) if values[pair[0]] * values[pair[1]] <= most_values]
    return next((key for key in (*singles, *pairs) if distinct(cell, *(codes[j] for j in key)) >= enough), ())


def about_repeats(table: Table, roles: Roles, *keys: np.ndarray) -> str:
    """For the notice that rows with the same keys were combined: the column that tells them apart, if there is one."""
    if len(roles.used() - {None}) == len(table.titles):
        return ""
    missing = missing_keys(table, roles, combined(*keys))
    return f" {_cure(table, roles, missing)}" if missing else ""


def _cure(table: Table, roles: Roles, missing: Columns) -> str:
    keep = " ".join(_where(table, j, table.spellings(j)[0]) for j in missing)
    cure = f"The column {quote(table.title(missing))} tells them apart. To keep one of its values, add {keep}."
    if roles.time and all(_counts_up(table, roles, j) for j in missing):
        cure += f" If it is part of the time, add {table.flag(roles._replace(time=missing + roles.time))}."
    if not any(names.means(table.titles[j], names.LONG_USER) for j in missing):
        return f"{cure} If it parts the channels, add {table.flag(roles._replace(channel=roles.channel + missing))}."
    return f"{cure} If it parts the users, add {table.flag(roles._replace(user=missing + roles.user))}."


def _counts_up(table: Table, roles: Roles, j: int) -> bool:
    """Whether a column holds whole numbers that never fall, on the first user's rows."""
    user = combined(*table.codes(roles.user))
    cells = table.cells(j).at(np.flatnonzero(user == user[0])[:SAMPLE]).strings()
    return all(cell.isdecimal() and len(cell) < 16 for cell in cells) and cells == sorted(cells, key=int)


def _where(table: Table, j: int, value: str) -> str:
    return advice.flag("where", f"{table.reference(j)}={value}")


def check_one_direction(table: Table, used: set[int | None], chosen: bool) -> None:
    """Uplink and downlink are two problems, even where their rows never meet in one slot.

    If the caller has ``chosen`` the columns, this is only a notice.
    """
    request = table.request
    for j, last in enumerate(table.grid.cells.at(-1).strings()):
        named = request.trace and names.means(table.titles[j], "direction")
        if j in used or j in table.grid.filtered_by or not (named or _are_directions([last])):
            continue
        if len(values := table.spellings(j)) < 2 or not (_are_directions(values) or (named and len(values) == 2)):
            continue
        if len({value.casefold() for value in values}) < 2:
            continue
        first = next((value for value in values if names.means(value, names.DOWNLINK)), values[0])
        message = (
            f"the column {quote(table.title([j]))} holds both directions, {listing(values)}. "
            f"To keep one, add {_where(table, j, first)}."
        )
        if not chosen:
            raise InputError(f"{table.name}: {message}")
        request.notices.append(message)


def _are_directions(values: Sequence[str]) -> bool:
    return all(value.casefold() in f"{names.DOWNLINK} {names.UPLINK}".split() for value in values)


def _note_cells(table: Table, roles: Roles) -> None:
    cell = names.find(table.titles, names.CELL, {roles.value, *roles.channel})
    if cell is None or roles.user == (cell,) or len(cells := table.spellings(cell)) < 2:
        return
    table.request.notices.append(
        f"took the users of every {quote(table.titles[cell])} to compete in one cell. To keep one cell, add "
        f"{_where(table, cell, cells[0])}. To schedule each, add "
        f"{table.flag(roles._replace(channel=(cell, *roles.channel)))}."
    )
