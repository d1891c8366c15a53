"""The regular middle of a large text, split by Arrow.

Arrow only cuts at delimiters and takes off quotes. Wherever that could differ from ``delimited.rows_of``, this module
gives up, and all that a cell means is decided later, for files of any size alike.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv

from pfopt.files.cells import Cells, Row, Sheet, fitted, matches, text_array
from pfopt.table_heuristics.names import UNIT


class Middle(NamedTuple):
    """Whole lines: ``data[start:stop]``."""

    data: bytes
    start: int
    stop: int
    first_line: int

    def has(self, part: bytes) -> bool:
        return self.data.find(part, self.start, self.stop) >= 0

    def lines(self) -> int:
        feeds, returns, both = (self.data.count(end, self.start, self.stop) for end in (b"\n", b"\r", b"\r\n"))
        return feeds + returns - both


def split(name: str, top: list[Row], middle: Middle, bottom: list[Row], delimiter: str) -> Sheet | None:
    """``bottom`` counts its lines from its own start."""
    data, width = memoryview(middle.data)[middle.start : middle.stop], len(top[-1].cells)
    quoted = middle.has(b'"')
    if data[:3] == b"\xef\xbb\xbf" or (delimiter == " " and middle.has(b"\t")):
        return None
    # The csv module opens a quote after spaces too.
    if quoted and delimiter != " " and middle.has(b' "') and _opens_after_spaces(data, delimiter):
        return None
    titles = list(map(str, range(width)))
    try:
        table = csv.read_csv(
            pa.py_buffer(data),
            csv.ReadOptions(column_names=titles, block_size=max(2**21, 400 * width)),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=quoted),
            csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(titles, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    # A quoted line end would make the line numbers wrong.
    if quoted and table.num_rows != middle.lines():
        return None
    if quoted and table.column(width - 1)[-1].as_py().endswith(("\r", "\n")):
        return None
    above, below = ([fitted(row.cells, width) for row in rows] for rows in (top, bottom))
    columns = [
        pa.chunked_array([text_array([row[j] for row in above]), *column.chunks, text_array([row[j] for row in below])])
        for j, column in enumerate(table.columns)
    ]
    cells, after = Cells.of_columns(columns), middle.first_line + table.num_rows
    if delimiter == " " and not _single_spaces(cells.at(slice(len(top), len(top) + table.num_rows))):
        return None
    lines = np.arange(middle.first_line - len(top), after + len(bottom))
    lines[: len(top)] = [row.line for row in top]
    lines[len(lines) - len(bottom) :] = [after - 1 + row.line for row in bottom]
    ends = [*enumerate(top), *enumerate(bottom, len(top) + table.num_rows)]
    return Sheet(name, cells, lines, {at: row.cells for at, row in ends if len(row.cells) != width}).filled()


def _opens_after_spaces(data: memoryview, delimiter: str) -> bool:
    return re.search(rb'(^|[\r\n%s]) +"' % re.escape(delimiter.encode()), data) is not None


def _single_spaces(cells: Cells) -> bool:
    """Between spaces there is no empty cell, and a unit belongs to the number before it."""
    return bool(cells.codes.all()) and not matches(cells.texts, f"(?i)^({UNIT})$")[cells.codes].any()
