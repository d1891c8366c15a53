"""Long tables: one row for each user, channel and value."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow.compute as pc

from pfopt._util.arrays import Entries, Floats, Indices
from pfopt._util.labels import PackedLabels
from pfopt._util.text import listing
from pfopt.files.cells import flags, text_array
from pfopt.files.layouts import keys
from pfopt.files.layouts.exports import NOWHERE
from pfopt.files.layouts.measured import Measured, from_triples
from pfopt.files.layouts.table import Roles, Table
from pfopt.files.request import Request
from pfopt.table_heuristics import names


def from_table(table: Table, roles: Roles) -> Measured:
    request = table.request
    if request.values == "rate" and "share" in table.titles:
        request.notices.append("this looks like a result, which lists only the links that have airtime.")
    with ThreadPoolExecutor(2) as pool:
        labelled = pool.map(table.labels, (roles.user, roles.channel))
        value = table.values([roles.value])[:, 0]
        (user, users), (channel, channels) = labelled
    totals = _unnamed_rows(table, roles, (user, users), (channel, channels), value)
    measured = Measured(
        table.name,
        Entries((len(users), len(channels)), user, channel, value, True, users, channels),
        lambda row: table.place(row, roles.value),
        None if roles.weight is None else table.one_each(roles.weight, "weight", user, users),
        None if roles.supply is None else table.one_each(roles.supply, "supply", channel, channels),
        None if roles.model is None else next(iter(table.labels((roles.model,))[1]), None),
        lambda: keys.about_repeats(table, roles, user, channel),
        table.cells(roles.value) if request.beyond_floats else None,
    )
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
    table: Table,
    roles: Roles,
    users: tuple[Indices, Sequence[str]],
    channels: tuple[Indices, Sequence[str]],
    value: Floats,
) -> dict[str, list[int]]:
    """A row may name only a user or only a channel, to say that it has no link or to give a total. Finds the totals."""
    totals = {}
    sides = (roles.user, users[0], channels, "channel"), (roles.channel, channels[0], users, "user")
    for columns, index, (other, labels), kind in sides:
        if index.min(initial=0) >= 0:
            continue
        nameless = np.flatnonzero((index < 0) & (np.nan_to_num(value) != 0))
        for row in nameless.tolist():
            if other[row] < 0 or not names.means(labels[other[row]], f"{names.TOTAL} all"):
                raise table.empty_label(row, columns)
        if len(nameless):
            totals[kind] = np.unique(other[nameless]).tolist()
        value[index < 0] = np.nan
    return totals
