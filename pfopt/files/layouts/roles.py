"""Whether a table is long, and which of its columns are the time, the user, the channel and the value.

The titles or the content suggest the roles, and ``keys`` tests them against the rows.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from pfopt._util.labels import ADDRESS
from pfopt._util.text import count, listing, quote
from pfopt.errors import InputError
from pfopt.files import advice
from pfopt.files.layouts import exports, keys, picking
from pfopt.files.layouts.table import SAMPLE, Roles, Table, distinct
from pfopt.files.numbers import NUMBER, TEXT, is_padded, kinds_of
from pfopt.table_heuristics import names


def find_roles(table: Table, grant: int | None = None) -> Roles | None:
    """The columns of a long table, or ``None`` for a wide one. ``grant`` is a column that has no other role."""
    request, titles = table.request, table.titles
    if request.columns is not None:
        roles: Roles | None = _as_given(table)
    elif request.trace:
        roles = _of_trace(table, grant)
    else:
        chosen = (_by_name(table) or _by_content(table)) if len(titles) >= 3 else []
        roles = Roles((), (chosen[0],), (chosen[1],), chosen[2]) if chosen else None
    if roles is None:
        return None
    if request.values == "snr" and not request.form and exports.is_linear(titles, roles.value):
        request.form = "linear"
    if request.values == "share":
        return roles._replace(model=titles.index("model") if "model" in titles else None)
    roles = roles._replace(grant=grant)
    weight = names.find(titles, names.WEIGHT, roles.used())
    if request.weights is not None:
        weight = picking.select(table.name, titles, [request.weights], "--weights")[0]
    supply = None if request.trace else names.find(titles, names.SUPPLY, roles.used())
    roles = keys.tested(table, roles._replace(weight=weight, supply=supply))
    parts = {"times": roles.time, "users": roles.user, "channels": roles.channel}
    said = ", ".join(f"{part} in {quote(table.title(columns))}" for part, columns in parts.items() if columns)
    said = f"{said}," if request.trace else f"{said.replace(' in ', ' in column ', 1)} and"
    request.facts.append(f"a long table with {said} values in {quote(titles[roles.value])}")
    return roles


def _as_given(table: Table) -> Roles:
    request = table.request
    chosen = picking.select_joined(table.name, table.titles, request.columns or (), "--columns")
    if len(chosen) not in ((3, 4) if request.trace else (3,)):
        cure = "TIME,USER,VALUE or TIME,USER,CHANNEL,VALUE" if request.trace else "three: USER,CHANNEL,VALUE"
        raise InputError(f"--columns picks {count(len(chosen), 'column')}. Give {cure}.")
    *roles, value = chosen
    if len(value) > 1 or any(value[0] in columns for columns in roles):
        raise InputError(f"--columns has {quote(table.title(value))} for the values. Give one column, of their own.")
    time, user, channel = [*roles, ()][:3] if request.trace else [(), *roles]
    return Roles(time, user, channel, value[0])


def trace_keys(titles: list[str], taken: Iterable[int | None]) -> tuple[int | None, int | None, int | None]:
    """The columns that are named as the time, the user and the channel of a trace or of its grants."""
    time = names.find(titles, names.CLOCK, taken)
    user = names.find(titles, names.TRACE_USER, [*taken, time])
    if time is None and user is not None:
        time = names.find(titles, " ".join(reversed(names.COUNTERS)), taken)
    return time, user, names.find(titles, names.TRACE_CHANNEL, [*taken, time, user])


def _of_trace(table: Table, grant: int | None) -> Roles | None:
    titles, request = table.titles, table.request
    time, user, channel = trace_keys(titles, [grant])
    taken = [grant, time, user, channel]
    if user is None and (request.users is not None or _named_value(table, taken) is None):
        return None
    if (value := _value(table, taken)) is None:
        # The one longer name that holds the kind, such as "pusch_snr".
        words = names.VALUE[request.values]
        longer = [j for j, title in enumerate(titles) if j not in taken and names.mentions(title, words)]
        value = longer[0] if len(longer) == 1 and request.values != "rate" else None
    if time is not None and user is not None and value is not None:
        return Roles((time,), (user,), () if channel is None else (channel,), value)
    cure = "Add --columns TIME,USER,VALUE or TIME,USER,CHANNEL,VALUE."
    if user is None and value is not None and time is not None and 2 * len(table.spellings(time)) > len(table):
        cure = f"If it is one user's log, add {advice.flag('users', table.reference(value))}. Otherwise, a{cure[1:]}"
    raise InputError(f"{table.name} looks like a long table, but its columns are {listing(titles, 10)}. {cure}")


def _holds_addresses(table: Table, j: int) -> bool:
    cells = [cell for cell in table.sample(j) if cell]
    addresses = [cell for cell in cells if re.fullmatch(ADDRESS, cell, re.IGNORECASE) and not cell.isdecimal()]
    return 2 * len(addresses) > len(cells)


def _by_name(table: Table) -> list[int]:
    titles = table.titles
    user, channel = exports.named_columns(titles)
    if channel is None:
        channel = names.find(titles, names.CHANNEL)
    if channel is None:
        return names.long_columns(titles, table.request.values)
    known_export = user is not None
    user = user if known_export else names.find(titles, names.LONG_USER, [channel])
    value = _value(table, [user, channel])
    known = [j for j in (user, channel, value) if j is not None]
    rest = [j for j, title in enumerate(titles) if j not in (*known, *table.grid.filtered_by) and _may_be_users(title)]
    if user is not None and value is not None:
        return known if known_export else _with_addresses(table, [user, channel, value])
    if user is None:
        _refuse_list_of_aps(table, channel)
    if value is not None and len(rest) == 1:
        return [rest[0], channel, value]
    if value is not None:
        raise InputError(
            f"{table.name} looks like a long table, but which of {listing(titles)} holds the users? "
            "Add --columns USER,CHANNEL,VALUE."
        )
    return []


def _refuse_list_of_aps(table: Table, channel: int) -> None:
    """A scanner's list has one row for each AP, with the name of its network or its radio channel."""
    request = table.request
    if request.transpose or request.channels is not None or not names.means(table.titles[channel], names.AP):
        return
    described = names.find(table.titles, f"ssid essid {names.RADIO}") is not None
    if described and _holds_addresses(table, channel) and len(table.spellings(channel)) == len(table):
        raise InputError(
            f"{table.name} lists no stations: each row is one AP, in the column {quote(table.titles[channel])}. "
            "Give a survey with a column for the station or the scan. If it has one, name it with --columns."
        )


def _may_be_users(title: str) -> bool:
    return bool(title) and not names.means(title, f"{names.WEIGHT} {names.SUPPLY}")


def _is_signed(table: Table, j: int) -> bool:
    return any(cell[:1] in ("-", "\u2212") and len(cell) > 1 for cell in table.sample(j))


def _named_value(table: Table, taken: list[int | None]) -> int | None:
    """Some makers call the margin over the noise "rssi", and the signal something else."""
    titles, request = table.titles, table.request
    words = names.value_words(request.values)
    if not request.survey or request.form:
        return names.find(titles, words, taken)
    of_rssi = words if request.values == "rssi" else "rssi"
    margins = [j for j, title in enumerate(titles) if names.means(title, of_rssi) and not _is_signed(table, j)]
    found = names.find(titles, words, [*taken, *margins])
    others = [j for j in range(len(titles)) if j in taken or j not in margins]
    return names.find(titles, of_rssi, others) if found is None else found


def _value(table: Table, taken: list[int | None]) -> int | None:
    """The column of the values. Raises an error if there is only one of another kind."""
    request = table.request
    if (value := _named_value(table, taken)) is not None or request.values == "share":
        return value
    for kind in ("rate", "rssi", "snr", "cqi")[: 3 + request.trace]:
        if (other := names.find(table.titles, names.VALUE[kind], taken)) is not None:
            cure = f"To read it, add --values {kind}."
            if kind == "rssi" and not _is_signed(table, other):
                whole = [float(cell) for cell in table.sample(other) if re.fullmatch(r"[0-9]+(\.[0-9]+)?", cell)]
                cure = advice.for_positive_rssi(np.array(whole), [table.titles[other]])
            raise InputError(f"{table.name} has the column {quote(table.titles[other])}. {cure}")
    return None


def _with_addresses(table: Table, chosen: list[int]) -> list[int]:
    """An address tells stations apart where their names do not, and APs where a radio channel's number does not."""
    (user, channel, value), titles = chosen, table.titles
    others = [j for j in range(len(titles)) if j not in chosen and _holds_addresses(table, j)]
    mine = [j for j in others if names.means(titles[j], names.USER)]
    if mine and not _holds_addresses(table, user):
        name, address = table.codes([user, mine[0]])
        if not name.all() or distinct(name) < distinct(name, address):
            user = mine[0]
    if names.means(titles[channel], f"{names.RADIO} ssid"):
        if theirs := [j for j in others if j not in mine]:
            channel = theirs[0]
        elif names.means(titles[user], "mac") and names.find(titles, "ssid essid") is not None:
            table.request.notices.append(
                f"took {quote(titles[user])} for the users. If it holds APs, as in a scan, add --columns."
            )
    return [user, channel, value]


def _by_content(table: Table) -> list[int]:
    """Two columns of words and one of numbers; or of ids that repeat, and one named as the values."""
    titles, request = table.titles, table.request
    columns = list(range(len(titles)))
    if len(columns) > 3:
        columns = [j for j in columns if j not in table.grid.filtered_by]
    columns = columns[bool(table.headed and len(columns) == 4 and not titles[0]) :]
    if len(columns) != 3:
        return []
    cells = table.grid.cells.at(slice(int(table.headed), SAMPLE), columns)
    kinds, (user, channel, _) = kinds_of(cells, request), cells.codes.T
    wordy = (kinds == TEXT).sum(axis=0) > (kinds == NUMBER).sum(axis=0)
    once = distinct(user, channel) == len(kinds) > distinct(user)
    # An id such as 007 is no rate.
    wordy[:2] |= [once and any(map(is_padded, table.sample(j))) for j in columns[:2]]
    if wordy.tolist() == [True, True, False]:
        return columns
    if not table.headed or not names.means(titles[columns[2]], names.VALUE[request.values]):
        return []
    ids = all(wordy[j] or all(map(str.isdecimal, cells.at(slice(None), j).strings())) for j in (0, 1))
    return columns if ids and once and all(_may_be_users(titles[j]) for j in columns) else []
