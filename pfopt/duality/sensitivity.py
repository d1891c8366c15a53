"""Exact derivatives and ranges of an answer."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Entries, Floats, frozen, to_matrix
from pfopt._util.labels import respelled
from pfopt._util.text import Block, Printable, Table, listing, quote, shorten
from pfopt.duality import derivatives, ranges
from pfopt.duality.basis import Basis, basis_at, basis_of, is_smooth
from pfopt.duality.ranges import Range
from pfopt.errors import InfeasibleError, InputError, NotCertifiedError
from pfopt.methods.settings import Settings
from pfopt.network import Network, one_each, pick
from pfopt.problem.allocation import as_allocation, find_links
from pfopt.problem.criterion import Criterion
from pfopt.problem.problem import Problem
from pfopt.solution import HasSolution, Solution, as_solution
from pfopt.solution.summary import ROWS, extremes
from pfopt.solving.driver import run
from pfopt.typing import Matrix, Numbers, TableLike

# At a kink, the active set in a direction is found by solving again at these relative distances along it.
STEPS = (1e-5, 1e-6, 1e-7, 1e-8, 1e-9)


class Derivative(NamedTuple):
    """The directional derivative of an optimum. :meth:`Sensitivity.derivative` returns it.

    Attributes
    ----------
    throughput : numpy.ndarray
        The derivative of each user's throughput.
    prices : numpy.ndarray
        The derivative of each channel's price.
    utility : float
        The derivative of the utility.

    Examples
    --------
    The derivative of the utility in a channel's supply is that channel's price.

    >>> import pfopt
    >>> change = pfopt.sensitivity(pfopt.solve([[1, 2], [1, 3]])).derivative(supply=[1, 0])
    >>> change.throughput.round(4).tolist(), round(change.utility, 4)
    ([0.5, 0.75], 0.6667)
    """

    throughput: Floats
    prices: Floats
    utility: float


class Gradient(NamedTuple):
    """The gradient of a linear function of the throughputs and prices. :meth:`Sensitivity.gradient` returns it.

    Attributes
    ----------
    rates : Matrix
        The partial derivative in each rate, users x channels. It is sparse if the network's rates are.
    weights : numpy.ndarray
        The partial derivative in each user's weight.
    supply : numpy.ndarray
        The partial derivative in each channel's supply.

    Examples
    --------
    >>> import pfopt
    >>> gradient = pfopt.sensitivity(pfopt.solve([[1, 2], [1, 3]])).gradient(throughput=[1, 0])
    >>> gradient.weights.round(4).tolist(), gradient.supply.round(4).tolist()
    ([0.75, -0.75], [0.5, 1.0])
    """

    rates: Matrix
    weights: Floats
    supply: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Printable):
    """The derivatives of one optimum in its data, and the range of each datum. :func:`sensitivity` returns it.

    While the set of links in use stays the same, the optimum is a closed form of the rates, weights and supplies. The
    derivatives are those of that closed form. A datum's *range* is the interval over which that set stays optimal,
    with all other data fixed. Where several sets are optimal, it is the range of the one that the method ``"forest"``
    found. Printing this object shows the ranges of the weights and supplies.

    Attributes
    ----------
    smooth : bool
        False at a kink, such as where an unused link's bid equals its price. A derivative there may depend on the
        side from which it is taken.

    Examples
    --------
    >>> import pfopt
    >>> moves = pfopt.sensitivity(pfopt.solve([[1, 2], [1, 3]]))
    >>> moves.smooth, [round(end, 6) for end in moves.weight_range(0)]
    (True, [0.5, inf])
    """

    _solution: Solution
    _basis: Basis
    smooth: bool

    def derivative(
        self, *, rates: TableLike | None = None, weights: Numbers | None = None, supply: Numbers | None = None
    ) -> Derivative:
        """Return the derivative of the optimum along a direction in the data.

        At a kink the derivative is one-sided, towards the direction, and takes at least one more solve. Whatever is
        left out of the direction is 0.

        Parameters
        ----------
        rates : TableLike, optional
            The change of each rate, users x channels. Only the links that exist are covered.
        weights : Numbers, optional
            The change of each user's weight.
        supply : Numbers, optional
            The change of each channel's supply.

        Returns
        -------
        Derivative
            The change of the throughputs, the prices and the utility for each unit of the direction.

        Raises
        ------
        InputError
            If the direction has the wrong shape or unknown labels, or is not finite.
        InfeasibleError
            If the floors are only just met, and any step in this direction violates them.
        NotCertifiedError
            If, at a kink, the links in use along the direction cannot be determined.

        Warns
        -----
        UserWarning
            If the direction adds a link that would be used at once.

        Examples
        --------
        >>> import pfopt
        >>> moves = pfopt.sensitivity(pfopt.solve([[1, 2], [1, 3]]))
        >>> moves.derivative(weights={0: 1}).throughput.round(4).tolist()
        [0.75, -1.125]
        """
        basis, network = self._basis, self._basis.network
        more_weight = _vector(network, weights, "weight", "user")
        direction = (
            self._on_links(rates) / network.links.rate,
            more_weight / network.weights,
            _vector(network, supply, "supply", "channel") / network.supply,
        )
        if not self.smooth and any(part.any() for part in direction):
            basis = _towards(basis, *direction)
        throughput, prices = derivatives.forwards(basis, *direction)
        served, alpha = network.served, basis.criterion.alpha
        worth = basis.throughput[served] ** (1 - alpha)
        each = np.log(basis.throughput[served]) if alpha == 1 else worth / (1 - alpha)
        utility = more_weight[served] @ each + (network.weights * throughput)[served] @ worth
        return Derivative(
            frozen(throughput * basis.throughput + 0.0), frozen(prices * basis.prices + 0.0), float(utility)
        )

    def gradient(self, *, throughput: Numbers | None = None, prices: Numbers | None = None) -> Gradient:
        r"""Return the gradient of :math:`u^\top T + v^\top \lambda` in all the rates, weights and supplies.

        :math:`T` holds the optimal throughputs and :math:`\lambda` the prices. A coefficient that is left out is 0.

        Parameters
        ----------
        throughput : Numbers, optional
            The coefficient :math:`u_i` of each user's throughput.
        prices : Numbers, optional
            The coefficient :math:`v_k` of each channel's price.

        Returns
        -------
        Gradient
            The partial derivatives. That of a pair without a link is given as 0.

        Raises
        ------
        InputError
            If the coefficients have the wrong length or unknown labels, or are not finite.

        Warns
        -----
        UserWarning
            At a kink, where there is no gradient. The result then holds on one side only.

        Examples
        --------
        >>> import pfopt
        >>> moves = pfopt.sensitivity(pfopt.solve([[1, 2], [1, 3]]))
        >>> moves.gradient(prices={0: 1}).rates.round(4).tolist()
        [[0.4444, -0.2222], [0.0, 0.0]]
        """
        basis, network = self._basis, self._basis.network
        on_users = _vector(network, throughput, "throughput factor", "user") * basis.throughput
        on_channels = _vector(network, prices, "price factor", "channel") * basis.prices
        if not self.smooth:
            warnings.warn(
                "This optimum is at a kink, so the gradient holds on one side only. Use derivative for a direction.",
                stacklevel=2,
            )
        rates, weights, supply = derivatives.backwards(basis, on_users, on_channels)
        user, channel, rate = network.links.select(basis.trees.link)
        matrix = to_matrix(network.shape, user, channel, rates / rate + 0.0, network.is_sparse)
        return Gradient(matrix, frozen(weights / network.weights), frozen(supply / network.supply))

    def weight_range(self, user: Hashable) -> Range:
        """Return the interval of one user's weight over which the links in use stay the same.

        Parameters
        ----------
        user : label
            The user.

        Returns
        -------
        tuple of float
            The lowest and the highest weight. The highest may be infinite.

        Raises
        ------
        InputError
            If there is no such user.

        Examples
        --------
        >>> import pfopt
        >>> moves = pfopt.sensitivity(pfopt.solve([[1, 2], [1, 3]]))
        >>> [round(end, 6) for end in moves.weight_range(0)]
        [0.5, inf]
        """
        return ranges.weight_range(self._basis, place(self._basis.network, user, "user"))

    def supply_range(self, channel: Hashable) -> Range:
        """Return the interval of one channel's supply over which the links in use stay the same.

        Parameters
        ----------
        channel : label
            The channel.

        Returns
        -------
        tuple of float
            The lowest and the highest supply. The highest may be infinite.

        Raises
        ------
        InputError
            If there is no such channel.

        Examples
        --------
        >>> import pfopt
        >>> moves = pfopt.sensitivity(pfopt.solve([[1, 2], [1, 3]]))
        >>> [round(end, 6) for end in moves.supply_range(0)]
        [0.0, 2.0]
        """
        at = place(self._basis.network, channel, "channel")
        return ranges.supply_range(self._basis, self._solution.allocation.load(), at)

    def rate_range(self, user: Hashable, channel: Hashable) -> Range:
        """Return the interval of one rate over which the links in use stay the same.

        Parameters
        ----------
        user : label
            The user.
        channel : label
            The channel. The pair need not have a link.

        Returns
        -------
        tuple of float
            The lowest and the highest rate. The highest may be infinite.

        Raises
        ------
        InputError
            If there is no such user or channel.

        Examples
        --------
        >>> import pfopt
        >>> moves = pfopt.sensitivity(pfopt.solve([[1, 2], [1, 3]]))
        >>> [round(end, 6) for end in moves.rate_range(1, 0)]
        [0.0, 1.5]
        """
        network, used = self._basis.network, self._solution.allocation
        i, k = place(network, user, "user"), place(network, channel, "channel")
        link = int(find_links(network, np.array([i]), np.array([k]))[0])
        share = used.share.sum(where=(used.user == i) & (used.channel == k))
        return ranges.rate_range(self._basis, used.load(), i, k, link, share)

    def _on_links(self, rates: Any) -> Floats:
        network = self._basis.network
        if rates is None:
            return np.zeros(len(network.links.rate))
        change = as_allocation(network, rates, "changes of the rates")
        _check_finite(change.share, "rates")
        # Elsewhere a pair without a link stays unused while its rate is small.
        used_at_once = ~network.served[change.user] | (self._basis.prices[change.channel] == 0)
        if (used_at_once & (change.rate == 0) & (change.share > 0)).any():
            warnings.warn("The direction adds links. The derivative covers only those that exist.", stacklevel=3)
        return change.on_every_link()

    def tables(self, rows: int) -> list[Block]:
        """The ranges of the weights and of the supplies, with at most so many rows each.

        :meta private:
        """
        network, solution, blocks = self._basis.network, self._solution, list[Block]()
        usable = np.flatnonzero(np.bincount(network.links.channel))
        for kind, datum, values, by, among, find in (
            ("user", "weight", network.weights, "throughput", np.flatnonzero(network.served), self.weight_range),
            ("channel", "supply", network.supply, "price", usable, self.supply_range),
        ):
            order = solution.throughput if kind == "user" else solution.prices
            shown, title = extremes(order, among, rows, kind, by)
            labels = pick(getattr(network, f"{kind}_labels"), shown)
            body = [(shorten(label, 32), values[at], *find(label)) for at, label in zip(shown, labels, strict=True)]
            blocks.append(Table(title, (kind, datum, "from", "to"), "lrrr", body))
        kink = "" if self.smooth else " This optimum is at a kink, so some ranges end where they start."
        return [f"Who uses what stays the same while any one number stays within its range.{kink}", *blocks]

    def blocks(self) -> list[Block]:
        return self.tables(ROWS)


def sensitivity(solution: Solution | HasSolution) -> Sensitivity:
    """Differentiate an optimum in its rates, weights and supplies, and find the range of each.

    The derivatives come from a closed form, not from finite differences. They cover any finite, positive alpha, with
    floors and caps. They need the optimum of the method ``"forest"``, so the model is solved again if the solution
    came from another method or from a file.

    Parameters
    ----------
    solution : Solution or Proof
        The optimum to differentiate.

    Returns
    -------
    Sensitivity
        Its methods give the derivatives and the ranges.

    Raises
    ------
    InputError
        If ``solution`` is not a solution, or its model has alpha 0 or infinity, one radio, limits, routes, CVXPY
        constraints or an objective of your own, or is individual-channel PF.
    NotCertifiedError
        If the model is solved again, and that answer is not certified.

    Examples
    --------
    >>> import pfopt
    >>> moves = pfopt.sensitivity(pfopt.solve([[1, 2], [1, 3]]))
    >>> moves.derivative(supply=[1, 0]).throughput.round(4).tolist()
    [0.5, 0.75]
    """
    if not isinstance(solution := as_solution(solution), Solution):
        raise InputError(f"sensitivity got a {type(solution).__name__}. Give a Solution, such as pfopt.solve(rates).")
    if lacking := not_covered(solution.criterion):
        raise InputError(
            f"sensitivity covers a finite, positive alpha with floors and caps, but not {', '.join(lacking)}. "
            "Take differences between two solves instead."
        )
    # A loaded file may have been edited, or solved to a loose tolerance.
    if solution.method != "forest" or not _is_fresh(solution):
        solution = run(Problem(solution.network, solution.criterion), "forest", Settings())
    basis = basis_of(solution)
    return Sensitivity(solution, basis, is_smooth(basis, solution.allocation.load()))


def _is_fresh(solution: Solution) -> bool:
    return any(attempt.status == "optimal" and not math.isnan(attempt.seconds) for attempt in solution.attempts)


def not_covered(criterion: Criterion) -> list[str]:
    """The parts of a model that have no closed form on a forest."""
    covered = {"floor", "cap", f"alpha={criterion.alpha:g}" if 0 < criterion.alpha < math.inf else ""}
    return [name for name in criterion.extensions() if name not in covered or name in criterion.constraints]


def place(network: Network, label: Hashable, kind: str) -> int:
    """Where a user or a channel stands."""
    labels = getattr(network, f"{kind}s")
    try:
        return labels.index(respelled(labels, [label], as_text=True)[0])
    except (ValueError, TypeError):
        raise InputError(f"There is no {kind} {quote(label)}. The {kind}s are {listing(labels)}.") from None


def _vector(network: Network, given: Any, what: str, kind: str) -> Floats:
    if given is None:
        return np.zeros(network.shape[kind == "channel"])
    _check_finite(values := one_each(network, given, what, 0.0, kind), what)
    return values


def _check_finite(values: Floats, what: str) -> None:
    if not np.isfinite(values).all():
        raise InputError(f"The direction of the {what} holds {values[~np.isfinite(values)][0]}. Give finite numbers.")


def _towards(base: Basis, *direction: Floats) -> Basis:
    """The forest that is optimal both here and a little way along a direction of relative changes."""
    network, size = base.network, max(np.abs(part).max() for part in direction)
    for step in STEPS:
        rates, weights, supply = (np.exp(step / size * part) for part in direction)
        table = Entries(network.shape, *network.links[:2], network.links.rate * rates)
        moved = Network(table, network.weights * weights, supply=network.supply * supply)
        try:
            found = basis_at(basis_of(run(Problem(moved, base.criterion), "forest", Settings())), base)
        except InfeasibleError:
            # A still shorter step could not be told from rounding error.
            if step > 1e-7:
                continue
            raise InfeasibleError("The floors are only just met, and fail in this direction. Lower a floor.") from None
        if found is not None:
            return found
    raise NotCertifiedError(
        "No set of links in use was found to stay optimal along this direction. Ask for its parts one by one."
    )
