"""The whole ``pfopt.solve`` call against the sparse, scaled CVXPY model."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import cvxpy_default, duration, faster_solver, in_turns, publish, section_v, survey, verdict

import pfopt


def rows() -> Iterator[tuple[object, ...]]:
    rng = np.random.default_rng(0)
    instances = [
        ("WLAN 64x16", section_v(64, 4), 50),
        ("WLAN 1,024x256, sparse", section_v(1024, 16), 150),
        ("WLAN 10,000x1,024, sparse", section_v(10_000, 32), 400),
        ("UJI survey", np.array(survey("uji-indoorloc.csv").rates), 150),
        ("uniform 100,000x4", rng.random((100_000, 4)), 300),
        ("uniform 50x5,000", rng.random((50, 5000)), 100),
        ("WLAN 1,024x256, dense", section_v(1024, 16).toarray(), None),
        ("WLAN 10,000x1,024, dense", section_v(10_000, 32).toarray(), None),
    ]
    for name, rates, target in instances:
        solution = pfopt.solve(rates)
        assert [attempt.method for attempt in solution.attempts] == ["forest"]
        solver, good = faster_solver(rates)
        rounds = 3 if len(solution.network.links.rate) > 100_000 else 7
        ours, theirs = in_turns(partial(pfopt.solve, rates), partial(cvxpy_default, rates, solver), rounds=rounds)
        ratio, goal = verdict(theirs / ours, at_least=target or 1)
        baseline = f"{duration(theirs)} ({solver.lower()}{'' if good else ', to its failure'})"
        yield name, duration(ours), baseline, ratio, goal if target else "none"


if __name__ == "__main__":
    publish("benchmarks.md", "forest", ("instance", "pfopt", "CVXPY", "ratio", "target"), rows())
