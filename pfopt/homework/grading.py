"""Grade answers by a problem's conditions, and say which of them fail."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.text import count, listing
from pfopt.errors import InputError
from pfopt.homework.conditions import Failure
from pfopt.homework.numbers import RULE, ZERO, Entry, Numbers, entry_of, flat, point_within, reshaped, shape_of
from pfopt.homework.topic import Topic

# A condition combines up to four decimals, each off by 0.5%. A smaller failure may be their rounding alone.
ROUNDING_NOISE = Fraction(1, 50)


@dataclass(frozen=True, repr=False)
class Grade:
    """The verdict on a student's answers to one problem.

    Attributes
    ----------
    marks : mapping of str to bool
        Whether each answer is right, by its name. One that was left out is not.
    feedback : str
        A Markdown list: the verdict on each answer, and the conditions that fail, with the student's own numbers.

    Examples
    --------
    >>> import pfopt
    >>> exercise = pfopt.homework.problem("one-channel", 1)
    >>> grade = exercise.grade(price=exercise.key["price"])
    >>> grade.ok, grade.marks
    (False, {'shares': False, 'throughput': False, 'price': True})
    """

    marks: Mapping[str, bool]
    feedback: str

    @property
    def ok(self) -> bool:
        """Whether every answer is right."""
        return all(self.marks.values())

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return self.feedback

    def _repr_markdown_(self) -> str:
        return self.feedback


class _Verdict(NamedTuple):
    """On one answer. ``value`` is what it stands for in the conditions, or None if it could not be read."""

    words: str
    value: Numbers | None = None
    is_right: bool = False
    is_rounded: bool = False


def grade(topic: Topic, answers: Mapping[str, Any]) -> Grade:
    key = topic.key()
    if unknown := [name for name in answers if name not in key]:
        raise InputError(f"This problem has no answer named {listing(unknown)}. Its answers are {', '.join(key)}.")
    verdicts = {name: _judge(topic, name, answers.get(name)) for name in key}
    lines = [f"`{name}`: {verdict.words}" for name, verdict in verdicts.items()]
    marks = {name: verdict.is_right for name, verdict in verdicts.items()}
    return Grade(marks, "\n".join(f"- {line}" for line in (*lines, *_reasons(topic, verdicts))))


def _judge(topic: Topic, name: str, given: Any) -> _Verdict:
    """An answer is right only if exact numbers that it stands for meet every condition exactly."""
    key = topic.key()
    shape = shape_of(key[name])
    try:
        entries = _entries(given, shape)
    except InputError as error:
        return _Verdict(f"not read. {error}")
    if not entries:
        return _Verdict("no answer.")
    meant = _right_value_within(topic, name, [entry.meant() for entry in entries])
    value = reshaped(meant or [entry.value for entry in entries], shape)
    if not any(topic.failures({**key, name: value})):
        return _Verdict("right.", value, is_right=True)
    if near := _right_value_within(topic, name, [entry.roughly_meant() for entry in entries]):
        return _Verdict("close, but it needs more digits. Give three significant ones.", reshaped(near, shape))
    return _Verdict("wrong.", value, is_rounded=any(entry.is_decimal for entry in entries))


def _entries(given: Any, shape: tuple[int, ...]) -> list[Entry]:
    """No entries for an answer that is all blank. In any other, a blank is 0."""
    size = math.prod(shape)
    wanted = f"{shape[0]} rows of {shape[1]} numbers" if len(shape) == 2 else count(size, "number")
    try:
        array = np.array(given, dtype=object)
    except ValueError:
        raise InputError(f"Give {wanted}.") from None
    blank = [each is None or (isinstance(each, str) and not each.strip()) for each in array.flat]
    if all(blank):
        return []
    if array.squeeze().shape not in (shape, (size,)):
        raise InputError(f"Give {wanted}.")
    return [Entry(ZERO) if is_blank else entry_of(each) for each, is_blank in zip(array.flat, blank, strict=True)]


def _right_value_within(topic: Topic, name: str, ranges: list[tuple[Fraction, Fraction]]) -> Any:
    points = (point_within(flat(start), flat(end), ranges) for start, end in topic.right_values(name))
    return next(filter(None, points), None)


def _reasons(topic: Topic, verdicts: Mapping[str, _Verdict]) -> list[str]:
    """The conditions that the student's answers break together, each at the first place where it fails."""
    read = {name: verdict.value for name, verdict in verdicts.items() if verdict.value is not None}
    failures, notes = list(topic.failures(topic.key() | read)), []
    if any(verdict.is_rounded for verdict in verdicts.values()):
        failures = [failure for failure in failures if failure.size > ROUNDING_NOISE] or failures
    if failures and all(failure.size <= ROUNDING_NOISE for failure in failures):
        notes.append(f"That is a near miss. {RULE}")
    if failures and len(read) < len(verdicts):
        notes.append("These checks took right values for the answers that are missing.")
    return [f"{condition} fails: {detail}." for condition, detail in _first_of_each(failures).items()] + notes


def _first_of_each(failures: Iterable[Failure]) -> dict[str, str]:
    details: dict[str, str] = {}
    for failure in failures:
        details.setdefault(failure.condition, failure.detail)
    return details
