"""Finding totals, counters, times and ids among a table's rows or columns. A *line* is a row or a column."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Entries, Floats, Indices, Mask, group_max, group_sum
from pfopt.table_heuristics import names

_SUMMARY = re.compile(
    r"^(all|overall|sums?|means?|averages?|avg|gesamt|summe|somme|moyenne|\u03a3)\b[\s.:]*(\(.*)?$"
    r"|(^|[\s_])(grand|sub|row|col|column)?(total|totals|sum|average|avg|mean)[.:]?($|\s|_)",
    re.IGNORECASE,
)
# These are people's names too, so they count only after a line that is a total.
_STATISTIC = "max maximum min minimum median std stdev count"
# Short lines match a pattern by chance, so they are judged only at a table's edges, where tools add their own.
EDGE, LONG_ENOUGH = 3, 8
# Each test of a total reads the whole table, so only this many are made.
MOST_SUMMARIES = 50
# The years 2001 to 2039, in seconds since 1970.
_EPOCH = 1e9, 2.2e9
# No rate is this many times the usual one in its table.
_IMPOSSIBLE_RATIO = 1e4


class Suspect(NamedTuple):
    """A line that may be no user or channel. It is ``sure`` if its name and content agree, or the content is proof."""

    at: int
    reason: str
    sure: bool


class Lines:
    """A table's entries, zeros included, along one of its sides."""

    def __init__(self, table: Entries, across: bool) -> None:
        self.line, self.position = (table.column, table.row) if across else (table.row, table.column)
        self.size, self.length = table.shape[::-1] if across else table.shape
        self.labels: Sequence[Any] | None = table.columns if across else table.rows
        self.value, self.kind = table.value, "column" if across else "row"

    @cached_property
    def filled(self) -> Indices:
        return np.bincount(self.line, minlength=self.size)

    @cached_property
    def candidates(self) -> dict[int, str]:
        """The labels of the lines that are at an edge or half full. Only these can be totals or supplies."""
        if self.labels is None:
            return {}
        chosen = 2 * self.filled >= self.length
        chosen[:EDGE] = chosen[-EDGE:] = True
        at = np.flatnonzero(chosen).tolist()
        labels = list(self.labels) if len(at) > 1000 else self.labels
        return {i: str(labels[i]) for i in at}

    def dense(self, lines: Sequence[int] | Indices) -> Floats:
        """These lines, with NaN where they have no entry."""
        place = np.full(self.size, -1)
        place[lines] = np.arange(len(lines))
        mine = np.flatnonzero((place >= 0)[self.line])
        matrix = np.full((len(lines), self.length), np.nan)
        matrix[place[self.line[mine]], self.position[mine]] = self.value[mine]
        return matrix

    def summaries(self, among: Mask) -> dict[str, list[Floats]]:
        """The sums and the means of some lines. A mean may count empty cells as 0, or pass over them."""
        mine = among[self.line]
        total = group_sum(self.position[mine], self.value[mine], self.length)
        filled = np.maximum(np.bincount(self.position[mine], minlength=self.length), 1)
        return {"sum": [total], "mean": [total / filled, total / max(among.sum(), 1)]}


def _agreement(line: Floats, expected: Floats, rounded: bool) -> float:
    """The part of a line's cells, zeros aside, that hold what is expected. ``rounded`` allows for few decimals."""
    counts = ~np.isnan(line) & ((line != 0) | (expected != 0))
    decimals = next((d for d in range(3) if np.array_equal(line.round(d), line, equal_nan=True)), 3)
    room = 0.51 * 10.0**-decimals if rounded or decimals else 0.0
    close = np.abs(line - expected) <= np.minimum(room, 0.05 * np.abs(line)) + np.abs(line) * (
        2e-3 if rounded else 1e-6
    )
    return float(close[counts].mean()) if counts.any() else 0.0


def named_summaries(lines: Lines, other: Lines, is_wide: bool) -> Iterator[Suspect]:
    """Lines named as totals. Each is sure if its numbers are a total, or if it closes a wide table."""
    named = [at for at, label in lines.candidates.items() if _SUMMARY.search(label)]
    if not named:
        return
    end = lines.size
    while end > 1 and (end - 1 in named or names.means(lines.candidates.get(end - 1, "?"), _STATISTIC)):
        end -= 1
    closing = range(next((at for at in named if at >= end), lines.size), lines.size) if is_wide else range(0)
    plain = np.ones(lines.size, np.bool_)
    plain[named] = plain[closing] = False
    corner = _SUMMARY.search(other.candidates.get(other.size - 1, ""))
    if not plain.any():
        return
    for at, before in list(zip(named, [-1, *named], strict=False))[-MOST_SUMMARIES:]:
        since = plain & (np.arange(lines.size) > before) & (np.arange(lines.size) < at)
        line = lines.dense([at])[0]
        fits = (
            word
            for among in (plain, since)
            for word, expected in lines.summaries(among).items()
            if any(_agreement(line, each, True) > 0.5 for each in expected)
        )
        if word := next(fits, None):
            yield Suspect(at, f"the {word} of other {lines.kind}s", True)
        else:
            sure = at in closing and bool(corner or names.means(lines.candidates[at], names.TOTAL))
            yield Suspect(at, "named as a total", sure)
    yield from (Suspect(at, "named as a statistic", True) for at in closing if at not in named)


def unnamed_summaries(lines: Lines) -> Iterator[Suspect]:
    """A sum or a mean at an edge, or both; or a sum anywhere. Any of them could be chance."""
    size, wide = lines.size, 2 * lines.filled >= lines.length
    if size < 3 or not wide.any():
        return
    largest = int(np.argmax(group_sum(lines.line, np.abs(lines.value), size)))
    for group in ([size - 1], [0], [largest], [size - 2, size - 1], [0, 1]):
        plain = np.ones(size, np.bool_)
        plain[group] = False
        if not wide[group].all() or plain.sum() < 2 + (lines.length == 1):
            continue
        expected, found = lines.summaries(plain), dict[str, int]()
        neighbour = lines.dense([int(np.argmax(plain))])[0]
        for at, line in zip(group, lines.dense(group), strict=True):
            # Among equal lines each is the mean, and beside empty ones each is the sum.
            if _agreement(line, np.nan_to_num(neighbour), True) < 1 and np.count_nonzero(neighbour):
                found |= {word: at for word in expected if any(_agreement(line, e, False) == 1 for e in expected[word])}
        if len(set(found.values())) == len(group) and (group != [largest] or "sum" in found):
            yield from (Suspect(at, f"the {word} of the other {lines.kind}s", False) for word, at in found.items())
            return


@np.errstate(over="ignore", invalid="ignore")
def other_quantities(lines: Lines, of_rates: bool) -> list[Suspect]:
    """Lines of counters, times, ids, coordinates or radio channels, and lines far larger than the others."""
    # A sparse table leaves out a counter's 0.
    judged = lines.filled >= max(lines.length - 1, 1)
    if lines.length < LONG_ENOUGH and lines.size > 10 * EDGE:
        judged[EDGE:-EDGE] = False
    if lines.size < 2 or not judged.any():
        return []
    at = np.flatnonzero(judged)
    cells, tops = np.nan_to_num(lines.dense(at)), group_max(lines.line, np.abs(lines.value), lines.size)
    low, high, steps = cells.min(axis=1), cells.max(axis=1), np.diff(cells)
    whole, rising = np.asarray((cells == cells.round()).all(axis=1)), np.asarray((steps >= 0).all(axis=1))
    usual = np.sort(tops[tops > 0])
    times = low / usual[(len(usual) - 1) // 2] if len(usual) else low
    seconds = low / 1000.0 ** np.clip((np.log10(np.maximum(low, 1)) - 9) // 3, 0, 3)
    epoch = (seconds >= _EPOCH[0]) & (seconds <= _EPOCH[1]) & (high < 1.05 * low)
    narrow = (high > low) & (high - low < 0.1) & (low > 1) & (cells != cells.round(3)).any(axis=1)
    patterns = {
        "a time": epoch & ((times > 30) | (cells % 1e5 != 0).all(axis=1) & (epoch.sum() < lines.size / 2)),
        "a counter": (steps == 1).all(axis=1) & whole & (lines.length >= np.where(low <= 1, 4, 6) - (low == 0)),
        "a list of ids": whole & (times > 10) & (high < 2 * low) & (steps != 0).all(axis=1) & (lines.length > 2),
        "a coordinate": narrow & (lines.length > 2) & (narrow.sum() <= min(2, lines.size / 2)),
        "far larger than the others": (times > 100) & (lines.length > 1),
    }
    patterns = patterns if of_rates else {"a counter": patterns["a counter"]}
    patterned = np.logical_or.reduce(list(patterns.values()))
    suspects = []
    for j in np.flatnonzero(patterned | (at < 10 * EDGE) | (at >= lines.size - 10 * EDGE))[:1000].tolist():
        label = lines.candidates.get(at[j], "?")
        if names.means(label, names.TIME):
            suspects.append(Suspect(at[j], "a time", bool(patterned[j] or rising[j])))
        elif names.means(label, names.COORDINATE):
            suspects.append(Suspect(at[j], "a coordinate", bool(narrow[j] or low[j] < 0)))
        elif lines.kind == "row" and names.means(label, f"{names.RADIO} {names.INDEX} id"):
            suspects.append(Suspect(at[j], "named as a fact about the channels", bool(at[j] < EDGE and whole[j])))
        elif patterned[j]:
            reason = next(reason for reason, found in patterns.items() if found[j])
            suspects.append(Suspect(at[j], reason, bool(reason == "a time" and times[j] > _IMPOSSIBLE_RATIO)))
    return suspects


def looks_long(table: Entries) -> bool:
    """Whether the columns are more likely user, channel and value: two of ids, in which each pair occurs once.

    Either the ids count from 0 or 1, or a fourth column holds time stamps, as in a file of ratings.
    """
    rows, width = table.shape
    if width not in (3, 4) or rows < 4 or len(table.value) != width * rows:
        return False
    columns = Lines(table, True).dense(range(width))
    ids = columns[:2]
    if (ids != ids.round()).any() or ids.min() < 0:
        return False
    if not (ids.min() <= 1 if width == 3 else columns[3].min() > _IMPOSSIBLE_RATIO * columns[2].max()):
        return False
    return all(1 < len(np.unique(side)) < rows for side in ids) and len(np.unique(ids[0] + 1j * ids[1])) == rows
