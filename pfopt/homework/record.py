"""What was set for each student. Marking reads this, and never draws the problems again."""

from __future__ import annotations

import json
from dataclasses import asdict
from fractions import Fraction
from itertools import product
from pathlib import Path
from typing import Any

from pfopt._util.arithmetic import parse
from pfopt._util.text import plain
from pfopt.errors import InputError
from pfopt.homework.numbers import shape_of
from pfopt.homework.students import identity
from pfopt.homework.topic import Topic
from pfopt.homework.topics import topic_named

FORMAT = 1
RECORD = Path("solutions", "record.json")

# Each student's problems, by the name as it was listed. All have the same topics.
Assignment = dict[str, list[Topic]]


def labels_of(instance: Topic) -> dict[str, list[str]]:
    """For each answer, the label of each of its numbers in a table, such as ``loops.shares.1.2``."""
    labels = {}
    for name, value in instance.key().items():
        positions = product(*(map(str, range(1, size + 1)) for size in shape_of(value)))
        labels[name] = [".".join((instance.name, name, *position)) for position in positions]
    return labels


def all_labels(assignment: Assignment) -> list[str]:
    problems = next(iter(assignment.values()))
    return [label for instance in problems for labels in labels_of(instance).values() for label in labels]


def to_record(assignment: Assignment, seed: int) -> bytes:
    students = [
        {"name": name, "problems": [{"topic": p.name, "data": asdict(p), "key": p.key()} for p in problems]}
        for name, problems in assignment.items()
    ]
    document = {"kind": "pfopt homework", "format": FORMAT, "seed": str(seed), "students": students}
    return (json.dumps(document, default=str) + "\n").encode()


def read_record(folder: Path) -> Assignment:
    path = folder / RECORD
    try:
        document = json.loads(path.read_bytes())
        if document["format"] <= FORMAT:
            return _assignment(document["students"])
    except OSError as error:
        raise InputError(
            f"Cannot read {plain(path)}: {error.strerror}. Give --grade the folder that --students wrote."
        ) from None
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, StopIteration, RecursionError):
        raise InputError(
            f"{plain(path)} is damaged, so nothing can be marked. Restore it, or set the homework again in a new "
            "folder, with the same list, seed and release of pfopt."
        ) from None
    raise InputError(f"{plain(path)} was written by a later release of pfopt. Upgrade pfopt to mark it.")


def _assignment(students: Any) -> Assignment:
    assignment = {student["name"]: list(map(_problem, student["problems"])) for student in students}
    (topics,) = {tuple(instance.name for instance in problems) for problems in assignment.values()}
    if not topics or len(set(map(identity, assignment))) != len(students):
        raise ValueError
    return assignment


def _problem(stored: Any) -> Topic:
    """The data must give the key that the student's solution shows, and that key must meet the conditions."""
    instance = topic_named(stored["topic"])(**{name: _numbers(value) for name, value in stored["data"].items()})
    key = {name: _numbers(value) for name, value in stored["key"].items()}
    if key != instance.key() or any(instance.failures(key)):
        raise ValueError
    return instance


def _numbers(stored: Any) -> Any:
    """A fraction is stored as text, and a position as a number."""
    if isinstance(stored, list):
        return tuple(map(_numbers, stored))
    return stored if isinstance(stored, int) else Fraction(parse(stored).value)
