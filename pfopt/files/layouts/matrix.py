"""An array whose margins the format has already told apart from its values."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from pfopt._util.arrays import Entries
from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.files.cells import Cells, Matrix, Sheet, spelled
from pfopt.files.layouts.measured import Measured, from_triples
from pfopt.files.layouts.wide import Body, from_body
from pfopt.files.numbers import to_numbers
from pfopt.files.request import Request


def from_matrix(matrix: Matrix, request: Request) -> Measured:
    measured = (_from_entries if isinstance(matrix.values, Entries) else _from_dense)(matrix, request)
    return measured if measured.weights is not None else measured._replace(weights=matrix.weights)


def _from_dense(matrix: Matrix, request: Request) -> Measured:
    name, values, users, channels, _, supply = matrix

    def place(row: int, column: int) -> str:
        row, column = (column, row) if request.transpose else (row, column)
        return f"{name}, row {row + 1}, column {column + 1}"

    if request.transpose:
        request.facts.append("transposed")
        values = Cells(values.codes.T, values.texts) if isinstance(values, Cells) else values.T
        users, channels = channels, users
    return from_body(Body(name, values, users, channels, place, supply=supply), request)


def _from_entries(matrix: Matrix, request: Request) -> Measured:
    name, table, users, channels, _, supply = matrix

    def place(at: int, _: int = 0) -> str:
        row, column = table.row[at], table.column[at]
        if users and channels:
            return f"{name}, user {quote(users[row])}, channel {quote(channels[column])}"
        return f"{name}, row {row + 1}, column {column + 1}"

    cells = table.value.at(slice(None), None) if isinstance(table.value, Cells) else table.value[:, None]
    table = table._replace(value=to_numbers(cells, [""], place, request)[:, 0], rows=users, columns=channels)
    return from_triples(Measured(name, table, place, matrix.weights, supply), request)


def as_sheet(matrix: Matrix, request: Request) -> Sheet:
    """For an array that holds a long table."""
    name, values, _, channels, *_ = matrix
    if isinstance(values, Entries):
        raise InputError(f"{name} is no long table, so it has no columns to choose. Leave out --columns.")
    if isinstance(values, Cells):
        columns = [values.texts.take(np.ascontiguousarray(codes)) for codes in values.codes.T]
    else:
        columns = [pa.array(column.astype(np.float64)) for column in values.T]
    request.header, request.decimal = channels is not None, "."
    titles = None if channels is None else list(map(spelled, channels))
    return Sheet.of_columns(name, titles, [pa.chunked_array([column]) for column in columns])
