"""From a log to a trace: each value as a rate, in its slot."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Entries, Floats, Indices
from pfopt._util.checks import check_finite, check_positive
from pfopt._util.text import count, listing, quote
from pfopt.errors import InputError
from pfopt.fading.radio import CQI_EFFICIENCY, shannon
from pfopt.fading.trace import Trace, as_trace
from pfopt.files import limits
from pfopt.files.companions import read_rate_table
from pfopt.files.formats import cells_of
from pfopt.files.grants import Clock, from_column, from_file
from pfopt.files.layouts import picking
from pfopt.files.layouts.measured import Measured, in_decibels
from pfopt.files.layouts.trace import Log, to_log
from pfopt.files.reading import VALUES, make_request, to_rates, weights_of
from pfopt.files.request import Request
from pfopt.files.source import open_source
from pfopt.wlan.rate_table import RateTable


class Reading(NamedTuple):
    trace: Trace
    grants: Indices | None


class _Shannon:
    rate = staticmethod(shannon)


def read_trace(
    path: Any,
    alpha: float,
    grants: str | None,
    weights: str | None,
    values: str,
    noise_floor: float,
    rate_table: str | None,
    slot: float | None,
    hold: bool,
    **options: Any,
) -> Reading:
    """The arguments are the flags of ``pfopt schedule``."""
    if (values := values.lower()) not in (*VALUES, "cqi"):
        raise InputError(f"--values is {quote(values)}. Give rate, cqi, {', '.join(list(VALUES)[1:])}.")
    request = make_request("rate" if values == "cqi" else values, trace=True, **options)
    check_finite("--noise-floor", noise_floor)
    if slot is not None:
        check_positive("--slot", slot)
    if rate_table is not None and not request.survey:
        raise InputError("A rate table turns signal strengths into rates. Add --values snr or --values rssi.")
    source, column = open_source(path), None if grants is None or os.path.isfile(grants) else grants
    log = to_log(cells_of(source, request), request, "cqi" if values == "cqi" else request.values, column)
    if column is not None and log.grants is None:
        raise InputError(f"--grants {quote(column)} is no file, and {log.name} has no columns. Give a file's path.")
    log = log._replace(
        value=_from_cqi(log, request) if values == "cqi" else _rates(log, request, noise_floor, rate_table)
    )
    clock = Clock.of(log, slot)
    rates, users = _in_slots(log, clock, hold, request), list(log.users)
    granted = None
    if grants is not None:
        granted = from_file(grants, clock, users, log.channels) if column is None else from_column(log, clock)
    given = log.weights
    if request.users is not None and not log.picked:
        kept = picking.select(log.name, list(map(str, users)), request.users, "--users")
        number = np.full(len(users) + 1, -1)
        number[kept] = np.arange(len(kept))
        rates, users, granted = rates[:, kept], [users[i] for i in kept], None if granted is None else number[granted]
        given = given and [given[i] for i in kept]
    try:
        trace = as_trace(rates, given if weights is None else weights_of(weights, users), alpha, users)
    except InputError as error:
        raise InputError(f"{log.name}: {error}") from None
    request.facts += [trace.size_in_words(), f"users {listing(users, 3)}"]
    request.report(log.name)
    return Reading(trace, granted)


def _from_cqi(log: Log, request: Request) -> Floats:
    known = ~np.isnan(log.value)
    if (bad := known & ~np.isin(log.value, np.arange(len(CQI_EFFICIENCY)))).any():
        value = f"{log.value[np.argmax(bad)]:g}"
        raise InputError(
            f"{log.place(int(np.argmax(bad)))}: {value} is no 4-bit CQI. Give a whole number from 0 to 15. "
            f"If it stands for no report, add --missing {value}."
        )
    request.facts.append("CQI, as bit/s/Hz")
    return np.where(known, CQI_EFFICIENCY[np.nan_to_num(log.value).astype(np.intp)], np.nan)


def _rates(log: Log, request: Request, noise_floor: float, rate_table: str | None) -> Floats:
    """NaN where there is no report."""
    if not request.survey and (log.value < 0).any():
        at = int(np.argmax(log.value < 0))
        raise InputError(f"{log.place(at)}: {log.value[at]:g} is negative. If these are SNRs in dB, add --values snr.")
    table: Any = (
        RateTable() if rate_table is None else _Shannon if rate_table == "shannon" else read_rate_table(rate_table)
    )
    value = in_decibels(log.value, request)
    known = np.flatnonzero(~np.isnan(value))
    entries = Entries((len(value), 1), known, np.zeros_like(known), value[known])
    found, _ = to_rates(Measured(log.name, entries, lambda at: log.place(known[at])), request, noise_floor, table)
    how = {None: "the paper's Table I (for a cellular link, add --rate-table shannon)", "shannon": "Shannon's formula"}
    request.facts.append(
        f"{request.values.upper()}, as rates by {how.get(rate_table, rate_table)}" if request.survey else "rates"
    )
    rates = np.where(np.isnan(log.value), np.nan, 0.0)
    rates[found.row] = found.value
    return rates


def _in_slots(log: Log, clock: Clock, hold: bool, request: Request) -> Floats:
    """Several reports in a slot count as their mean. Without one, a user has no rate, or with ``hold`` its last."""
    shape = clock.slots, len(log.users), len(log.channels)
    limits.check_cells(log.name, (size := shape[0] * shape[1] * shape[2]))
    known = ~np.isnan(log.value)
    cell = np.ravel_multi_index((clock.slot(log.time), log.user, log.channel), shape)[known]
    reports = np.bincount(cell, minlength=size).reshape(shape)
    rates = np.bincount(cell, log.value[known], size).reshape(shape) / np.maximum(reports, 1)
    if several := int(np.count_nonzero(reports > 1)):
        cure = "" if clock.length else " If they are for different channels, add --columns TIME,USER,CHANNEL,VALUE."
        request.notices.append(
            f"took the mean where a user has several reports in a slot, {count(several, 'time')}.{cure}"
        )
    if reports.all():
        return rates
    if hold:
        last = np.maximum.accumulate(np.where(reports > 0, np.arange(shape[0])[:, None, None], 0), axis=0)
        request.facts.append("each report held until the next")
        return np.take_along_axis(rates, last, axis=0)
    present = reports.sum(axis=2) > 0
    within = np.maximum.accumulate(present) & np.maximum.accumulate(present[::-1])[::-1]
    if (
        log.timed
        and not clock.length
        and (present.sum(axis=1) == 1).mean() > 0.8
        and within.sum() > 1.2 * present.sum()
    ):
        raise InputError(
            f"{log.name}: the users' clocks do not line up, so nobody would compete for a slot. "
            "Add --slot LENGTH in the times' own unit, or --hold to keep each report until the next."
        )
    request.notices.append(
        f"{1 - np.count_nonzero(reports) / size:.1%} of the reports are missing, and count as a rate of 0. "
        "To keep a user's last report instead, add --hold."
    )
    return rates
