"""From rows of text to a rectangle: without titles, comments and empty margins."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from pfopt import text
from pfopt.errors import InputError
from pfopt.files import names
from pfopt.files.numbers import NUMBER, TEXT, UNIT, Cells, is_counting, is_padded, kind_of
from pfopt.files.request import Request

_COMMENT = re.compile(r"(#(?!N/A)|%|//)+\s*")
_A_UNIT = re.compile(rf"[(\[]?({UNIT})[)\]]?", re.IGNORECASE)
# A header is looked for in this many rows, and the columns' types in this many.
TOP, SAMPLE = 200, 50


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """A rectangle of cells. ``headed`` says whether its first row was seen to hold names."""

    name: str
    cells: Cells
    lines: Sequence[int]
    headed: bool
    request: Request
    unit: str = "line"
    left: int = 0
    transposed: bool = False

    @cached_property
    def kinds(self) -> np.ndarray:
        return np.array([kind_of(t, self.request) for t in self.cells.texts], dtype=np.int8)[self.cells.codes]

    def place(self, row: int, column: int, heading: str | None = None) -> str:
        if self.transposed:
            row, column, heading = column, row, None
        where = text.quote(heading) if heading else self.left + column + 1
        return f"{self.name}, {self.unit} {self.lines[row]}, column {where}"

    def transpose(self) -> Grid:
        turned = replace(self, cells=Cells(self.cells.codes.T, self.cells.texts), transposed=True)
        return replace(turned, headed=bool((turned.kinds[0, 1:] == TEXT).sum() * 2 > turned.kinds.shape[1] - 1))


def to_grid(name: str, rows: list[Row], request: Request, unit: str = "line") -> Grid:
    """``rows`` have no stray spaces, and none is empty."""
    body = [row.cells for row in rows[len(rows) // 2 :][-SAMPLE:] if not _is_comment(row)] or [r.cells for r in rows]
    if not any(kind_of(cell, request) == NUMBER for row in rows for cell in row.cells):
        raise InputError(f"{name} has no numbers. Give a table with one row a user and one column a channel.")
    width = Counter(map(len, body)).most_common(1)[0][0]
    start, headed = _start(rows, [cells for cells in body if len(cells) == width], request)
    if start:
        request.facts.append(f"{text.count(start, 'title or comment ' + unit)} skipped")
    first = _header(rows[start], rows[start + 1 :], width, request) if headed else rows[start]
    rest = [row for row in rows[start + 1 :] if not (_is_comment(row) and _is_prose(row, width, request))]
    if headed and rest and all(_A_UNIT.fullmatch(cell) for cell in rest[0].cells[1:] or rest[0].cells):
        units = rest.pop(0).cells
        first = Row(
            first.line, [f"{a} ({b.strip('()[]')})" if b else a for a, b in zip(first.cells, units, strict=False)]
        )
    table = _rectangular(name, [first, *rest], unit)

    index: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
    flat = map(index.__getitem__, chain.from_iterable(row.cells for row in table))
    codes = np.fromiter(flat, dtype=np.intp).reshape(len(table), -1)
    used = np.flatnonzero(codes.any(axis=0))
    cells = Cells(codes[:, used[0] : used[-1] + 1], list(index))
    return Grid(name, cells, [row.line for row in table], headed, request, unit, int(used[0]))


def _is_comment(row: Row) -> bool:
    return row.cells[0][:1] in ("#", "%", "/") and _COMMENT.match(row.cells[0]) is not None


def _is_prose(row: Row, width: int, request: Request) -> bool:
    """A label may start with #, so a marked row is a comment only if it does not look like data."""
    if re.match(r"(#|%|//)+(\s\D|$)", row.cells[0]):
        return True
    rest = [kind_of(cell, request) for cell in row.cells[1:] if cell]
    return len(row.cells) != width or (all(kind == TEXT for kind in rest) and bool(rest or width == 1))


def _starts_with_labels(body: list[list[str]], request: Request) -> bool:
    """Words, padded ids such as 007, or the row numbers that R writes."""
    side = [cells[0] for cells in body]
    if len(body[0]) > 1 and any(kind_of(cell, request) == TEXT or is_padded(cell) for cell in side):
        return True
    numbers = [int(cell) for cell in side if re.fullmatch(r"\d{1,9}", cell)]
    return len(body[0]) > 2 and len(numbers) == len(side) > 1 and is_counting(numbers)


def _start(rows: list[Row], body: list[list[str]], request: Request) -> tuple[int, bool]:
    """The table's first row, and whether it holds names: words above the columns that hold numbers."""
    width = len(body[0])
    kinds = np.array([[kind_of(cell, request) for cell in cells] for cells in body])
    numeric = np.flatnonzero((kinds == NUMBER).sum(axis=0) >= (kinds == TEXT).sum(axis=0))
    margin = min(j for cells in body for j, cell in enumerate(cells) if cell)
    numeric = numeric[numeric >= max(margin, _starts_with_labels(body, request))]

    def mostly(kind: int) -> Callable[[Row], bool]:
        def test(row: Row) -> bool:
            cells = _uncommented(row, request).cells if kind == TEXT else row.cells
            if len(cells) < width - (kind == TEXT and 0 not in numeric) or any(cells[width:]):
                return False
            seen = [kind_of(cell, request) for cell in ([""] * (width - len(cells)) + cells)]
            filled = [j for j in numeric if seen[j] in (NUMBER, TEXT) or (kinds[:, j] == NUMBER).any()]
            return 2 * sum(seen[j] == kind for j in filled) > len(filled)

        return test

    is_header, is_data = mostly(TEXT), mostly(NUMBER)
    for at, row in enumerate(rows[: min(TOP, len(rows) - 1)]):
        after = next((later for later in rows[at + 1 : TOP] if not _is_comment(later)), rows[at + 1])
        apart = _is_comment(row) or after.line > row.line + 1
        if is_header(row):
            next_is_header = is_header(after) and not _A_UNIT.fullmatch(after.cells[-1])
            if not (next_is_header and (apart or names.means(after.cells[0], names.USER) or not after.cells[0])):
                return at, True
        elif is_data(row) and not (apart and kind_of(row.cells[0], request) == TEXT):
            break
    return next((at for at, row in enumerate(rows) if not _is_title(row, width, request)), 0), False


def _is_title(row: Row, width: int, request: Request) -> bool:
    filled = [kind_of(cell, request) for cell in row.cells if cell]
    if _is_comment(row):
        return _is_prose(row, width, request)
    return filled == [TEXT] or (len(row.cells) != width and filled[:2] == [TEXT, TEXT] and request.delimiter == " ")


def _uncommented(row: Row, request: Request) -> Row:
    """``numpy.savetxt`` writes its header as a comment. A cell that is just # heads a column of numbers."""
    if not re.match(r"(#|%|//)(\s|$)", row.cells[0]) or (row.cells[0] == "#" and request.delimiter != " "):
        return row
    first = _COMMENT.sub("", row.cells[0], count=1)
    return Row(row.line, [first, *row.cells[1:]] if first or len(row.cells) == 1 else row.cells[1:])


def _header(row: Row, below: list[Row], width: int, request: Request) -> Row:
    """R and aligned text leave out the cell above the labels."""
    line, cells = _uncommented(row, request)
    short = len(cells) == width - 1 and _starts_with_labels([row.cells for row in below[:SAMPLE]], request)
    return Row(line, ["", *cells] if short and not names.means(cells[0], names.USER) else cells)


def _rectangular(name: str, rows: list[Row], unit: str) -> list[Row]:
    """A delimiter at the end of a line adds no cell. A line that is too short may be cut off, so it is refused."""
    width = max(j for j, cell in enumerate(rows[0].cells) if cell or j == 0) + 1
    if any(any(row.cells[width : len(rows[0].cells)]) for row in rows):
        width = len(rows[0].cells)
    for at, (line, cells) in enumerate(rows):
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{name}, {unit} {line}: {text.count(len(cells), 'cell')}, but {unit} {rows[0].line} has {width}. "
                "Give every row the same number, with an empty cell for no link; or set --delimiter."
            )
        if len(cells) > width:
            rows[at] = Row(line, cells[:width])
    return rows
