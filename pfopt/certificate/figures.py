"""What a check reports."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import InitVar, dataclass, replace
from decimal import ROUND_UP, Context
from typing import TYPE_CHECKING, Any, NamedTuple

from pfopt._util.arrays import Floats, Indices
from pfopt._util.text import plain

if TYPE_CHECKING:
    from pfopt.certificate.pricing import Pricing

# A bound beyond this says nothing that a reader could use, and is not printed.
_USEFUL_BOUND = 10.0


class Accuracy:
    """The proved error bound of one answer, which is worked out when it is first read.

    ``find`` gives the bound, and the part by which floors and the like were relaxed to prove it. ``otherwise`` says
    what is confirmed if there is no bound.
    """

    def __init__(self, otherwise: str, find: Callable[[], tuple[float, float]] | None = None) -> None:
        self.otherwise, self._find, self._found = otherwise, find, (math.inf, 0.0)

    def figures(self) -> tuple[float, float]:
        if find := self._find:
            self._found, self._find = find(), None
        return self._found

    def __getstate__(self) -> dict[str, Any]:
        """The two numbers travel in place of the whole problem."""
        self.figures()
        return self.__dict__


CONDITIONS_ONLY = "Only the optimality conditions are confirmed: no bound on the throughputs' error is proved."
VALUE_ONLY = "Only the objective's value is confirmed: the optimal throughputs need not be unique."
_NO_BOUND = Accuracy(CONDITIONS_ONLY)


@dataclass(frozen=True)
class Certificate:
    r"""How far an allocation is from optimal. :func:`certify` returns one, and every :class:`Solution` has one.

    Each of its five figures is free of units, and 0 at an optimum. As a truth value, a certificate is its ``ok``.
    :doc:`/certificate` says what is checked for each kind of model.

    Attributes
    ----------
    residual : float
        The largest relative error in any user's optimality conditions. For plain PF it is
        :math:`\max_i |E_i / c_i - 1|`, the error in the equivalent airtime of Theorem 1.
    gap : float
        The relative duality gap. For PF, the utility is within ``gap`` times the total weight of the optimum.
    infeasibility : float
        The largest relative violation of a constraint.
    waste : float
        The largest part of a channel or other constraint that has a price, but is idle or goes to a user who values it
        less. The gap alone would miss this on a channel whose price is tiny.
    price_error : float
        How far the stated prices and duals are from those that the airtime implies.
    tol : float
        The tolerance that each figure must meet.
    checked : tuple of str
        What pfopt recomputed by itself.
    trusted : tuple of str
        What it could not recompute, and any check that it skipped. A solver's status is never trusted.

    Examples
    --------
    >>> import pfopt
    >>> certificate = pfopt.solve([[1, 2], [1, 3]]).certificate
    >>> certificate.ok, certificate.error_bound < 1e-6, certificate.trusted
    (True, True, ())
    """

    residual: float
    gap: float
    infeasibility: float
    tol: float
    waste: float = 0.0
    price_error: float = 0.0
    checked: tuple[str, ...] = ("feasibility", "each user's equivalent airtime", "the duality gap")
    trusted: tuple[str, ...] = ()
    # No field, so that ``asdict`` and ``==`` see only the figures.
    accuracy: InitVar[Accuracy] = _NO_BOUND

    def __post_init__(self, accuracy: Accuracy) -> None:
        self.__dict__["accuracy"] = accuracy

    @property
    def error_bound(self) -> float:
        """A proved bound on the relative error of every throughput, which allows for rounding.

        It does not depend on ``ok``. It is infinite where nothing is proved: at alpha 0, under max-min, with your own
        objective, and where the users' spending is too uneven for floating point. Under CVXPY constraints it is
        infinite too, unless they are linear and were judged as a limit.
        """
        return self.__dict__["accuracy"].figures()[0]

    @property
    def worst(self) -> float:
        """The largest of the figures. One that is missing counts as infinite."""
        figures = self.infeasibility, self.residual, abs(self.gap), self.waste, self.price_error
        return math.inf if math.isnan(sum(figures)) else max(figures)

    @property
    def ok(self) -> bool:
        """Whether every figure is within ``tol``."""
        return self.worst <= self.tol

    def __bool__(self) -> bool:
        return self.ok

    def figures_in_words(self) -> str:
        """The verdict and its figures, on one line.

        :meta private:
        """
        figures = {"residual": self.residual, "gap": self.gap, "infeasibility": self.infeasibility}
        extra = {"waste": self.waste, "price error": self.price_error}
        figures |= {name: value for name, value in extra.items() if value > self.tol}
        shown = ", ".join(f"{name} {value:.1e}" for name, value in figures.items() if value == value)
        return f"{'Certified' if self.ok else 'NOT certified'} to {self.tol:g}: {shown}"

    def accuracy_in_words(self) -> str:
        """The error bound, or what is confirmed without one. Empty for a failed check that has no bound.

        :meta private:
        """
        accuracy = self.__dict__["accuracy"]
        bound, moved = accuracy.figures()
        if bound > _USEFUL_BOUND:
            return accuracy.otherwise if self.ok else ""
        relaxed = f", if the lower bounds are relaxed by {rounded_up(moved)} of their size" if moved else ""
        return f"Proved: each throughput is within {rounded_up(bound)} of the optimum, relatively{relaxed}."

    def __str__(self) -> str:
        trusted = f"Taken on trust: {plain('; '.join(self.trusted))}." * bool(self.trusted)
        rest = " ".join(filter(None, (self.accuracy_in_words(), trusted)))
        return f"{self.figures_in_words()}. {rest}" if rest else self.figures_in_words()


def rounded_up(bound: float) -> str:
    return f"{float(Context(1, ROUND_UP).create_decimal(bound)):.0e}"


class Bottleneck(NamedTuple):
    """Some users of max-min, and by the name of their block, the rows whose prices hold them."""

    users: Indices
    rows: Mapping[str, Indices]


class Verdict(NamedTuple):
    """A certificate, with the prices and the named duals that it covers.

    ``pricing`` is the witness that the KKT check used, ``least`` the poorest user's spending, and ``spread`` the
    richest user's over that.
    """

    certificate: Certificate
    prices: Floats
    duals: Mapping[str, Any]
    pricing: Pricing | None = None
    spread: float = 1.0
    least: float = 0.0
    bottlenecks: tuple[Bottleneck, ...] | None = None

    def amended(self, *checked: str, **figures: float) -> Verdict:
        """Add a further check: each figure becomes the worse of the two, and NaN counts as infinite."""
        old = self.certificate
        worse: dict[str, Any] = {
            name: max(getattr(old, name), float(value)) if value == value else math.inf
            for name, value in figures.items()
        }
        return self._replace(certificate=replace(old, checked=(*old.checked, *checked), **worse))

    def trusting(self, what: str) -> Verdict:
        trusted = tuple(dict.fromkeys((*self.certificate.trusted, what)))
        return self._replace(certificate=replace(self.certificate, trusted=trusted))

    def with_accuracy(self, accuracy: Accuracy) -> Verdict:
        """For a certificate that nobody else holds yet."""
        self.certificate.__post_init__(accuracy)
        return self
