"""A large long table, read by the scanner. Whatever is irregular goes to the general reader, which says why."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from pfopt.arrays import Floats, Indices, PackedLabels
from pfopt.files import delimited, scanner
from pfopt.files.grid import Grid
from pfopt.files.long import Roles, from_columns
from pfopt.files.measured import Measured
from pfopt.files.numbers import UNIT, Cells, decimal_mark, to_numbers
from pfopt.files.request import Request
from pfopt.text import quote


def read_bulk(head: Grid, roles: Roles, data: bytes, request: Request) -> Measured | None:
    """``head`` is the top of the file as the general reader sees it; ``data`` is the whole file in UTF-8."""
    delimiter = request.delimiter or ","
    if delimiter not in (",", ";", "\t", "|") or head.left:
        return None
    first_line = head.lines[int(roles.headed)]
    start = next(islice(re.finditer(rb"\A(\xef\xbb\xbf)?|\r\n?|\n", data), first_line - 1, None)).end()
    proven = (decimal_mark(text) for text in head.cells.at(slice(int(roles.headed), None), roles.value).strings())
    decimal = request.decimal or next(filter(None, proven), "\0" if delimiter == ";" else ".")
    marks = scanner.Marks(delimiter, decimal)
    numeric = {j: j in (roles.value, roles.weight) for j in roles[2:] if isinstance(j, int)}
    columns = scanner.scan(data, start, len(roles.titles), marks, numeric)
    # Units are settled over a whole column, so a column that has any is scanned again, as text.
    unit = re.compile(f"(?i)({UNIT})\n".encode())
    if columns and (as_text := {j: False for j in numeric if numeric[j] and unit.search(columns[j].texts.data)}):
        columns = scanner.scan(data, start, len(roles.titles), marks, numeric | as_text)
    if columns is None or any(_needs_care(column.texts.data.decode()) for column in columns.values()):
        return None

    def place(row: Any, j: int) -> str:
        lines = (line for line, _ in delimited.rows_of(head.name, data.decode(), delimiter) if line >= first_line)
        where = quote(roles.titles[j]) if roles.headed else j + 1
        return f"{head.name}, line {next(islice(lines, int(row), None))}, column {where}"

    def labels(j: int) -> tuple[Indices, PackedLabels]:
        code, _, texts, _ = columns[j]
        code -= 1
        return code, texts

    def numbers(j: int, request: Request) -> Floats:
        (code, values, texts, marked), title = columns[j], [roles.titles[j]]
        values = values if len(values) else np.full(len(code), np.nan)
        if request.missing:
            plain = np.flatnonzero(~np.isnan(values))
            values[plain] = to_numbers(values[plain, None], title, lambda at, _: place(plain[at], j), request)[:, 0]
        if marked:
            request.facts += ["decimal commas"] * (decimal == ",")
            request = replace(request, decimal=decimal)
        if texts:
            odd = np.flatnonzero(code)
            cells = Cells(code[odd, None] - 1, list(texts))
            values[odd] = to_numbers(cells, title, lambda at, _: place(odd[at], j), request)[:, 0]
        return values

    return from_columns(head.name, roles, labels, numbers, place, request)


def _needs_care(pool: str) -> bool:
    """Whether a column's texts hold what may be a comment, or padding that the scanner does not know."""
    if any(mark in pool for mark in "#%/") and re.search(r"(?m)^(#|%|//)+( \D|$)", pool):
        return True
    padding = f"[{delimited.WIDE_PADDING}]"
    return not pool.isascii() and bool(re.search(f"(?m)^{padding}|{padding}$", pool))
