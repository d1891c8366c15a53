"""From text to rows of cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from pfopt._util.text import count, quote
from pfopt.errors import InputError
from pfopt.files import limits
from pfopt.files.cells import INVISIBLE, Row, Sheet
from pfopt.files.formats import large
from pfopt.files.formats.decoding import decode
from pfopt.files.numbers import NUMBER, TEXT, kind_of
from pfopt.files.request import Request
from pfopt.files.source import Source
from pfopt.table_heuristics.names import UNIT

_WORDS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_A_UNIT = re.compile(UNIT, re.IGNORECASE)
_LINE_END = re.compile(r"\r\n?|\n")
_MARKDOWN_RULE = re.compile(r"(?m)^(?=.*\|)(?=.*(---|:-|-:))[ \t]*\|?([ \t]*:?-+:?[ \t]*\|)*([ \t]*:?-+:?[ \t]*)?\r?$")
# From this many characters on, Arrow splits a file's middle. The cells are the same either way.
LARGE = 500_000


def read_text(source: Source, request: Request) -> Sheet:
    whole = decode(source, request)
    text = _without_skipped(whole, request)
    if _MARKDOWN_RULE.search(head_of(text)):
        text = _markdown_table(text, request)
    guessed = request.delimiter is None
    settle_delimiter(source.name, text, request)
    as_read = text is whole and text.isascii() and len(text) == len(source.data) and request.encoding is None
    sheet = split(source.name, text, request, source.data if as_read else None)
    if guessed and request.delimiter == ",":
        _refuse_one_column_of_decimals(sheet, request)
    return sheet


def _without_skipped(text: str, request: Request) -> str:
    """Skipped lines become empty, so that the others keep their numbers."""
    for _ in range(min(request.skip_last, len(text))):
        end = len(text.rstrip()) if text[-2:].isspace() else len(text) - text[-1:].isspace()
        text = text[: max(text.rfind("\n", 0, end), text.rfind("\r", 0, end), 0)]
    if request.skip:
        *skipped, rest = _LINE_END.split(text + "\n", min(request.skip, len(text) + 1))
        text = "\n" * len(skipped) + rest
    if request.skip or request.skip_last:
        request.facts.append(f"{count(request.skip + request.skip_last, 'line')} skipped as asked")
    return text


def _markdown_table(text: str, request: Request) -> str:
    """The lines of the table alone, without its rule. pandas writes an empty cell as nan there."""
    request.delimiter, request.missing = request.delimiter or "|", (*request.missing, "nan")
    request.facts.append("Markdown")
    lines = (line.strip() for line in _LINE_END.split(text))
    return "\n".join(line if "|" in line and not _MARKDOWN_RULE.match(line) else "" for line in lines)


def _refuse_one_column_of_decimals(sheet: Sheet, request: Request) -> None:
    """One word above lines such as 1,5 is a header over one column as likely as a title over two."""
    first = sheet.row(0).cells
    if len(first) > 1 or not re.fullmatch(r"\w+", first[0]):
        return
    lines = [",".join(cells) for _, cells in sheet.rows(1, 1000)]
    doubtful = next((line for line in lines if "," in line), None)
    if doubtful and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in lines):
        cure = request.cure(
            'Add --delimiter "," for two, or --delimiter ";" for one.',
            "For two, give each column a title. For one, write a decimal point.",
        )
        raise InputError(f"{sheet.name}: {quote(doubtful)} may be two numbers, or one with a decimal comma. {cure}")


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
    """How well a delimiter cuts the lower rows, as measures in order of importance."""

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


def split(name: str, text: str, request: Request, data: bytes | None = None) -> Sheet:
    """``data`` is the same text in ASCII, if that is at hand. It saves two copies of a large file."""
    delimiter = request.delimiter or ","
    if len(text) > limits.MAX_CELLS:
        marks = 0 if delimiter == " " else text.count(delimiter)
        limits.check_cells(name, marks or sum(1 for _ in re.finditer(r"\S+", text)))
    if declared := re.match(r'"?sep=.[^\r\n]*', text):
        text, data = text[declared.end() :], None
    return (len(text) >= LARGE and _split_large(name, text, data, delimiter)) or Sheet.of(
        name, list(rows_of(name, text, delimiter, strict=True))
    )


def _split_large(name: str, text: str, data: bytes | None, delimiter: str) -> Sheet | None:
    """Titles and footers are at the ends, and go row by row. If the middle is irregular too, all of it must."""
    head = head_of(text)
    start = len(head) + text.startswith("\r\n", len(head) - 1)
    end = _LINE_END.search(text, max(start, len(text) - 4000))
    if end is None or not delimiter.isascii():
        return None
    try:
        top, bottom = (list(rows_of(name, part, delimiter, strict=True)) for part in (head, text[end.end() :]))
    except InputError:
        return None
    stop = end.end()
    if data is None:
        data = text[start:stop].encode(errors="backslashreplace")
        start, stop = 0, len(data)
    middle = large.Middle(data, start, stop, len(_LINE_END.findall(head)) + 1)
    return large.split(name, top, middle, bottom, delimiter) if top else None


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
