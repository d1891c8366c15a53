"""From a log to a trace: each value as a rate, in its slot."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Entries, Floats
from pfopt._util.checks import check_finite, check_positive
from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.fading.radio import CQI_TABLES, shannon
from pfopt.fading.trace import Grants, Trace, as_trace, grants_among
from pfopt.files import advice
from pfopt.files.companions import read_rate_table
from pfopt.files.formats import cells_of
from pfopt.files.grants import from_column, from_file
from pfopt.files.layouts.measured import Measured
from pfopt.files.layouts.screening import as_signals, note_alike_labels, screened_users
from pfopt.files.layouts.table import combined
from pfopt.files.layouts.trace import Log, to_log
from pfopt.files.reading import by_label, check_file_fits, check_weights_found, given_weights, make_request, to_rates
from pfopt.files.request import Request
from pfopt.files.slots import Slots, in_slots
from pfopt.files.source import open_source
from pfopt.wlan.rate_table import RateTable


class Reading(NamedTuple):
    trace: Trace
    grants: Grants | None


class _Shannon:
    rate = staticmethod(shannon)


def read_trace(
    path: Any,
    alpha: float,
    grants: str | None,
    weights: str | None,
    noise_floor: float,
    rate_table: str | None,
    hold: bool,
    resource_blocks: float | None = None,
    **options: Any,
) -> Reading:
    """The arguments are the flags of ``pfopt schedule``."""
    request = make_request(trace=True, **options)
    check_finite("--noise-floor", noise_floor)
    _check_rate_table(rate_table, request)
    if resource_blocks is not None:
        check_positive("--resource-blocks", resource_blocks)
        if grants is None:
            raise InputError("--resource-blocks describes the grants. Add --grants, or leave it out.")
    given = given_weights(weights, request)
    source, column = open_source(path, request.wanted), None if grants is None or os.path.isfile(grants) else grants
    log = to_log(cells_of(source, request), request, column)
    if column is not None and log.table is None:
        raise InputError(f"--grants {quote(column)} is no file, and {log.name} has no columns. Give a file's path.")
    check_weights_found(log.weights, request)
    slots = Slots.of(log, request)
    kept = _screened_users(log, slots, request)
    log = log._replace(
        value=_from_cqi(log, request, rate_table or "64qam")
        if request.values == "cqi"
        else _rates(log, request, noise_floor, rate_table)
    )
    rates, users, granted = in_slots(log, slots, hold, request), [log.users[i] for i in kept], None
    if column is not None:
        granted = from_column(log, slots, resource_blocks, request)
    elif grants is not None:
        granted = from_file(grants, slots, log.users, log.channels, resource_blocks, log)
    if kept != list(range(len(log.users))):
        rates, granted = rates[:, kept], None if granted is None else grants_among(granted, kept, len(log.users))
    check_file_fits(weights, "weight", given, users)
    try:
        trace = as_trace(rates, by_label(users, _weights_in(log, kept) if given is None else given), alpha, users)
    except InputError as error:
        raise InputError(f"{log.name}: {error}") from None
    request.facts += [trace.size_in_words(), f"users {listing(users, 3)}"]
    request.report(log.name)
    return Reading(trace, granted)


def _weights_in(log: Log, kept: list[int]) -> Any:
    """The file's own weights, for the users that are kept."""
    if isinstance(log.weights, dict):
        return {log.users[i]: log.weights[log.users[i]] for i in kept if log.users[i] in log.weights}
    fits = log.weights is not None and len(log.weights) == len(log.users)
    return [log.weights[i] for i in kept] if fits else log.weights


def _check_rate_table(rate_table: str | None, request: Request) -> None:
    if rate_table is None:
        return
    if request.values == "cqi" and rate_table.lower() not in CQI_TABLES:
        raise InputError(f"--rate-table is {quote(rate_table)}. For CQIs, give {' or '.join(CQI_TABLES)}.")
    if request.values != "cqi" and rate_table.lower() in CQI_TABLES and not os.path.isfile(rate_table):
        raise InputError(f"--rate-table {rate_table} turns CQIs into rates. Add --values cqi, or leave it out.")
    if request.values == "rate":
        raise InputError("A rate table turns signal strengths into rates. Add --values snr or --values rssi.")


def _screened_users(log: Log, slots: Slots, request: Request) -> list[int]:
    """The users to keep. They are judged as those of a network whose channels are the pairs of slot and channel."""
    known = np.flatnonzero(~np.isnan(log.value))
    column = combined(slots.at(log.time[known]), log.channel[known])
    shape = len(log.users), int(column.max(initial=0)) + 1
    table = Entries(shape, log.user[known], column, log.value[known], True, log.users)
    note_alike_labels(log.channels, request)
    # In a table with a row for each slot, the choice of columns has done the picking.
    return screened_users(Measured(log.name, table, log.place), request, log.table is not None and not log.is_long)


def _from_cqi(log: Log, request: Request, name: str) -> Floats:
    """A mean of several CQIs lies between two rows of the table."""
    table, value = CQI_TABLES[name.lower()], log.value
    if (bad := (value < 0) | (value >= len(table.efficiency) - 1 + 1e-9)).any():
        at = int(np.argmax(bad))
        cure = advice.for_marker(value[bad], request) or " Check --values and --columns."
        raise InputError(f"{log.place(at)}: {value[at]:.15g} is no 4-bit CQI, which runs from 0 to 15.{cure}")
    if (between := value % 1 > 0).any():
        request.notices.append(
            f"took {value[np.argmax(between)]:g} and any other CQI that is not whole for a mean, "
            "and interpolated the table."
        )
    other = " or ".join(f"--rate-table {each}" for each in CQI_TABLES if each != name.lower())
    request.facts.append(f"CQI, as bit/s/Hz by the {table.title} (or add {other})")
    return np.interp(value, np.arange(len(table.efficiency)), table.efficiency)


def _rates(log: Log, request: Request, noise_floor: float, rate_table: str | None) -> Floats:
    """NaN where there is no report."""
    table: Any = (
        RateTable() if rate_table is None else _Shannon if rate_table == "shannon" else read_rate_table(rate_table)
    )
    known = np.flatnonzero(~np.isnan(log.value))
    entries = Entries((len(log.value), 1), known, np.zeros_like(known), log.value[known])
    signals = as_signals(Measured(log.name, entries, lambda at: log.place(known[at])), request)
    found, _ = to_rates(signals, request, noise_floor, table)
    how = {None: "the paper's Table I (for a cellular link, add --rate-table shannon)", "shannon": "Shannon's formula"}
    request.facts.append(
        f"{request.values.upper()}, as rates by {how.get(rate_table, rate_table)}" if request.survey else "rates"
    )
    rates = np.where(np.isnan(log.value), np.nan, 0.0)
    rates[found.row] = found.value
    return rates
