"""What becomes of Theorems 3 and 4 when rows other than the supplies tie the links together.

The theorems can then fail, but a count survives. With U served users and R binding rows, the supplies included, some
optimum uses at most U + R - 1 links. A vertex of {x >= 0, B x = T, A x <= b} has independent columns, and the KKT
conditions give one dependence among its U + R rows. With the supplies alone this is Corollary 2.
"""

from __future__ import annotations

import numpy as np

from pfopt._util.text import count, listing
from pfopt.errors import NotCertifiedError
from pfopt.problem.allocation import Allocation
from pfopt.problem.edges import edges_among
from pfopt.problem.problem import Problem
from pfopt.theory.claims import FAILS, HOLDS, NOT_MET, Claim, Status
from pfopt.theory.counts import loop_counts
from pfopt.theory.pareto import best_improvement

LINK_COUNT = "Link count"


def loops_on_this_answer(problem: Problem, allocation: Allocation, tol: float) -> list[Claim]:
    """Theorems 3 and 4 promise nothing here, so a loop is no failure."""
    counts = loop_counts(allocation.without_noise(tol))
    reason = f"The paper does not cover {', '.join(problem.criterion.extensions())}"
    status: Status = NOT_MET
    detail, witness = f"{reason}, but it is true of this answer: its sharing graph is a forest.", None
    if loop := counts.loop:
        witness = loop._asdict()
        detail = (
            f"{reason}, and it is false of this answer: {count(len(loop.users), 'user')} ({listing(loop.users)}) "
            f"form a loop with {count(len(loop.channels), 'channel')} ({listing(loop.channels)})."
        )
    elif edges_among(problem.limits):
        # Each path belongs to one flow, so the sharing graph could have no loop.
        detail = f"{reason}."
    elif problem.limits:
        status = HOLDS
    return [Claim(name, status, detail, {"loops": counts.loops}, witness) for name in ("Theorem 3", "Theorem 4")]


def link_count(problem: Problem, allocation: Allocation, optimal: bool, tol: float) -> Claim:
    """An optimum is moved to a vertex first, if it needs to be. Any other allocation is counted as it is."""
    users, before = int(problem.network.served.sum()), _figures(problem, allocation, tol)
    links, binding = before
    # The dependence needs a row with a price. Where caps alone hold every user there is none, and one more link.
    spare = int(bool((allocation.throughput() >= problem.bounds()[2] * (1 - tol))[problem.network.served].all()))
    if optimal and links > users + binding - 1 + spare:
        try:
            links, binding = _figures(problem, best_improvement(problem, allocation, new_links=False)[1], tol)
        except NotCertifiedError:
            return Claim(LINK_COUNT, NOT_MET, "The linear program for a vertex failed, so nothing was counted.")
    most = users + binding - 1 + spare
    numbers = {"links_before": before[0], "links_after": links, "users": users, "binding_rows": binding, "bound": most}
    counted = f"{links:,}" if (links, binding) == before else f"{before[0]:,}, and {links:,} at a vertex as good"
    given = f"{count(users, 'user')} and {count(binding, 'binding row')}"
    detail = f"Links in use: {counted}. With {given}, the bound is {most:,}."
    return Claim(LINK_COUNT, HOLDS if links <= most else FAILS, detail, numbers)


def _figures(problem: Problem, allocation: Allocation, tol: float) -> tuple[int, int]:
    """The links in use, and the binding rows. Floors and caps only fix throughputs, and so do not count."""
    binding = sum(np.count_nonzero(rows.excess(allocation) >= -tol) for rows in (problem.supplies, *problem.coupling))
    return len(allocation.without_noise(tol).share), int(binding)
