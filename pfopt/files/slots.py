"""From times to slots, and from a log's reports to one rate for each slot, user and channel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices
from pfopt._util.text import count
from pfopt.errors import InputError
from pfopt.files import limits
from pfopt.files.layouts import keys
from pfopt.files.layouts.table import combined, distinct
from pfopt.files.layouts.trace import Log
from pfopt.files.request import Request

# Printed times are rounded. One that falls short of a slot's start by this part of the clock's step is in that slot.
_ROUNDING = 0.01
# Where each user reports about once a slot, a time may be early by up to these parts of a slot.
_EARLY = (0.05, 0.125, 0.25)


class Slots(NamedTuple):
    """Each distinct time is a slot; or, with a ``length``, each span of that length from the first time.

    A time that is early by no more than ``allowance`` belongs to the later slot.
    """

    times: Floats
    length: float | None = None
    allowance: float = 0.0

    @classmethod
    def of(cls, log: Log, request: Request) -> Slots:
        times, length = np.unique(log.time), request.slot
        if length is None:
            return cls(times)
        if (span := times[-1] - times[0]) / length > limits.MAX_CELLS:
            raise InputError(
                f"{log.name} spans {span:g} in its times' unit, and the limit is {limits.MAX_CELLS:,} slots. "
                f"Give a --slot longer than {length:g}."
            )
        float_error = 4 * np.spacing(np.abs(times).max())
        slots = cls(times, length, float_error + _ROUNDING * np.diff(times).min(initial=length))
        series = combined(log.user, log.channel)
        order = np.lexsort((log.time, series))
        gaps = np.diff(log.time[order])[np.diff(series[order]) == 0]
        if gaps.min(initial=length) < (1 - _EARLY[-1]) * length:
            return slots
        # Two such reports in one slot show that a boundary cuts through the rounded times.
        options = (slots, *(cls(times, length, float_error + early * length) for early in _EARLY))
        return next((each for each in options if distinct(each.at(log.time), series) == len(series)), slots)

    @property
    def size(self) -> int:
        return int(self.at(self.times[-1:])[0]) + 1

    def at(self, times: Floats) -> Indices:
        """Negative for a time that is in no slot."""
        if self.length is None:
            at = np.minimum(np.searchsorted(self.times, times), len(self.times) - 1)
            return np.where(self.times[at] == times, at, -1)
        at = np.floor((np.append(times, self.times[-1]) - self.times[0] + self.allowance) / self.length)
        return np.where((at >= 0) & (at <= at[-1]), at, -1)[:-1].astype(np.intp)


def in_slots(log: Log, slots: Slots, hold: bool, request: Request) -> Floats:
    """Several reports in a slot count as their mean. Without one, a user has no rate, or with ``hold`` its last."""
    shape = slots.size, len(log.users), len(log.channels)
    limits.check_cells(log.name, (size := shape[0] * shape[1] * shape[2]))
    known = ~np.isnan(log.value)
    cell = np.ravel_multi_index((slots.at(log.time), log.user, log.channel), shape)
    reports = np.bincount(cell[known], minlength=size).reshape(shape)
    rates = np.bincount(cell[known], log.value[known], size).reshape(shape) / np.maximum(reports, 1)
    if several := int(np.count_nonzero(reports > 1)):
        cure = ""
        if log.table is not None and log.roles is not None and log.is_long:
            cure = keys.about_repeats(log.table, log.roles, log.time, log.user, log.channel)
        request.notices.append(
            f"took the mean where a user has several reports in a slot, {count(several, 'time')}.{cure}"
        )
    # A user that has no row for a channel, as for another cell, has no link there.
    expected = shape[0] * distinct(log.user, log.channel)
    if (found := np.count_nonzero(reports)) == expected:
        return rates
    if hold:
        last = np.maximum.accumulate(np.where(reports > 0, np.arange(shape[0])[:, None, None], 0), axis=0)
        request.facts.append("each report held until the next")
        return np.take_along_axis(rates, last, axis=0)
    if log.scale is not None and slots.length is None and _take_turns(reports.sum(axis=2) > 0):
        raise InputError(
            f"{log.name}: the users' clocks do not line up, so nobody would compete for a slot. "
            "Add --slot LENGTH in the times' own unit, or --hold to keep each report until the next."
        )
    request.notices.append(
        f"{1 - found / expected:.1%} of the reports are missing, and count as a rate of 0. "
        "To keep a user's last report instead, add --hold."
    )
    return rates


def _take_turns(present: np.ndarray) -> bool:
    """Whether most slots have one user's report alone, though others report both before and after it."""
    within = np.maximum.accumulate(present) & np.maximum.accumulate(present[::-1])[::-1]
    return bool((present.sum(axis=1) == 1).mean() > 0.8 and within.sum() > 1.2 * present.sum())
