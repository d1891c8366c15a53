"""Whether the errors that are left in the KKT conditions could move a throughput, and an estimate of how far.

An error that is a billionth of what a rich user spends can be all that a poor one spends. With the supplies alone the
rich absorb their own errors. Where other rows pin them down, they can pass them on. A small model in that doubt is
solved again in more digits. For a large one, one step of Newton's method estimates the effect.
"""

from __future__ import annotations

import math

import numpy as np

from pfopt.certificate.feasibility import own_scale
from pfopt.certificate.figures import Certificate, Verdict
from pfopt.certificate.pricing import Pricing
from pfopt.problem.allocation import Allocation
from pfopt.problem.problem import Problem
from pfopt.problem.rows import sums_by
from pfopt.problem.utility import AlphaFair

# Errors below this are rounding: the answer is exact for data that differ in their last digits.
ROUNDING = 1e-12
# The least error that a figure can show.
_RESOLUTION = 1e-14
# Near ties between links can magnify an error by about this factor.
_MAGNIFICATION = 100
# Ties make Newton's equations singular. Directions that are weaker than this hold only rounding, and are left out.
_DAMPING = 1e-11
# The equations' factors grow with the squares of the rows' numbers of links in use. Past this sum, no step is taken.
_LARGEST_FILL = 10**7


def kkt_error(certificate: Certificate) -> float:
    return max(certificate.residual, certificate.waste, certificate.infeasibility, _RESOLUTION)


def in_doubt(problem: Problem, verdict: Verdict) -> bool:
    """Whether an answer passes the KKT check, and may still have a throughput that is off by the square root of tol."""
    certificate, pricing = verdict.certificate, verdict.pricing
    if pricing is None or not (problem.limited and problem.alpha > 0):
        return False
    error = kkt_error(certificate)
    passed_on = error * verdict.spread / min(problem.alpha, 1.0)
    if _MAGNIFICATION * passed_on <= certificate.tol**0.5 or not certificate.ok:
        return False
    # Even rounding can hide a channel's price behind a far larger multiplier on the same link.
    return error > ROUNDING or any(multipliers.any() for _, multipliers in pricing.coupling)


@np.errstate(all="ignore")
def newton_estimate(problem: Problem, allocation: Allocation, pricing: Pricing) -> float | None:
    """The largest part of its own scale by which one Newton step moves a throughput; ``None`` if it costs too much."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    network, utility, diagonal = problem.network, problem.utility, sparse.diags_array
    assert isinstance(utility, AlphaFair)
    link = np.flatnonzero(share := np.maximum(allocation.on_every_link(), 0.0))
    (user, channel, rate), share = network.links.select(link), share[link]
    blocks = ((problem.supplies, pricing.prices), *pricing.coupling)
    matrix = sparse.vstack([rows.matrix[:, link] for rows, _ in blocks], "csr")
    if (np.diff(matrix.indptr).astype(np.float64) ** 2).sum() > _LARGEST_FILL:
        return None
    throughput, value, (_, floor, cap) = allocation.throughput(), pricing.cheapest(), problem.bounds()
    scale = np.where(network.served, own_scale(problem, throughput), 1.0)
    least = (np.maximum(value, utility.marginal(throughput)) * scale)[network.served].min()
    y = np.concatenate([multipliers for _, multipliers in blocks])
    size = np.concatenate([np.broadcast_to(rows.size(allocation), rows.bound.shape) for rows, _ in blocks])
    size = np.where((size > 0) & (size < np.inf), size, 1.0)
    idle = -np.concatenate([rows.excess(allocation) for rows, _ in blocks])
    unit, price_unit = np.minimum(network.supply, 1.0)[channel], np.maximum(y, least / size)
    cost = np.maximum(abs(matrix).T @ np.where(y > 0, price_unit, 0.0), least / unit)

    # Each condition says that one of two amounts is 0, and the step makes the smaller one so.
    full = y / price_unit > np.maximum(idle, 0.0)
    overpaid = (matrix.T @ (y * full) - value[user] * rate) / cost
    used = share * np.maximum(1 / unit, rate / scale[user]) > overpaid
    wish = utility.demand(value)
    wanted = np.where(network.served, np.clip(wish, floor, cap), 0.0)
    # The unknowns are the relative changes of the shares, of the users' values and of the rows' multipliers.
    gain = sums_by(user, unit * rate / scale[user], len(scale))
    by_value = sums_by(user, used * value[user] * rate / cost, len(scale)).T
    by_price = diagonal(used / -cost) @ matrix.T @ diagonal(price_unit * full)
    slopes = sparse.block_array(
        [
            [diagonal(1.0 * ~used), by_value, by_price],
            [gain, diagonal((wanted == wish) * wanted / scale / utility.alpha), None],
            [diagonal(full / size) @ matrix @ diagonal(unit), None, diagonal(1.0 * ~full)],
        ],
        format="csc",
    )
    errors = np.concatenate([np.where(used, overpaid, -share / unit), (wanted - throughput) / scale, full * idle])
    if not (np.isfinite(slopes.data).all() and np.isfinite(errors).all()):
        return math.inf
    slopes.eliminate_zeros()
    damping = _DAMPING * sparse.eye_array(len(errors))
    system = sparse.block_array([[damping, slopes], [slopes.T, -damping]], format="csc")
    step = splu(system).solve(np.append(errors, 0 * errors))[len(errors) :]
    return float(np.abs(gain @ step[: len(link)]).max())
