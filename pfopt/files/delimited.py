"""From text to rows of cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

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
        scores = {d: _score(list(rows_of(name, head, d, strict=False)), request) for d in _WORDS if d in head}
        scores = {d: score for d, score in scores.items() if score.numbers}
        # Labels hold spaces, so spaces beat tabs and semicolons only by leaving no word at all.
        if " " in scores and scores[" "].words and scores.keys() & set("\t;|"):
            del scores[" "]
        request.delimiter = max(scores, key=lambda d: scores[d][:3], default=",")
    request.facts.append(_WORDS.get(request.delimiter, f"delimiter {request.delimiter}"))


class Score(NamedTuple):
    """How well a delimiter cuts the lower rows, the weightiest measure first."""

    regular: int  # 2 if all rows have one width, 1 if the lower ones do
    numbers_less_words: int
    rows_of_one_width: int
    numbers: int  # in rows that were cut
    words: int


def _score(rows: list[Row], request: Request) -> Score:
    rows = [row for row in rows if not re.match(r"[#%]\s", row.cells[0]) and row.cells[0] != "#"] or rows
    lower = [row.cells for row in rows[len(rows) // 2 :]]
    kinds: Counter[tuple[int, bool]] = Counter()
    for cells in lower:
        for cell in cells:
            # Digits grouped by spaces would make one number of "100 200". And "a;b;1" is more than one word.
            kind = TEXT if re.search(r"\d \d", cell) else kind_of(cell, request)
            kinds[kind, len(cells) > 1] += max(1, sum(map(cell.count, "\t;|,"))) if kind == TEXT else 1
    words = kinds[TEXT, True] + kinds[TEXT, False]
    even = max(Counter(len(row.cells) for row in rows).values(), default=0)
    net = kinds[NUMBER, True] + kinds[NUMBER, False] - words
    return Score((len(set(map(len, lower))) == 1) + (even == len(rows)), net, even, kinds[NUMBER, True], words)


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
