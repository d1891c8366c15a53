"""Small problems in exact or many-digit arithmetic. Nothing here is trusted: ``certificate.exact`` checks the results.

===========  =================================================================================
module       job
===========  =================================================================================
``simplex``  linear programs in fractions
``barrier``  an interior-point method in as many digits as it needs
``search``   feasibility, alpha 0 and max-min from the first; any other alpha from both
``market``   the forest method in fractions
``forests``  PF and max-min of any size, from that
``method``   the same as a method, with its answer in floats
===========  =================================================================================
"""

from __future__ import annotations

from pfopt.problem.problem import Problem

# The time grows with the cube of the links. At these sizes a proof can take a minute.
MOST_LINKS, MOST_ROWS, MOST_DIGITS = 250, 1500, 200


def too_large(problem: Problem, most_links: int = MOST_LINKS) -> str | None:
    """Its size in words, if that is too much."""
    if (links := len(problem.network.links.rate)) > most_links:
        return f"at most {most_links} links, and this model has {links:,}"
    if (rows := sum(len(block.stated) for block in problem.rows)) > MOST_ROWS:
        return f"at most {MOST_ROWS:,} constraints, and this model has {rows:,}"
    return None
