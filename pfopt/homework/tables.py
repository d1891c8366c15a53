"""A list of students or a table of answers, as rows of text under a row of headings."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

from pfopt._util.text import count, listing
from pfopt.errors import InputError
from pfopt.files.cells import INVISIBLE, Row
from pfopt.files.formats.decoding import decode
from pfopt.files.formats.delimited import rows_of
from pfopt.files.formats.workbook import read_sheet
from pfopt.files.request import Request
from pfopt.files.source import KINDS, open_source

# A title and a few notes may stand above the headings.
MOST_TITLE_ROWS = 10
DELIMITERS = "\t;,|"
_FIRST, _LAST = "first name|firstname|first|given name|forename", "last name|lastname|last|family name|surname"
# The headings of the columns that name a student, the best first. A name may take two columns.
_NAMES = (
    ("student|students|full name|student name|your name",),
    (_FIRST, _LAST),
    ("name", _LAST),
    (_FIRST, "name"),
    ("name|names",),
    ("student id|student number|id|id number|username|login",),
    ("email|e mail|email address",),
)


class Reading(NamedTuple):
    """What the lecturer says about the files: the columns that name a student, a workbook's sheet, an encoding."""

    columns: Sequence[str] = ()
    sheet: str | None = None
    encoding: str | None = None


class Table(NamedTuple):
    """``headings`` is empty if none were found. ``unit`` is what the file calls a row."""

    name: str
    unit: str
    headings: list[str]
    rows: list[Row]

    def place(self, row: Row) -> str:
        return f"{self.name}, {self.unit} {row.line}"

    def check_width(self, row: Row) -> None:
        if len(row.cells) > len(self.headings):
            raise self.misaligned(row)

    def misaligned(self, row: Row) -> InputError:
        return InputError(
            f"{self.place(row)} has {count(len(row.cells), 'cell')} under {count(len(self.headings), 'heading')}. "
            "Give it one cell for each, with quotes round any cell that holds a comma."
        )


def words(heading: str) -> str:
    """A heading without its case and punctuation, so that ``Kelly_prices[2]`` is ``kelly.prices.2``."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", heading.casefold()))


def name_columns(headings: list[str], reading: Reading) -> list[int]:
    """The positions of the columns that name a student, or none."""
    found = list(map(words, headings))
    for choice in [[re.escape(words(column)) for column in reading.columns]] if reading.columns else _NAMES:
        places = [next((at for at, each in enumerate(found) if re.fullmatch(wanted, each)), -1) for wanted in choice]
        if -1 not in places:
            return places
    return []


def name_in(row: Row, columns: list[int]) -> str:
    """On one line, with single spaces and no control characters."""
    name = " ".join(row.cells[at] for at in columns if at < len(row.cells))
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", name).strip()


def read_table(path: str, reading: Reading, are_headings: Callable[[list[str]], bool], wanted: str) -> Table:
    """The rows below the first that ``are_headings`` accepts. ``wanted`` is the cure for a file with no table."""
    source, request = open_source(path, wanted), Request(sheet=reading.sheet, encoding=reading.encoding)
    if source.kind in ("xlsx", "xls"):
        sheet = read_sheet(source, request)
        name, unit, rows = sheet.name, sheet.unit, list(sheet.rows())
    elif source.kind == "text":
        name, unit, rows = source.name, "line", _split(source.name, decode(source, request), are_headings)
    else:
        raise InputError(f"{source.name} is {KINDS[source.kind]}. Save it as CSV or .xlsx.")
    top = next((at for at, row in enumerate(rows[: MOST_TITLE_ROWS + 1]) if are_headings(row.cells)), None)
    if top:
        above = listing((" ".join(filter(None, row.cells)) for row in rows[:top]), MOST_TITLE_ROWS)
        request.notices.append(f"left out {above}, above the headings.")
    request.report(source.name)
    if top is None:
        return Table(name, unit, [], rows)
    headings = rows[top].cells
    # Files that were joined end to end repeat their headings.
    return Table(name, unit, headings, [row for row in rows[top + 1 :] if row.cells != headings])


def _split(name: str, text: str, are_headings: Callable[[list[str]], bool]) -> list[Row]:
    """By the delimiter that reveals the headings. Without one, each line is one cell, so a name may hold a comma."""
    # Neither Excel's note of the delimiter nor the fence of a pasted block is a row.
    text = re.sub(r'(?m)\A"?sep=.[^\r\n]*|^```\w*\r?$', "", text)
    for delimiter in DELIMITERS:
        top = islice(rows_of(name, text, delimiter), MOST_TITLE_ROWS + 1)
        if any(len(row.cells) > 1 and are_headings(row.cells) for row in top):
            return list(rows_of(name, text, delimiter, strict=True))
    lines = (_unquoted(line.strip(INVISIBLE + DELIMITERS)) for line in re.split(r"\r\n?|\n", text))
    return [Row(at, [line]) for at, line in enumerate(lines, 1) if line]


def _unquoted(line: str) -> str:
    quoted = re.fullmatch(r'"((?:[^"]|"")*)"', line)
    return quoted[1].replace('""', '"').strip(INVISIBLE) if quoted else line
