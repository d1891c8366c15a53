"""A proved optimum: in fractions, or between bounds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from pfopt._util.arrays import frozen
from pfopt._util.checks import check_whole
from pfopt._util.text import Block, Printable, listing
from pfopt.certificate.checking import bound_from
from pfopt.certificate.exact import greatest_part, is_proof, starved_by
from pfopt.certificate.figures import CONDITIONS_ONLY, Accuracy
from pfopt.errors import InputError, NotCertifiedError
from pfopt.methods.precise import MOST_DIGITS, too_large
from pfopt.methods.precise.forests import bound_multipliers, by_forest, has_forest
from pfopt.methods.precise.method import by_name, enclosure_of, rounded
from pfopt.methods.precise.search import Search
from pfopt.methods.settings import Settings
from pfopt.model import Model, as_model
from pfopt.network import Network
from pfopt.problem import infeasible
from pfopt.problem.allocation import Allocation, StandsForAirtime
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.criterion import PLAIN, Criterion
from pfopt.problem.exact import Dual, ExactAnswer, ExactProblem, Vector
from pfopt.problem.problem import Problem
from pfopt.solution import HasSolution, Solution
from pfopt.solving.confirming import confirm
from pfopt.theory import proof_text
from pfopt.typing import NetworkLike

if TYPE_CHECKING:
    import pandas as pd

Pair = tuple[int, int]
Fractions = NDArray[np.object_]
ZERO = Fraction(0)


@dataclass(frozen=True, eq=False, repr=False)
class Proof(StandsForAirtime, HasSolution, Printable):
    """An optimum in exact fractions, or bounds on its throughputs, with the multipliers that prove it.

    :func:`prove` returns it. Its vectors are read-only arrays of :class:`~fractions.Fraction`, in the network's order.
    :func:`verify`, :func:`explain` and :func:`save` take it in place of a solution.

    If it is not :attr:`exact`, only ``low`` and ``high`` are proved. The shares are then feasible and nearly optimal,
    and the prices and duals are those that prove the two bounds.

    Attributes
    ----------
    throughput : numpy.ndarray of Fraction
        Each user's throughput under ``shares``.
    low : numpy.ndarray of Fraction
        A lower bound on each user's optimal throughput. At alpha 0 the optimum need not be unique, and this is for
        one of them.
    high : numpy.ndarray of Fraction
        An upper bound on the same.
    shares : mapping of (int, int) to Fraction
        Each share that is not 0, by the positions of its user and its channel.
    prices : numpy.ndarray of Fraction
        Each channel's price.
    duals : mapping of str to numpy.ndarray
        The multipliers of the other constraints, by name, with the signs of :attr:`Solution.duals`.
    network : Network
        The network that was solved.
    criterion : Criterion
        The model's options.

    Examples
    --------
    >>> import pfopt
    >>> proof = pfopt.prove([[1, 2], [1, 3]])
    >>> proof.exact, proof.throughput.tolist()
    (True, [Fraction(3, 2), Fraction(9, 4)])
    >>> proof.shares[0, 1]
    Fraction(1, 4)
    """

    network: Network
    shares: Mapping[Pair, Fraction]
    throughput: Fractions
    prices: Fractions
    criterion: Criterion = PLAIN
    duals: Mapping[str, Fractions] = field(default_factory=dict)
    # A bound that is left out becomes the throughput, so neither attribute is ever None.
    low: Fractions = None  # type: ignore[assignment]
    high: Fractions = None  # type: ignore[assignment]
    # The ``duals`` and ``heights`` of the ``ExactAnswer``, which ``check`` needs too.
    _duals: tuple[Dual, ...] = ()
    _heights: tuple[tuple[Any, Fraction], ...] = ()

    def __post_init__(self) -> None:
        vars(self).update({end: self.throughput for end in ("low", "high") if vars(self)[end] is None})

    @property
    def exact(self) -> bool:
        """Whether ``throughput`` is the optimum itself, so that ``low`` and ``high`` are equal to it."""
        return list(self.low) == list(self.high)

    def check(self) -> bool:
        """Check the proof again, with code that is independent of the search that found it.

        An exact answer must meet the KKT conditions in rational arithmetic. Bounds must follow from the duality gap, in
        interval arithmetic.

        Returns
        -------
        bool
            Whether the proof holds. It does for every proof that :func:`prove` returns.

        Examples
        --------
        >>> import dataclasses, pfopt
        >>> proof = pfopt.prove([[1, 2], [1, 3]])
        >>> proof.check(), dataclasses.replace(proof, prices=proof.prices[::-1]).check()
        (True, False)
        """
        try:
            exact, answer = self._as_answer()
        except (KeyError, IndexError):
            return False
        carried = _throughputs(self.network, exact, answer.shares)
        inside = all(low <= each <= high for low, each, high in zip(self.low, carried, self.high, strict=True))
        return carried == list(self.throughput) and inside and is_proof(exact, answer)

    @cached_property
    def formulation(self) -> Problem:
        """The program that was solved, as the methods and the certificate take it.

        :meta private:
        """
        return Problem(self.network, self.criterion)

    def _as_answer(self) -> tuple[ExactProblem, ExactAnswer]:
        exact, (user, channel, _) = ExactProblem.of(self.formulation), self.network.links
        place, shares = (
            {pair: at for at, pair in enumerate(zip(user.tolist(), channel.tolist(), strict=True))},
            [ZERO] * len(user),
        )
        for pair, share in self.shares.items():
            shares[place[pair]] = share
        # A proof that was built by hand from prices alone leaves the duals of its floors and caps implied.
        named: dict[str, Any] = {**self.duals, SUPPLY: self.prices}
        if not self.duals and self.formulation.throughput_bounds and has_forest(self.formulation):
            named |= bound_multipliers(self.formulation, exact, shares, list(self.prices))
        bounds = None if self.exact else {i: (self.low[i], self.high[i]) for i in exact.weight}
        multipliers = [named[row.name][row.position] for row in exact.rows]
        for name, values in named.items():
            # A row without a bound or without a link must have the multiplier 0.
            if sum(map(abs, values)) != sum(
                abs(y) for row, y in zip(exact.rows, multipliers, strict=True) if row.name == name
            ):
                raise KeyError(name)
        return exact, ExactAnswer(shares, multipliers, bounds, self._duals, self._heights)

    @cached_property
    def airtime(self) -> Fractions:
        """The shares as a dense users x channels array of fractions. For a large network, ``shares`` is smaller."""
        matrix = np.full(self.network.shape, ZERO, dtype=object)
        for pair, share in self.shares.items():
            matrix[pair] = share
        return frozen(matrix)

    @property
    def allocation(self) -> Allocation:  # type: ignore[override]
        """The shares in floating point.

        :meta private:
        """
        return self.to_solution().allocation

    def to_solution(self) -> Solution:
        """Return the same optimum in floating point.

        Returns
        -------
        Solution
            It has a certificate of its own. Its ``method`` is ``"exact"``, or ``"precise"`` if the proof has only
            bounds.

        Examples
        --------
        >>> import pfopt
        >>> solution = pfopt.prove([[1, 2], [1, 3]]).to_solution()
        >>> solution.throughput.tolist(), solution.certificate.ok
        ([1.5, 2.25], True)
        """
        problem, (exact, answer) = self.formulation, self._as_answer()
        candidate = rounded(problem, exact, answer)
        allocation, prices = candidate.allocation, candidate.multipliers[SUPPLY]
        assert allocation is not None
        if self._heights:
            heights, within = np.array(self._heights, dtype=np.float64).T
            candidate = candidate._replace(multipliers={SUPPLY: within}, heights=heights)
        verdict = confirm(problem, candidate, Settings.tol)

        def error_bound() -> tuple[float, float]:
            return bound_from(enclosure_of(problem, exact, answer) if self.check() else None, allocation)

        if problem.alpha > 0:
            verdict = verdict.with_accuracy(Accuracy(CONDITIONS_ONLY, error_bound))
        method = "exact" if self.exact else "precise"
        solution = Solution(allocation, prices, verdict.certificate, method, (), self.criterion, None, verdict.duals)
        return replace(solution, bottlenecks=verdict.bottlenecks)

    def latex(self) -> str:
        r"""Return the throughputs, shares and multipliers as LaTeX.

        Returns
        -------
        str
            One ``aligned`` environment, in the notation of :meth:`Model.latex`. Users and channels are numbered from 1.

        Examples
        --------
        >>> import pfopt
        >>> r"T_{1} = \tfrac{3}{2}" in pfopt.prove([[1, 2], [1, 3]]).latex()
        True
        """
        return proof_text.latex(self)

    def to_frame(self, by: Literal["user", "channel", "link", "limit"] = "user") -> pd.DataFrame:
        """Return the proof as a labelled table of fractions.

        Parameters
        ----------
        by : {"user", "channel", "link", "limit"}, default "user"
            What a row stands for.

        Returns
        -------
        pandas.DataFrame
            By user, its columns are throughput, low and high, and whichever of floor_dual, cap_dual and one_radio_dual
            the model has. By channel, it has the price. By link, it has the user, channel and share of each link with
            airtime. By limit, it has the limit, row, used, bound and price of each row.

        Raises
        ------
        InputError
            If ``by`` is none of these.

        Examples
        --------
        >>> import pfopt
        >>> pfopt.prove([[1, 2], [1, 3]]).to_frame("channel").price.tolist()
        [Fraction(2, 3), Fraction(4, 3)]
        """
        return proof_text.frame(self, by)

    def blocks(self) -> list[Block]:
        return proof_text.describe(self)


def provable(criterion: Criterion) -> bool:
    """Whether the forest method gives the answer in fractions, at any size."""
    coupled = criterion.one_radio is not False or criterion.limits or criterion.constraints
    return criterion.alpha in (1, math.inf) and not (coupled or criterion.individual)


def prove(network: NetworkLike | Model | Solution | HasSolution, *, digits: int = 20) -> Proof:
    """Solve a model with a proof that no rounding can affect.

    The answer is in fractions where the optimum is rational and can be found. Otherwise each throughput gets a proved
    lower and upper bound. A ``Fraction``, a ``Decimal`` or an integer in the data stays exact. A float counts as its
    shortest decimal spelling, so 0.1 is 1/10.

    PF and max-min with supplies, floors and caps, and individual-channel PF, may have any size. Any other model may
    have up to 250 links and 1,500 constraints.

    Parameters
    ----------
    network : NetworkLike, Model, Solution or Proof
        A network or its rates, for the paper's model; or a model. The model of a solution or a proof is solved anew.
    digits : int, default 20
        The significant digits to which the two bounds agree, if the answer is not exact. At most 200.

    Returns
    -------
    Proof
        It has passed :meth:`Proof.check`.

    Raises
    ------
    InputError
        If the network or ``digits`` is bad, or the model is too large or has CVXPY constraints.
    InfeasibleError
        If no allocation meets the floors or limits.
    NotCertifiedError
        If no proof is found.

    See Also
    --------
    solve : Solve in floating point, at any size, with a certificate.

    Examples
    --------
    >>> import pfopt
    >>> [str(price) for price in pfopt.prove([[1, 2], [1, 3]]).prices]
    ['2/3', '4/3']

    At alpha 2 this optimum is irrational.

    >>> proof = pfopt.prove(pfopt.joint([[1, 2], [1, 3]], alpha=2), digits=4)
    >>> proof.exact, float(proof.low[0]), float(proof.high[0])
    (False, 1.65149, 1.65157)
    """
    check_whole("digits", digits, most=MOST_DIGITS)
    problem = as_model(network).formulation
    if names := problem.criterion.constraints:
        raise InputError(
            f"An exact answer (prove, --exact) cannot cover the CVXPY constraint {listing(names)}. "
            "If it is linear, state it with pfopt.limits."
        )
    if not has_forest(problem) and (size := too_large(problem)):
        has_bound = 0 < problem.alpha < math.inf
        raise InputError(
            f"With {', '.join(problem.criterion.extensions())}, an exact answer (prove, --exact) takes {size}. "
            f"Solve it in floating point, which certifies the answer{' and gives its error_bound' * has_bound}."
        )
    exact = ExactProblem.of(problem)
    try:
        for answer in _answers(problem, exact, digits):
            if is_proof(exact, answer):
                return _proof(problem, exact, answer)
    except ArithmeticError:
        pass
    raise NotCertifiedError("No proof was found. Ask for fewer digits, or choose an alpha nearer to 1.")


def _answers(problem: Problem, exact: ExactProblem, digits: int) -> Iterable[ExactAnswer]:
    if has_forest(problem):
        found = by_forest(problem, exact)
        if isinstance(found, ExactAnswer):
            return [found]
        _raise_if_refuted(problem, exact, found)
        return []
    search = Search(exact)
    if search.part < 1:
        _raise_if_refuted(problem, exact, Dual({}, search.farkas))
    for dual in search.starved() if 1 <= problem.alpha < math.inf else ():
        _raise_if_refuted(problem, exact, dual)
    return search.answers(digits)


def _raise_if_refuted(problem: Problem, exact: ExactProblem, dual: Dual) -> None:
    multipliers = by_name(problem, exact, dual.multipliers)
    if (part := greatest_part(exact, dual.multipliers)) < 1:
        raise infeasible.rows_not_met(problem, multipliers, float(part))
    if starved := starved_by(exact, dual):
        raise infeasible.nothing_left_by(problem, multipliers, np.array(sorted(starved)))


def _proof(problem: Problem, exact: ExactProblem, answer: ExactAnswer) -> Proof:
    network, named = problem.network, {rows.name: [ZERO] * len(rows.bound) for rows in problem.rows}
    for row, multiplier in zip(exact.rows, answer.multipliers, strict=True):
        named[row.name][row.position] = multiplier
    pairs = zip(network.links.user.tolist(), network.links.channel.tolist(), strict=True)
    shares = {pair: share for pair, share in zip(pairs, answer.shares, strict=True) if share}
    throughput, prices = _vector(_throughputs(network, exact, answer.shares)), _vector(named.pop(SUPPLY))
    low = high = throughput
    if answer.bounds is not None:
        low, high = map(
            _vector, zip(*(answer.bounds.get(i, (ZERO, ZERO)) for i in range(len(throughput))), strict=True)
        )
    duals = {name: _vector(values) for name, values in named.items()}
    witnesses = tuple(answer.duals), tuple(answer.heights)
    return Proof(network, shares, throughput, prices, problem.criterion, duals, low, high, *witnesses)


def _throughputs(network: Network, exact: ExactProblem, shares: Vector) -> list[Fraction]:
    carried = [ZERO] * network.shape[0]
    for owner, rate, share in zip(network.links.user.tolist(), exact.rate, shares, strict=True):
        if share:
            carried[owner] += rate * share
    return carried


def _vector(values: Iterable[Fraction]) -> np.ndarray:
    return frozen(np.array(list(values), dtype=object))
