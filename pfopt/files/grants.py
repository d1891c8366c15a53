"""The grants that someone's scheduler made, from a column of a log or from a file of their own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices
from pfopt._util.labels import respelled
from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.fading.trace import IDLE, Grants
from pfopt.files.cells import Cells, Matrix, Sheet, spelled
from pfopt.files.formats import cells_of
from pfopt.files.layouts import clock, keys, matrix, picking, table_of, where
from pfopt.files.layouts.roles import trace_keys
from pfopt.files.layouts.table import Columns, Table, distinct
from pfopt.files.layouts.trace import Log
from pfopt.files.numbers import NO_LINK, TEXT, kinds_of
from pfopt.files.request import Request
from pfopt.files.slots import Slots
from pfopt.files.source import open_source
from pfopt.table_heuristics import names

_NOBODY = NO_LINK | {"-1", "idle", "nan"}
_FLAGS = dict.fromkeys((*NO_LINK, "0", "0.0", "false", "no"), False) | dict.fromkeys(("1", "1.0", "true", "yes"), True)
_UNKNOWN = -2
# The header of a file of grants is looked for in this many rows.
_TOP = 20
Place = Callable[[int], str]


class _Rows(NamedTuple):
    """Rows of a table, each in a slot and on a channel of the trace. ``user`` is ``None`` if they name no user."""

    table: Table
    row: Indices
    slot: Indices
    channel: Indices
    user: Indices | None
    users: Sequence[Any]
    shape: tuple[int, int]

    def place(self, at: int) -> str:
        return f"{self.table.line(self.row[at])}, slot {self.slot[at]}"


def _whole(text: str) -> str:
    """NumPy and pandas write the index 2 as 2.0."""
    try:
        return spelled(float(text))
    except ValueError:
        return text


def _looked_up(cells: Cells, labels: Sequence[Any]) -> Indices:
    """By label; or by index from 0, if no label is a number."""
    codes, texts = cells.compact()
    index = {str(label): at for at, label in enumerate(labels)}
    if _takes_indices(labels):
        index |= {str(at): at for at in range(len(labels))}
    words = [text if text in index else _whole(text) for text in respelled(index, texts.to_pylist())]
    return np.array([index.get(text, IDLE if text.casefold() in _NOBODY else _UNKNOWN) for text in words])[codes]


def _takes_indices(labels: Sequence[Any]) -> bool:
    return not any(str(label).isdecimal() for label in labels)


def _indices(cells: Cells, labels: Sequence[Any], kind: str, place: Place, cure: str = "") -> Indices:
    found = _looked_up(cells, labels)
    if (bad := found.ravel() < (IDLE if kind == "user" else 0)).any():
        at = int(np.argmax(bad))
        raise InputError(
            f"{place(at)}: there is no {kind} {quote(_whole(cells.texts[cells.codes.flat[at]].as_py()))}. "
            f"Give one of {listing(labels)}{f', or an index from 0 to {len(labels) - 1}' * _takes_indices(labels)}"
            f"{', or -1 for no grant' * (kind == 'user')}.{cure}"
        )
    return found


def _placed(rows: _Rows, user: Indices, cure: str = "") -> Indices:
    slot, channel, grants, given = rows.slot, rows.channel, np.full(rows.shape, IDLE), np.flatnonzero(user != IDLE)
    grants[slot[given[::-1]], channel[given[::-1]]] = user[given[::-1]]
    if len(clash := given[grants[slot[given], channel[given]] != user[given]]):
        raise InputError(
            f"{rows.place(int(clash[0]))}: slot {slot[clash[0]]} is granted twice on one channel. Give each channel "
            f"to one user, with a column for the channel if there are several, or give counts of resource blocks.{cure}"
        )
    return grants


def _from_rows(rows: _Rows, j: int, blocks: float | None, request: Request) -> Grants:
    """A column names the user who got the slot, says whether each row's user did, or counts that user's blocks."""
    cells = rows.table.cells(j).at(rows.row)
    codes, texts = cells.compact()
    flags = [_FLAGS.get(text.casefold()) for text in texts.to_pylist()]
    # A column that names the winner says the same on all the rows of a slot.
    alike = distinct(rows.slot, rows.channel, codes) == distinct(rows.slot, rows.channel) < len(codes)
    countable = rows.user is not None and not (kinds_of(cells, request) == TEXT).any()
    title = rows.table.titles[j]
    if blocks is not None or (countable and names.mentions(title, names.BLOCK_COUNT)):
        return _shares(rows, j, blocks, request)
    if rows.user is not None and None not in flags and not alike:
        return _placed(rows, np.where(np.array(flags)[codes], rows.user, IDLE))
    cure = " If the column counts resource blocks, add --resource-blocks with a slot's number." * (
        countable and not alike
    )
    return _placed(rows, _indices(cells, rows.users, "user", rows.place, cure), cure)


def _shares(rows: _Rows, j: int, blocks: float | None, request: Request) -> Floats:
    """Counts of resource blocks, as parts of all the blocks in a slot."""
    table = rows.table
    if rows.user is None:
        raise InputError(f"{table.name} has no column for the user. Give a long table, or leave out --resource-blocks.")
    counts = np.nan_to_num(table.numbers([j], request.for_counts())[rows.row, 0]) * (rows.user != IDLE)
    if (counts < 0).any():
        at = int(np.argmax(counts < 0))
        raise InputError(f"{rows.place(at)}: {counts[at]:g} resource blocks. Give 0 or more.")
    granted = np.zeros((rows.shape[0], len(rows.users), rows.shape[1]))
    np.add.at(granted, (rows.slot, rows.user, rows.channel), counts)
    totals = granted.sum(axis=1)
    if blocks is None:
        blocks = totals.max() or 1
        request.notices.append(
            f"took {quote(table.title([j]))} for counts of resource blocks, and a slot to have {blocks:g}, "
            "the most that any grants. If it has more, add --resource-blocks."
        )
    elif (over := totals[rows.slot, rows.channel] > blocks * (1 + 1e-9)).any():
        at = int(np.argmax(over))
        raise InputError(
            f"{rows.place(at)}: this slot grants {totals[rows.slot[at], rows.channel[at]]:g} resource blocks. "
            f"Give --resource-blocks {totals.max():g} or more."
        )
    request.facts.append(f"grants as shares of {blocks:g} resource blocks")
    return granted / blocks


def from_column(log: Log, slots: Slots, blocks: float | None, request: Request) -> Grants:
    assert log.table is not None and log.row is not None and log.roles is not None and log.roles.grant is not None
    user, shape = log.user if log.is_long else None, (slots.size, len(log.channels))
    rows = _Rows(log.table, log.row, slots.at(log.time), log.channel, user, log.users, shape)
    return _from_rows(rows, log.roles.grant, blocks, request)


def from_file(
    path: str,
    slots: Slots,
    users: Sequence[Any],
    channels: Sequence[Any],
    blocks: float | None = None,
    log: Log | None = None,
) -> Grants:
    """Rows of time, user and perhaps channel; or a row for each slot, with a column for each channel."""
    request = Request("grant", slot=slots.length, date_order=log and log.scale and log.scale.date_order)
    found = cells_of(open_source(path, request.wanted), request)
    sheet: Sheet = matrix.as_sheet(found, request) if isinstance(found, Matrix) else found
    grants = None
    if any(_names_time_and_user(row.cells, log) for row in sheet.rows(0, _TOP)):
        grants = _from_long(table_of(sheet, request), slots, users, channels, blocks, log)
    if grants is None and blocks is not None:
        raise InputError(f"{sheet.name} has no columns of time, user and count. Leave out --resource-blocks.")
    if grants is None:
        return _from_matrix(sheet, users, (slots.size, len(channels)))
    request.report(sheet.name)
    return grants


def _titles_in_trace(log: Log | None, role: str) -> list[str]:
    if log is None or log.table is None or log.roles is None or not log.table.headed:
        return []
    return [log.table.titles[j] for j in getattr(log.roles, role)]


def _names_time_and_user(cells: list[str], log: Log | None) -> bool:
    titles = [cell.lstrip("#%/ ") for cell in cells]
    time, user, _ = trace_keys(titles, [])
    has_time = time is not None or not set(titles).isdisjoint(_titles_in_trace(log, "time"))
    has_user = user is not None or not set(titles).isdisjoint(_titles_in_trace(log, "user"))
    return has_time and (has_user or names.find(titles, names.GRANT) is not None)


def _from_long(
    table: Table, slots: Slots, users: Sequence[Any], channels: Sequence[Any], blocks: float | None, log: Log | None
) -> Grants | None:
    """``None`` if the trace has several channels, and the table no column for them."""
    conditions = () if log is None or log.table is None else log.table.request.where
    named = [(name, value) for name, value in conditions if not name.isdecimal()]
    table = where.filtered(table, [(name, value) for name, value in named if picking.matching(table.titles, name)])
    titles, request = table.titles, table.request

    def columns(role: str, by_name: int | None) -> Columns:
        """Those that the trace has for a role, if this table has them too."""
        same = [picking.matching(titles, title)[:1] for title in _titles_in_trace(log, role) if not title.isdecimal()]
        return tuple(j for (j,) in same) if same and all(same) else () if by_name is None else (by_name,)

    counted = [j for j, title in enumerate(titles) if names.mentions(title, names.BLOCK_COUNT)]
    # "prb" alone numbers a channel, unless the trace has only one.
    counted = [j for j in counted if len(channels) == 1 or titles[j].lower() not in names.TRACE_CHANNEL.split()]
    grant = names.find(titles, names.GRANT)
    grant = next((j for j in counted if not names.mentions(titles[j], names.POSITION)), grant)
    time, user, channel = map(columns, ("time", "user", "channel"), trace_keys(titles, [grant]))
    if not time or not (user or grant is not None) or (not channel and len(channels) > 1):
        return None
    keys.check_one_direction(table, {*time, *user, *channel, grant}, False)
    request.facts.append(f"grants with times in {quote(table.title(time))}")
    who = _indices(_labels(table, user), users, "user", table.line) if user else None
    on = (
        _indices(_labels(table, channel), channels, "channel", table.line) if channel else np.zeros(len(table), np.intp)
    )
    slot = slots.at(_times(table, time, slots, log, [on] if who is None else [who, on]))
    if (slot < 0).any():
        raise InputError(
            f"{table.line(int(slot.argmin()))}: the trace has no slot at this time. Use its clock, or add --slot."
        )
    rows = _Rows(table, np.arange(len(table)), slot, on, who, users, (slots.size, len(channels)))
    if grant is not None:
        return _from_rows(rows, grant, blocks, request)
    if blocks is not None:
        raise InputError(f'{table.name} has no column of counts. Name it "prbs", or leave out --resource-blocks.')
    assert who is not None
    return _placed(rows, who)


def _labels(table: Table, columns: Columns) -> Cells:
    index, labels = table.labels(columns)
    return Cells.of(["", *labels]).at(index + 1)


def _times(table: Table, columns: Columns, slots: Slots, log: Log | None, series: list[Indices]) -> Floats:
    """On the trace's scale, so that a frame has as many slots and the clock wraps alike."""
    scale = (log and log.scale) or clock.Scale()
    if len(columns) != len(scale.factors):
        raise InputError(
            f"{table.name} has its times in {quote(table.title(columns))}, and the trace in "
            f"{quote('+'.join(_titles_in_trace(log, 'time')))}. Give both the same columns."
        )
    times = clock.as_written(table, columns, scale.factors)
    if scale.period is None:
        return times.values
    values = clock.counted_on(times, scale.period, series).values
    return values + scale.period * (values.min() < slots.times[0] - slots.allowance)


def _from_matrix(sheet: Sheet, users: Sequence[Any], shape: tuple[int, int]) -> Indices:
    if sheet.odd:
        raise InputError(
            f"{sheet.name}, {sheet.unit} {sheet.lines[min(sheet.odd)]}: this row has another width. Fill it in."
        )
    titles, known = sheet.row(0).cells, {*map(str, users), *_NOBODY - {""}}
    headed = len(sheet) > 1 and any(
        title and title not in known and not title.replace(".", "").isdecimal() for title in titles
    )
    headed = (headed and len(sheet) != shape[0]) or (not titles[0] and len(sheet) == shape[0] + 1)
    numbered = headed and (not titles[0] or names.means(titles[0], names.CLOCK))
    cells = sheet.cells.at(slice(int(headed), None), slice(int(numbered), None))
    if cells.codes.shape != shape:
        raise InputError(
            f"{sheet.name} has grants of the shape {cells.codes.shape}, and the trace needs {shape}. "
            "Give a row for each slot and a column for each channel, with -1 for no grant."
        )
    return _indices(cells, users, "user", lambda at: f"{sheet.name}, slot {at // shape[1]}")
