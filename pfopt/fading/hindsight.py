"""The best mean throughputs over a trace. Each pair of a slot and a channel is a channel of program (1)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pfopt._util.arrays import Floats, Mask, entries, frozen
from pfopt._util.text import Block, Printable, Table, shorten
from pfopt.certificate import Certificate
from pfopt.certificate.pricing import Pricing
from pfopt.fading.trace import Trace, as_trace
from pfopt.model import joint
from pfopt.network import Network
from pfopt.problem.utility import AlphaFair
from pfopt.solution.summary import ROWS, extremes
from pfopt.typing import Numbers


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Printable):
    """The best that any scheduler could have done, had it known the whole trace. :func:`optimum` returns it.

    Attributes
    ----------
    throughput : numpy.ndarray
        Each user's mean throughput over the slots.
    utility : float
        The utility of those throughputs, as in :attr:`pfopt.Solution.utility`.
    certificate : pfopt.Certificate
        The check of the optimality conditions.
    policy : numpy.ndarray
        A factor for each user, which is its marginal utility. The optimum gives each channel of each slot to the user
        with the highest factor times rate, and shares it only at a tie. Under max-min the factors are those of the
        lowest level, and are 0 for the users above it.
    served : numpy.ndarray of bool
        For each user, whether it has a positive rate in any slot.

    Examples
    --------
    >>> import pfopt
    >>> best = pfopt.fading.optimum([[1, 1], [2, 3]])
    >>> best.policy.round(4).tolist(), best.certificate.ok
    ([1.3333, 0.8889], True)
    """

    throughput: Floats
    utility: float
    certificate: Certificate
    policy: Floats
    _people: Network
    served: Mask

    def blocks(self) -> list[Block]:
        shown, title = extremes(self.throughput, np.flatnonzero(self.served), ROWS, "user", "throughput")
        rows = [(shorten(self._people.users[i], 32), self.throughput[i], self.policy[i]) for i in shown]
        return [
            f"The optimum in hindsight: utility {self.utility:.10g}; total throughput {self.throughput.sum():.6g}",
            str(self.certificate),
            Table(title, ("user", "throughput", "policy"), "lrr", rows),
        ]


def optimum(rates: ArrayLike | list[Any], *, weights: Numbers | None = None, alpha: float = 1.0) -> Optimum:
    """Find the best mean throughputs over a trace of rates, in hindsight.

    Each pair of a slot and a channel counts as one channel of a network, with its rates divided by the number of
    slots. That network is solved and certified like any other. Users may share a slot.

    Parameters
    ----------
    rates : array_like
        The trace of rates: slots x users, or slots x users x channels. A DataFrame's columns are the users' labels.
    weights : Numbers, optional
        Each user's weight. By default all are 1.
    alpha : float, default 1
        The degree of fairness: 0 for the most throughput, 1 for PF, and infinity for max-min.

    Returns
    -------
    Optimum
        The mean throughputs, and the policy that gives them.

    Raises
    ------
    InputError
        If the trace has another shape, a rate that is negative or not finite, or no positive rate; or if a weight or
        ``alpha`` is bad.
    NotCertifiedError
        If no answer passes the certificate.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.fading.optimum([[1, 1], [2, 3]]).throughput.tolist()
    [0.75, 1.125]
    """
    return optimum_of(as_trace(rates, weights, alpha))


def optimum_of(trace: Trace) -> Optimum:
    slots, users, _ = trace.rates.shape
    table = entries(trace.rates.transpose(1, 0, 2).reshape(users, -1), "rates")
    table.value[:] /= slots
    network = Network(table, trace.people.weights)
    solution = joint(network, alpha=trace.alpha).solve()
    with np.errstate(all="ignore"):
        policy = AlphaFair(network, trace.alpha).marginal(solution.throughput)
        # Under max-min, and for a throughput too small for a float, the prices say what it is worth.
        if trace.alpha == math.inf or not np.isfinite(policy[network.served]).all():
            policy = Pricing(network, solution.prices).cheapest()
    policy = frozen(np.where(network.served, policy, 0.0))
    return Optimum(solution.throughput, solution.utility, solution.certificate, policy, trace.people, network.served)
