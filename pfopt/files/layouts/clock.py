"""The time of each row: from one column or several, and counted on where the clock wraps."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices
from pfopt._util.text import count, quote
from pfopt.errors import InputError
from pfopt.files.layouts.table import Columns, Table, combined, distinct
from pfopt.files.numbers import TEXT, kinds_of
from pfopt.table_heuristics import names

DAY = 86_400.0
# Far beyond nanoseconds since 1970, and small enough that sums and products of times stay finite.
_LATEST = 1e30
# Rows may be out of order by this part of the clock's period, as when several threads write one log.
_DISORDER = 0.01
# Fewer distinct times than this can look like a wrap just by being shuffled.
_FEWEST_TIMES = 4


class Scale(NamedTuple):
    """How a file's columns became times. A file of grants is read on its trace's scale."""

    factors: tuple[float, ...] = (1.0,)  # on each column
    period: float | None = None  # after which the clock wraps, if it was seen to
    date_order: str | None = None


class Times(NamedTuple):
    values: Floats
    scale: Scale
    wraps: int = 0


def column_times(table: Table, j: int) -> tuple[Floats, str | None]:
    """Numbers as they are, and dates or times of day in seconds, with the order of day and month."""
    if j in table.parsed_times:
        return table.parsed_times[j]
    request, order = replace(table.request.for_counts(), fractions=False), None
    if _is_spelled(table, j):
        from pfopt.files.layouts.dates import to_seconds

        codes, texts = table.cells(j).compact()
        seconds, order = to_seconds(
            texts.to_pylist()[1:], lambda at: table.place(int(np.argmax(codes == at + 1)), j), table.request
        )
        times = np.append(np.nan, seconds)[codes]
    else:
        times = table.numbers([j], request)[:, 0]
    if not (sound := np.abs(times) < _LATEST).all():
        row = int(np.argmin(sound))
        raise InputError(
            f"{table.place(row, j)}: {quote(table.cells(j).at([row]).strings()[0])} is no time. "
            "Give a number, or a time such as 2024-05-31 14:00:00.25."
        )
    return table.parsed_times.setdefault(j, (times, order))


def _is_spelled(table: Table, j: int) -> bool:
    """Whether a column holds dates or times of day, rather than numbers."""
    sample = table.cells(j).at(slice(None, None, len(table) // 100 + 1))
    return bool((kinds_of(sample, replace(table.request, fractions=False)) == TEXT).mean() >= 0.5)


def _is_time_of_day(table: Table, j: int) -> bool:
    return _is_spelled(table, j) and 0 <= column_times(table, j)[0].min() <= column_times(table, j)[0].max() < DAY


def as_written(table: Table, columns: Columns, factors: Sequence[float] | None = None) -> Times:
    """Several columns, the coarsest first, are the digits of one count. Each runs up to the highest value seen."""
    parts, orders = zip(*(column_times(table, j) for j in columns), strict=True)
    if factors is None:
        factors = [1.0]
        for at in range(len(columns) - 1, 0, -1):
            fine, coarse = parts[at], parts[at - 1]
            if _is_time_of_day(table, columns[at]) and _is_spelled(table, columns[at - 1]):
                factor = 1.0
            else:
                # A counter starts at 0, or at 1 as in ns-3.
                size = fine.max() + _step(fine) - (1 if fine.min() == 1 else min(fine.min(), 0))
                factor = size / _step(coarse)
            factors.insert(0, factors[0] * factor)
    if len(columns) > 1 and np.abs(parts[0]).max() * factors[0] > 2**53:
        raise InputError(
            f"{table.name}: the times in {quote(table.title(columns))} have more digits than a float holds. "
            "Choose fewer columns with --columns."
        )
    values = np.sum([part * factor for part, factor in zip(parts, factors, strict=True)], axis=0)
    return Times(values, Scale(tuple(factors), None, next(filter(None, orders), None)))


def _step(times: Floats) -> float:
    """1 for a counter, and otherwise the least difference of two times."""
    return 1.0 if (times == times.round()).all() else float(np.diff(np.unique(times)).min(initial=1.0))


def unwrapped(table: Table, columns: Columns, series: Sequence[Indices]) -> Times:
    """``series`` holds the other keys, so that rows with the same codes in them are one user's on one channel."""
    times = as_written(table, columns)
    values, own = times.values, _series(table, series)
    if not runs_backwards(values, own, np.arange(len(values))):
        return times
    ticks = np.unique(values)
    gaps = np.diff(ticks)
    step, span = float(np.median(gaps)), float(ticks[-1] - ticks[0])
    if len(columns) == 1 and _is_time_of_day(table, columns[0]) and span > DAY / 2:
        period = DAY
    else:
        period = span + step
        recurs, hollow = distinct(values, own) < len(values), gaps.max() > max(span / 2, 10 * step)
        counter = names.means(table.titles[columns[0]], " ".join(names.COUNTERS)) and len(ticks) >= _FEWEST_TIMES
        from_zero = 0 <= ticks[0] / times.scale.factors[0] <= max(1, step, span / times.scale.factors[0] / 10)
        if not (from_zero and (recurs or hollow or counter)):
            return times
    return counted_on(times, period, series)


def counted_on(times: Times, period: float, series: Sequence[Indices]) -> Times:
    """Add a period at each wrap. If the rows are not in order even then, they are left as they are."""
    block = _blocks(series, len(times.values))
    starts = np.flatnonzero(np.append(True, block[1:] != block[:-1]))
    steps = np.diff(times.values, prepend=0.0)
    steps[starts] = 0
    wrap = (steps < -period / 2).astype(np.intp) - (steps > (1 - _DISORDER) * period)
    if (steps + wrap * period < -_DISORDER * period).any():
        return times
    laps, sizes = np.cumsum(wrap), np.diff(starts, append=len(steps))
    # The blocks begin close together on the clock's circle, so the earliest is the one after the widest gap.
    firsts = np.unique(times.values[starts])
    earliest = firsts[np.argmax(np.diff(firsts, prepend=firsts[-1] - period))]
    laps += ((times.values[starts] < earliest) - laps[starts]).repeat(sizes)
    return Times(times.values + laps * period, times.scale._replace(period=period), int(np.ptp(laps)))


def _series(table: Table, series: Sequence[Indices]) -> Indices:
    return combined(*series) if series else np.zeros(len(table), np.intp)


def _blocks(series: Sequence[Indices], rows: int) -> Indices:
    """Codes for the stretches of rows that each run through the whole time, as in a file that is sorted by user."""
    for keys in (series, *([key] for key in series)):
        if keys and np.count_nonzero(np.diff(codes := combined(*keys))) == codes.max() > 0:
            return codes
    return np.zeros(rows, np.intp)


def runs_backwards(times: Floats, series: Indices, order_by: np.ndarray) -> bool:
    """Whether the times of some series fall, when its rows are put in the order of another array."""
    order = np.lexsort((order_by, series))
    return bool(((np.diff(times[order]) < 0) & (np.diff(series[order]) == 0)).any())


def choose(table: Table, first: int, series: Sequence[Indices], taken: Iterable[int | None]) -> Columns:
    """The columns of the clock. ``first`` has the likeliest name, and stays unless the other clocks contradict it."""
    taken, own = set(taken), _series(table, series)
    stamp, counters = (
        _with_date(table, names.find(table.titles, names.TIME_STAMP, taken), first),
        _counters(table, taken),
    )
    if first in stamp:
        if table.request.slot is not None or not counters or _repeats(table, stamp, series) == 0:
            return stamp
        options = [columns for columns in (stamp, counters, stamp + counters) if _is_readable(table, columns)]
        return min(options, key=lambda columns: _repeats(table, columns, series))
    alone = column_times(table, first)[0]
    if first not in counters or not _is_readable(table, counters):
        counters = (first,)
    counters = counters[: counters.index(first) + 1]
    if np.array_equal(combined(as_written(table, counters).values), combined(alone)):
        counters = (first,)
    if not stamp or not _is_readable(table, stamp):
        return counters
    stamped = unwrapped(table, stamp, series).values
    folds = distinct(alone, own) < distinct(stamped, own)
    in_order = not runs_backwards(stamped, own, np.arange(len(own)))
    restarts = runs_backwards(alone, own, stamped) and (folds or in_order)
    if counters == (first,) and not restarts and not (folds and np.ptp(alone) == 0):
        return counters
    if runs_backwards(unwrapped(table, counters, series).values, own, stamped) and (folds or in_order):
        options = [stamp, stamp + counters]
    else:
        options = [stamp, counters]

    def merit(columns: Columns) -> tuple[int, int]:
        """Time stamps often differ within a slot, so fewer times are better. But ``--slot`` is in the stamps' unit."""
        times = distinct(unwrapped(table, columns, series).values) if table.request.slot is None else 0
        return _repeats(table, columns, series), times

    return min((columns for columns in options if _is_readable(table, columns)), key=merit)


def _with_date(table: Table, stamp: int | None, first: int) -> Columns:
    """A time of day, behind its date if that has a column of its own."""
    if stamp is None:
        return ()
    date = names.find(table.titles, "date", [stamp])
    if date is None or len(table.spellings(date)) < 2 or not _is_readable(table, (stamp,)):
        return (stamp,)
    dated = _is_time_of_day(table, stamp) and _is_spelled(table, date)
    return (date, stamp) if dated or (stamp == first and column_times(table, stamp)[0].max() < DAY) else (stamp,)


def _counters(table: Table, taken: set[int | None]) -> Columns:
    found = (names.find(table.titles, words, taken) for words in names.COUNTERS)
    return tuple(
        j for j in found if j is not None and _is_readable(table, (j,)) and _step(column_times(table, j)[0]) == 1
    )


def _is_readable(table: Table, columns: Columns) -> bool:
    """A clock that was only a candidate must not stop the reading."""
    try:
        as_written(table, columns)
    except InputError:
        return False
    return True


def _repeats(table: Table, columns: Columns, series: Sequence[Indices]) -> int:
    return len(table) - distinct(unwrapped(table, columns, series).values, *series)


def read_times(table: Table, columns: Columns, series: Sequence[Indices]) -> Times:
    """``unwrapped``, with a notice of what was done, or of a clock that could not be followed."""
    times, title = unwrapped(table, columns, series), quote(table.title(columns))
    if times.wraps:
        event = "pass midnight" if times.scale.period == DAY else "start again"
        table.request.notices.append(
            f"took the times in {title} to {event} {count(times.wraps, 'time')}, and counted on. "
            "If the rows are only out of order, sort them by time."
        )
    elif distinct(times.values, own := _series(table, series)) < len(table) and runs_backwards(
        times.values, own, np.arange(len(table))
    ):
        table.request.notices.append(
            f"the times in {title} run backwards and repeat. If that clock wraps, give a column that counts on."
        )
    return times
