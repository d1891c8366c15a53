"""Reading a long CSV of 4 million links, against ``pyarrow.csv.read_csv``."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import BESIDE, beside, in_turns, publish
from pyarrow import csv

import pfopt

# Linux's own count of the peak: room that is never written takes no memory. A tiny file loads the libraries first.
PEAK = """
import re, sys, pfopt
def kilobytes(field): return int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
pfopt.read(sys.argv[1])
before = kilobytes("VmRSS")
pfopt.read(sys.argv[2])
print(kilobytes("VmHWM") - before)
"""


def long_csv(folder: str, links: int, named: bool) -> Path:
    """Four links a station and ten stations an AP, in the stations' order."""
    rng = np.random.default_rng(0)
    stations, aps = links // 4, links // 40
    ap = (rng.integers(aps, size=(stations, 1)) + np.cumsum(rng.integers(1, 20, (stations, 4)), axis=1)) % aps
    frame = pd.DataFrame(
        {"station": np.arange(links) // 4, "ap": ap.ravel(), "rate": rng.uniform(1, 54, links).round(3)}
    )
    if named:
        frame = frame.assign(station="sta" + frame.station.astype(str), ap="ap" + frame.ap.astype(str))
    path = Path(folder, f"{links}-{named}.csv")
    frame.to_csv(path, index=False)
    return path


def rows(folder: str) -> Iterator[tuple[object, ...]]:
    for named in (False, True):
        large = long_csv(folder, 4_000_000, named)
        assert len(pfopt.read(large).links.rate) == 4_000_000
        ours, theirs = in_turns(partial(pfopt.read, large), partial(csv.read_csv, large), rounds=9)
        yield beside(f"`pfopt.read`, labels such as `{'sta7' if named else 7}`", ours, "`pyarrow.csv.read_csv`", theirs)
    tiny, small = long_csv(folder, 40_000, True), long_csv(folder, 400_000, True)
    ten, one = in_turns(partial(pfopt.read, large), partial(pfopt.read, small), rounds=9, budget=0.5)
    yield beside("4,000,000 rows", ten, "400,000 rows", one)
    ten, one = (int(subprocess.check_output([sys.executable, "-c", PEAK, tiny, path])) for path in (large, small))
    yield beside("4,000,000 rows at the peak", ten, "400,000 rows", one, lambda size: f"{size / 1000:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        publish("benchmarks.md", "reading", BESIDE, rows(scratch))
