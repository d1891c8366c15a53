"""How far any scheduler's grants are from the optimum."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp

from pfopt._util.arrays import Floats, Labels, frozen
from pfopt._util.text import Block, Printable, Table, listing, shorten
from pfopt.fading.hindsight import Optimum, optimum_of
from pfopt.fading.trace import as_grants, as_trace
from pfopt.network import pick
from pfopt.solution.summary import ROWS


@dataclass(frozen=True, eq=False, repr=False)
class Audit(Printable):
    """A scheduler's mean ``throughput`` beside the ``optimum``.

    Attributes:
        efficiency: the common factor on the optimal throughputs that gives the scheduler's utility, at most 1.
        starved: the users who got nothing, though they had a rate.
    """

    efficiency: float
    throughput: Floats
    optimum: Optimum
    starved: Labels

    def _losers(self) -> tuple[np.ndarray, Floats]:
        """The users whom the optimum serves, from the one that lost most, and the part of that which each got."""
        served = np.flatnonzero(self.optimum.throughput > 0)
        parts = self.throughput[served] / self.optimum.throughput[served]
        order = np.argsort(parts, kind="stable")
        return served[order], parts[order]

    def blocks(self) -> list[Block]:
        users, parts = (each[:ROWS] for each in self._losers())
        rows = [
            (shorten(self.optimum._people.users[i], 32), self.throughput[i], self.optimum.throughput[i], f"{part:.1%}")
            for i, part in zip(users, parts, strict=True)
        ]
        return [
            f"Efficiency {self.efficiency:.6g}. The optimum: {self.optimum.certificate}",
            *([f"Starved: user{'s' * (len(self.starved) > 1)} {listing(self.starved)}."] if self.starved else []),
            Table("Users, from the one that lost most", ("user", "throughput", "optimum", "part"), "lrrr", rows),
        ]


def audit(rates: Any, grants: Any, *, weights: Any = None, alpha: float = 1.0) -> Audit:
    """Judge the grants that any scheduler made on a trace: a user's index or -1 for each slot and channel.

    Raises:
        InputError: for a bad trace, grants of the wrong shape, or a grant to a user who does not exist.

    >>> round(audit([[1, 1], [2, 3]], [0, 1]).efficiency, 4)
    0.9428
    """
    trace = as_trace(rates, weights, alpha)
    throughput = trace.throughput(as_grants(trace, grants))
    return audit_of(throughput, optimum_of(trace), trace.alpha)


@np.errstate(divide="ignore")
def audit_of(throughput: Floats, best: Optimum, alpha: float) -> Audit:
    served = best.served
    weights = best._people.weights[served]

    def mean(values: Floats) -> float:
        """The logarithm of the one throughput for all that has the same utility."""
        logarithms = np.log(values[served])
        if alpha == math.inf or (alpha >= 1 and logarithms.min() == -math.inf):
            return float(logarithms.min())
        if abs(alpha - 1) < 1e-8:
            return float(np.average(logarithms, weights=weights))
        return float(logsumexp((1 - alpha) * logarithms, b=weights / weights.sum()) / (1 - alpha))

    # Only rounding can put a schedule above the certified optimum.
    efficiency = min(math.exp(mean(throughput) - mean(best.throughput)), 1.0)
    return Audit(
        efficiency, frozen(throughput), best, pick(best._people.user_labels, np.flatnonzero(served & (throughput == 0)))
    )
