"""An answer with its certificate, and the record of how it was found."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Labels, frozen
from pfopt._util.text import Block, Printable
from pfopt.certificate import Certificate
from pfopt.certificate.figures import Bottleneck
from pfopt.network import Network, pick
from pfopt.problem.allocation import Allocation, HasAllocation
from pfopt.problem.candidate import Charges, Path
from pfopt.problem.criterion import PLAIN, Criterion
from pfopt.problem.edges import edges_among
from pfopt.problem.problem import Problem
from pfopt.solution.levels import Level, find_levels
from pfopt.solution.limit_rows import limit_rows
from pfopt.solution.routed import FRAMES
from pfopt.solution.summary import describe, traffic_of


class Attempt(NamedTuple):
    """One run of one method. ``status`` is the method's own word; only ``certificate`` counts."""

    method: str
    status: str
    seconds: float
    iterations: int | None = None
    certificate: Certificate | None = None

    def __str__(self) -> str:
        verdict = "no answer" if self.certificate is None else self.certificate.figures_in_words()
        return f"{self.method} ({self.status}): {verdict}"


class HasSolution(ABC):
    """A result that can stand for a ``Solution``, such as a ``Proof``."""

    @abstractmethod
    def to_solution(self) -> Solution: ...


def as_solution(subject: Any) -> Any:
    """The ``Solution`` that a result stands for. Anything else stays as it is."""
    return subject.to_solution() if isinstance(subject, HasSolution) else subject


@dataclass(frozen=True, eq=False, repr=False)
class Solution(HasAllocation, Printable):
    """An allocation, its prices and its certificate. Vectors are read-only, in the network's order.

    Attributes:
        prices: the shadow price of each channel: utility gained for each unit of extra airtime.
        method: the method that found this answer.
        attempts: every method that ran, in order.
        criterion: the model's options.
        path: the iterations of ``parallel``, if ``record=True`` asked for them.
    """

    allocation: Allocation
    prices: Floats
    certificate: Certificate
    method: str
    attempts: tuple[Attempt, ...] = ()
    criterion: Criterion = PLAIN
    path: Path | None = None
    _duals: Mapping[str, Any] = field(default_factory=dict)
    cone_worth: Mapping[str, Any] = field(default_factory=dict)  # of relaxing each cone, whose duals do not say it
    own_charges: Charges | None = None
    own_objective: float | None = None  # the value of the caller's own
    bottlenecks: tuple[Bottleneck, ...] | None = None  # under max-min, the rows whose prices hold each level

    def __post_init__(self) -> None:
        frozen(self.prices)
        for array in (*self._duals.values(), *(self.path or ())):
            for part in array if isinstance(array, tuple) else [array]:
                if isinstance(part, np.ndarray):
                    frozen(part)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickling makes arrays writable, and the constructor makes them read-only again."""
        return Solution, tuple(getattr(self, each.name) for each in fields(self))

    @cached_property
    def formulation(self) -> Problem:
        return Problem(self.network, self.criterion)

    @property
    def duals(self) -> Mapping[str, Any]:
        """For each named constraint, the utility gained for each unit by which it is relaxed."""
        return MappingProxyType(self._duals)

    @cached_property
    def equivalent_airtime(self) -> Floats:
        """E[i], the user's airtime weighted by the prices. Theorem 1 says that it equals the weight."""
        return frozen(self.allocation.equivalent_airtime(self.prices))

    @cached_property
    def utility(self) -> float:
        """The sum of c[i] ln T[i] over the served users, or the objective of an extended model, or your own."""
        if self.own_objective is not None:
            return self.own_objective
        return self.formulation.utility.value(self.throughput)

    @cached_property
    def unserved(self) -> Labels:
        """The labels of the users who can use no channel."""
        return pick(self.network.user_labels, np.flatnonzero(~self.network.served))

    @cached_property
    def levels(self) -> tuple[Level, ...]:
        """Under max-min, each level from the lowest up, with its users, and the channels and limits that hold it."""
        return find_levels(self.formulation, self.allocation, self.bottlenecks, self.certificate.tol)

    def to_frame(self, by: str = "user") -> Any:
        """A labelled DataFrame with one row a ``"user"``, a ``"channel"`` or a ``"link"`` that has airtime.

        ``"limit"`` gives each row of the model's limits, with the columns limit, row, used, bound and price.
        A routed model also has ``"flow"``, ``"path"`` and ``"edge"``.
        """
        from pfopt.solution.frames import limit_frame, solution_frame

        if by in FRAMES and edges_among(self.criterion.limits):
            return traffic_of(self).frame(by)
        if by == "limit":
            return limit_frame(limit_rows(self.formulation, self.allocation, self.duals))
        return solution_frame(self.allocation, self.prices, by)

    def blocks(self) -> list[Block]:
        return describe(self)
