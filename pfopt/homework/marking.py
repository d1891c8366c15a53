"""Mark a class: a table of scores, and feedback for each student."""

from __future__ import annotations

import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from pfopt._util.text import quote
from pfopt.files.results import writing
from pfopt.homework.answers import Cell
from pfopt.homework.document import Block, Heading, Name, to_markdown
from pfopt.homework.folders import staged, write_new
from pfopt.homework.grading import grade
from pfopt.homework.record import labels_of
from pfopt.homework.students import code_of, file_stem
from pfopt.homework.topic import Topic


class Marked(NamedTuple):
    """One student's result. A topic with a doubtful cell has no score, and then neither has the student."""

    name: str
    scores: dict[str, int | None]
    out_of: int
    feedback: list[Block]
    doubts: list[str]
    has_answers: bool

    @property
    def score(self) -> int | None:
        return None if self.doubts else sum(filter(None, self.scores.values()))

    def row(self) -> dict[str, object]:
        note = f"To check: {' '.join(self.doubts)}" if self.doubts else "" if self.has_answers else "No answers."
        return {"student": self.name, "score": self.score, "out of": self.out_of, **self.scores, "note": note}

    def page(self) -> str:
        score = "Some answers could not be read, so there is no score yet."
        if self.score is not None:
            score = f"Score: {self.score} of {self.out_of}."
        return to_markdown(
            [Heading("Homework feedback", 1), Name(self.name, code_of(self.name)), score, *self.feedback]
        )


def mark(name: str, problems: list[Topic], cells: Mapping[str, Cell]) -> Marked:
    doubts = {label: f"{cell.place}: {quote(cell.text)} {cell.doubt}." for label, cell in cells.items() if cell.doubt}
    scores: dict[str, int | None] = {}
    feedback: list[Block] = []
    for instance in problems:
        labels = labels_of(instance)
        if doubtful := [label for label in itertools.chain(*labels.values()) if label in doubts]:
            scores[instance.name] = None
            reasons = (f"- `{label}` {cells[label].doubt}." for label in doubtful)
            feedback += [Heading(f"{instance.title}: not marked"), "\n".join(reasons)]
            continue
        texts = {part: [cells[label].text if label in cells else "" for label in labels[part]] for part in labels}
        verdict = grade(instance, texts)
        scores[instance.name] = score = sum(verdict.marks.values())
        feedback += [Heading(f"{instance.title}: {score} of {len(labels)}"), verdict.feedback]
    out_of = sum(len(instance.questions()) for instance in problems)
    return Marked(name, scores, out_of, feedback, list(doubts.values()), bool(cells))


def next_marks_folder(folder: Path) -> Path:
    """``marks``, then ``marks-2`` and so on, so that marking again keeps what the lecturer has edited."""
    names = itertools.chain(["marks"], (f"marks-{number}" for number in itertools.count(2)))
    return next(folder / name for name in names if not os.path.lexists(folder / name))


def write_marks(results: list[Marked], folder: Path) -> None:
    rows = [result.row() for result in results]
    with staged(folder) as stage:
        for name in ("scores.csv", "scores.xlsx"):
            writing.write(stage / name, dict, lambda: {"scores": rows})
        for result in results:
            write_new(stage / "feedback" / f"{file_stem(result.name)}.md", result.page())
