"""The files of a network's limits: pairs of channels that interfere, and a table of totals."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from fnmatch import fnmatchcase
from typing import Any

from pfopt import limits
from pfopt._util.labels import respelled
from pfopt._util.text import count, listing, quote
from pfopt.errors import InputError
from pfopt.files.companions import grid_of
from pfopt.files.exact import as_written
from pfopt.files.layouts.table import Table
from pfopt.files.request import Request
from pfopt.files.source import open_source
from pfopt.network import Network

_PAIRS = "Give two channels on each line, such as AP1,AP2."
_TOTALS = 'Give a table under the header "name,users,channels,of,at_least,at_most". Only name and one bound are needed.'
# A first line of these words, in which neither is a channel, is a header.
_END_OF_PAIR = re.compile(
    r"(ap|bssid|channel|chan|ch|cell|node|from|to|source|src|target|dst|first|second|one|other|neighbou?r|interferer|"
    r"conflict|conflictswith|[abijuvxy])?(ap|channel|id|name)?[12ab]?"
)
_COLUMNS = {
    "name": "name limit tenant",
    "users": "users user stations",
    "channels": "channels channel aps",
    "of": "of",
    "at_least": "atleast min minimum",
    "at_most": "atmost max maximum",
    "note": "note notes comment comments description",
}


def _plain(title: str) -> str:
    return re.sub(r"[\W_]", "", re.sub(r"\(.*\)|\[.*\]", "", title.casefold()))


def read_conflicts(path: Any, network: Network) -> limits.Limit:
    """Two columns of channels, with or without a header."""
    source, request = open_source(path, _PAIRS), Request(header=False)
    grid = grid_of(source, request)
    height, width = grid.kinds.shape
    columns = [grid.cells.at(slice(None), j).strings() for j in range(width)]
    # networkx ends each line of an edge list with its empty attributes.
    if width != 2 and not (width == 3 and set(columns[2]) == {"{}"}):
        raise InputError(f"{source.name} has {count(width, 'column')}. {_PAIRS}")
    pairs = list(zip(*(respelled(network.channels, each, as_text=True) for each in columns[:2]), strict=True))
    known = set(network.channels)
    headed = known.isdisjoint(pairs[0]) and all(_END_OF_PAIR.fullmatch(_plain(title)) for title in pairs[0])
    for row in range(headed, height):
        for j, label in enumerate(pairs[row]):
            if label not in known:
                cause = f"there is no channel {quote(label)}" if label else "the channel is missing"
                raise InputError(f"{grid.place(row, j)}: {cause}. The channels are {listing(network.channels)}.")
    request.facts.append(f"{count(height - headed, 'pair')} of channels that interfere")
    request.report(source.name)
    return limits.conflicts(pairs[headed:])


def read_totals(path: Any, network: Network) -> list[limits.Limit]:
    """One total on each row. An empty list of users or channels stands for all."""
    source, request = open_source(path, _TOTALS), Request(header=True, fractions=True)
    table = Table.of(grid_of(source, request), request)
    column: dict[str, int] = {}
    for j, title in enumerate(table.titles):
        role = next((role for role, words in _COLUMNS.items() if _plain(title) in words.split()), None)
        if role is None or role in column:
            raise InputError(
                f"{source.name}: the column {quote(title)} is {'repeated' if role else 'unknown'}. {_TOTALS}"
            )
        column[role] = j
    if "name" not in column or not len(table):
        raise InputError(f"{source.name} has no named total. {_TOTALS}")
    texts = {role: table.cells(j).strings() for role, j in column.items()}
    bounds = {
        role: as_written(table.cells(j), table.numbers([j], request)[:, 0], request)
        for role, j in column.items()
        if role.startswith("at_")
    }
    totals = []
    for row, name in enumerate(texts["name"]):
        options: dict[str, Any] = {role: each[row] for role, each in bounds.items() if texts[role][row].strip("- ")}
        for role, labels in (("users", network.users), ("channels", network.channels)):
            if role in texts and texts[role][row]:
                options[role] = _members(texts[role][row], labels, role[:-1], table.place(row, column[role]))
        if "of" in texts and texts["of"][row]:
            options["of"] = texts["of"][row].casefold()
        if name in texts["name"][:row]:
            raise InputError(f"{table.line(row)}: {quote(name)} is named above too. List all its members on one line.")
        try:
            totals.append(limits.total(name, **options))
        except InputError as error:
            raise InputError(f"{table.line(row)}: {error}") from None
    request.facts.append(f"{count(len(totals), 'total')}: {listing(texts['name'])}")
    request.report(source.name)
    return totals


def _members(text: str, labels: Sequence[Hashable], kind: str, place: str) -> list[Hashable]:
    """One label, or labels and globs between semicolons, commas or spaces."""
    known = set(labels)
    if (label := respelled(labels, [text], as_text=True)[0]) in known:
        return [label]
    for separator in (r"\s*[;,|]\s*", r"\s+"):
        if len(parts := [part for part in re.split(separator, text) if part]) > 1:
            return [label for part in parts for label in _members(part, labels, kind, place)]
    if matches := [label for label in labels if fnmatchcase(str(label), text.strip(";,| "))]:
        return matches
    raise InputError(f"{place}: there is no {kind} {quote(text)}. The {kind}s are {listing(labels)}.")
