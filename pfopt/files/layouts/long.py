"""Long tables: one row for each user, channel and value."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow.compute as pc

from pfopt._util.arrays import Entries, Floats, Indices
from pfopt._util.labels import PackedLabels, composed
from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.files.cells import Cells, flags, text_array
from pfopt.files.layouts.exports import NOWHERE
from pfopt.files.layouts.grid import Grid
from pfopt.files.layouts.measured import Measured, from_triples
from pfopt.files.layouts.roles import Roles
from pfopt.files.numbers import header_unit, to_numbers, unit_complaint
from pfopt.files.request import Request
from pfopt.table_heuristics import names


def from_grid(grid: Grid, roles: Roles, request: Request) -> Measured:
    body = slice(int(roles.headed), None)

    def place(row: int, j: int) -> str:
        return grid.place(roles.headed + row, j, roles.titles[j] if roles.headed else None)

    def numbers(j: int, request: Request) -> Floats:
        cells = grid.cells.at(body, slice(j, j + 1))
        return to_numbers(cells, [roles.titles[j]], lambda row, _: place(row, j), request)[:, 0]

    def one_each(j: int | None, what: str, index: Indices, labels: Sequence[str]) -> dict[str, float] | None:
        if j is None:
            return None
        request.facts.append(f"{'weights' if what == 'weight' else 'supplies'} from column {quote(roles.titles[j])}")
        return _one_each(index, labels, numbers(j, request.for_counts()), what, lambda row: place(row, j))

    titles = [quote(roles.titles[j]) for j in (roles.user, roles.channel, roles.value)]
    request.facts.append("a long table with users in column {}, channels in {} and values in {}".format(*titles))
    if (unit := header_unit(roles.titles[roles.value])) and (complaint := unit_complaint(unit, request)):
        raise InputError(f"{grid.name}: the column {titles[2]} {complaint}")
    if request.values == "rate" and "share" in roles.titles:
        request.notices.append("this looks like a result, which lists only the links that have airtime.")
    with ThreadPoolExecutor(2) as pool:
        labelled = pool.map(factorize, (grid.cells.at(body, j) for j in (roles.user, roles.channel)))
        value = numbers(roles.value, request)
        (user, users), (channel, channels) = labelled
    totals = _unnamed_rows(
        user, users, channel, channels, value, lambda row, side: place(row, (roles.user, roles.channel)[side])
    )
    weights, supply = one_each(roles.weight, "weight", user, users), one_each(roles.supply, "supply", channel, channels)
    table = Entries((len(users), len(channels)), user, channel, value, True, users, channels)
    model = None if roles.model is None else next(iter(factorize(grid.cells.at(body, roles.model))[1]), None)
    measured = Measured(grid.name, table, lambda row: place(row, roles.value), weights, supply, model)
    measured = measured.only(~np.isnan(value))
    for kind, found in totals.items():
        request.notices.append(
            f"left out {listing(measured.labels(kind)[at] for at in found)}: a total. To keep it, fill in its row."
        )
        measured = measured.without(kind, found)
    if request.values != "share" and request.channels is None:
        measured = _without_nowhere(measured, request)
    return from_triples(measured, request)


def _without_nowhere(measured: Measured, request: Request) -> Measured:
    channels = measured.labels("channel")
    array = channels.array if isinstance(channels, PackedLabels) else text_array(channels)
    if unknown := np.flatnonzero(flags(pc.is_in(pc.utf8_lower(array), text_array(NOWHERE)))).tolist():
        shown = listing(channels[at] for at in unknown)
        request.notices.append(f"took the channel {shown} for no link. To keep it, add --channels '*'.")
    return measured.without("channel", unknown)


def _unnamed_rows(
    user: Indices,
    users: Sequence[str],
    channel: Indices,
    channels: Sequence[str],
    value: Floats,
    place: Callable[[int, int], str],
) -> dict[str, list[int]]:
    """A row may name only a user or only a channel, to say that it has no link or to give a total. Finds the totals."""
    totals = {}
    for side, (index, other, labels, kind) in enumerate(
        [(user, channel, channels, "channel"), (channel, user, users, "user")]
    ):
        if index.min(initial=0) >= 0:
            continue
        nameless = np.flatnonzero((index < 0) & (np.nan_to_num(value) != 0))
        for row in nameless.tolist():
            if other[row] < 0 or not names.means(labels[other[row]], f"{names.TOTAL} all"):
                raise InputError(f"{place(row, side)}: the label is empty. Fill it in on every row.")
        if len(nameless):
            totals[kind] = np.unique(other[nameless]).tolist()
        value[index < 0] = np.nan
    return totals


def factorize(column: Cells) -> tuple[Indices, PackedLabels]:
    """Number the labels in order of first appearance, with -1 for an empty one. An accent's spellings are one label."""
    codes, size = column.codes, len(column.codes)
    first = np.full(len(column.texts), size, np.int32)
    first[codes[::-1]] = np.arange(size - 1, -1, -1, dtype=np.int32)
    first[0] = size
    order = np.flatnonzero(first < size)
    order = order[np.argsort(first[order], kind="stable")]
    number, labels = np.full(len(first), -1, np.intp), column.texts.take(order)
    number[order] = np.arange(len(order))
    if not pc.all(pc.string_is_ascii(labels), min_count=0).as_py():
        same = text_array(list(map(composed, labels.to_pylist()))).dictionary_encode().indices.to_numpy()
        number[order], labels = same, labels.take(np.unique(same, return_index=True)[1])
    return number[codes], PackedLabels(labels)


def _one_each(
    index: Indices, labels: Sequence[str], each: Floats, what: str, place: Callable[[int], str]
) -> dict[str, float]:
    given = np.flatnonzero((index >= 0) & ~np.isnan(each))
    values = np.full(len(labels), np.nan)
    values[index[given[::-1]]] = each[given[::-1]]
    if len(clash := given[each[given] != values[index[given]]]):
        raise InputError(f"{place(clash[0])}: {quote(labels[index[clash[0]]])} has another {what} above. Give one.")
    return {label: value for label, value in zip(labels, values.tolist(), strict=True) if value == value}
