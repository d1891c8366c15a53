"""How far any scheduler's grants are from the optimum."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from pfopt._util.arrays import Floats, Labels, frozen
from pfopt._util.text import Block, Printable, Table, listing, shorten
from pfopt.fading.hindsight import Optimum, optimum_of
from pfopt.fading.online import Schedule
from pfopt.fading.trace import as_grants, as_trace
from pfopt.network import pick
from pfopt.solution.summary import ROWS
from pfopt.typing import Numbers


@dataclass(frozen=True, eq=False, repr=False)
class Audit(Printable):
    """A scheduler's throughputs beside the optimum in hindsight. :func:`audit` returns it.

    Attributes
    ----------
    efficiency : float
        The factor by which all optimal throughputs must be scaled to give the scheduler's utility, from 0 to 1. For PF
        it is the ratio of the weighted geometric means, and for max-min that of the lowest throughputs. If alpha is 1
        or more, one starved user makes it 0.
    throughput : numpy.ndarray
        Each user's mean throughput under the scheduler's grants.
    optimum : Optimum
        The optimum of the same trace.
    starved : tuple
        The labels of the users who got nothing, although they had a positive rate in some slot.

    Examples
    --------
    >>> import pfopt
    >>> found = pfopt.fading.audit([[1, 1], [2, 3]], [0, 0])
    >>> found.efficiency, found.starved
    (0.0, (1,))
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


def audit(
    rates: ArrayLike | list[Any], grants: ArrayLike | Schedule, *, weights: Numbers | None = None, alpha: float = 1.0
) -> Audit:
    """Measure how far any scheduler's grants are from the optimum in hindsight.

    Parameters
    ----------
    rates : array_like
        The trace of rates: slots x users, or slots x users x channels. A DataFrame's columns are the users' labels.
    grants : array_like or Schedule
        The index of the user who got each slot, or -1 for none. With several channels it is slots x channels.
    weights : Numbers, optional
        Each user's weight. By default all are 1.
    alpha : float, default 1
        The degree of fairness: 0 for the most throughput, 1 for PF, and infinity for max-min.

    Returns
    -------
    Audit
        The scheduler's efficiency, and the users whom it starved.

    Raises
    ------
    InputError
        If the trace, a weight or ``alpha`` is bad, the grants have the wrong shape, or one is not a user's index or -1.
    NotCertifiedError
        If the optimum is not certified.

    Examples
    --------
    >>> import pfopt
    >>> round(pfopt.fading.audit([[1, 1], [2, 3]], [0, 1]).efficiency, 4)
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
