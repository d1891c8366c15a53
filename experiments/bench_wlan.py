"""The cost of reproducing section V, and of association."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from harness import BESIDE, SURVEYS, beside, cvxpy_default, faster_solver, in_turns, publish, section_v, survey
from reproduce_paper import studies

import pfopt


def rows() -> Iterator[tuple[object, ...]]:
    office = section_v(64, 4)
    solver, _ = faster_solver(office)
    pfopt.solve(office)
    study, solve = in_turns(partial(studies, jobs=1), partial(cvxpy_default, office, solver), rounds=3, budget=1)
    yield beside("the whole reproduction on one core", study, f"one 64x16 CVXPY solve ({solver.lower()})", solve)
    for file in SURVEYS:
        network = survey(file)
        ours, theirs = in_turns(partial(pfopt.associate, network), partial(cvxpy_default, network, "CLARABEL"))
        yield beside(f"`associate` on `{file}`", ours, "Clarabel on the fractional program", theirs)


if __name__ == "__main__":
    publish("benchmarks.md", "wlan", BESIDE, rows())
