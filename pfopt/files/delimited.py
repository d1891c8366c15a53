"""From text to rows of cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from pfopt.errors import InputError
from pfopt.files import limits
from pfopt.files.grid import Row
from pfopt.files.numbers import NUMBER, TEXT, UNIT, kind_of
from pfopt.files.request import Request

_WORDS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_A_UNIT = re.compile(UNIT, re.IGNORECASE)
WIDE_PADDING = "\u00a0\u202f\u200b\ufeff"
INVISIBLE = f" \t\r\n{WIDE_PADDING}"


def head_of(text: str) -> str:
    """Enough whole lines from the top to tell the layout."""
    end = re.compile(r"[\r\n]").search(text, 8000)
    lines = re.match(r"([^\r\n]*[\r\n]+){0,20}", text)
    return text[: max(end.end(), lines.end() if lines else 0)] if end else text


def settle_delimiter(name: str, text: str, request: Request) -> None:
    """Unless it was given, take the delimiter that cuts the lines into the most numbers and the fewest words."""
    if declared := re.match(r'"?sep=(.)"?[\r\n]', text):
        request.delimiter = request.delimiter or declared[1]
    if request.delimiter is None:
        head = head_of(text)
        scores = {d: _score(list(rows_of(name, head, d, strict=False)), d, request) for d in _WORDS if d in head}
        # Labels hold spaces, so spaces beat tabs and semicolons only by leaving no word at all.
        if any(scores[d][1] for d in scores if d in "\t;|") and scores.get(" ", (0, 0, 0, 0))[3]:
            del scores[" "]
        request.delimiter = max(scores, key=lambda d: (scores[d][1] > 0, scores[d][0], scores[d][2]), default=",")
        if not scores or not scores[request.delimiter][1]:
            request.delimiter = ","
    request.facts.append(_WORDS.get(request.delimiter, f"delimiter {request.delimiter}"))


def _score(rows: list[Row], delimiter: str, request: Request) -> tuple[int, int, int, int]:
    """In the lower rows: numbers less words, the numbers in rows that were cut, rows of one width, and words."""
    rows = [row for row in rows if not re.match(r"[#%]\s", row.cells[0]) and row.cells[0] != "#"] or rows
    lower = [row.cells for row in rows[len(rows) // 2 :]]
    # Digits grouped by spaces would make one number of "100 200".
    kinds = Counter(
        (TEXT if re.search(r"\d \d", cell) else kind_of(cell, request), len(cells) > 1)
        for cells in lower
        for cell in cells
    )
    words = kinds[TEXT, True] + kinds[TEXT, False]
    even = max(Counter(len(row.cells) for row in rows).values(), default=0)
    return kinds[NUMBER, True] + kinds[NUMBER, False] - words, kinds[NUMBER, True], even, words


def split(name: str, text: str, request: Request, whole: bool = True) -> list[Row]:
    """The rows that are not empty, without stray spaces."""
    assert request.delimiter is not None
    marks = 0 if request.delimiter == " " else text.count(request.delimiter)
    limits.check_cells(name, marks or sum(1 for _ in re.finditer(r"\S+", text)))
    rows = list(rows_of(name, text, request.delimiter, strict=whole))
    if rows and re.match(r'"?sep=.', text):
        del rows[0]
    if not rows:
        raise InputError(f"{name} has only empty cells. Give a table with one row a user and one column a channel.")
    return rows


def rows_of(name: str, text: str, delimiter: str, strict: bool = False) -> Iterator[Row]:
    """A last line is added: if the reader swallows it, a quote was left open."""
    spaces = delimiter == " "
    lines = io.StringIO((text.replace("\t", " ") if spaces else text) + "\n\n", newline="")
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for raw in reader:
            if strict and raw and raw[-1].endswith("\n\n") and lines.tell() >= len(text) + 2:
                raise csv.Error("a quote is never closed")
            cells = [cell.strip(INVISIBLE) for cell in raw]
            if any(cells):
                yield Row(line, _with_units(cells) if spaces else cells)
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{name}, line {line}: {error}. Check its quotes, or save the file again.") from None


def _with_units(cells: list[str]) -> list[str]:
    """Between spaces, a unit belongs to the number before it."""
    joined: list[str] = []
    for cell in filter(None, cells):
        if joined and joined[-1][-1].isdigit() and cell[0].isalpha() and _A_UNIT.fullmatch(cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined
