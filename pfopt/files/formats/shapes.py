"""JSON, in the shapes that people and pandas give a table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pfopt._util.arrays import Entries
from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.files import limits
from pfopt.files.cells import Cells, Matrix, Row, Sheet, spelled
from pfopt.files.formats.documents import SHAPES, parse
from pfopt.files.numbers import TEXT, kind_of
from pfopt.files.request import Request
from pfopt.files.source import Source, choose
from pfopt.table_heuristics import names


def read_json(source: Source, request: Request) -> Sheet | Matrix:
    return table_of(source, parse(source, request), request)


def table_of(source: Source, document: Any, request: Request) -> Sheet | Matrix:
    """Records, rows and columns become a sheet. Objects keep their labels exactly."""
    name, path = source.name, request.variable
    found = None if path else _table(name, document, request)
    if found is None:
        paths = list(_paths(document, ""))
        if not path and not paths:
            raise InputError(f"{name} holds no table. {SHAPES}")
        path = path or choose(name, None, paths, paths, "variable")
        request.facts.append(f"variable {quote(path)}")
        found = _table(name, _reach(name, document, path, paths), request)
    if found is None:
        raise InputError(f"{name}: {quote(path)} holds no table. {SHAPES}")
    # pandas writes no spaces, and by default it puts the columns outside.
    nested = isinstance(found, Matrix) and isinstance(found.values, Entries) and b'":{"' in source.data[:2000]
    if nested and not request.transpose and request.values != "share":
        outer = listing(getattr(found, "users", ()), 3)
        request.notices.append(f"took the outer keys ({outer}) for the users. If they are channels, add --transpose.")
    return found


def _all(items: Iterable[Any], kind: Any) -> bool:
    items = list(items)
    return bool(items) and all(isinstance(item, kind) for item in items)


def _is_flat(item: Any) -> bool:
    return not any(isinstance(cell, dict | list) for cell in (item.values() if isinstance(item, dict) else item))


def _paths(node: Any, path: str) -> Iterator[str]:
    """The dotted paths of what may be tables."""
    children = list(node.values()) if isinstance(node, dict) else node if isinstance(node, list) else []
    rows = (_all(children, list) or _all(children, dict)) and all(map(_is_flat, children)) and any(children)
    records = isinstance(node, list) and _all(node, dict) and len(node) > 1
    if path and (rows or (records and not any(_paths(node[0], path)))):
        yield path
    elif children:
        for key, child in node.items() if isinstance(node, dict) else enumerate(node[:20]):
            yield from _paths(child, f"{path}.{key}" if path else str(key))


def _reach(name: str, node: Any, path: str, paths: list[str]) -> Any:
    """A key may hold dots itself, so the longest that fits is taken."""
    rest = path
    while rest:
        children = node if isinstance(node, dict) else dict(enumerate(node)) if isinstance(node, list) else {}
        keys = [key for key in children if f"{rest}.".startswith(f"{key}.")]
        if not keys:
            raise InputError(f"{name} has no variable {quote(path)}. Choose with --variable: {listing(paths, 20)}.")
        key = max(keys, key=lambda key: len(str(key)))
        node, rest = children[key], rest[len(str(key)) + 1 :]
    return node


def _table(name: str, document: Any, request: Request) -> Sheet | Matrix | None:
    if isinstance(document, list):
        if _all(document, dict) and all(document):
            return _records(name, document, request)
        return _rows(name, document, None, None, request) if _all(document, list) else None
    if not isinstance(document, dict):
        return None
    inner = list(document.values())
    even = (_all(inner, dict) or _all(inner, list)) and all(map(_is_flat, inner))
    if even and _are_columns(document, request):
        columns = [column if isinstance(column, dict) else dict(enumerate(column)) for column in inner]
        keys = dict.fromkeys(key for column in columns for key in column)
        limits.check_cells(name, len(keys) * len(columns))
        return _indexed(name, {k: dict(zip(document, (c.get(k) for c in columns), strict=True)) for k in keys}, request)
    for key in ("airtime" if request.values == "share" else "rates", request.values, "data", "links"):
        if isinstance(document.get(key), list | dict):
            return _wrapped(name, document, document[key], request)
    if even and isinstance(inner[0], list):
        return _rows(name, inner, list(document), None, request)
    if even and _are_columns({key: [row.get(key) for row in inner] for key in inner[0]}, request):
        return _indexed(name, document, request)
    return _nested(name, document, request) if even else None


def _are_columns(columns: dict[str, Any], request: Request) -> bool:
    """Whether these are a long table's columns, or some hold nothing but words."""

    def wordy(column: Any) -> bool:
        cells = column.values() if isinstance(column, dict) else column
        return bool(cells) and all(isinstance(cell, str) and kind_of(cell, request) == TEXT for cell in cells)

    long = request.columns is not None or names.long_columns(list(columns), request.values)
    timed = (request.trace or request.values == "grant") and names.find(list(columns), names.CLOCK) is not None
    return bool(long) or timed or 0 < sum(map(wordy, columns.values())) < len(columns)


def _indexed(name: str, records: dict[Any, dict[str, Any]], request: Request) -> Sheet:
    """Records under keys. Keys that only number them are pandas' index, and say nothing."""
    if all(str(key).isdecimal() for key in records):
        return _records(name, list(records.values()), request)
    return _records(name, [{"": key} | record for key, record in records.items()], request)


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        yield from _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def _records(name: str, records: list[dict[str, Any]], request: Request) -> Sheet:
    if any("." in word for word in (*(request.columns or ()), *(request.channels or ()), *dict(request.where))):
        records = [dict(_flattened(record)) for record in records]
    keys = list(dict.fromkeys(key for row in records for key in row))
    limits.check_cells(name, len(keys) * len(records))
    rows = (Row(at, [spelled(row.get(key)) for key in keys]) for at, row in enumerate(records, 1))
    request.header = True
    return Sheet.of(name, [row for row in (Row(0, keys), *rows) if any(row.cells)], "record")


def _wrapped(name: str, document: dict[str, Any], table: Any, request: Request) -> Sheet | Matrix | None:
    users, channels = document.get("users", document.get("index")), document.get("channels", document.get("columns"))
    if isinstance(table, list) and _all(table, list):
        found: Sheet | Matrix | None = _rows(name, table, users, channels, request)
    else:
        found = _table(name, table, request)
    beside = {key: document[key] for key in ("weights", "supply") if key in document and request.values != "share"}
    if not beside or found is None:
        return found
    if isinstance(found, Sheet):
        raise InputError(f'{name} has {listing(beside)} beside its records. Give each record a "weight" or "supply".')
    request.facts.append(f"with {' and '.join(beside)}")
    return found._replace(**beside)


def _rows(name: str, rows: list[list[Any]], users: Any, channels: Any, request: Request) -> Sheet | Matrix:
    if users is None and channels is None and any(isinstance(cell, str) for row in rows for cell in row):
        numbered = (Row(at, list(map(spelled, row))) for at, row in enumerate(rows, 1))
        return Sheet.of(name, [row for row in numbered if any(row.cells)], "row")
    for at, row in enumerate(rows, 1):
        if len(row) != len(rows[0]) or not row:
            raise InputError(f"{name}, row {at}: {len(row)} values, and row 1 has {len(rows[0])}. Give one a channel.")
    for labels, size in ((users, len(rows)), (channels, len(rows[0]))):
        if labels is not None and (not isinstance(labels, list) or len(labels) != size):
            raise InputError(f"{name}: the labels do not fit a side of {size}. Give a list with one for each.")
    titles = list(map(spelled, channels or ()))
    if len(set(titles)) == len(rows[0]) and _are_columns(
        dict(zip(titles, zip(*rows, strict=True), strict=True)), request
    ):
        keys = users if users and len(set(map(spelled, users))) == len(rows) else range(len(rows))
        records = {spelled(key): dict(zip(titles, row, strict=True)) for key, row in zip(keys, rows, strict=True)}
        return _indexed(name, records, request)
    codes, texts = Cells.of(spelled(cell) for row in rows for cell in row)
    return Matrix(name, Cells(codes.reshape(len(rows), -1), texts), users, channels)


def _nested(name: str, document: dict[str, dict[str, Any]], request: Request) -> Matrix:
    users, index = list(document), dict[str, int]()
    row = np.arange(len(users)).repeat([len(values) for values in document.values()])
    column = np.array([index.setdefault(k, len(index)) for values in document.values() for k in values], dtype=np.intp)
    cells: Any = Cells.of(spelled(value) for values in document.values() for value in values.values())
    request.facts.append("the outer keys are the channels" if request.transpose else "the outer keys are the users")
    return Matrix(name, Entries((len(users), len(index)), row, column, cells), users, list(index))
