"""Any kind of file, as the values that it holds."""

from __future__ import annotations

import contextlib
import re
from dataclasses import replace
from typing import Any

from pfopt.errors import InputError
from pfopt.files import delimited, documents, long, wide
from pfopt.files.decoding import decode
from pfopt.files.excel import read_sheet
from pfopt.files.grid import Grid, Row, to_grid
from pfopt.files.matrices import read_matrix
from pfopt.files.measured import Measured
from pfopt.files.request import Request
from pfopt.files.source import KINDS, Source
from pfopt.text import quote

# From this many bytes on, a long table is worth loading the compiled scanner.
BULK_BYTES = 2_000_000
# The layout is told from this many bytes at most.
HEAD_BYTES = 4_000_000


def measure(source: Source, request: Request, document: Any = None) -> Measured:
    """``document`` is the parsed content of a JSON file."""
    for flag, kinds in (("sheet", ("xlsx", "xls")), ("variable", ("npz", "mat"))):
        if getattr(request, flag) is not None and source.kind not in kinds:
            raise InputError(f"{source.name} is {KINDS[source.kind]}, and has no {flag}s. Leave out --{flag}.")
    if source.kind == "json":
        found = documents.table_of(source.name, document, request)
    elif source.kind in ("npy", "npz", "mat"):
        found = read_matrix(source, request)
    elif source.kind == "text" and len(source.data) >= BULK_BYTES:
        found = _bulk(source, request) or grid_of(source, request)
    else:
        found = grid_of(source, request)
    if isinstance(found, Measured):
        return found
    roles = long.find_roles(found, request)
    return long.from_grid(found, roles, request) if roles else wide.from_grid(found, request)


def grid_of(source: Source, request: Request) -> Grid:
    if source.kind in ("xlsx", "xls"):
        return read_sheet(source, request)
    text = decode(source, request)
    guessed = request.delimiter is None
    delimited.settle_delimiter(source.name, text, request)
    rows = delimited.split(source.name, text, request)
    if guessed and request.delimiter == ",":
        _refuse_one_column_of_decimals(source.name, rows)
    return to_grid(source.name, rows, request)


def _refuse_one_column_of_decimals(name: str, rows: list[Row]) -> None:
    """One word above lines such as 1,5 is a header over one column as likely as a title over two."""
    (_, first), *rest = rows
    if len(first) > 1 or not re.fullmatch(r"\w+", first[0]):
        return
    lines = [",".join(cells) for _, cells in rest]
    doubtful = next((line for line in lines if "," in line), None)
    if doubtful and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in lines):
        raise InputError(
            f"{name}: {quote(doubtful)} may be two numbers, or one with a decimal comma. "
            'Add --delimiter "," for two, or --delimiter ";" for one.'
        )


def _bulk(source: Source, request: Request) -> Measured | None:
    """Works on a copy of the request, so that the general reader can start afresh."""
    trial = replace(request, facts=[], notices=[])
    # Most large files are plain ASCII, and need decoding only at the top.
    plain = request.encoding is None and source.data.isascii() and b"\0" not in source.data
    text, roles = decode(source._replace(data=source.data[:HEAD_BYTES]) if plain else source, trial), None
    data = source.data if trial.facts == ["UTF-8"] else text.encode()
    text = delimited.head_of(text)
    delimited.settle_delimiter(source.name, text, trial)
    with contextlib.suppress(InputError):
        head = to_grid(source.name, delimited.split(source.name, text, trial, whole=False), trial)
        roles = long.find_roles(head, trial)
    if roles is None:
        return None
    from pfopt.files.bulk import read_bulk

    if measured := read_bulk(head, roles, data, trial):
        request.facts, request.notices = trial.facts, trial.notices
    return measured
