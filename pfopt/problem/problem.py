"""A network, a utility and named blocks of rows."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from pfopt._util.arrays import Entries, Floats
from pfopt.network import Network
from pfopt.problem.builtin import Caps, Floors, Radios, Supplies, ThroughputBounds
from pfopt.problem.candidate import Charges
from pfopt.problem.criterion import OBJECTIVE, PLAIN, Criterion
from pfopt.problem.rows import Rows
from pfopt.problem.utility import AlphaFair, EachChannelAlone, MaxMin, OwnObjective, Utility


class Linear(NamedTuple):
    """Own constraints as rows, and the way from the rows' multipliers to each constraint's dual and charges."""

    rows: Rows
    by_name: Callable[[Floats], tuple[dict[str, Any], Charges]]

    @property
    def trusted(self) -> str:
        return f"CVXPY's rewriting of {self.rows.name} into rows"


class OwnTerms(Protocol):
    """The caller's CVXPY constraints and objective. Only the CVXPY solvers look inside."""

    def clear(self) -> None:
        """Forget the values that an earlier solve left in the caller's variables."""

    def as_written(self) -> list[Any]:
        """The CVXPY constraints."""

    def as_rows(self) -> Linear | None: ...


class Problem:
    """What is solved. This constructor is the one place where a model's options become a utility and rows.

    Attributes:
        rows: every block: the supplies, then ``throughput_bounds``, then ``coupling``.
        throughput_bounds: the floors and the caps.
        coupling: the radios, and then the ``limits``. Each adds its charge to the cost of a link.
        own: the caller's CVXPY terms. A saved result keeps only their names, in ``criterion.constraints``.
        criterion: the options as they were given, which name the model and are saved with a result.
    """

    def __init__(self, network: Network, criterion: Criterion = PLAIN, own: OwnTerms | None = None) -> None:
        self.network, self.criterion, self.own = network, criterion, own
        self.utility, self.supplies = _utility(network, criterion), Supplies(network)
        self.throughput_bounds: tuple[ThroughputBounds, ...] = ()
        self.limits = criterion.limits and tuple(rows.on(network) for rows in criterion.limits)
        self.coupling: tuple[Rows, ...] = self.limits
        if criterion.floor is not None:
            self.throughput_bounds += (Floors("floor", network, criterion.floor, criterion.exact.get("floor")),)
        if criterion.cap is not None:
            self.throughput_bounds += (Caps("cap", network, criterion.cap, criterion.exact.get("cap")),)
        if criterion.one_radio is not False:
            self.coupling = (Radios(network, criterion.one_radio), *self.coupling)
        self.rows: tuple[Rows, ...] = (self.supplies, *self.throughput_bounds, *self.coupling)
        # Whether anything but the supplies limits the users.
        self.limited = len(self.rows) > 1 or bool(criterion.constraints)
        self.alpha = self.utility.alpha
        # Whether the airtime alone may leave the prices open.
        self.needs_multipliers = self.limited or not 1 <= self.alpha < math.inf

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.network, self.criterion, self.own)

    def bounds(self) -> tuple[Floats, Floats, Floats]:
        """Each user's priority, floor and cap."""
        return self.criterion.bounds(self.network.shape[0])

    def most_share(self) -> Floats:
        """For each link, the share that it could have if no other link had any."""
        most = self.supplies.most_share()
        for rows in self.coupling:
            most = np.minimum(most, rows.most_share())
        return most

    def most_throughput(self) -> Floats:
        """For each user, a throughput that one of the blocks keeps it from exceeding."""
        most = np.full(self.network.shape[0], np.inf)
        for rows in self.rows:
            most = np.minimum(most, rows.most_throughput())
        return most

    def with_rows(self, linear: Linear) -> Problem:
        """With the own constraints as one more limit."""
        return Problem(self.network, replace(self.criterion, constraints=(), limits=(*self.limits, linear.rows)))

    @property
    def reduced(self) -> Problem:
        """The problem that is solved and checked in place of this one. It has the same links, in the same order."""
        return self._each_link_a_user if self.criterion.individual else self

    @cached_property
    def _each_link_a_user(self) -> Problem:
        """Each link has its owner's weight. Nothing then joins two channels, so joint PF solves each alone."""
        network = self.network
        user, channel, rate = network.links
        links = Entries((len(user), network.shape[1]), np.arange(len(user)), channel, rate, True)
        return Problem(Network(links, network.weights[user], supply=network.supply))


def _utility(network: Network, criterion: Criterion) -> Utility:
    if criterion.individual:
        return EachChannelAlone(network)
    if OBJECTIVE in criterion.constraints:
        return OwnObjective(network)
    return MaxMin(network, criterion.priority) if criterion.alpha == math.inf else AlphaFair(network, criterion.alpha)


class Solvable(ABC):
    """What ``solve`` and ``certify`` take in place of a network. ``Model`` implements it."""

    @abstractmethod
    def solve_with(self, method: str, settings: Any) -> Any:
        """Its ``Solution``."""

    @abstractmethod
    def certificate_of(self, airtime: Any, tol: float) -> Any:
        """The ``Certificate`` of some airtime."""
