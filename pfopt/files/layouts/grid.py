"""From rows of text to a rectangle: without titles, comments and empty margins."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pfopt._util import text
from pfopt.errors import InputError
from pfopt.files.cells import Cells, Row, Sheet, fitted, flags, matches, text_array
from pfopt.files.numbers import FRACTION, NUMBER, TEXT, is_counting, is_padded, kind_of, kinds_of
from pfopt.files.request import Request
from pfopt.table_heuristics import names
from pfopt.table_heuristics.names import UNIT

_COMMENT = re.compile(r"(#(?!N/A)|%|//)+\s*")
_A_UNIT = re.compile(rf"[(\[]?({UNIT})[)\]]?", re.IGNORECASE)
# A header is looked for in this many rows, and the columns' types in this many.
TOP, SAMPLE = 200, 50


@dataclass(frozen=True)
class Grid:
    """A rectangle of cells. ``headed`` says whether its first row was seen to hold names."""

    name: str
    cells: Cells
    lines: np.ndarray
    headed: bool
    request: Request
    unit: str = "line"
    left: int = 0
    transposed: bool = False
    filtered_by: frozenset[int] = frozenset()  # the columns that --where names

    @cached_property
    def kinds(self) -> np.ndarray:
        return kinds_of(self.cells, self.request)

    def place(self, row: int, column: int, heading: str | None = None) -> str:
        if self.transposed:
            row, column, heading = column, row, None
        where = text.quote(heading) if heading else self.left + column + 1
        return f"{self.name}, {self.unit} {self.lines[row]}, column {where}"

    def transpose(self) -> Grid:
        turned = replace(self, cells=Cells(self.cells.codes.T, self.cells.texts), transposed=True)
        return replace(turned, headed=bool((turned.kinds[0, 1:] == TEXT).sum() * 2 > turned.kinds.shape[1] - 1))


def to_grid(sheet: Sheet, request: Request) -> Grid:
    if request.fractions is None:
        request.fractions = request.values in ("rate", "share") and _slashes_are_fractions(sheet, request)
    lower = list(sheet.rows(max(len(sheet) // 2, len(sheet) - SAMPLE)))
    body = [row.cells for row in lower if not _is_comment(row)] or [row.cells for row in sheet.rows(0, TOP)]
    if not _has_numbers(sheet, body, request):
        if request.values == "grant" and not sheet.odd:
            return Grid(sheet.name, sheet.cells, sheet.lines, True, request, sheet.unit)
        raise InputError(f"{sheet.name} has no numbers. {request.wanted}")
    width = Counter(map(len, body)).most_common(1)[0][0]
    if _only_rows_end_in_delimiter(sheet, width):
        odd = {at: cells[: width - 1] for at, cells in sheet.odd.items()}
        odd = {at: cells for at, cells in odd.items() if len(cells) != min(width - 1, sheet.cells.codes.shape[1])}
        return to_grid(replace(sheet, cells=sheet.cells.at(slice(None), slice(width - 1)), odd=odd), request)
    start, headed = _start(sheet, [cells for cells in body if len(cells) == width], request)
    if start:
        request.facts.append(f"{text.count(start, 'title or comment ' + sheet.unit)} skipped")
    first = sheet.row(start)
    kept = np.arange(len(sheet)) >= start
    kept[_comments(sheet, start + 1, width, request)] = False
    if headed:
        first = _header(first, list(sheet.rows(start + 1, start + 1 + SAMPLE)), width, request)
        below = start + 1 + int(np.argmax(kept[start + 1 :])) if kept[start + 1 :].any() else start
        if merged := below > start and _with_second_header(first, sheet.row(below)):
            first, kept[below] = merged, False
    cells, lines = _rectangular(sheet, first, kept, request)
    used = np.flatnonzero(cells.codes.any(axis=0))
    cells = cells.at(slice(None), slice(used[0], used[-1] + 1))
    return Grid(sheet.name, cells, lines, headed, request, sheet.unit, int(used[0]))


def _slashes_are_fractions(sheet: Sheet, request: Request) -> bool:
    """Dates such as 3/12 and names such as 1/2 fill a column or the header. Fractions stand among other numbers."""
    cells = sheet.cells.at(slice(TOP)).compact()
    slashed = matches(cells.texts, f"^{FRACTION.pattern}$")[cells.codes]
    if not slashed.any() or request.channels is not None or False in (request.header, request.labels):
        return True
    plain = kinds_of(cells, replace(request, fractions=False)) == NUMBER
    slashed[0] &= plain[0].any() or slashed.shape[1] == 1
    if not plain.any() or (slashed.any(axis=0) & plain.any(axis=0)).any():
        return True
    beside_labels = cells.at(slice(None), slice(1, None)).at(slashed[:, 1:]).strings()
    parts = (sorted(map(int, cell.split("/"))) for cell in beside_labels)
    return any(not 1 <= month <= 12 or 31 < day < 1900 for month, day in parts)


def _only_rows_end_in_delimiter(sheet: Sheet, width: int) -> bool:
    """ns-3 ends each row with a tab, but not its header."""
    if width < 2 or width - 1 not in (sheet.cells.codes.shape[1], *map(len, sheet.odd.values())):
        return False
    return not sheet.cells.codes[:, width - 1 :].any() and not any(any(row[width - 1 :]) for row in sheet.odd.values())


def _has_numbers(sheet: Sheet, body: list[list[str]], request: Request) -> bool:
    rows = (*body, *sheet.odd.values())
    if any(kind_of(cell, request) == NUMBER for cells in rows for cell in cells):
        return True
    return bool((kinds_of(sheet.cells, request) == NUMBER).any())


def _comments(sheet: Sheet, first: int, width: int, request: Request) -> list[int]:
    codes, texts = sheet.cells
    marked = np.any([flags(pc.starts_with(texts, mark)) for mark in "#%/"], axis=0)
    found = (first + np.flatnonzero(marked[codes[first:, 0]])).tolist() if marked.any() else []
    rows = {at: row for at in found if _is_comment(row := sheet.row(at))}
    comments = [at for at, row in rows.items() if _is_prose(row, width, request)]
    if 0 < len(rows) - len(comments) < (len(sheet) - first - len(comments)) / 2:
        line, cells = rows[min(rows.keys() - set(comments))]
        request.notices.append(
            f"took {sheet.unit} {line}, which starts with {text.quote(cells[0])}, for data. "
            "If it is a comment, put a space and a word after its mark."
        )
    return comments


def _with_second_header(first: Row, second: Row) -> Row | None:
    """The header, if the row below it gives only units, or only the name of the labels as pandas does."""
    if all(_A_UNIT.fullmatch(cell) for cell in second.cells[1:] or second.cells):
        pairs = zip(first.cells, second.cells, strict=False)
        return Row(first.line, [f"{a} ({b.strip('()[]')})" if b else a for a, b in pairs])
    alone = second.cells[0] in names.USER.split() and not any(second.cells[1:])
    if alone and names.means(first.cells[0], names.CHANNEL):
        return Row(first.line, [second.cells[0], *first.cells[1:]])
    return None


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
    counting = len(body[0]) > 2 and len(numbers) == len(side) > 1 and is_counting(numbers)
    return counting or _numbers_the_labels(body, request)


def _numbers_the_labels(body: list[list[str]], request: Request) -> bool:
    return all(len(cells) > 2 and cells[0].isdecimal() and kind_of(cells[1], request) == TEXT for cells in body)


def _start(sheet: Sheet, body: list[list[str]], request: Request) -> tuple[int, bool]:
    """The table's first row, and whether it holds names: words above the columns that hold numbers."""
    width = len(body[0])
    kinds = np.array([[kind_of(cell, request) for cell in cells] for cells in body])
    numeric = np.flatnonzero((kinds == NUMBER).sum(axis=0) >= (kinds == TEXT).sum(axis=0))
    margin = min(j for cells in body for j, cell in enumerate(cells) if cell)
    numeric = numeric[numeric >= margin + _starts_with_labels([_trimmed(cells, margin) for cells in body], request)]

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
    for at, row in enumerate(sheet.rows(0, min(TOP, len(sheet) - 1))):
        after = next((later for later in sheet.rows(at + 1, TOP) if not _is_comment(later)), sheet.row(at + 1))
        apart = _is_comment(row) or after.line > row.line + 1
        if is_header(row):
            next_is_header = is_header(after) and not _A_UNIT.fullmatch(after.cells[-1])
            # A row that groups the columns has gaps, and the row that names them has none.
            groups = not all(row.cells[1:width]) and all(after.cells[1:width])
            named = names.means(after.cells[0], names.USER) or not after.cells[0]
            if not (next_is_header and (apart or groups or named)) or (not apart and names.long_columns(row.cells)):
                return at, True
        elif is_data(row) and not (apart and kind_of(row.cells[0], request) == TEXT):
            break
    return next((at for at, row in enumerate(sheet.rows()) if not _is_title(row, width, request)), 0), False


def _trimmed(cells: list[str], margin: int) -> list[str]:
    """A table that is set off from the left edge, as between Markdown's bars, may be from the right too."""
    return cells[margin : -1 if margin and len(cells) > margin + 1 and not cells[-1] else None]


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
    body = [row.cells for row in below]
    starts = _numbers_the_labels if names.means(cells[0], names.USER) else _starts_with_labels
    return Row(line, ["", *cells] if len(cells) == width - 1 and starts(body, request) else cells)


def _rectangular(sheet: Sheet, first: Row, kept: np.ndarray, request: Request) -> tuple[Cells, np.ndarray]:
    """A delimiter at the end of a line adds no cell. A line that is too short may be cut off, so it is refused."""
    (codes, texts), start = sheet.cells, int(np.argmax(kept))
    odd = {at: cells for at, cells in sheet.odd.items() if kept[at] and at > start}
    usual = kept.copy()
    usual[[start, *odd]] = False

    def filled(low: int, high: int | None = None) -> list[int]:
        """The first rows with anything in these columns."""
        regular = np.flatnonzero(usual & codes[:, low:high].any(axis=1))[:1].tolist() if low < codes.shape[1] else []
        return regular + [at for at, cells in odd.items() if any(cells[low:high])]

    width = max(j for j, cell in enumerate(first.cells) if cell or j == 0) + 1
    if width < len(first.cells) and filled(width, len(first.cells)):
        width = len(first.cells)
    short = [at for at, cells in odd.items() if len(cells) < width]
    if codes.shape[1] < width:
        short += np.flatnonzero(usual)[:1].tolist()
    if wrong := short + filled(width):
        raise _ragged(sheet, first, min(wrong), width, request)
    if codes.shape[1] < width:
        whole = Sheet.of(sheet.name, [Row(first.line, first.cells[:width]), *(Row(0, c[:width]) for c in odd.values())])
        return whole.cells, sheet.lines[kept]
    rows = slice(start, None) if kept[start:].all() else kept
    codes, top = codes[rows, :width], fitted(first.cells, width)
    if top != fitted(sheet.row(start).cells, width):
        codes[0] = [len(texts) + j if name else 0 for j, name in enumerate(top)]
        texts = pa.concat_arrays([texts, text_array(top)])
    return Cells(codes, texts), sheet.lines[rows]


def _ragged(sheet: Sheet, first: Row, at: int, width: int, request: Request) -> InputError:
    (line, cells), unit = sheet.row(at), sheet.unit
    cure = "Give every row the same number, with an empty cell for no link; or set --delimiter."
    if all(len(row.cells) != width for row in sheet.rows(at, at + SAMPLE)):
        if sheet.lines[at - 1] == first.line:
            cure = f"If the table starts here, add --skip {line - 1}. {cure}"
        elif len(sheet) - at < SAMPLE:
            cure = f"If the table ends above it, add --skip-last {len(sheet) - at}. {cure}"
    cure = request.cure(cure, request.wanted)
    return InputError(
        f"{sheet.name}, {unit} {line}: {text.count(len(cells), 'cell')}, but {unit} {first.line} has {width}. {cure}"
    )
