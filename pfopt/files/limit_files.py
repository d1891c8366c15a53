"""The files of a network's limits: pairs of channels that interfere, and a table of totals."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any, cast

from pfopt import limits
from pfopt._util.labels import respelled
from pfopt._util.text import count, listing, quote
from pfopt.errors import InputError
from pfopt.files.cells import Cells, Row, Sheet
from pfopt.files.exact import as_written
from pfopt.files.formats import cells_of
from pfopt.files.numbers import to_numbers
from pfopt.files.request import Request
from pfopt.files.source import KINDS, open_source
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


def _rows(path: Any, wanted: str, request: Request) -> tuple[Sheet, list[Row]]:
    """The rows of a small table of text, without comments and without the empty columns at its left."""
    source = open_source(path, wanted)
    if not isinstance(sheet := cells_of(source, request), Sheet):
        raise InputError(f"{source.name} is {KINDS[source.kind]}. Give this table as CSV or an Excel workbook.")
    # The delimiter is told from a table's numbers, and this one may have none.
    for delimiter in ";\t|, " if source.kind == "text" else "":
        if any(len(row.cells) > 1 for row in sheet.rows()):
            break
        request.facts.clear()
        sheet = cast(Sheet, cells_of(source, replace(request, delimiter=delimiter)))
    rows = [row for row in sheet.rows() if not row.cells[0].startswith("# ")]
    if not rows:
        raise InputError(f"{source.name} has only comments. {wanted}")
    left = min(next(j for j, cell in enumerate([*row.cells, "end"]) if cell) for row in rows)
    return sheet, [Row(row.line, row.cells[left:]) for row in rows]


def read_conflicts(path: Any, network: Network) -> limits.Limit:
    """Two columns of channels, with or without a header."""
    request, known, pairs = Request(companion=_PAIRS), set(network.channels), []
    sheet, rows = _rows(path, _PAIRS, request)
    texts = list({cell for row in rows for cell in row.cells})
    spelled = dict(zip(texts, respelled(known, texts, as_text=True), strict=True))
    for row in rows:
        # networkx ends each line of an edge list with its empty attributes.
        place, cells = f"{sheet.name}, {sheet.unit} {row.line}", [cell for cell in row.cells if cell not in ("", "{}")]
        if len(cells) != 2:
            raise InputError(f"{place} has {count(len(cells), 'cell')}. {_PAIRS}")
        strangers = [cell for cell in cells if spelled[cell] not in known]
        if row is rows[0] and strangers == cells and all(_END_OF_PAIR.fullmatch(_plain(cell)) for cell in cells):
            request.facts.append(f"the header {listing(cells)}")
        elif strangers:
            raise InputError(
                f"{place}: there is no channel {listing(strangers)}. The channels are {listing(network.channels)}."
            )
        else:
            pairs.append([spelled[cell] for cell in cells])
    request.facts.append(f"{count(len(pairs), 'pair')} of channels that interfere")
    request.report(sheet.name)
    return limits.conflicts(pairs)


def read_totals(path: Any, network: Network) -> list[limits.Limit]:
    """One total on each row. An empty list of users or channels stands for all."""
    request = Request(fractions=True, companion=_TOTALS)
    sheet, rows = _rows(path, _TOTALS, request)
    # A title may stand above the header.
    start = next((at for at, row in enumerate(rows) if sum(map(bool, row.cells)) > 1), 0)
    column, body = _columns(sheet.name, rows[start].cells), rows[start + 1 :]
    if not body:
        raise InputError(f"{sheet.name} has no total below its header. {_TOTALS}")

    def place(at: int, role: str | None = None) -> str:
        return f"{sheet.name}, {sheet.unit} {body[at].line}" + (f", column {quote(role)}" if role else "")

    texts = {role: [row.cells[j] if j < len(row.cells) else "" for row in body] for role, j in column.items()}

    def numbers(role: str) -> list[Any]:
        cells = Cells.of(texts[role])
        floats = to_numbers(Cells(cells.codes[:, None], cells.texts), [role], lambda at, _: place(at, role), request)
        return as_written(cells, floats[:, 0], request)

    bounds, totals = {role: numbers(role) for role in ("at_least", "at_most") if role in column}, []
    for at, name in enumerate(texts["name"]):
        if any(cell for j, cell in enumerate(body[at].cells) if j not in column.values()):
            raise InputError(f"{place(at)} has a cell under no title. Part a list of users with spaces or semicolons.")
        if name in texts["name"][:at]:
            raise InputError(f"{place(at)}: {quote(name)} is named above too. List all its members on one line.")
        options: dict[str, Any] = {role: each[at] for role, each in bounds.items() if each[at] == each[at]}
        for role, labels in (("users", network.users), ("channels", network.channels)):
            if role in texts and texts[role][at]:
                options[role] = _members(texts[role][at], labels, role[:-1], place(at, role))
        if "of" in texts and texts["of"][at]:
            options["of"] = texts["of"][at].casefold()
        try:
            totals.append(limits.total(name, **options))
        except InputError as error:
            raise InputError(f"{place(at)}: {error}") from None
    request.facts.append(f"{count(len(totals), 'total')}: {listing(texts['name'])}")
    request.report(sheet.name)
    return totals


def _columns(name: str, titles: list[str]) -> dict[str, int]:
    """An unknown column is refused, since a misspelt bound would otherwise be dropped without a word."""
    column: dict[str, int] = {}
    for j, title in enumerate(titles):
        role = next((role for role, words in _COLUMNS.items() if _plain(title) in words.split()), None)
        if title and (role is None or role in column):
            raise InputError(f"{name}: the column {quote(title)} is {'repeated' if role else 'unknown'}. {_TOTALS}")
        column |= {role: j} if role else {}
    if "name" not in column:
        raise InputError(f'{name} has no column "name". {_TOTALS}')
    return column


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
