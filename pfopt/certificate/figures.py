"""What a check reports."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pfopt._util.arrays import Floats


@dataclass(frozen=True)
class Certificate:
    """How far an allocation is from optimal. Every figure is free of units, and 0 at an optimum.

    Attributes:
        residual: the largest relative error in any user's equivalent airtime (Theorem 1).
        gap: the duality gap. For PF, the utility is within ``gap`` times the total weight of the optimum.
        infeasibility: the largest violation of a constraint.
        waste: the largest part of a channel, a radio or a constraint that has a price, and is idle or held by a
            lower bidder. The gap alone would hide it where the users all have tiny weights.
        price_error: how far the stated prices and duals are from those that the airtime implies.
        checked: what pfopt recomputed by itself.
        trusted: what it could not. A solver's status is never among these.
    """

    residual: float
    gap: float
    infeasibility: float
    tol: float
    waste: float = 0.0
    price_error: float = 0.0
    checked: tuple[str, ...] = ("feasibility", "each user's equivalent airtime", "the duality gap")
    trusted: tuple[str, ...] = ()

    @property
    def worst(self) -> float:
        """The largest of the figures. One that is missing counts as infinite."""
        figures = [self.infeasibility, self.residual, abs(self.gap), self.waste, self.price_error]
        return math.inf if any(f != f for f in figures) else max(figures)

    @property
    def ok(self) -> bool:
        """Whether every figure is within ``tol``."""
        return self.worst <= self.tol

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        figures = {"residual": self.residual, "gap": self.gap, "infeasibility": self.infeasibility}
        extra = {"waste": self.waste, "price error": self.price_error}
        figures |= {name: value for name, value in extra.items() if value > self.tol}
        shown = ", ".join(f"{name} {value:.1e}" for name, value in figures.items() if value == value)
        return f"{'Certified' if self.ok else 'NOT certified'} to {self.tol:g}: {shown}"


class Verdict(NamedTuple):
    """A certificate, with the prices and the named duals that it covers."""

    certificate: Certificate
    prices: Floats
    duals: Mapping[str, Any]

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
