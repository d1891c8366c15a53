"""Each method's progress against time. Ours keep no iterates, so they run again with ever more iterations allowed."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pfopt.errors import PfoptError
from pfopt.methods.settings import Settings
from pfopt.methods.table import find_method
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem
from pfopt.solving.driver import attempt
from pfopt.validation.contestants import FIVE_LINE, compile_for_timing
from pfopt.validation.referee import Iterate, Referee, Result

# Each run is allowed this many times the iterations of the one before. All together then cost four full runs.
GROWTH = 1.5


def convergence_frame(referee: Referee, results: Mapping[str, Result], ours: Mapping[str, str]) -> Any:
    """``ours`` gives the method behind each row that is not an outside solver's."""
    import pandas as pd

    rows = []
    for name, result in results.items():
        iterates = list(result.iterates)
        if result.certificate is not None and not iterates:
            if ours.get(name, FIVE_LINE) != FIVE_LINE:
                iterates = _reruns(referee, ours[name], result.iterations)
            else:
                iterates = [referee.iterate(1, result.seconds, result.certificate, result.throughput)]
        rows += [(name, *iterate) for iterate in iterates]
    return pd.DataFrame(rows, columns=["method", *Iterate._fields])


def _allowances(iterations: int) -> Iterator[int]:
    allowed = 1
    while allowed < iterations:
        yield allowed
        allowed = math.ceil(GROWTH * allowed)


def _reruns(referee: Referee, name: str, iterations: int | None) -> list[Iterate]:
    method, spent = find_method(name), [0.0]

    def timed(problem: Problem, settings: Settings) -> Candidate:
        started = time.perf_counter()
        found = method.solve(problem, settings)
        spent[0] += time.perf_counter() - started
        return found

    compile_for_timing(name)
    iterates: dict[int, Iterate] = {}
    for allowed in (*_allowances(iterations if iterations and "max_iter" in method.options else 0), None):
        spent[0] = 0.0
        try:
            record, found = attempt(
                referee.problem, replace(method, solve=timed), replace(referee.settings, max_iter=allowed)
            )
        except PfoptError:
            continue
        if found is not None:
            # An unfinished run's own multipliers are poor. It is judged as an outside solver's iterate would be.
            certificate = found.certificate or referee.judge(found.allocation).certificate
            done = record.iterations or allowed or 1
            iterates[done] = referee.iterate(done, spent[0], certificate, found.throughput)
    in_order = sorted(iterates.values())
    # A longer run repeats the work of a shorter one. If it took less time, the shorter one was disturbed.
    seconds = np.minimum.accumulate([iterate.seconds for iterate in reversed(in_order)])[::-1]
    return [iterate._replace(seconds=float(least)) for iterate, least in zip(in_order, seconds, strict=True)]
