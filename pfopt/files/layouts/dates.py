"""Dates and times of day, as seconds. pandas parses them, once their parts are in the order of ISO 8601."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pfopt._util.arrays import Floats
from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.files.request import Request

# Each pattern beside its replacement, in the order of use.
_RESPELLINGS = (
    (r"^(\d{4})[./](\d\d?)[./](\d\d?)", r"\1-\2-\3"),  # 2021.03.04
    (r"(?<=\d)[_T ](\d\d?)[.-](\d\d)[.-](\d\d)(?![-\d])", r" \1:\2:\3"),  # 2021-03-04_10.00.01
    (r"(?<=\d)(?:_|, ?)(?=\d\d?:\d\d)", " "),  # 2021-03-04_10:00
    (r"(?<![\d:])(\d\d?:\d\d:\d\d)[,:](\d+)", r"\1.\2"),  # 10:00:01,250
    (r"^(\d\d?:\d\d\.\d+)$", r"00:\1"),  # a spreadsheet's minutes and seconds, 59:58.1
    (r"^(?=\d\d?:\d\d)", "1970-01-01 "),  # no date
    (r"^(\d\d?)[-/](\d\d?) ", r"\1/\2/2000 "),  # no year, as in Android's log; a leap year allows any day
    (r"^(?=[A-Za-z]{3} +\d\d? \d\d?:\d\d:[\d.]+$)", "2000 "),  # no year, as in syslog
)
_SHORT_YEAR, _ANY_YEAR = r"^(\d\d?)[-./](\d\d?)[-./](\d\d)(?!\d)", r"^(\d\d?)[-./](\d\d?)[-./](?:(\d{4})|(\d\d))(?!\d)"
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def to_seconds(texts: Sequence[str], place: Callable[[int], str], request: Request) -> tuple[Floats, str | None]:
    """Seconds since 1970, or since midnight; NaN for what is no time. Also the order of day and month, if any is used.

    Raises:
        InputError: if two orders fit every date, and put the rows into different slots.
    """
    spelled = pd.Series(texts, dtype=object)
    if not spelled.str.match(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?(Z|$)").all():
        for pattern, replacement in _RESPELLINGS:
            spelled = spelled.str.replace(pattern, replacement, regex=True)
    if not (open_order := spelled.str.match(_ANY_YEAR).to_numpy(bool)).any():
        return _parsed(spelled), None
    orders = [order for order in _ORDERS if order != "ymd" or spelled[open_order].str.match(_SHORT_YEAR).all()]
    readings = {
        order: _parsed(spelled.str.replace(_ANY_YEAR, _in_iso_order(order), regex=True))
        for order in ([request.date_order] if request.date_order else orders)
    }
    best = min(readings, key=lambda order: np.isnan(readings[order]).sum())
    fitting = [order for order, seconds in readings.items() if not np.isnan(seconds).any()]
    if not all(_same_slots(readings[best], readings[order], request) for order in fitting):
        at = int(np.argmax(open_order))
        offers = ", or ".join(f"--date-order {order} for the {_ORDERS[order]}" for order in fitting)
        raise InputError(
            f"{place(at)}: {quote(texts[at])} can be read in several ways, with other slots. Add {offers}."
        )
    return readings[best], best


def _in_iso_order(order: str) -> Callable[[re.Match[str]], str]:
    def respell(match: re.Match[str]) -> str:
        part = dict(zip(order, (match[1], match[2], match[3] or match[4]), strict=True))
        return f"{'20' * (len(part['y']) == 2)}{part['y']}-{part['m']:0>2}-{part['d']:0>2}"

    return respell


def _parsed(spelled: Any) -> Floats:
    def seconds(texts: Any, layout: str) -> Floats:
        moments = pd.to_datetime(texts, format=layout, errors="coerce", utc=True).dt.tz_localize(None)
        return (moments.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")

    # pandas would also take "now", and make a date of nearly any word with a digit in it.
    dated = spelled.str.contains(r"\d{4}|\d[- ][A-Za-z]{3,9}[- ]\d").to_numpy(bool)
    found = np.where(dated, seconds(spelled, "ISO8601"), np.nan)
    # The slow parser is for the names of months and for AM and PM. It would swap a day and a month that do not fit.
    worded = spelled.str.contains("[A-Za-z]{2}") & ~spelled.str.match(r"\d{4}-(?:1[3-9]|[2-9]\d)")
    if (rest := np.isnan(found) & dated & worded.to_numpy(bool)).any():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found[rest] = seconds(spelled[rest], "mixed")
    return found


def _same_slots(one: Floats, other: Floats, request: Request) -> bool:
    """Without a slot's length only the order of the times counts."""
    if request.slot is None:
        return np.array_equal(np.argsort(one, kind="stable"), np.argsort(other, kind="stable"))
    # Two readings differ by whole days.
    return bool(np.ptp(one - other) < 1)
