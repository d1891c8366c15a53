"""``pfopt homework``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from pfopt._util.text import count, listing, quote
from pfopt.cli.flags import words
from pfopt.errors import InputError
from pfopt.views.terminal import progress_bar, say

if TYPE_CHECKING:
    from pfopt.homework.tables import Reading

_USAGE = "To set homework, give --students FILE --seed N -o DIR. To mark it, give --grade DIR ANSWERS."
# The scores' notes have all of them.
MOST_DOUBTS_SHOWN = 20


def homework(
    answers: Annotated[
        list[str] | None, Argument(metavar="[ANSWERS]...", help="With --grade: tables of answers, CSV or Excel.")
    ] = None,
    students: Annotated[str | None, Option(metavar="FILE", help="Set homework for the names in this file.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="With a name, it fixes the sheet. Keep it secret.")] = None,
    topics: Annotated[list[str] | None, Option(metavar="LIST", help="Such as dual,kkt. By default, all.")] = None,
    grade: Annotated[str | None, Option(metavar="DIR", help="Mark the homework that was set in this folder.")] = None,
    output: Annotated[
        str | None, Option("--output", "-o", metavar="DIR", help="A new folder. For marks, DIR/marks by default.")
    ] = None,
    column: Annotated[
        list[str] | None, Option(metavar="HEADING", help="The column that names a student. Repeat it to join several.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="The text's encoding, such as cp1252.")] = None,
) -> None:
    """Set a different sheet for each student, or mark their answers.

    To set: pfopt homework --students FILE --seed N -o DIR

    To mark: pfopt homework --grade DIR ANSWERS

    The topics are one-channel, two-users, dual, kkt, floor, backhaul, kelly, loops and ranges.
    """
    from pfopt.homework.tables import Reading

    reading, folder = Reading(column or (), sheet, encoding), Path(output).expanduser() if output else None
    if grade is not None and answers and students is None and seed is None and not topics:
        _mark(Path(grade).expanduser(), answers, reading, folder)
    elif students is not None and seed is not None and folder and grade is None and not answers:
        _set(students, reading, seed, words(topics), folder)
    else:
        raise InputError(_USAGE)


def _set(path: str, reading: Reading, seed: int, topics: list[str], folder: Path) -> None:
    from pfopt.homework.exercise import check_seed
    from pfopt.homework.setting import set_homework
    from pfopt.homework.students import read_students
    from pfopt.homework.topics import TOPICS, topic_named

    check_seed(seed)
    chosen = list(dict.fromkeys(topic_named(topic).name for topic in topics or TOPICS))
    students = read_students(path, reading)
    with progress_bar("Setting the homework") as progress:
        set_homework(students, seed, chosen, folder, progress)
    ends = listing(students) if len(students) < 3 else f"{quote(students[0])} to {quote(students[-1])}"
    say(f"Set {count(len(chosen), 'problem')} for {count(len(students), 'student')}: {ends}.")
    say(f"Hand out {folder / 'sheets'}. Keep {folder / 'solutions'}, which marking needs.")


def _mark(folder: Path, paths: list[str], reading: Reading, output: Path | None) -> None:
    from pfopt.homework.answers import read_answers
    from pfopt.homework.marking import mark, next_marks_folder, write_marks
    from pfopt.homework.record import read_record

    assignment = read_record(folder)
    answers = read_answers(paths, assignment, reading)
    results = [mark(name, problems, answers[name]) for name, problems in assignment.items()]
    output = output or next_marks_folder(folder)
    write_marks(results, output)
    marked = sum(result.has_answers and not result.doubts for result in results)
    say(f"Marked {marked:,} of {count(len(results), 'student')}. Wrote the scores and feedback to {output}.")
    if absent := [result.name for result in results if not result.has_answers]:
        say(f"No answers, so a score of 0: {listing(absent)}.")
    if doubts := [doubt for result in results for doubt in result.doubts]:
        for doubt in doubts[:MOST_DOUBTS_SHOWN]:
            say(doubt)
        say(f"No score yet for {listing(result.name for result in results if result.doubts)}.")
        say(f"Retype or empty the {count(len(doubts), 'cell')} in the scores' notes, and mark again.")
        raise Exit(1)
