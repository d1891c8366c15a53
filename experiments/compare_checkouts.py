"""pfopt's own time on each row of the forest, models and radio benchmarks, beside that of another checkout.

    python experiments/compare_checkouts.py OTHER_CHECKOUT [WORD ...]

Words choose the rows whose names have one of them. Each checkout runs in a process of its own, and the two take turns.
A turn gives the least CPU time of a call, which other work on the machine disturbs least. The table has the medians of
those times, and of their ratios turn by turn.
"""

from __future__ import annotations

import logging
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

ROUNDS, SECONDS_A_TURN = 15, 0.03
HERE = Path(__file__).resolve().parents[1]


def calls() -> Iterator[tuple[str, Callable[[], object]]]:
    import bench_forest
    import bench_models
    import bench_radio

    import pfopt

    for name, rates in bench_forest.instances().items():
        yield f"forest: {name}", lambda rates=rates: pfopt.solve(rates)
    for instance, name, rates, options in bench_models.models():
        yield f"models: {instance}, {name}", lambda rates=rates, options=options: pfopt.joint(rates, **options).solve()
    for name, network in (bench_radio.instances() | bench_radio.growing()).items():
        yield f"radio: {name}", lambda network=network: bench_radio.solve(network)


def serve() -> None:
    """Print the names of the rows. Then time each row that is named on the standard input."""
    from harness import compiled

    logging.disable()
    with compiled():
        rows = dict(calls())
        print(*rows, sep="\t", flush=True)
        for line in sys.stdin:
            times: list[float] = []
            # The first call of a turn finds the caches cold.
            while len(times) < 2 or sum(times) < SECONDS_A_TURN:
                started = time.process_time()
                rows[line.strip()]()
                times.append(time.process_time() - started)
            print(min(times), flush=True)


def start(checkout: Path) -> subprocess.Popen[str]:
    # Idle BLAS threads spin, which would count as CPU time.
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--serve"]
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def answer(process: subprocess.Popen[str], question: str | None = None) -> str:
    if question:
        print(question, file=process.stdin, flush=True)
    return process.stdout.readline().strip() or sys.exit("A checkout has stopped.")


def rows(other: Path, words: list[str]) -> Iterator[tuple[str, ...]]:
    from harness import duration

    with start(HERE) as ours, start(other) as theirs:
        names, _ = answer(ours).split("\t"), answer(theirs)
        for name in names:
            if not words or any(word in name for word in words):
                turns = [(float(answer(ours, name)), float(answer(theirs, name))) for _ in range(ROUNDS)]
                here, there = map(statistics.median, zip(*turns, strict=True))
                yield (
                    name,
                    duration(here),
                    duration(there),
                    f"{statistics.median(mine / its for mine, its in turns):.2f}",
                )


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    elif len(sys.argv) < 2 or not Path(sys.argv[1], "pfopt").is_dir():
        sys.exit("Name the folder of another checkout of pfopt.")
    else:
        print("| row | this checkout | the other | ratio |\n|---|---|---|---|")
        for row in rows(Path(sys.argv[1]).resolve(), sys.argv[2:]):
            print(f"| {' | '.join(row)} |", flush=True)
