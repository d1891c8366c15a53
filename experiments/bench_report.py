"""The time of the default report on 10,000 stations, beside that of another checkout.

    python experiments/bench_report.py OTHER_CHECKOUT [--write]

Each report is written by a new process, as at the command line, and the two checkouts take turns. A first turn is not
timed, since it fills Numba's cache. The time is that of the clock, because time limits decide how long a report takes.
It covers the call of ``pfopt.report`` with the libraries that it loads, and not the drawing of the site.
"""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import BESIDE, beside, publish

ROUNDS = 3
HERE = Path(__file__).resolve().parents[1]
ONE_REPORT = """
import time
import pfopt

site = pfopt.wlan.generate(10_000, pfopt.wlan.Layout.grid(32, 32))
started = time.perf_counter()
pfopt.report(site, "report.html")
print(time.perf_counter() - started, pfopt.__file__)
"""


def one_report(checkout: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        command = [sys.executable, "-c", ONE_REPORT]
        run = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    seconds, imported = run.stdout.strip().split(maxsplit=1)
    if Path(imported).resolve().parents[1] != checkout:
        sys.exit(f"Python imported {imported} in place of the pfopt in {checkout}.")
    print(f"    {checkout}: {float(seconds):.1f} s", file=sys.stderr)
    return float(seconds)


def rows(other: Path) -> Iterator[tuple[object, ...]]:
    turns = [(one_report(HERE), one_report(other)) for _ in range(1 + ROUNDS)][1:]
    here, there = map(statistics.median, zip(*turns, strict=True))
    yield beside("the default report on 10,000 stations and 1,024 APs", here, "that of the earlier release", there)


if __name__ == "__main__":
    folders = [word for word in sys.argv[1:] if word != "--write"]
    if len(folders) != 1 or not Path(folders[0], "pfopt").is_dir():
        sys.exit("Name the folder of a checkout of release 3804115.")
    publish("benchmarks.md", "report", BESIDE, rows(Path(folders[0]).resolve()))
