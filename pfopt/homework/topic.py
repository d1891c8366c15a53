"""What every kind of problem provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pfopt.homework.conditions import Failures
from pfopt.homework.dice import Dice
from pfopt.homework.document import Block
from pfopt.homework.numbers import Numbers

if TYPE_CHECKING:
    from pfopt.model import Model
    from pfopt.theory.proof import Proof

Answers = Mapping[str, Any]


@dataclass(frozen=True)
class Topic(ABC):
    """A subclass is a topic, and an instance is one problem.

    The fields hold the problem's data and the optimum from which it was built, as fractions, positions and tuples of
    them. A class's record stores the fields and the key by name, so those names and their meanings must not change.
    """

    name: ClassVar[str]
    title: ClassVar[str]

    @classmethod
    @abstractmethod
    def candidates(cls, dice: Dice) -> Iterator[Self]:
        """Problems without end. The first whose key has only small fractions is set."""

    @abstractmethod
    def model(self) -> Model: ...

    @abstractmethod
    def setting(self) -> list[Block]:
        """The statement up to its questions."""

    @abstractmethod
    def questions(self) -> dict[str, str]:
        """The question that each answer belongs to."""

    @abstractmethod
    def key(self) -> dict[str, Numbers]: ...

    @abstractmethod
    def steps(self) -> list[Block]:
        """The worked solution."""

    @abstractmethod
    def failures(self, answers: Answers) -> Failures:
        """The conditions that a full set of exact answers breaks. There are none if, and only if, all are right.

        Any right value of one answer must go with any right value of another, as every primal optimum goes with every
        dual optimum. Each answer can then be graded alone, by putting it into the key.
        """

    @abstractmethod
    def agrees_with(self, proof: Proof) -> bool:
        """Whether the proved optimum of ``model`` confirms the key."""

    def right_values(self, name: str) -> list[tuple[Numbers, Numbers]]:
        """The ends of segments that hold every right value of an answer. They tell what a decimal stands for."""
        return [(self.key()[name], self.key()[name])]
