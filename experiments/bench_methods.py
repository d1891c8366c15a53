"""The CVXPY builders against the five-line model, and the paper's own algorithms."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from harness import duration, in_turns, publish, section_v, survey, verdict

import pfopt
from pfopt.algorithms.parallel import parallel
from pfopt.algorithms.two_channel import two_channel
from pfopt.algorithms.two_user import two_user
from pfopt.options import Settings
from pfopt.validation.five_line import five_line

SOLVERS = ("clarabel", "ecos", "scs")


def compared(
    name: str, first: Callable[[], Any], second: Callable[[], Any], rounds: int, **target: float
) -> tuple[object, ...]:
    a, b = in_turns(first, second, rounds=rounds)
    return name, duration(a), duration(b), *verdict(a / b, **target)


def rows() -> Iterator[tuple[object, ...]]:
    dense = section_v(1024, 16).toarray()
    for solver in SOLVERS:
        naive, ours = (
            partial(five_line, pfopt.Network(dense), solver.upper()),
            partial(pfopt.solve, dense, method=solver),
        )
        ours()
        yield compared(f"five-line model over `solve`, 1,024x256, {solver}", naive, ours, 1, at_least=10)

    rng = np.random.default_rng(0)
    numbers = rng.random(1_000_000)
    for name, algorithm, shape in (("two-user", two_user, (2, -1)), ("two-channel", two_channel, (-1, 2))):
        run = partial(algorithm, pfopt.Network(numbers.reshape(shape)), Settings())
        yield compared(
            f"`{name}` over `numpy.argsort`, a million links", run, partial(np.argsort, numbers), 7, at_most=5
        )

    offices = [section_v(64, 4, seed) for seed in range(20)]

    def solve_all(method: str) -> None:
        for rates in offices:
            with contextlib.suppress(pfopt.NotCertifiedError):
                pfopt.solve(rates, method=method)

    solve_all("parallel")
    ours_time, *others = in_turns(*(partial(solve_all, method) for method in ("parallel", *SOLVERS)))
    best, solver = min(zip(others, SOLVERS, strict=True))
    name = f"fastest CVXPY method ({solver}) over `parallel`, 20 networks of 64x16"
    yield name, duration(best), duration(ours_time), *verdict(best / ours_time, at_least=1)

    campus = pfopt.Network(section_v(10_000, 32))
    one, two = (partial(parallel, campus, Settings(max_iter=1000, threads=threads)) for threads in (1, 2))
    assert one().iterations == two().iterations == 1000
    name = "`parallel` on one thread over two, 1,000 iterations at 10,000x1,024"
    times = np.array([in_turns(one, two, rounds=1) for _ in range(40)])
    (a, b), (c, d) = times.min(axis=0), np.median(times, axis=0)
    yield f"{name}: fastest of 40", duration(a), duration(b), *verdict(a / b, at_least=1.5)
    yield "the same: median of 40", duration(c), duration(d), *verdict(c / d, at_least=1.5)

    uci = pfopt.solve(survey("uci-wireless.txt"), method="parallel").attempts[0]
    yield f"`parallel` certifies the UCI survey in {uci.iterations} iterations", duration(uci.seconds), "", "", ""


if __name__ == "__main__":
    publish("benchmarks.md", "methods", ("measure", "first", "second", "ratio", "target"), rows())
