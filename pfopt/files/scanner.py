"""Delimited bytes as columns of numbered texts and plain numbers, in compiled blocks.

``pandas.read_csv`` cannot keep ``007`` as text, or see a short row, at the speed at which it reads numbers.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numba
import numpy as np

from pfopt.algorithms.jit import kernel, step
from pfopt.arrays import Floats, Indices
from pfopt.files import interning
from pfopt.files.decimals import plain_number
from pfopt.files.interning import Texts, home, key_of, number_of

LF, CR, TAB, SPACE, QUOTE = b'\n\r\t "'
IRREGULAR = -1
CELLS_A_BLOCK = 50_000


class Column(NamedTuple):
    """For each row, its text's number from 1, or 0 if it has none; and its plain number, or NaN."""

    code: np.ndarray
    number: Floats
    texts: str
    marked: bool


def scan(data: bytes, at: int, delimiter: str, width: int, marks: Mapping[int, str | None]) -> dict[int, Column] | None:
    """The rows that are not empty, from the byte ``at`` on; ``None`` if one is irregular.

    ``marks`` has the columns to keep, each with its numbers' decimal mark, or ``None`` if it is all text.
    """
    buffer = np.frombuffer(data, np.uint8)
    most = count_lines(buffer)
    texts = {j: interning.allocate(most, len(data)) for j in marks}
    code = {j: np.zeros(most, np.int32) for j in marks}
    number = {j: np.empty(most if mark else 0) for j, mark in marks.items()}
    marked = dict.fromkeys(marks, False)
    bounds = np.empty((width, CELLS_A_BLOCK // width + 1, 2), np.intp)
    keys, rows = np.empty(bounds.shape[1], np.intp), 0
    while at < len(data):
        found, at = find_cells(buffer, at, ord(delimiter), bounds)
        if found == IRREGULAR or rows + found > most:
            return None
        for j, mark in marks.items():
            if mark:
                marked[j] |= take_numbers(buffer, bounds[j, :found], ord(mark), number[j][rows:])
            take_texts(buffer, bounds[j, :found], texts[j], keys, code[j][rows:])
        rows += found
    return {j: Column(code[j][:rows], number[j][:rows], texts[j].decoded(), marked[j]) for j in marks}


@kernel
def count_lines(data: np.ndarray) -> int:
    feeds = returns = 0
    for at in range(len(data)):
        feeds += data[at] == LF
        returns += data[at] == CR
    return feeds + (returns if returns != feeds else 0) + 1


@step
def byte(data: np.ndarray, at: int) -> int:
    """An unsigned index spares Numba's test for negative ones."""
    return numba.intp(data[np.uintp(at)])


@step
def next_cell(data: np.ndarray, at: int, delimiter: int) -> tuple[int, int, int]:
    """The bounds of a cell without its quotes and stray spaces, and where it ends.

    A quote that does not simply enclose a cell on one line gives ``IRREGULAR``.
    """
    size = len(data)
    while at < size and byte(data, at) == SPACE:
        at += 1
    quoted = at < size and byte(data, at) == QUOTE
    first = at = at + quoted
    stop = QUOTE if quoted else delimiter
    while at < size and byte(data, at) != stop and byte(data, at) != LF and byte(data, at) != CR:
        at += 1
    last = at
    if quoted:
        closed, at = at < size and byte(data, at) == QUOTE, at + 1
        if not closed or (at < size and byte(data, at) not in (delimiter, np.intp(LF), np.intp(CR))):
            return first, last, IRREGULAR
    while first < last and (byte(data, first) == SPACE or byte(data, first) == TAB):
        first += 1
    while first < last and (byte(data, last - 1) == SPACE or byte(data, last - 1) == TAB):
        last -= 1
    return first, last, at


@kernel
def find_cells(data: np.ndarray, at: int, delimiter: int, bounds: Indices) -> tuple[int, int]:
    """Fill ``bounds`` with a block's cells. Returns its rows or ``IRREGULAR``, and where the next block starts."""
    width, row = len(bounds), 0
    while at < len(data) and row < bounds.shape[1]:
        cells, filled, more = 0, False, True
        while more:
            first, last, at = next_cell(data, at, delimiter)
            if at == IRREGULAR or (cells >= width and last > first):
                return IRREGULAR, at
            if cells < width:
                bounds[cells, row, 0], bounds[cells, row, 1] = first, last
            filled |= last > first
            more = at < len(data) and byte(data, at) == delimiter
            cells, at = cells + 1, at + 1
        if filled and cells < width:
            return IRREGULAR, at
        row += filled
    return row, at


@kernel
def take_numbers(data: np.ndarray, bounds: Indices, mark: int, number: Floats) -> bool:
    """Parse the plain numbers and empty their bounds. Returns whether any had the decimal mark."""
    marked = False
    for row in range(len(bounds)):
        text = data[bounds[row, 0] : bounds[row, 1]]
        number[row], with_mark = plain_number(text, mark) if len(text) else (np.nan, False)
        marked |= with_mark
        if number[row] == number[row]:
            bounds[row, 1] = bounds[row, 0]
    return marked


@kernel
def take_texts(data: np.ndarray, bounds: Indices, texts: Texts, keys: Indices, code: np.ndarray) -> int:
    """The middle loop only fetches the slots, so that its cache misses overlap. Returning its sum keeps it."""
    fetched = 0
    for row in range(len(bounds)):
        keys[row] = key_of(data[bounds[row, 0] : bounds[row, 1]])
    for row in range(len(bounds)):
        fetched += texts.slot[home(texts, keys[row]), 1]
    for row in range(len(bounds)):
        if keys[row] != 0:
            code[row] = number_of(texts, keys[row], data[bounds[row, 0] : bounds[row, 1]])
    return fetched
