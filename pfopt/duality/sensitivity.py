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
from pfopt.duality.basis import Basis, basis_of, carried_back, is_smooth
from pfopt.duality.ranges import Range
from pfopt.errors import InfeasibleError, InputError, NotCertifiedError
from pfopt.methods.settings import Settings
from pfopt.network import Network, one_each, pick
from pfopt.problem.allocation import as_allocation, find_links
from pfopt.problem.criterion import Criterion
from pfopt.problem.problem import Problem
from pfopt.solution import Solution, as_solution
from pfopt.solution.summary import ROWS, extremes
from pfopt.solving.driver import run

# At a kink, the forest that holds a little way along a direction is sought at these relative distances.
STEPS = (1e-5, 1e-6, 1e-7, 1e-8, 1e-9)


class Derivative(NamedTuple):
    """How the answer moves for each unit of a direction."""

    throughput: Floats
    prices: Floats
    utility: float


class Gradient(NamedTuple):
    """How a sum of throughputs and prices moves with each datum. ``rates`` is sparse if the network's are."""

    rates: Any
    weights: Floats
    supply: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Printable):
    """The derivatives and ranges of one optimum. Build it with ``sensitivity``.

    Attributes:
        smooth: false at a kink, where a derivative depends on the side from which it is taken.
    """

    _solution: Solution
    _basis: Basis
    smooth: bool

    def derivative(self, *, rates: Any = None, weights: Any = None, supply: Any = None) -> Derivative:
        """The change of the answer along a direction. At a kink it is one-sided, towards that direction.

        ``rates`` is a matrix or a labelled table. ``weights`` and ``supply`` are lists, or dicts by label.

        Raises:
            InputError: for a direction of the wrong shape, or one that is not finite.
            InfeasibleError: if the least step that way breaks the floors.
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

    def gradient(self, *, throughput: Any = None, prices: Any = None) -> Gradient:
        """The gradient of ``throughput @ T + prices @ lambda`` in the data. Each is a list, or a dict by label.

        At a kink there is none. A ``UserWarning`` says so, and the result is that of one forest that meets there.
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
        """The weights of one user between which who uses what stays the same."""
        return ranges.weight_range(self._basis, place(self._basis.network, user, "user"))

    def supply_range(self, channel: Hashable) -> Range:
        """The supplies of one channel between which who uses what stays the same."""
        at = place(self._basis.network, channel, "channel")
        return ranges.supply_range(self._basis, self._solution.allocation.load(), at)

    def rate_range(self, user: Hashable, channel: Hashable) -> Range:
        """The rates of one user on one channel between which who uses what stays the same."""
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


def sensitivity(solution: Solution) -> Sensitivity:
    """Exact derivatives of a solution in the rates, weights and supplies, and the range of each datum.

    They are those of the forest method's optimum, which is found anew if another method gave the solution.

    Raises:
        InputError: for alpha 0 or infinity, one radio, individual-channel PF, or your own constraints or objective.

    >>> from pfopt import solve
    >>> moves = sensitivity(solve([[1, 2], [1, 3]]))
    >>> moves.derivative(supply=[1, 0]).throughput, np.round(moves.supply_range(0), 9)
    (array([0.5 , 0.75]), array([0., 2.]))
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
            found = carried_back(basis_of(run(Problem(moved, base.criterion), "forest", Settings())), base)
        except InfeasibleError:
            # A still shorter step would pass for rounding.
            if step > 1e-7:
                continue
            raise InfeasibleError("The floors are only just met, and fail in this direction. Lower a floor.") from None
        if found is not None:
            return found
    raise NotCertifiedError("No forest holds along this direction. Ask for its parts one by one.")
