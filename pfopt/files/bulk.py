"""A large long table, parsed by Arrow. Whatever Arrow refuses goes to the general reader, which says why."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pfopt.arrays import Floats
from pfopt.files import delimited
from pfopt.files.grid import Grid
from pfopt.files.long import Roles, from_columns
from pfopt.files.measured import Measured
from pfopt.files.numbers import Cells
from pfopt.files.request import Request
from pfopt.text import quote


def read_bulk(head: Grid, roles: Roles, data: bytes, request: Request) -> Measured | None:
    """``head`` is the top of the file as the general reader sees it; ``data`` is the whole file in UTF-8."""
    assert request.delimiter is not None
    if request.delimiter == " " or not request.delimiter.isascii() or head.left:
        return None
    first_line = head.lines[int(roles.headed)]
    wanted = [j for j in roles[2:] if isinstance(j, int)]
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(skip_rows=first_line - 1, autogenerate_column_names=True, block_size=2**22),
            csv.ParseOptions(delimiter=request.delimiter, newlines_in_values=b'"' in data),
            csv.ConvertOptions(
                column_types={f"f{j}": pa.string() for j in wanted}, include_columns=[f"f{j}" for j in wanted]
            ),
        )
    except (pa.ArrowInvalid, pa.ArrowKeyError):
        return None
    columns: dict[int, Cells | Floats] = {}
    for j in wanted:
        plain = _plain_numbers(table[f"f{j}"], request) if j in (roles.value, roles.weight) else None
        columns[j] = _cells(table[f"f{j}"]) if plain is None else plain
    # Comments, and quotes after stray spaces, need the general reader's care.
    if any(pc.any(pc.starts_with(table[f"f{j}"], start)).as_py() for j in wanted for start in _tricky(data)):
        return None

    def place(row: int, j: int) -> str:
        text = data.decode()
        lines = [line for line, _ in delimited.numbered_rows(text, request) if line >= first_line]
        return f"{head.name}, line {lines[row]}, column {quote(roles.titles[j]) if roles.headed else j + 1}"

    return from_columns(head.name, roles, columns, place, request)


def _tricky(data: bytes) -> list[str]:
    return [start for start in ("# ", "% ", ' "') if start[:1].encode() in data and start.encode() in data]


def _plain_numbers(column: Any, request: Request) -> Floats | None:
    if request.decimal == "," or (request.delimiter == ";" and request.decimal is None):
        return None
    try:
        return np.asarray(pc.cast(column, pa.float64()).to_numpy())
    except pa.ArrowInvalid:
        return None


def _cells(column: Any) -> Cells:
    encoded = pc.dictionary_encode(column).combine_chunks()
    codes, texts = encoded.indices.to_numpy(), pc.utf8_trim(encoded.dictionary, delimited.INVISIBLE)
    if not texts.equals(encoded.dictionary):
        again = pc.dictionary_encode(texts)
        codes, texts = again.indices.to_numpy()[codes], again.dictionary
    return Cells(codes, texts.to_pylist())
