"""The grants that someone's scheduler made, from a column of a log or from a file of their own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices
from pfopt._util.labels import respelled
from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.fading.trace import IDLE
from pfopt.files import limits
from pfopt.files.cells import Cells, Matrix, Sheet, spelled
from pfopt.files.formats import cells_of
from pfopt.files.layouts import matrix
from pfopt.files.layouts.trace import CHANNEL, GRANT, SLOT, USER, Log, to_times
from pfopt.files.numbers import NO_LINK
from pfopt.files.request import Request
from pfopt.files.source import open_source
from pfopt.table_heuristics import names

_NOBODY = NO_LINK | {"-1", "idle", "nan"}
_FLAGS = dict.fromkeys((*NO_LINK, "0", "0.0", "false", "no"), False) | dict.fromkeys(("1", "1.0", "true", "yes"), True)
Place = Callable[[int], str]


class Clock(NamedTuple):
    """Each distinct time is a slot; or, with a ``length``, each span of that length from the first time."""

    times: Floats
    length: float | None

    @classmethod
    def of(cls, log: Log, length: float | None) -> Clock:
        times = np.unique(log.time)
        if length:
            limits.check_cells(f"{log.name} in slots of {length:g}", int(min((times[-1] - times[0]) / length, 1e18)))
        return cls(times, length)

    @property
    def slots(self) -> int:
        return int(self.slot(self.times[-1:])[0]) + 1

    def slot(self, times: Floats) -> Indices:
        """Negative for a time that is in no slot."""
        if self.length is None:
            at = np.minimum(np.searchsorted(self.times, times), len(self.times) - 1)
            return np.where(self.times[at] == times, at, -1)
        # A time on a boundary belongs to the later slot, however the subtraction rounds.
        allowance = 4 * np.spacing(np.abs(self.times).max())
        at = np.floor((np.append(times, self.times[-1]) - self.times[0] + allowance) / self.length)
        return np.where((at >= 0) & (at <= at[-1]), at, -1)[:-1].astype(np.intp)


def _whole(text: str) -> str:
    """NumPy and pandas write the index 2 as 2.0."""
    try:
        return spelled(float(text))
    except ValueError:
        return text


def _indices(cells: Cells, labels: Sequence[Any], kind: str, place: Place) -> Indices:
    """By label; or by index from 0, if no label is a number."""
    codes, texts = cells.compact()
    where = {str(label): at for at, label in enumerate(labels)}
    if by_index := not any(label.isdecimal() for label in where):
        where |= {str(at): at for at in range(len(labels))}
    words = [text if text in where else _whole(text) for text in respelled(where, texts.to_pylist())]
    found = np.array([where.get(text, IDLE if text.casefold() in _NOBODY else -2) for text in words])[codes]
    if (bad := found.ravel() < (IDLE if kind == "user" else 0)).any():
        at = int(np.argmax(bad))
        raise InputError(
            f"{place(at)}: there is no {kind} {quote(words[codes.flat[at]])}. Give one of {listing(labels)}"
            f"{f', or an index from 0 to {len(labels) - 1}' * by_index}{', or -1 for no grant' * (kind == 'user')}."
        )
    return found


def _placed(slot: Indices, channel: Indices, user: Indices, shape: tuple[int, int], place: Place) -> Indices:
    grants, given = np.full(shape, IDLE), np.flatnonzero(user != IDLE)
    grants[slot[given[::-1]], channel[given[::-1]]] = user[given[::-1]]
    if len(clash := given[grants[slot[given], channel[given]] != user[given]]):
        raise InputError(
            f"{place(int(clash[0]))}: slot {slot[clash[0]]} is granted twice on one channel. "
            "Give each channel to one user, with a column for the channel if there are several."
        )
    return grants


def from_column(log: Log, clock: Clock) -> Indices:
    """The column names the user who got the slot, or says of each row whether its user did."""
    assert log.grants is not None
    (codes, texts), slot, shape = log.grants.compact(), clock.slot(log.time), (clock.slots, len(log.channels))
    flags = [_FLAGS.get(text.casefold()) for text in texts.to_pylist()]
    cell = slot * shape[1] + log.channel
    alike = len(np.unique(cell * len(texts) + codes)) == len(np.unique(cell)) < len(cell)

    def place(at: int) -> str:
        return f"{log.place(at).rpartition(', column')[0]}, slot {slot[at]}"

    if None in flags or alike:
        user = _indices(log.grants, log.users, "user", place)
    else:
        user = np.where(np.array(flags)[codes], log.user, IDLE)
    return _placed(slot, log.channel, user, shape, place)


def from_file(path: str, clock: Clock, users: Sequence[Any], channels: Sequence[Any]) -> Indices:
    """A row for each slot with a column for each channel; or rows of time, user and perhaps channel."""
    request, shape = Request("grant"), (clock.slots, len(channels))
    found = cells_of(open_source(path), request)
    sheet: Sheet = matrix.as_sheet(found, request) if isinstance(found, Matrix) else found
    if sheet.odd:
        raise InputError(
            f"{sheet.name}, {sheet.unit} {sheet.lines[min(sheet.odd)]}: this row has another width. Fill it in."
        )
    titles, body = sheet.row(0).cells, sheet.cells.at(slice(1, None))
    time = names.find(titles, SLOT)
    user = names.find(titles, f"{GRANT} {USER}", [time])
    channel = names.find(titles, CHANNEL, [time, user])
    if time is not None and user is not None and (channel is not None or shape[1] == 1):

        def line(row: int) -> str:
            return f"{sheet.name}, {sheet.unit} {sheet.lines[row + 1]}"

        slot = clock.slot(to_times(body.at(slice(None), time), line, request))
        if (slot < 0).any():
            raise InputError(
                f"{line(int(slot.argmin()))}: the trace has no slot at this time. Use its clock, or add --slot."
            )
        on = (
            np.zeros_like(slot)
            if channel is None
            else _indices(body.at(slice(None), channel), channels, "channel", line)
        )
        who = _indices(body.at(slice(None), user), users, "user", lambda row: f"{line(row)}, slot {slot[row]}")
        return _placed(slot, on, who, shape, line)
    known = {*map(str, users), *_NOBODY - {""}}
    headed = len(sheet) > 1 and any(
        title and title not in known and not title.replace(".", "").isdecimal() for title in titles
    )
    headed = (headed and len(sheet) != shape[0]) or (not titles[0] and len(sheet) == shape[0] + 1)
    cells = sheet.cells.at(slice(int(headed), None), slice(int(headed and (time == 0 or not titles[0])), None))
    if cells.codes.shape != shape:
        raise InputError(
            f"{sheet.name} has grants of the shape {cells.codes.shape}, and the trace needs {shape}. "
            "Give a row for each slot and a column for each channel, with -1 for no grant."
        )
    return _indices(cells, users, "user", lambda at: f"{sheet.name}, slot {at // shape[1]}")
