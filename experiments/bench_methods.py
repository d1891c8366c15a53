"""The CVXPY builders against the five-line model, and the paper's own algorithms."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import BESIDE, beside, in_turns, publish, section_v

import pfopt
from pfopt.methods.paper.parallel import parallel
from pfopt.methods.paper.two_channel import two_channel
from pfopt.methods.paper.two_user import two_user
from pfopt.methods.settings import Settings
from pfopt.validation.five_line import five_line

SOLVERS = ("clarabel", "ecos", "scs")


def rows() -> Iterator[tuple[object, ...]]:
    dense = section_v(1024, 16).toarray()
    for solver in SOLVERS:
        naive, ours = (
            partial(five_line, pfopt.Network(dense), solver.upper()),
            partial(pfopt.solve, dense, method=solver),
        )
        ours()
        slow, fast = in_turns(naive, ours, rounds=1)
        yield beside(f"the five-line model at 1,024x256 on {solver}", slow, f"`solve` on {solver}", fast)

    rng = np.random.default_rng(0)
    numbers = rng.random(1_000_000)
    for name, algorithm, shape in (("two-user", two_user, (2, -1)), ("two-channel", two_channel, (-1, 2))):
        run = partial(algorithm, pfopt.Network(numbers.reshape(shape)), Settings())
        whole, sort = in_turns(run, partial(np.argsort, numbers), rounds=7)
        yield beside(f"`{name}` on a million links", whole, "`numpy.argsort`", sort)

    offices = [section_v(64, 4, seed) for seed in range(20)]

    def solve_all(method: str) -> None:
        for rates in offices:
            with contextlib.suppress(pfopt.NotCertifiedError):
                pfopt.solve(rates, method=method)

    solve_all("parallel")
    ours_time, *others = in_turns(*(partial(solve_all, method) for method in ("parallel", *SOLVERS)))
    best, solver = min(zip(others, SOLVERS, strict=True))
    yield beside(f"the fastest CVXPY method ({solver}) on 20 networks of 64x16", best, "`parallel`", ours_time)

    campus = pfopt.Network(section_v(10_000, 32))
    one, two = (partial(parallel, campus, Settings(max_iter=1000, threads=threads)) for threads in (1, 2))
    assert one().iterations == two().iterations == 1000
    alone, both = in_turns(one, two, rounds=40)
    yield beside("1,000 iterations of `parallel` at 10,000x1,024 on one thread", alone, "on two", both)


if __name__ == "__main__":
    publish("benchmarks.md", "methods", BESIDE, rows())
