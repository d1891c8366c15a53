"""The cost of reproducing section V, and of association."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from harness import (
    BESIDE,
    SURVEYS,
    beside,
    beside_failure,
    cvxpy_default,
    fastest_peer,
    in_turns,
    publish,
    section_v,
    survey,
)
from reproduce_paper import studies

import pfopt


def against(name: str, call: Callable[[], object], network: Any, what: str, **turns: Any) -> tuple[object, ...]:
    if (peer := fastest_peer(network)) is None:
        return beside_failure(name, in_turns(call, **turns)[0])
    ours, theirs = in_turns(call, partial(cvxpy_default, network, peer), **turns)
    return beside(name, ours, f"{what} ({peer})", theirs)


def rows() -> Iterator[tuple[object, ...]]:
    office, whole = section_v(64, 4), partial(studies, jobs=1)
    pfopt.solve(office)
    yield against("the whole reproduction on one core", whole, office, "one 64x16 CVXPY solve", rounds=3, budget=1)
    for file in SURVEYS:
        network = survey(file)
        yield against(
            f"`associate` on `{file}`", partial(pfopt.associate, network), network, "CVXPY on the fractional program"
        )


if __name__ == "__main__":
    publish("benchmarks.md", "wlan", BESIDE, rows())
