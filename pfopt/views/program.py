"""The program that a model stands for, in plain text."""

from __future__ import annotations

from pfopt._util.text import Table
from pfopt.problem.criterion import OBJECTIVE
from pfopt.problem.problem import Problem


def program_in_words(problem: Problem) -> Table:
    """With the rates b, the weights c, the shares P and the throughputs T."""
    rows = [
        ("maximise", *problem.utility.in_words()),
        ("where", "T[i] = Σₖ b[i,k] P[i,k], P ≥ 0", ""),
        *(block.in_words() for block in problem.rows),
        *((name, "a constraint of your own", "") for name in problem.criterion.constraints if name != OBJECTIVE),
    ]
    return Table(
        "User i has the rate b[i,k] and the share P[i,k] on channel k", ("part", "formula", "data"), "lll", rows
    )
