"""The program that a model stands for, in plain text."""

from __future__ import annotations

from pfopt._util.text import Table
from pfopt.problem.criterion import OBJECTIVE
from pfopt.problem.edges import edges_among
from pfopt.problem.problem import Problem


def program_in_words(problem: Problem) -> Table:
    """With the rates b, the weights c, the shares P and the throughputs T."""
    routed = edges_among(problem.limits) is not None
    rows = [
        ("maximise", *problem.utility.in_words()),
        ("where", f"T[i] = Σₖ {'' if routed else 'b[i,k] '}P[i,k], P ≥ 0", ""),
        # The edges imply the supplies of the paths.
        *(block.in_words() for block in problem.rows if not (routed and block is problem.supplies)),
        *((name, "a constraint of your own", "") for name in problem.criterion.constraints if name != OBJECTIVE),
    ]
    title = "User i has the rate b[i,k] and the share P[i,k] on channel k"
    return Table("Flow i sends P[i,k] on its path k" if routed else title, ("part", "formula", "data"), "lll", rows)
