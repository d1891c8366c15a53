"""Set homework for a class: the sheets and forms to hand out, and the solutions and record to keep."""

from __future__ import annotations

import io
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from pfopt._util.text import count, listing
from pfopt.files.results import writing
from pfopt.homework.dice import digest
from pfopt.homework.document import Block, Heading, Name, in_base_fonts, to_latex_document, to_markdown
from pfopt.homework.exercise import draw, solution_of, statement_of
from pfopt.homework.folders import staged, write_new
from pfopt.homework.numbers import RULE
from pfopt.homework.record import RECORD, Assignment, all_labels, labels_of, to_record
from pfopt.homework.students import code_of, file_stem, identity
from pfopt.homework.topic import Topic


def set_homework(
    students: Sequence[str], seed: int, topics: Sequence[str], folder: Path, progress: Callable[[int, int], object]
) -> None:
    assignment: Assignment = {}
    with staged(folder) as stage:
        for done, name in enumerate(students, 1):
            assignment[name] = [draw(topic, digest(f"{seed}/{identity(name)}")) for topic in topics]
            _write_student(stage, name, assignment[name])
            progress(done, len(students))
        labels = all_labels(assignment)
        write_new(stage / RECORD, to_record(assignment, seed))
        write_new(stage / "answers.xlsx", _form([["student", *labels], *([name] for name in students)]))
        _write_csv(stage / "answers.csv", [{"student": name} | dict.fromkeys(labels) for name in students])
        _write_csv(stage / "students.csv", [{"student": name, "file": file_stem(name)} for name in students])
    if unprintable := [name for name in students if in_base_fonts(name).count("?") > name.count("?")]:
        logging.getLogger("pfopt").warning(
            f"pdflatex has no font for some letters in {count(len(unprintable), 'name')}: {listing(unprintable, 3)}. "
            'The LaTeX files show "?" for those. The code beside the name is in students.csv.'
        )


def _write_student(stage: Path, name: str, problems: list[Topic]) -> None:
    stem, whose = file_stem(name), Name(name, code_of(name))
    sheet: list[Block] = [Heading("Homework", 1), whose, *_instructions(problems)]
    solution: list[Block] = [Heading("Homework solutions", 1), whose]
    for instance in problems:
        sheet += statement_of(instance)
        solution += statement_of(instance) + solution_of(instance)
    for kind, blocks in (("sheets", sheet), ("solutions", solution)):
        write_new(stage / kind / f"{stem}.md", to_markdown(blocks))
        write_new(stage / kind / f"{stem}.tex", to_latex_document(blocks))
    rows = [[name, label] for label in all_labels({name: problems})]
    write_new(stage / "sheets" / f"{stem}.xlsx", _form([["student", "question", "answer"], *rows]))


def _instructions(problems: list[Topic]) -> list[Block]:
    first = next(iter(labels_of(problems[0]).values()))[0]
    return [
        r"Every problem can be solved by hand, in small fractions. $\log$ is the natural logarithm. Each lettered part "
        "earns one mark, and where several answers are optimal, any of them is right.",
        f"The answer form has a cell for each number, with a label such as `{first}`: the problem, the part, and the "
        "number's position in it. In a table of numbers, the user comes before the channel.",
        f"{RULE} In a part that you answer, an empty cell counts as 0. Some spreadsheets turn `1/2` into a date, so "
        "type `=1/2` if yours does.",
    ]


def _write_csv(path: Path, rows: writing.Rows) -> None:
    writing.write(path, dict, lambda: {path.stem: rows})


def _form(rows: list[list[str]]) -> bytes:
    """A workbook whose cells are all formatted as text, so that a fraction stays as it was typed."""
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        sheet, text = book.add_worksheet("answers"), book.add_format({"num_format": "@"})
        bold = book.add_format({"num_format": "@", "bold": True})
        sheet.set_column(0, len(rows[0]) - 1, 26, text)
        sheet.freeze_panes(1, 1)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write_string(i, j, cell, text if i else bold)
            for j in range(len(row), len(rows[0])):
                sheet.write_blank(i, j, None, text)
    return data.getvalue()
