"""Tables of answers: one row a student and one column a number, or rows of student, question and answer."""

from __future__ import annotations

import difflib
import logging
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.files.cells import Row, fitted
from pfopt.homework.numbers import LARGEST_NUMERATOR, entry_of
from pfopt.homework.record import Assignment, all_labels
from pfopt.homework.students import identity
from pfopt.homework.tables import Reading, Table, name_columns, name_in, read_table, words

_WANTED = "Fill in answers.xlsx or answers.csv from the homework's folder."
_LONG = ("question", "answer")
_NO_ANSWER = re.compile(r"[-\N{EN DASH}\N{EM DASH}?]*|#?n/?a|nan|none|null", re.IGNORECASE)
# What a spreadsheet makes of 1/2. Several of these would pass for arithmetic.
_DATE = re.compile(
    r"""\d{1,4}([-/.])\d{1,2}\1\d{1,4}([ T].*)?      # 2026-01-02, 1/2/26
      | 0\d[-/]\d\d | \d\d?[-/]0\d                   # 01/02
      | \d\d?\W{0,2}(?!log|exp|sqrt|nat|mb)[^\W\d]{3,9}\.?     # 2-Jan, 01. Feb
      | (?!log|exp|sqrt)[^\W\d]{3,9}\W{1,2}\d\d?     # Jan-32
    """,
    re.VERBOSE | re.IGNORECASE,
)


class Cell(NamedTuple):
    text: str
    place: str

    @property
    def doubt(self) -> str | None:
        """Why a person must look at this cell before it is marked, if so."""
        if _DATE.fullmatch(self.text):
            return "looks like a date, which a spreadsheet makes of a fraction"
        try:
            value = entry_of(self.text).value
        except InputError:
            return "is not a number that pfopt can read"
        # No key is so large. But a date may show as its count of days, and 1.333 may have been read as 1333.
        if value > LARGEST_NUMERATOR and self.text.isdecimal():
            return "may be a date as a count of days, or a decimal that lost its point"
        return None


def read_answers(paths: Sequence[str], assignment: Assignment, reading: Reading) -> dict[str, dict[str, Cell]]:
    """For each student, by label, the cells that are not blank."""
    students = {identity(name): name for name in assignment}
    labels = {words(label): label for label in all_labels(assignment)}

    def are_headings(cells: list[str]) -> bool:
        found = set(map(words, cells))
        return bool(_student_columns(cells, reading)) and (found.issuperset(_LONG) or not found.isdisjoint(labels))

    answers: dict[str, dict[str, Cell]] = {name: {} for name in assignment}
    for path in paths:
        table = read_table(path, reading, are_headings, _WANTED)
        if not table.headings:
            raise InputError(
                f'{table.name} needs the heading "student", with "question" and "answer" or with labels such as '
                f"{quote(next(iter(labels.values())))}. {_WANTED}"
            )
        for row, label, text in _cells(table, labels, reading):
            name = _student(table, row, students, reading)
            cell = Cell(text, f"{table.place(row)}, {label}")
            if (first := answers[name].setdefault(label, cell)).text != text:
                raise InputError(f"{quote(name)} has two answers, in {first.place} and in {cell.place}. Delete one.")
    if not any(answers.values()):
        raise InputError(f"There are no answers in {listing(paths, 3)}. {_WANTED}")
    return answers


def _student_columns(headings: list[str], reading: Reading) -> list[int]:
    """The forms say "student", whichever column the names first came from."""
    return name_columns(headings, reading) or name_columns(headings, Reading(["student"]))


def _student(table: Table, row: Row, students: dict[str, str], reading: Reading) -> str:
    name = name_in(row, _student_columns(table.headings, reading))
    if identity(name) in students:
        return students[identity(name)]
    if not name:
        raise InputError(f"{table.place(row)} has an answer and no student. Fill in the name.")
    alike = difflib.get_close_matches(identity(name)[:200], students, n=1)
    guess = f" Is it {quote(students[alike[0]])}?" if alike else ""
    raise InputError(
        f"{table.place(row)}: no homework was set for {quote(name)}.{guess} Spell the name as students.csv does."
    )


def _cells(table: Table, labels: dict[str, str], reading: Reading) -> Iterator[tuple[Row, str, str]]:
    """The row, the label and the text of each answer."""
    headings = list(map(words, table.headings))
    if twice := [each for at, each in enumerate(headings) if each in (*labels, *_LONG) and each in headings[:at]]:
        raise InputError(f"{table.name} has two columns {quote(labels.get(twice[0], twice[0]))}. Delete one.")
    if set(headings).issuperset(_LONG):
        return _long_cells(table, labels)
    _check_columns(table, labels, _student_columns(table.headings, reading))
    return _wide_cells(table, labels, _student_columns(table.headings, reading))


def _text(cell: str) -> str:
    """Empty for no answer. An apostrophe or ="..." round a cell only tells a spreadsheet that it is text."""
    text = re.sub(r'\A="(.*)"\Z', r"\1", cell.removeprefix("'"))
    return "" if _NO_ANSWER.fullmatch(text) else text


def _long_cells(table: Table, labels: dict[str, str]) -> Iterator[tuple[Row, str, str]]:
    question, answer = map(list(map(words, table.headings)).index, _LONG)
    for row in table.rows:
        table.check_width(row)
        cells = fitted(row.cells, len(table.headings))
        _check_no_stray_cell(table, row)
        if not (text := _text(cells[answer])):
            continue
        if words(cells[question]) not in labels:
            alike = difflib.get_close_matches(cells[question][:200], labels.values(), n=1, cutoff=0)
            raise InputError(
                f"{table.place(row)}: there is no question {quote(cells[question])}. "
                f"Use the form's labels, such as {quote(alike[0])}."
            )
        yield row, labels[words(cells[question])], text


def _check_no_stray_cell(table: Table, row: Row) -> None:
    """In a workbook, an answer that was typed beside its cell lies under no heading."""
    last = max(at for at, heading in enumerate(table.headings) if heading)
    if stray := [cell for cell in row.cells[last + 1 :] if cell]:
        raise InputError(f"{table.place(row)}: {quote(stray[0])} is under no heading. Move it, or delete it.")


def _check_columns(table: Table, labels: dict[str, str], names: list[int]) -> None:
    """A table may leave out topics and have other columns. But a misspelt heading would cost everyone a mark."""
    found = list(map(words, table.headings))
    missing = [label for spelling, label in labels.items() if spelling not in found]
    others = [table.headings[at] for at, each in enumerate(found) if each and each not in labels and at not in names]
    begun = {label.partition(".")[0] for spelling, label in labels.items() if spelling in found}
    has_gap = any(label.partition(".")[0] in begun for label in missing)
    if others and (has_gap or any(difflib.get_close_matches(other[:200], missing) for other in others)):
        raise InputError(
            f"{table.name} has no column {listing(missing, 3)}, but has {listing(others, 3)}. "
            "Correct those headings, or delete those columns."
        )
    log = logging.getLogger("pfopt")
    if missing:
        log.warning(f"{table.name} has no column {listing(missing, 3)}.")
    if others:
        log.warning(f"{table.name}: left out {listing(others, 3)}, since no question has that label.")


def _wide_cells(table: Table, labels: dict[str, str], names: list[int]) -> Iterator[tuple[Row, str, str]]:
    columns = {at: labels[words(each)] for at, each in enumerate(table.headings) if words(each) in labels}
    seen: dict[str, tuple[Row, dict[str, str]]] = {}
    for row in table.rows:
        _check_no_stray_cell(table, row)
        texts = {label: _text(row.cells[at]) for at, label in columns.items() if at < len(row.cells)}
        if not any(texts.values()):
            continue
        # With a cell too few or too many, the answers after it would be marked against the wrong questions.
        if len(row.cells) != len(table.headings):
            raise table.misaligned(row)
        name = name_in(row, names)
        first, earlier = seen.setdefault(identity(name), (row, texts))
        if earlier != texts:
            raise InputError(
                f"{table.place(row)}: {quote(name)} also has answers on {table.unit} {first.line}. "
                f"Delete the {table.unit} that should not count."
            )
        yield from ((row, label, text) for label, text in texts.items() if text)
