"""Why an answer fails its check, in words."""

from __future__ import annotations

import math

import numpy as np

from pfopt._util.text import quote
from pfopt.certificate.feasibility import without_negatives
from pfopt.certificate.figures import Certificate
from pfopt.problem.allocation import Allocation
from pfopt.problem.problem import Problem


@np.errstate(all="ignore")
def violation(problem: Problem, allocation: Allocation, tol: float) -> str | None:
    """A sentence on the row that is broken most, or ``None`` if the airtime is feasible to ``tol``."""
    network, user, channel, share, _ = allocation
    kept, below_zero = without_negatives(problem, allocation)
    if below_zero > tol or not np.isfinite(share).all():
        at = np.where(np.isfinite(share), share, -np.inf).argmin()
        where = f"user {quote(network.users[user[at]])} on channel {quote(network.channels[channel[at]])}"
        return f"The share of {where} is {share[at]:.3g}."
    excesses = [(rows, rows.excess(kept)) for rows in problem.rows if len(rows.bound)]
    rows, excess = max(excesses, key=lambda pair: pair[1].max())
    row = int(excess.argmax())
    if excess[row] <= tol:
        return None
    if rows is problem.supplies:
        return f"Channel {quote(network.channels[row])} is overbooked by {100 * excess[row]:.3g}%."
    return rows.violation_in_words(row, float(excess[row]))[0]


def why_not(problem: Problem, allocation: Allocation, certificate: Certificate) -> str:
    """The kind of failure, a colon and the evidence. Empty for a certified answer."""
    if certificate.ok:
        return ""
    tol = certificate.tol
    if not certificate.infeasibility <= tol:
        return f"infeasible: {violation(problem, allocation, tol) or 'A constraint of your own is broken.'}"
    figures = {"residual": certificate.residual, "duality gap": abs(certificate.gap), "waste": certificate.waste}
    if not (large := {name: value for name, value in figures.items() if not value <= tol}):
        return f"wrong prices: The airtime is optimal, but its prices have an error of {certificate.price_error:.0e}."
    starved = np.flatnonzero(problem.network.served & (allocation.throughput() <= 0))
    if len(starved) and 1 <= problem.alpha < math.inf:
        return f"not optimal: User {quote(problem.network.users[starved[0]])} gets nothing."
    if certificate.checked == ("feasibility",):
        return "not confirmed: It is feasible, but pfopt found no multipliers to check it with."
    said = ", and the ".join(f"{name} is {value:.0e}" for name, value in large.items())
    meaning = ": airtime that has a price is idle, or held by a lower bidder" if list(large) == ["waste"] else ""
    return f"not optimal: The {said}{meaning}."
