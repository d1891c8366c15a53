"""A proved bound on how far each throughput can be from the optimum. ``docs/certificate.md`` has the proof.

Take feasible throughputs t, and any multipliers y >= 0 of the rows other than the floors and caps. Let r_i be the least
that user i pays for a unit of throughput, w_i what it would ask for at that price, and m_i its marginal utility. Then

    G = y . b - r . t + sum_i |m_i(t_i) - r_i| |w_i - t_i|

bounds (m_i(T_i) - r_i) (t_i - T_i) for each optimal T_i, which confines T_i to an interval around t_i and w_i.

Every number below is rounded towards the safe side. A sum of n terms is off by at most n half-units in the last place
of its gross size. ``_allowance`` is twice that, with room for a few more operations and for the data's own rounding.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats
from pfopt.certificate.pricing import Pricing, priced_bounds
from pfopt.problem.allocation import Allocation
from pfopt.problem.problem import Problem
from pfopt.problem.utility import AlphaFair

EPSILON = float(np.finfo(np.float64).eps)
# A floor, or another row that less airtime cannot mend, may be moved by this part to make the answer feasible.
LARGEST_MOVE = 1e-9
# Outside this range of spending, products could underflow or overflow.
SMALLEST, LARGEST = 1e-280, 1e280


class Enclosure(NamedTuple):
    """Each optimal throughput lies between ``low`` and ``high``, once some rows are relaxed by the part ``moved``."""

    low: Floats
    high: Floats
    moved: float = 0.0

    @np.errstate(all="ignore")
    def error(self, allocation: Allocation) -> float:
        """How far any throughput of an allocation can be from the optimum, as a part of the smaller of the two."""
        throughput, served = allocation.throughput(), allocation.network.served
        terms = np.bincount(allocation.user, minlength=len(served))
        rounding = _allowance(terms) * allocation._replace(share=np.abs(allocation.share)).throughput()
        least, most = throughput - rounding, throughput + rounding
        ratio = np.where(least > 0, np.maximum(most / self.low, self.high / least), np.inf)
        ratio = ratio.max(initial=1.0, where=served & ((self.high != 0) | (most != 0)))
        return float(ratio * (1 + 2 * EPSILON) - 1) if ratio < np.inf else math.inf


def _allowance(terms: Any) -> Any:
    return (terms + 8) * EPSILON


@np.errstate(all="ignore")
def enclose(problem: Problem, allocation: Allocation, pricing: Pricing) -> Enclosure | None:
    """For a finite, positive alpha. ``None`` if these shares and multipliers prove nothing."""
    network, utility, served = problem.network, problem.utility, problem.network.served
    assert isinstance(utility, AlphaFair) and pricing.cut is None
    alpha, (_, floor, cap) = utility.alpha, problem.bounds()
    t, moved, excess = _feasible_throughputs(problem, allocation, pricing)
    floor = np.minimum(floor, t)

    rows_a_link = 1 + sum(np.bincount(rows.matrix.indices, minlength=1).max() for rows, _ in pricing.coupling)
    gross = pricing.prices[network.links.channel] + pricing.surcharge(network.links, gross=True)
    r = pricing.cheapest(-_allowance(rows_a_link) * gross)
    # A power magnifies the rounding of its base by its exponent, and that of its exponent by the base's logarithm.
    rough = _allowance(8 * (1 + alpha + 1 / alpha) * (1 + np.abs(np.log(t))))
    wish = utility.demand(r)
    w_low, w_high = np.clip(wish * (1 - rough), floor, cap), np.clip(wish * (1 + rough), floor, cap)
    low, high = np.minimum(t, w_low), np.maximum(t, w_high)
    m = utility.marginal(t)
    between = (np.abs(m - r) + rough * m) * (high - low)

    worth = [pricing.prices * network.supply, *(priced_bounds(*each) for each in pricing.coupling)]
    terms = np.concatenate([*worth, -(r * t)[served], between[served], [excess]])
    money = np.maximum(m, r)[served] * t[served]
    if not (moved <= LARGEST_MOVE and np.isfinite(terms).all() and SMALLEST < money.min() <= money.max() < LARGEST):
        return None
    gap = math.fsum(terms) + _allowance(0) * np.abs(terms).sum()

    # Above ``high``, the product is at least alpha r high d^2 / (1 + (1 + alpha) d), for T = high (1 + d).
    g = np.where(r > 0, gap / (alpha * r * high), np.inf)
    above = high * (1 + np.sqrt(g) + (1 + alpha) * g)
    # For T = low / (1 + d), it is at least alpha m(low) low d^2 / (1 + d)^k, with k = 1 from alpha 1 on, or else 2.
    g = gap / (alpha * utility.marginal(low) * low) * (1 + rough)
    below = low / (1 + np.sqrt(g) + g) if alpha >= 1 else low * (1 - np.sqrt(g))
    low, high = np.fmax(below, floor) * (1 - rough), np.fmin(above, cap) * (1 + rough)
    return Enclosure(np.where(served, low, 0.0), np.where(served, high, 0.0), moved)


def _feasible_throughputs(problem: Problem, allocation: Allocation, pricing: Pricing) -> tuple[Floats, float, float]:
    """Scale the shares down until they surely fit each row that has no negative coefficient.

    Returns throughputs that those shares surely reach, the part by which the other rows must then be relaxed, and what
    that relaxation is worth at the multipliers.
    """
    allocation = allocation.select((allocation.share > 0) & (allocation.rate > 0))
    ones = allocation._replace(share=np.ones(len(allocation.share)))
    scale = 1.0
    for rows in problem.rows:
        if not rows.signed:
            terms = (rows.matrix != 0) @ ones.on_every_link()
            most = rows.used(allocation) * (1 + _allowance(terms))
            scale = min(scale, (rows.bound / most).min(initial=1.0, where=most > 0))
    allocation = allocation._replace(share=allocation.share * scale)
    t = allocation.throughput() * (1 - _allowance(ones.physical_airtime()))

    floor, served = problem.bounds()[1], problem.network.served
    short = np.maximum(floor * (1 + EPSILON) - t, 0.0) * served
    moved, worth = (short / floor).max(initial=0.0, where=short > 0), np.abs(pricing.cheapest()) @ short
    for rows, multipliers in pricing.coupling:
        if rows.signed:
            rounding = _allowance(np.diff(rows.matrix.indptr)) * rows.gross_use(allocation)
            over = np.maximum(rows.used(allocation) + rounding - rows.bound, 0.0)
            moved = max(moved, (over / rows.size(allocation)).max(initial=0.0, where=over > 0))
            worth += multipliers @ over
    return t, float(moved) if scale > 0 else math.inf, float(worth)
