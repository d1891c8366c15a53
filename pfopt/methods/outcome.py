"""What an algorithm hands back, and the loop that drives the iterative ones."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from pfopt._util.arrays import Floats, Indices
from pfopt.problem.candidate import Path


class Outcome(NamedTuple):
    """Shares on links, not yet certified, and the algorithm's own word on them.

    Outside plain PF the certificate needs a witness: the prices, with their heights under max-min, and named duals.
    """

    link: Indices
    share: Floats
    status: str = "optimal"
    iterations: int | None = None
    path: Path | None = None
    prices: Floats | None = None
    heights: Floats | None = None
    duals: Mapping[str, Floats] = MappingProxyType({})


def drive(advance: Callable[[], str | None], time_limit: float | None) -> str:
    """Call ``advance`` until it gives a status.

    Compiled code sees neither the clock nor Ctrl-C, so each call does only some milliseconds of work.
    """
    deadline = None if time_limit is None else time.perf_counter() + time_limit
    while (status := advance()) is None:
        if deadline is not None and time.perf_counter() > deadline:
            return "time limit"
    return status
