"""One problem, as a lecturer or a student holds it."""

from __future__ import annotations

from string import ascii_lowercase
from typing import Literal

from pfopt._util.checks import check_whole
from pfopt._util.text import quote
from pfopt.errors import InputError, NotCertifiedError
from pfopt.homework import grading
from pfopt.homework.dice import Dice
from pfopt.homework.document import Block, Heading, to_latex, to_markdown
from pfopt.homework.grading import Grade
from pfopt.homework.numbers import Numbers, are_small, flat
from pfopt.homework.topic import Topic
from pfopt.homework.topics import topic_named
from pfopt.model import Model
from pfopt.theory.proof import prove

_MARKUP = {"markdown": to_markdown, "latex": to_latex}


class Exercise:
    """A problem with its key, its worked solution and its grader. :func:`problem` makes one.

    Examples
    --------
    >>> import pfopt
    >>> exercise = pfopt.homework.problem("floor", 1)
    >>> exercise.topic, list(exercise.key)
    ('floor', ['shares', 'throughput', 'price', 'floor_price'])
    """

    def __init__(self, instance: Topic) -> None:
        self._instance = instance

    @property
    def topic(self) -> str:
        """Which of ``TOPICS`` this is."""
        return self._instance.name

    @property
    def model(self) -> Model:
        """The problem's program, to solve, prove or explain. The statement counts from 1, and the model from 0."""
        return self._instance.model()

    @property
    def key(self) -> dict[str, Numbers]:
        """One right value of each answer, by name: a ``Fraction``, a tuple of them, or a tuple of rows."""
        return self._instance.key()

    def statement(self, markup: Literal["markdown", "latex"] = "markdown") -> str:
        """The problem as the student reads it.

        Parameters
        ----------
        markup : {"markdown", "latex"}
            LaTeX comes without a preamble, and needs the package ``amsmath``.

        Returns
        -------
        str
            A heading, the data, and a question for each answer in ``key``.

        Raises
        ------
        InputError
            For any other markup.

        Examples
        --------
        >>> import pfopt
        >>> pfopt.homework.problem("kelly", 1).statement().splitlines()[0]
        "## Kelly's line (`kelly`)"
        """
        return _written(statement_of(self._instance), markup)

    def solution(self, markup: Literal["markdown", "latex"] = "markdown") -> str:
        """The worked solution, with this problem's numbers.

        Parameters
        ----------
        markup : {"markdown", "latex"}
            As for :meth:`statement`.

        Returns
        -------
        str
            The steps, and then the key.

        Raises
        ------
        InputError
            For any other markup.

        Examples
        --------
        >>> import pfopt
        >>> "not unique" in pfopt.homework.problem("kelly", 1).solution()
        True
        """
        return _written(solution_of(self._instance), markup)

    def grade(self, **answers: object) -> Grade:
        """Grade each answer by the optimality conditions, so that any optimum and any optimal dual is right.

        An integer or a fraction must be exact. A float or a decimal is right within 0.5% of a right value, and counts
        as 0 below :math:`10^{-6}`. Text is read as arithmetic, and never run as code.

        Parameters
        ----------
        **answers
            By the names in ``key``: a number, text such as ``"2/3"``, or a list or array of those.
            An answer that is missing, unreadable or of the wrong shape is not right, and the feedback says why.

        Returns
        -------
        Grade
            A mark for each answer, and feedback that names the conditions that fail.

        Raises
        ------
        InputError
            If the problem has no answer of such a name.

        Examples
        --------
        >>> import pfopt
        >>> exercise = pfopt.homework.problem("loops", 1)
        >>> exercise.grade(**exercise.key).ok
        True
        """
        return grading.grade(self._instance, answers)

    def __repr__(self) -> str:
        return self.statement()

    def _repr_markdown_(self) -> str:
        return self.statement()


def problem(topic: str, seed: int) -> Exercise:
    """A problem that can be solved by hand, built backwards from an optimum in small fractions.

    Its key is confirmed by :func:`pfopt.prove`. The same topic and seed give the same problem on every platform.

    Parameters
    ----------
    topic : str
        One of ``TOPICS``.
    seed : int
        A whole number, 0 or more.

    Returns
    -------
    Exercise
        The statement, the model, the key, the worked solution and the grader.

    Raises
    ------
    InputError
        For an unknown topic or a bad seed.
    NotCertifiedError
        If the proof does not confirm the key, which would be a fault in pfopt.

    Examples
    --------
    >>> import pfopt
    >>> exercise = pfopt.homework.problem("two-users", 1)
    >>> tuple(pfopt.prove(exercise.model).prices) == exercise.key["prices"]
    True
    """
    check_seed(seed)
    return Exercise(draw(topic, int(seed)))


def check_seed(seed: int) -> None:
    check_whole("The seed", seed, least=0, most=2**256)


def draw(topic: str, seed: int) -> Topic:
    candidates = topic_named(topic).candidates(Dice(f"{topic}/{seed}"))
    instance = next(each for each in candidates if are_small(flat(tuple(each.key().values()))))
    proof = prove(instance.model())
    if any(instance.failures(instance.key())) or not (proof.exact and instance.agrees_with(proof)):
        raise NotCertifiedError(f"The proof does not confirm the key of {topic} with seed {seed}. Use another seed.")
    return instance


def statement_of(instance: Topic) -> list[Block]:
    questions = zip(ascii_lowercase, instance.questions().items(), strict=False)
    parts = [f"({letter}) `{name}`: {question}" for letter, (name, question) in questions]
    return [Heading(f"{instance.title} (`{instance.name}`)"), *instance.setting(), *parts]


def solution_of(instance: Topic) -> list[Block]:
    key = [f"`{name}`: {_listed(value)}" for name, value in instance.key().items()]
    return [Heading("Solution", 3), *instance.steps(), Heading("Key", 3), *key]


def _listed(value: Numbers) -> str:
    return f"({', '.join(map(_listed, value))})" if isinstance(value, tuple) else str(value)


def _written(blocks: list[Block], markup: str) -> str:
    if not isinstance(markup, str) or markup not in _MARKUP:
        raise InputError(f'The markup is {quote(markup)}. Give "markdown" or "latex".')
    return _MARKUP[markup](blocks)
