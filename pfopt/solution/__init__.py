"""An answer with its certificate, and the record of how it was found."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Labels, frozen
from pfopt._util.text import Block, Printable
from pfopt.certificate import Certificate
from pfopt.certificate.figures import Bottleneck
from pfopt.network import pick
from pfopt.problem.allocation import Allocation, HasAllocation
from pfopt.problem.candidate import Charges, Path
from pfopt.problem.criterion import PLAIN, Criterion
from pfopt.problem.edges import edges_among
from pfopt.problem.problem import Problem
from pfopt.solution.levels import Level, find_levels
from pfopt.solution.limit_rows import limit_rows
from pfopt.solution.routed import FRAMES
from pfopt.solution.summary import describe, traffic_of

if TYPE_CHECKING:
    import pandas as pd


class Attempt(NamedTuple):
    """The record of one run of one method. :attr:`Solution.attempts` lists them.

    Attributes
    ----------
    method : str
        The method's name.
    status : str
        What the method reported about its own run. Only the certificate decides whether the answer is accepted.
    seconds : float
        The time that the run took. It is NaN in a solution that was loaded, since a file holds no timings.
    iterations : int or None
        The number of iterations, if the method counts them.
    certificate : Certificate or None
        The check of the method's answer, or None if it gave no answer.

    Examples
    --------
    >>> import pfopt
    >>> attempt = pfopt.solve([[1, 2], [1, 3]]).attempts[0]
    >>> attempt.method, attempt.status, bool(attempt.certificate)
    ('forest', 'optimal', True)
    """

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
    r"""An allocation of airtime, with its prices and its certificate.

    :func:`solve`, :meth:`Model.solve` and :func:`load` return it. It is immutable, and its vectors are read-only
    ndarrays in the network's order. It prints as a summary, in a terminal or a notebook.

    Attributes
    ----------
    prices : numpy.ndarray
        Each channel's price :math:`\lambda_k`, which is the multiplier of its supply constraint: the utility gained
        for each unit of extra airtime.
    certificate : Certificate
        The check of the optimality conditions. A solve returns only a solution that has passed it. One from a file or
        from a :class:`NotCertifiedError` may have failed.
    method : str
        The method that found this answer.
    attempts : tuple of Attempt
        Every method that ran, in order.
    criterion : Criterion
        The model's options, such as ``alpha`` and ``floor``.
    path : Path or None
        The iterations of the method ``"parallel"``, if the solve had ``record=True``.

    See Also
    --------
    explain : Why each link has airtime or none.
    sensitivity : How the solution moves with the data.

    Examples
    --------
    >>> import pfopt
    >>> rates = {"laptop": {"north": 54, "south": 6}, "phone": {"south": 24}, "tablet": {}}
    >>> solution = pfopt.solve(rates)
    >>> solution.airtime.tolist()
    [[1.0, 0.0], [0.0, 1.0], [0.0, 0.0]]
    >>> solution.throughput.tolist(), solution.prices.tolist(), solution.unserved
    ([54.0, 24.0, 0.0], [1.0, 1.0], ('tablet',))
    """

    allocation: Allocation
    prices: Floats
    certificate: Certificate
    method: str
    attempts: tuple[Attempt, ...] = ()
    criterion: Criterion = PLAIN
    path: Path | None = None
    _duals: Mapping[str, Any] = field(default_factory=dict)
    cone_worth: Mapping[str, Any] = field(default_factory=dict)  # the utility gained by relaxing each conic constraint
    own_charges: Charges | None = None
    own_objective: float | None = None  # the value of the caller's own objective
    bottlenecks: tuple[Bottleneck, ...] | None = None  # under max-min, the priced rows that limit each level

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
        """The program that was solved, as the methods and the certificate take it.

        :meta private:
        """
        return Problem(self.network, self.criterion)

    @property
    def duals(self) -> Mapping[str, Any]:
        """The multipliers of the constraints other than the supplies, by name.

        Each is the utility gained for each unit by which its constraint is relaxed, so that of an inequality is never
        negative. ``"floor"``, ``"cap"`` and ``"one_radio"`` have an array with an entry for each user, and a limit has
        one with an entry for each row. A CVXPY constraint has a number or an array, or a tuple of them for a cone.
        """
        return MappingProxyType(self._duals)

    @cached_property
    def equivalent_airtime(self) -> Floats:
        r"""Each user's airtime, valued at the channels' prices, :math:`E_i = \sum_k \lambda_k P_{ik}`.

        In the paper's model it equals the weight of each served user, by Theorem 1. It leaves out what limits, radios
        and CVXPY constraints charge, so it is 0 if no channel has a price. Under limits or one radio a
        printed solution therefore shows each user's *spending* in its place, which includes their charges.
        """
        return frozen(self.allocation.equivalent_airtime(self.prices))

    @cached_property
    def utility(self) -> float:
        r"""The objective's value, over the served users.

        That is :math:`\sum_i c_i \log T_i` for PF, and :math:`\sum_i c_i T_i^{1-\alpha} / (1-\alpha)` for another
        finite alpha. For max-min it is the lowest ratio of throughput to priority. If the solve had an objective of
        your own, it is the value of that.
        """
        if self.own_objective is not None:
            return self.own_objective
        return self.formulation.utility.value(self.throughput)

    @cached_property
    def unserved(self) -> Labels:
        """The labels of the users who have no link. They get nothing, and are left out of the utility."""
        return pick(self.network.user_labels, np.flatnonzero(~self.network.served))

    @cached_property
    def levels(self) -> tuple[Level, ...]:
        """Under max-min, each :class:`Level` from the lowest up. It is empty for any other model."""
        return find_levels(self.formulation, self.allocation, self.bottlenecks, self.certificate.tol)

    def to_frame(
        self, by: Literal["user", "channel", "link", "limit", "flow", "path", "edge"] = "user"
    ) -> pd.DataFrame:
        """Return the solution as a labelled table.

        Parameters
        ----------
        by : {"user", "channel", "link", "limit", "flow", "path", "edge"}, default "user"
            What a row stands for. The last three need a model from :func:`routes`.

        Returns
        -------
        pandas.DataFrame
            Its rows and columns depend on ``by``:

            =============  ===========================  ===================================================
            ``by``         a row for each               columns
            =============  ===========================  ===================================================
            ``"user"``     user, indexed by label       weight, throughput, airtime, equivalent_airtime
            ``"channel"``  channel, indexed by label    price, load; and supply, if any is not 1
            ``"link"``     link that has airtime        user, channel, share, rate
            ``"limit"``    bounded row of each limit    limit, row, used, bound, price
            ``"flow"``     flow, indexed by label       weight, throughput, price (of its cheapest path)
            ``"path"``     path                         flow, path, traffic, price
            ``"edge"``     edge, indexed by its nodes   load, capacity, price
            =============  ===========================  ===================================================

        Raises
        ------
        InputError
            If ``by`` is none of these, or needs a routed model and this is not one.

        Examples
        --------
        >>> import pfopt
        >>> pfopt.solve([[1, 2], [1, 3]]).to_frame("link").round(6)
           user  channel  share  rate
        0     0        0   1.00   1.0
        1     0        1   0.25   2.0
        2     1        1   0.75   3.0
        """
        from pfopt.solution.frames import limit_frame, solution_frame

        if by in FRAMES and edges_among(self.criterion.limits):
            return traffic_of(self).frame(by)
        if by == "limit":
            return limit_frame(limit_rows(self.formulation, self.allocation, self.duals))
        return solution_frame(self.allocation, self.prices, by)

    def blocks(self) -> list[Block]:
        return describe(self)
