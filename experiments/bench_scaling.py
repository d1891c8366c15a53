"""The forest method's shape, size, memory and start-up."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import BESIDE, beside, in_turns, publish, ratio
from scipy import sparse

import pfopt
from pfopt import wlan


def chain(users: int) -> object:
    return sparse.diags_array([1.0, 1.0], offsets=[0, 1], shape=(users, users + 1), format="csr")


def rows() -> Iterator[tuple[object, ...]]:
    tall = np.random.default_rng(0).random((50_000, 4))
    wide, tall_time = in_turns(partial(pfopt.solve, tall.T.copy()), partial(pfopt.solve, tall))
    yield beside("uniform 4x50,000", wide, "50,000x4", tall_time)

    layout = wlan.Layout.grid(100, 100)
    tenth = wlan.generate(100_000, layout).network.rates
    whole = wlan.generate(1_000_000, wlan.Layout.grid(250, 400)).network.rates
    large, small = in_turns(partial(pfopt.solve, whole), partial(pfopt.solve, tenth), rounds=9, budget=0.5)
    yield beside("1,000,000 stations on 100,000 APs", large, "a tenth of that", small)

    # The kernels allocate nothing, so NumPy's arrays are all the memory there is.
    tracemalloc.start()
    pfopt.solve(whole)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    given = whole.data.nbytes + whole.indices.nbytes + whole.indptr.nbytes
    name = f"that solve at its peak: {ratio((peak + given) / whole.nnz)} bytes a link"
    yield beside(name, peak + given, "its input", given, lambda size: f"{size / 1e6:.0f} MB")

    long, short = in_turns(partial(pfopt.solve, chain(100_000)), partial(pfopt.solve, chain(10_000)), rounds=9)
    yield beside("a chain of 100,000 equal rates", long, "one of 10,000", short)

    few = wlan.generate(10_000, wlan.Layout.grid(32, 32)).network.rates
    with tempfile.TemporaryDirectory() as folder:
        report = partial(pfopt.report, path=f"{folder}/report.html")
        for name, call, rounds in (("verify", pfopt.verify, 9), ("report", report, 1)):
            large, small = in_turns(partial(call, tenth), partial(call, few), rounds=rounds)
            yield beside(f"`{name}` on 100,000 stations", large, "on 10,000", small)

    def command(*words: str) -> None:
        subprocess.run([sys.executable, *words], check=True, capture_output=True)

    office = partial(command, "-m", "pfopt", "solve", "--example", "office")
    ours, theirs = in_turns(office, partial(command, "-c", "import cvxpy"), rounds=9)
    yield beside("`pfopt solve --example office`", ours, '`python -c "import cvxpy"`', theirs)


if __name__ == "__main__":
    publish("benchmarks.md", "scaling", BESIDE, rows())
