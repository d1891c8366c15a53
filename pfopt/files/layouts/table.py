"""A grid under its titles, and how its columns become labels and numbers. Networks, traces and grants share this."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from pfopt._util.arrays import Floats, Indices
from pfopt._util.labels import PackedLabels, composed
from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.files import advice
from pfopt.files.cells import Cells, text_array
from pfopt.files.exact import as_written
from pfopt.files.layouts.grid import Grid
from pfopt.files.numbers import TEXT, check_header_unit, kinds_of, to_numbers
from pfopt.files.request import Request

Columns = tuple[int, ...]
# What a column holds is told from this many rows.
SAMPLE = 1000


class Roles(NamedTuple):
    """The columns of a long table. The time, the user and the channel are its *keys*, and each may be several."""

    time: Columns
    user: Columns
    channel: Columns
    value: int
    weight: int | None = None
    supply: int | None = None
    model: int | None = None
    grant: int | None = None

    def used(self) -> set[int | None]:
        return {*self.time, *self.user, *self.channel, *self[3:]}


@dataclass(frozen=True)
class Table:
    """Rows are counted from the first below the header. Without a header, the titles are the columns' numbers."""

    grid: Grid
    headed: bool
    titles: list[str]
    request: Request
    parsed_times: dict[int, tuple[Floats, str | None]] = field(default_factory=dict)

    @classmethod
    def of(cls, grid: Grid, request: Request) -> Table:
        first, headed = grid.cells.at(0).strings(), request.header
        if headed is None:
            headed = grid.headed or bool((kinds_of(grid.cells.at(0), request) == TEXT).all())
        return cls(grid, headed, first if headed else [str(j + 1) for j in range(len(first))], request)

    def __len__(self) -> int:
        return len(self.grid.lines) - self.headed

    @property
    def name(self) -> str:
        return self.grid.name

    def cells(self, columns: int | list[int]) -> Cells:
        return self.grid.cells.at(slice(int(self.headed), None), columns)

    def codes(self, columns: Sequence[int]) -> list[Indices]:
        """For each column, numbers that are equal where its cells are."""
        return [self.cells(j).codes for j in columns]

    def sample(self, j: int) -> list[str]:
        return self.cells(j).at(slice(SAMPLE)).strings()

    def spellings(self, j: int) -> list[str]:
        """The distinct cells of a column, without the empty one."""
        return self.cells(j).compact().texts.to_pylist()[1:]

    def line(self, row: int) -> str:
        return f"{self.name}, {self.grid.unit} {self.grid.lines[self.headed + row]}"

    def place(self, row: int, j: int) -> str:
        return self.grid.place(self.headed + row, j, self.titles[j] if self.headed else None)

    def title(self, columns: Sequence[int]) -> str:
        return "+".join(self.titles[j] or str(j + 1) for j in columns)

    def flag(self, roles: Roles) -> str:
        """The flag that asks for these roles."""
        chosen = (columns for columns in (roles.time, roles.user, roles.channel, (roles.value,)) if columns)
        return advice.flag("columns", ",".join("+".join(map(self.reference, columns)) for columns in chosen))

    def reference(self, j: int) -> str:
        """How a flag names a column: by its title, or by its position if the title would not do."""
        title = self.titles[j]
        fits = title and self.titles.count(title) == 1 and title.isprintable() and not set(title) & set(",+=")
        return title if fits else str(j + 1)

    def numbers(self, columns: list[int], request: Request) -> Floats:
        # A slice spares a large table's one column the copy.
        chosen = slice(columns[0], columns[0] + 1) if len(columns) == 1 else columns
        cells, titles = self.grid.cells.at(slice(int(self.headed), None), chosen), [self.titles[j] for j in columns]
        return to_numbers(cells, titles, lambda row, at: self.place(row, columns[at]), request)

    def values(self, columns: list[int]) -> Floats:
        """Columns that hold the kind of value that was asked for."""
        titles = [self.titles[j] for j in columns]
        for title in titles:
            check_header_unit(self.name, title, self.request)
        values = self.numbers(columns, self.request)
        advice.check_rssi_sign(
            values.ravel(), titles, lambda at: self.place(at // len(columns), columns[at % len(columns)]), self.request
        )
        return values

    def labels(self, columns: Columns) -> tuple[Indices, PackedLabels]:
        """Each row's label as an index, -1 if it is empty; and the labels. Several columns join as in "3/17"."""
        if len(columns) == 1:
            return factorize(self.cells(columns[0]))
        codes = self.codes(columns)
        _, first, index = np.unique(combined(*codes), return_index=True, return_inverse=True)
        parts = zip(*(self.cells(j).at(first).strings() for j in columns), strict=True)
        # The escapes keep "a/b" and "c" apart from "a" and "b/c".
        joined = Cells.of(
            "/".join(part.replace("\\", "\\\\").replace("/", "\\/") for part in each) if all(each) else ""
            for each in parts
        )
        return factorize(joined.at(index))

    def empty_label(self, row: int, columns: Columns) -> InputError:
        j = min(columns, key=lambda j: self.cells(j).codes[row])
        return InputError(f"{self.place(row, j)}: the label is empty. Fill it in on every row.")

    def one_each(self, j: int, what: str, index: Indices, labels: Sequence[str]) -> dict[str, Any]:
        """A column that repeats one number, a weight or a supply, on the rows of each label."""
        each = self.numbers([j], self.request.for_counts())[:, 0]
        given = np.flatnonzero((index >= 0) & ~np.isnan(each))
        values, row = np.full(len(labels), np.nan), np.zeros(len(labels), np.intp)
        values[index[given[::-1]]], row[index[given[::-1]]] = each[given[::-1]], given[::-1]
        if len(clash := given[each[given] != values[index[given]]]):
            label = quote(labels[index[clash[0]]])
            raise InputError(f"{self.place(clash[0], j)}: {label} has another {what} above. Give one.")
        self.request.facts.append(
            f"{'weights' if what == 'weight' else 'supplies'} from column {quote(self.titles[j])}"
        )
        numbers = as_written(self.cells(j).at(row), values, self.request)
        return {label: value for label, value in zip(labels, numbers, strict=True) if value == value}


def combined(*keys: np.ndarray) -> Indices:
    """Number the distinct combinations of some arrays from 0, in sorted order."""
    code, size = np.zeros(len(keys[0]), np.int64), 1
    for key in keys:
        key = np.unique(key, return_inverse=True)[1] if key.dtype.kind == "f" else key - key.min(initial=0)
        width = int(key.max(initial=0)) + 1
        if size * width >= 2**62:
            code, size = np.unique(code, return_inverse=True)[1], len(code)
        code, size = code * width + key, size * width
    if size <= 4 * len(code):
        return (np.cumsum(np.bincount(code, minlength=size) > 0) - 1)[code]
    return np.unique(code, return_inverse=True)[1]


def distinct(*keys: np.ndarray) -> int:
    return int(combined(*keys).max(initial=-1)) + 1


def factorize(column: Cells) -> tuple[Indices, PackedLabels]:
    """Number the labels in order of first appearance, with -1 for an empty one. An accent's spellings are one label."""
    codes, size = column.codes, len(column.codes)
    first = np.full(len(column.texts), size, np.int32)
    first[codes[::-1]] = np.arange(size - 1, -1, -1, dtype=np.int32)
    first[0] = size
    order = np.flatnonzero(first < size)
    order = order[np.argsort(first[order], kind="stable")]
    number, labels = np.full(len(first), -1, np.intp), column.texts.take(order)
    number[order] = np.arange(len(order))
    if not pc.all(pc.string_is_ascii(labels), min_count=0).as_py():
        same = text_array(list(map(composed, labels.to_pylist()))).dictionary_encode().indices.to_numpy()
        number[order], labels = same, labels.take(np.unique(same, return_index=True)[1])
    return number[codes], PackedLabels(labels)
