"""Which columns are users, in a trace that has a row for each slot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.files.layouts import clock, picking
from pfopt.files.layouts.table import Table
from pfopt.files.numbers import TEXT, kinds_of
from pfopt.table_heuristics import names

# A column that rises is taken for a clock from this many rows on: with equal steps, and with any steps.
_EVEN_RISE, _ANY_RISE = 5, 10


def user_columns(table: Table, columns: list[int]) -> list[int]:
    request, titles = table.request, table.titles
    if request.users is not None:
        return picking.select(table.name, titles, request.users, "--users")
    if other := _other_measurements(table, columns):
        request.notices.append(
            f"left out the column {listing(titles[j] for j in other)}: another measurement. To choose, add --users."
        )
    columns = [j for j in columns if j not in other]
    words = f"{names.INDEX} {names.TOTAL} {names.GRANT} {names.CLOCK} {names.FRAME}"
    left_out = [j for j in columns if table.headed and (not titles[j] or names.means(titles[j], words))]
    left_out += _clocks_and_totals(table, [j for j in columns if j not in left_out])
    if left_out:
        shown = listing(titles[j] or j + 1 for j in left_out)
        request.notices.append(f"left out the column {shown}: a time, a total or grants. To choose, add --users.")
    if not (kept := [j for j in columns if j not in left_out]):
        raise InputError(f"{table.name} has no column for a user. Give one for each, or add --users.")
    ways = [[titles[j] for j in kept if names.mentions(titles[j], way)] for way in (names.DOWNLINK, names.UPLINK)]
    if all(ways):
        request.notices.append(
            f"took {quote(ways[0][0])} and {quote(ways[1][0])} for users, though they name both directions. "
            "To choose, add --users."
        )
    return kept


def _other_measurements(table: Table, columns: list[int]) -> list[int]:
    """Beside "ue1_cqi", the column "ue1_mcs" is no further user."""
    titles, kind = table.titles, table.request.values
    words = names.VALUE[kind]
    asked = [j for j in columns if names.mentions(titles[j], words)]
    measured = [j for j in columns if j not in asked and names.mentions(titles[j], names.MEASUREMENT)]
    if asked:
        stems = [{part for part in names.parts(titles[j]) if not names.means(part, words)} for j in asked]
        return [
            j
            for j in columns
            if j in measured or (j not in asked and any(stem and stem < set(names.parts(titles[j])) for stem in stems))
        ]
    # An RSSI may be a margin over the noise, which is an SNR.
    for other in [other for other in ("cqi", "snr", "rssi") if (other, kind) != ("rssi", "snr")]:
        if found := [j for j in measured if names.mentions(titles[j], names.VALUE[other])]:
            raise InputError(
                f"{table.name} has the column {quote(titles[found[0]])}. To read it, add --values {other}. "
                f"If it holds {kind} values, add --users."
            )
    return []


@np.errstate(over="ignore", invalid="ignore")
def _clocks_and_totals(table: Table, columns: list[int]) -> list[int]:
    """A column that only rises is a clock, and one that adds up the others is a total."""
    if len(columns) < 2:
        return []
    if (kinds_of(table.cells(columns[0]), table.request) == TEXT).all():
        clock.column_times(table, columns[0])
        return [columns[0], *_clocks_and_totals(table, columns[1:])]
    values = table.numbers(columns, replace(table.request, notices=[]))
    steps = np.diff(values, axis=0)
    if len(values) >= 4 and (steps[:, 0] >= 0).all() and 0 < np.count_nonzero(steps[:, 0]) < len(steps):
        stamps = np.unique(values[:, 0], return_counts=True)[1]
        if len(stamps) > 1 and np.ptp(stamps) == 0 and len(np.unique(values[:, :-1], axis=0)) == len(values):
            raise InputError(
                f"{table.name} looks like a long table, since its first column repeats each time. "
                "Add --columns TIME,USER,VALUE, or --users '*' for a row a slot."
            )
    even = np.ptp(steps, axis=0) == 0 if len(steps) else False
    rising = (steps > 0).all(axis=0) & (len(values) >= np.where(even, _EVEN_RISE, _ANY_RISE))
    rest = np.nan_to_num(values[:, ~rising])
    total = np.zeros(len(columns), np.bool_)
    if rest.shape[1] > 2 and len(np.unique(rest[:, -1])) > 2:
        total[~rising] = np.isclose(2 * rest, rest.sum(axis=1, keepdims=True), rtol=2e-3).all(axis=0)
    return [] if rising.all() else [j for j, odd in zip(columns, rising | total, strict=True) if odd]
