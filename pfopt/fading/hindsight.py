"""The best mean throughputs over a trace. Each pair of a slot and a channel is a channel of program (1)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfopt._util.arrays import Floats, Mask, entries, frozen
from pfopt._util.text import Block, Printable, Table, shorten
from pfopt.certificate import Certificate
from pfopt.certificate.pricing import Pricing
from pfopt.fading.trace import Trace, as_trace
from pfopt.model import joint
from pfopt.network import Network
from pfopt.problem.utility import AlphaFair
from pfopt.solution.summary import ROWS, extremes


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Printable):
    """The best that any scheduler could have done, had it known the whole trace.

    Attributes:
        throughput: each user's mean over the slots.
        policy: a factor for each user. The optimum gives each channel of each slot to the highest factor times
            rate, and shares it only at a tie.
        served: for each user, whether it has a rate in any slot.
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


def optimum(rates: Any, *, weights: Any = None, alpha: float = 1.0) -> Optimum:
    """The certified optimum of a trace: slots x users, or slots x users x channels.

    Raises:
        InputError: for a bad trace, weight or alpha.

    >>> optimum([[1, 1], [2, 3]]).throughput.tolist()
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
