"""The cost of reproducing section V, and of association."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from harness import SURVEYS, cvxpy_default, duration, faster_solver, in_turns, publish, section_v, survey, verdict
from reproduce_paper import studies

import pfopt


def rows() -> Iterator[tuple[object, ...]]:
    office = section_v(64, 4)
    solver, _ = faster_solver(office)
    pfopt.solve(office)
    study, solve = in_turns(partial(studies, jobs=1), partial(cvxpy_default, office, solver), rounds=3, budget=1)
    name = f"the whole reproduction on one core over one 64x16 CVXPY solve ({solver.lower()})"
    yield name, duration(study), duration(solve), *verdict(study / solve, at_most=2000)
    for file in SURVEYS:
        network = survey(file)
        ours, theirs = in_turns(partial(pfopt.associate, network), partial(cvxpy_default, network, "CLARABEL"))
        yield (
            f"`associate` over Clarabel, `{file}`",
            duration(ours),
            duration(theirs),
            *verdict(ours / theirs, at_most=3),
        )


if __name__ == "__main__":
    publish("benchmarks.md", "wlan", ("measure", "first", "second", "ratio", "target"), rows())
