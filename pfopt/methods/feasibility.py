"""Farkas certificates for rows that cannot be met, by a linear program. ``certificate.farkas`` checks them.

A row with a negative bound, such as a floor, is a *requirement*. No airtime at all meets every other row, so the
program asks how large a part of all the requirements can be met at once.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pfopt._util.arrays import Floats, group_max, group_min
from pfopt.problem.builtin import Caps, Radios
from pfopt.problem.candidate import Multipliers
from pfopt.problem.problem import Problem
from pfopt.problem.rows import sums_by

# With no more channels than this, the decomposition for many radios is quicker than the whole program.
_FEW_CHANNELS = 100
# Above this part of the requirements there is clearly room for everyone, and the program need not go on.
_AMPLE = 2.0
# A scaled multiplier below this is the solver's noise.
_NOISE = 1e-12


def farkas_candidates(problem: Problem, seconds: float = math.inf) -> Iterator[Multipliers]:
    """Multipliers that may show that the rows cannot be met, and then ones that may show a user left with nothing."""
    if all((rows.bound > 0).all() for rows in problem.rows):
        return
    deadline, network = time.perf_counter() + seconds, problem.network
    part, multipliers = _by_decomposition(problem, deadline) or _greatest(problem, None, deadline)
    yield multipliers
    if 1 <= problem.alpha < math.inf and (part < 1 + 1e-9 or any((rows.bound == 0).any() for rows in problem.rows)):
        user, channel, rate = network.links
        best = group_max(user, rate * network.supply[channel], network.shape[0]) * (problem.bounds()[1] == 0)
        if best.any():
            yield _greatest(problem, best, deadline)[1]


@np.errstate(all="ignore")
def _greatest(problem: Problem, wish: Floats | None, deadline: float) -> tuple[float, Multipliers]:
    """The largest t, or NaN, and the multipliers there.

    Without a ``wish``, t is the part of each requirement. With one, the requirements hold and T_i >= t wish_i.
    """
    user, _, rate = problem.network.links
    # A cap is never below its floor, so without other requirements it is never to blame.
    with_caps = any((rows.bound < 0).any() or rows.signed for rows in problem.coupling)
    blocks = [rows for rows in problem.rows if with_caps or not isinstance(rows, Caps)]
    matrix = sparse.vstack([rows.matrix[rows.stated] for rows in blocks], "csr")
    bound = np.concatenate([rows.bound[rows.stated] for rows in blocks])
    if wish is None:
        due, bound = np.maximum(-bound, 0.0), np.maximum(bound, 0.0)
    else:
        wishing = np.flatnonzero(wish)
        matrix = sparse.vstack([matrix, sums_by(user, -rate, len(wish))[wishing]], "csr")
        due, bound = np.append(0 * bound, wish[wishing]), np.append(bound, np.zeros(len(wishing)))
    if not due.any() or (seconds := deadline - time.perf_counter()) <= 0:
        return math.inf, {}

    # t is in units of a bound on it, each link in those of the share that would meet a requirement alone.
    entry, supply = matrix.tocoo(), problem.supplies.most_share()
    reach = -(matrix.minimum(0) @ supply)[due > 0] / due[due > 0]
    t_unit = min(float(reach.min()) or 1.0, _AMPLE)
    need = due * t_unit + np.maximum(-bound, 0.0)
    helps = (entry.data < 0) & (need[entry.row] > 0)
    unit = np.minimum(supply, group_min(entry.col[helps], need[entry.row[helps]] / -entry.data[helps], len(rate)))
    size = np.maximum(need, bound)
    size = np.where(size > 0, size, group_max(entry.row, np.abs(entry.data) * unit[entry.col], len(size)))
    # A link that lowers no row can only get in the way.
    links = np.unique(entry.col[entry.data < 0])
    scaled = sparse.diags_array(1 / size) @ matrix[:, links] @ sparse.diags_array(unit[links])
    result = linprog(
        np.append(np.zeros(len(links)), -1.0),
        sparse.hstack([scaled, (due * t_unit / size)[:, None]]),
        bound / size,
        options={"time_limit": seconds},
    )
    if not result.success:
        return math.nan, {}
    duals = np.where(result.ineqlin.marginals < -_NOISE, -result.ineqlin.marginals, 0.0) / size
    multipliers = {rows.name: np.zeros(len(rows.bound)) for rows in blocks}
    for rows, part in zip(blocks, np.split(duals, np.cumsum([len(rows.stated) for rows in blocks])), strict=False):
        multipliers[rows.name][rows.stated] = part
    return -result.fun * t_unit, multipliers


def _by_decomposition(problem: Problem, deadline: float) -> tuple[float, Multipliers] | None:
    """The whole program's time grows with the square of the users, so many radios on few channels are decomposed."""
    network, only_radios = problem.network, [type(rows) for rows in problem.coupling] == [Radios]
    if not (only_radios and problem.criterion.one_radio is True and network.shape[1] <= _FEW_CHANNELS):
        return None
    from pfopt.methods.forest.many_users import has_many_users
    from pfopt.methods.radio.floors import Floors
    from pfopt.methods.radio.population import Population

    if not has_many_users(network):
        return None
    return Floors(Population.of(network, problem.criterion)).greatest_part(deadline)
