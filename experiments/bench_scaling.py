"""The forest method's shape, size, memory and start-up."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import duration, in_turns, publish, verdict
from scipy import sparse

import pfopt
from pfopt import wlan


def chain(users: int) -> object:
    return sparse.diags_array([1.0, 1.0], offsets=[0, 1], shape=(users, users + 1), format="csr")


def rows() -> Iterator[tuple[object, ...]]:
    tall = np.random.default_rng(0).random((50_000, 4))
    wide, tall_time = in_turns(partial(pfopt.solve, tall.T.copy()), partial(pfopt.solve, tall))
    yield "uniform 4x50,000 over 50,000x4", duration(wide), duration(tall_time), *verdict(wide / tall_time, at_most=3)

    layout = wlan.Layout.grid(100, 100)
    tenth = wlan.generate(100_000, layout).network.rates
    whole = wlan.generate(1_000_000, wlan.Layout.grid(250, 400)).network.rates
    large, small = in_turns(partial(pfopt.solve, whole), partial(pfopt.solve, tenth), rounds=9, budget=0.5)
    name = "1,000,000 stations on 100,000 APs over a tenth of that"
    yield name, duration(large), duration(small), *verdict(large / small, at_most=15)

    # The kernels allocate nothing, so NumPy's arrays are all the memory there is.
    tracemalloc.start()
    pfopt.solve(whole)
    peak = tracemalloc.get_traced_memory()[1] + whole.data.nbytes + whole.indices.nbytes + whole.indptr.nbytes
    tracemalloc.stop()
    name = "its peak bytes, input included, over its links"
    yield name, f"{peak / 1e6:.0f} MB", f"{whole.nnz:,}", *verdict(peak / whole.nnz, at_most=150)

    # Stations are drawn independently, so new rows for the first 1% are a move to anywhere on the campus.
    moved = sparse.vstack([wlan.generate(1000, layout, seed=1).network.rates, tenth[1000:]], format="csr")
    changed = np.abs(pfopt.solve(moved).prices / pfopt.solve(tenth).prices - 1) > 1e-9
    yield (
        "prices that change when 1% of 100,000 stations move",
        f"{changed.sum():,}",
        f"{len(changed):,}",
        f"{changed.mean():.2f}",
        "none",
    )

    long, short = in_turns(partial(pfopt.solve, chain(100_000)), partial(pfopt.solve, chain(10_000)), rounds=9)
    name = "a chain of 100,000 equal rates over one of 10,000"
    yield name, duration(long), duration(short), *verdict(long / short, at_most=20)

    few = wlan.generate(10_000, wlan.Layout.grid(32, 32)).network.rates
    with tempfile.TemporaryDirectory() as folder:
        for name, call in (("verify", pfopt.verify), ("report", partial(pfopt.report, path=f"{folder}/report.html"))):
            large, small = in_turns(partial(call, tenth), partial(call, few), rounds=3)
            measure = f"`{name}` on 100,000 stations over 10,000"
            yield measure, duration(large), duration(small), *verdict(large / small, at_most=15)

    def command(*words: str) -> None:
        subprocess.run([sys.executable, *words], check=True, capture_output=True)

    office = partial(command, "-m", "pfopt", "solve", "--example", "office")
    ours, theirs = in_turns(office, partial(command, "-c", "import cvxpy"), rounds=9)
    name = '`pfopt solve --example office` over `python -c "import cvxpy"`'
    yield name, duration(ours), duration(theirs), *verdict(ours / theirs, at_most=1.5)


if __name__ == "__main__":
    publish("benchmarks.md", "scaling", ("measure", "first", "second", "ratio", "target"), rows())
