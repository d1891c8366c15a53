"""Delimited bytes as columns of numbered texts and plain numbers, in compiled blocks.

``pandas.read_csv`` cannot keep ``007`` as text, or see a short row, at the speed at which it reads numbers.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numba
import numpy as np

from pfopt.algorithms.jit import kernel, step
from pfopt.arrays import Floats, Indices, Mask, PackedLabels
from pfopt.files import interning
from pfopt.files.decimals import byte, plain_number
from pfopt.files.interning import Texts, home, is_id, key_of, number_by_id, number_by_key

LF, CR, TAB, SPACE, QUOTE = b'\n\r\t "'
IRREGULAR = -1
BYTES_A_BLOCK = 1_000_000
# More would wait for the numbering of the texts, which goes in order.
THREADS = 2
_LINE_END = re.compile(rb"[\r\n]")
# A cell's bounds in the data, and its value if it is a plain number, or else NaN.
CELL = np.dtype([("first", "u4"), ("last", "u4"), ("value", "f8")], align=True)


class Marks(NamedTuple):
    delimiter: str
    decimal: str


class Column(NamedTuple):
    """For each row, its text's number from 1, or 0 if it has none; and its plain number, or NaN."""

    code: np.ndarray
    number: Floats
    texts: PackedLabels
    marked: bool


def scan(data: bytes, at: int, width: int, marks: Marks, numeric: Mapping[int, bool]) -> dict[int, Column] | None:
    """The rows that are not empty, from the byte ``at`` on; ``None`` if one is irregular.

    ``numeric`` has the columns to keep, each with whether it holds numbers or is all text.
    """
    data = data if data.endswith((b"\n", b"\r")) else data + b"\n"
    buffer = np.frombuffer(data, np.uint8)
    most = count_lines(buffer)
    texts = {j: interning.allocate(most, len(data)) for j in numeric}
    code = {j: np.zeros(most, np.int32) for j in numeric}
    number = {j: np.empty(most * numeric[j]) for j in numeric}
    marked, keys, rows = np.zeros(width, np.bool_), np.empty(BYTES_A_BLOCK + 1, np.intp), 0
    for cells, with_mark in _blocks(data, at, marks, width):
        if cells is None or rows + cells.shape[1] > most:
            return None
        for j in numeric:
            if not numeric[j] or take_numbers(cells[j], number[j][rows:]):
                take_texts(buffer, cells[j], texts[j], keys, code[j][rows:])
        marked, rows = marked | with_mark, rows + cells.shape[1]
    return {
        j: Column(code[j][:rows], number[j][:rows], texts[j].packed(), numeric[j] and bool(marked[j])) for j in numeric
    }


def _blocks(data: bytes, at: int, marks: Marks, width: int) -> Iterator[tuple[np.ndarray | None, Mask]]:
    """Each block's columns x rows of cells, or ``None`` if it is irregular; and its columns with a decimal mark.

    No regular cell spans two lines, so threads can take the blocks apart ahead of their use.
    """

    def parse(first: int, last: int) -> tuple[np.ndarray | None, Mask]:
        buffer, marked = np.frombuffer(data, np.uint8, last), np.zeros(width, np.bool_)
        cells = np.empty((width, (last - first) // width + 1), CELL)
        found = find_cells(buffer, first, ord(marks.delimiter), ord(marks.decimal), cells, marked)
        return None if found == IRREGULAR else cells[:, :found], marked

    with ThreadPoolExecutor(THREADS) as threads:
        coming: deque[Future[tuple[np.ndarray | None, Mask]]] = deque()
        while at < len(data) or coming:
            while at < len(data) and len(coming) <= THREADS:
                line_end = _LINE_END.search(data, at + BYTES_A_BLOCK)
                first, at = at, line_end.end() if line_end else len(data)
                coming.append(threads.submit(parse, first, at))
            yield coming.popleft().result()


@kernel
def count_lines(data: np.ndarray) -> int:
    """The counts in a piece fit in one byte, which lets the processor take many bytes at once."""
    feeds = returns = 0
    for first in range(0, len(data), 128):
        piece, some_feeds, some_returns = data[first : first + 128], np.uint8(0), np.uint8(0)
        for at in range(len(piece)):
            some_feeds = np.uint8(some_feeds + (piece[at] == LF))
            some_returns = np.uint8(some_returns + (piece[at] == CR))
        feeds, returns = feeds + int(some_feeds), returns + int(some_returns)
    return feeds + (returns if returns != feeds else 0) + 1


@step
def ends_cell(data: np.ndarray, at: int, delimiter: int) -> bool:
    return byte(data, at) == delimiter or byte(data, at) == LF or byte(data, at) == CR


@step
def next_cell(data: np.ndarray, at: int, delimiter: int) -> tuple[int, int, int]:
    """The bounds of a cell without its quotes and stray spaces, and where it ends.

    A quote that does not simply enclose a cell on one line gives ``IRREGULAR``.
    """
    while byte(data, at) == SPACE:
        at += 1
    quoted = byte(data, at) == QUOTE
    first = at = at + quoted
    stop = QUOTE if quoted else delimiter
    while not ends_cell(data, at, stop):
        at += 1
    last = at
    if quoted:
        closed, at = byte(data, at) == QUOTE, at + 1
        if not (closed and ends_cell(data, at, delimiter)):
            return first, last, IRREGULAR
    while first < last and (byte(data, first) == SPACE or byte(data, first) == TAB):
        first += 1
    while first < last and (byte(data, last - 1) == SPACE or byte(data, last - 1) == TAB):
        last -= 1
    return first, last, at


@kernel
def find_cells(data: np.ndarray, at: int, delimiter: int, mark: int, cells: Any, marked: Mask) -> int:
    """Fill a block's ``cells``, which has room for as many cells as bytes. Returns its rows or ``IRREGULAR``."""
    width, row, bare_mark = len(cells), 0, mark if mark != delimiter else -1
    while at < len(data):
        j, filled, more = 0, False, True
        while more:
            # Most cells are bare numbers, and are passed over just once.
            first = at
            value, with_mark, at = plain_number(data, first, bare_mark)
            last = at
            if not ends_cell(data, at, delimiter):
                first, last, at = next_cell(data, first, delimiter)
                value, with_mark, end = plain_number(data, first, mark)
                value, with_mark = (value, with_mark) if end == last else (np.nan, False)
            if at == IRREGULAR or (j >= width and last > first):
                return IRREGULAR
            if j < width:
                cell = cells[np.uintp(j), np.uintp(row)]
                cell.first, cell.last, cell.value = first, last, value
                if with_mark:
                    marked[np.uintp(j)] = True
            filled |= last > first
            more = byte(data, at) == delimiter
            j, at = j + 1, at + 1
        if filled and j < width:
            return IRREGULAR
        row += filled
    return row


@kernel
def take_numbers(cells: Any, number: Floats) -> bool:
    """Copy the plain numbers and empty their cells. Returns whether any text is left."""
    left = False
    for row in range(len(cells)):
        cell = cells[row]
        number[row] = cell.value
        if cell.value == cell.value:
            cell.last = cell.first
        left |= cell.last > cell.first
    return left


@step
def length(cell: Any) -> int:
    return numba.intp(cell.last) - numba.intp(cell.first)


@kernel
def take_texts(data: np.ndarray, cells: Any, texts: Texts, keys: Indices, code: np.ndarray) -> int:
    """Number the texts in order: at once while they are ids, and the rest by their keys.

    The third loop only fetches the slots, so that its cache misses overlap. Returning its sum keeps it.
    """
    start = fetched = 0
    while start < len(cells) and is_id(texts, cells[start].value, length(cells[start])):
        code[start] = number_by_id(texts, cells[start].value, data, cells[start].first, cells[start].last)
        start += 1
    for row in range(start, len(cells)):
        cell = cells[row]
        keys[row] = 0 if is_id(texts, cell.value, length(cell)) else key_of(data[cell.first : cell.last])
    for row in range(start, len(cells)):
        fetched += texts.slot[home(texts, keys[row]), 1]
    for row in range(start, len(cells)):
        cell = cells[row]
        if keys[row] != 0:
            code[row] = number_by_key(texts, keys[row], data[cell.first : cell.last])
        elif length(cell):
            code[row] = number_by_id(texts, cell.value, data, cell.first, cell.last)
    return fetched
