"""An array whose margins the format has already told apart from its values."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from pfopt._util.arrays import Entries
from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.files.cells import Cells, Matrix, Sheet, spelled, text_array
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
    written = table.value if isinstance(table.value, Cells) else None
    table = table._replace(value=to_numbers(cells, [""], place, request)[:, 0], rows=users, columns=channels)
    written = written if request.beyond_floats else None
    return from_triples(Measured(name, table, place, matrix.weights, supply, cells=written), request)


def as_sheet(matrix: Matrix, request: Request) -> Sheet:
    """For an array that holds a long table."""
    name, values, users, channels, weights, supply = matrix
    if isinstance(values, Entries):
        flag = "--where" if request.columns is None else "--columns"
        raise InputError(f"{name} is no long table, so it has no columns to choose. Leave out {flag}.")
    if isinstance(values, Cells):
        columns = [values.texts.take(np.ascontiguousarray(codes)) for codes in values.codes.T]
    else:
        columns = [pa.array(column.astype(np.float64)) for column in values.T]
    if request.where and request.columns is None and not request.trace:
        if weights is not None or supply is not None:
            raise InputError(f"{name} has weights or supplies beside its matrix. Choose with --users, not --where.")
        if request.labels is None:
            request.labels = users is not None
        if users is not None:
            columns.insert(0, text_array(list(map(spelled, users))))
            channels = channels and ["", *channels]
    request.header, request.decimal = channels is not None, "."
    titles = None if channels is None else list(map(spelled, channels))
    return Sheet.of_columns(name, titles, [pa.chunked_array([column]) for column in columns])
