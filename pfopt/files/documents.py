"""JSON, in the shapes that people and pandas give a table."""

from __future__ import annotations

import json
from collections import Counter
from typing import Any

import numpy as np

from pfopt.arrays import Entries
from pfopt.errors import InputError
from pfopt.files import limits
from pfopt.files.decoding import decode
from pfopt.files.excel import spelled
from pfopt.files.grid import Grid, Row, to_grid
from pfopt.files.measured import Measured, from_triples
from pfopt.files.numbers import Cells, to_numbers
from pfopt.files.request import Request
from pfopt.files.source import Source
from pfopt.files.wide import Body, from_body
from pfopt.text import quote

_SHAPES = 'Give a list of rows, a list of records, {user: {channel: value}} or {"rates": ...}.'


def parse(source: Source, request: Request) -> Any:
    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{source.name}: the key {quote(key)} appears twice in one object. Give it once.")
        return mapping

    too_deep = InputError(f"{source.name} is nested more than {limits.MAX_NESTING} deep. {_SHAPES}")
    text = decode(source, request)
    limits.check_cells(source.name, text.count(","))
    try:
        document = json.loads(text, object_pairs_hook=no_repeats)
    except InputError:
        raise
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{source.name} is not valid JSON: {error}. Correct it, or save it again.") from None
    level = [document]
    for _ in range(limits.MAX_NESTING + 1):
        containers = (
            item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)
        )
        level = [child for children in containers for child in children if isinstance(child, dict | list)]
    if level:
        raise too_deep
    request.facts.append("JSON")
    request.decimal = request.decimal or "."
    return document


def table_of(name: str, document: Any, request: Request) -> Grid | Measured:
    """Records and rows become a grid, for the readers of text. Objects keep their labels exactly."""
    if isinstance(document, dict):
        for key in ("airtime" if request.values == "share" else "rates", request.values, "data", "links"):
            if isinstance(document.get(key), list | dict):
                return _wrapped(name, document, document[key], request)
        if document and all(isinstance(row, dict) for row in document.values()):
            return _nested(name, document, request)
        if document and all(isinstance(row, list) for row in document.values()):
            return _matrix(name, list(document.values()), list(document), None, request)
    if isinstance(document, list) and document and all(isinstance(row, dict) and row for row in document):
        keys = list(dict.fromkeys(key for row in document for key in row))
        limits.check_cells(name, len(keys) * len(document))
        rows = [Row(at, [spelled(row.get(key)) for key in keys]) for at, row in enumerate(document, 1)]
        request.header = True
        return to_grid(name, [Row(0, keys), *(row for row in rows if any(row.cells))], request, "record")
    if isinstance(document, list) and document and all(isinstance(row, list) for row in document):
        if not any(isinstance(cell, str) for row in document for cell in row):
            return _matrix(name, document, None, None, request)
        rows = [Row(at, list(map(spelled, row))) for at, row in enumerate(document, 1)]
        return to_grid(name, [row for row in rows if any(row.cells)], request, "row")
    raise InputError(f"{name} holds no table. {_SHAPES}")


def _wrapped(name: str, document: dict[str, Any], table: Any, request: Request) -> Grid | Measured:
    users, channels = document.get("users", document.get("index")), document.get("channels", document.get("columns"))
    if isinstance(table, list) and table and all(isinstance(row, list) for row in table):
        found: Grid | Measured = _matrix(name, table, users, channels, request)
    else:
        found = table_of(name, table, request)
    if "weights" not in document or request.values == "share":
        return found
    if isinstance(found, Grid):
        raise InputError(f'{name} has "weights" beside its records. Give each record a "weight" instead.')
    request.facts.append("with weights")
    return found._replace(weights=document["weights"])


def _cells(values: list[Any]) -> Cells:
    index: dict[str, int] = {}
    return Cells(np.array([index.setdefault(spelled(v), len(index)) for v in values], dtype=np.intp), list(index))


def _matrix(name: str, rows: list[list[Any]], users: Any, channels: Any, request: Request) -> Measured:
    for at, row in enumerate(rows, 1):
        if len(row) != len(rows[0]) or not row:
            raise InputError(f"{name}, row {at}: {len(row)} values, and row 1 has {len(rows[0])}. Give one a channel.")
    for labels, size in ((users, len(rows)), (channels, len(rows[0]))):
        if labels is not None and (not isinstance(labels, list) or len(labels) != size):
            raise InputError(f"{name}: the labels do not fit a side of {size}. Give a list with one for each.")
    flat = _cells([cell for row in rows for cell in row])
    codes = flat.codes.reshape(len(rows), -1)

    def place(row: int, column: int) -> str:
        row, column = (column, row) if request.transpose else (row, column)
        return f"{name}, row {row + 1}, column {column + 1}"

    if request.transpose:
        codes, users, channels = codes.T, channels, users
    return from_body(Body(name, Cells(codes, flat.texts), users, channels, place), request)


def _nested(name: str, document: dict[str, dict[str, Any]], request: Request) -> Measured:
    users, index = list(document), dict[str, int]()
    row = np.arange(len(users)).repeat([len(values) for values in document.values()])
    column = np.array([index.setdefault(k, len(index)) for values in document.values() for k in values], dtype=np.intp)
    channels = list(index)

    def place(at: int, _: int = 0) -> str:
        return f"{name}, user {quote(users[row[at]])}, channel {quote(channels[column[at]])}"

    cells = _cells([value for values in document.values() for value in values.values()])
    values = to_numbers(cells.at(slice(None), None), [""], place, request)[:, 0]
    request.facts.append("the outer keys are the channels" if request.transpose else "the outer keys are the users")
    return from_triples(
        name, Entries((len(users), len(channels)), row, column, values, False, users, channels), place, request
    )
