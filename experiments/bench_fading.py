"""The optimum of a trace against CVXPY, the online scheduler against one argmax, and their growth."""

from __future__ import annotations

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import BESIDE, beside, beside_failure, cvxpy_default, fastest_peer, in_turns, publish

from pfopt import fading


def trace(slots: int) -> np.ndarray:
    return np.log2(1 + 10 ** (fading.rayleigh(np.linspace(0, 20, 16), slots=slots, channels=25) / 10))


def peak(call: partial) -> int:
    tracemalloc.start()
    call()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def nanoseconds(seconds: float) -> str:
    return f"{seconds * 1e9:,.0f} ns"


def rows() -> Iterator[tuple[object, ...]]:
    rates = trace(10_000)
    few = rates[:100].transpose(1, 0, 2).reshape(16, -1) / 100
    optimum = partial(fading.optimum, rates)
    if peer := fastest_peer(few):
        theirs, ours = in_turns(partial(cvxpy_default, few, peer), optimum, rounds=3)
        name = f"CVXPY ({peer}) on 100 slots, for each link"
        yield beside(name, theirs / few.size, "`optimum`", ours / rates.size, nanoseconds)
    else:
        yield beside_failure("`optimum`, for each link", in_turns(optimum, rounds=3)[0] / rates.size, nanoseconds)
    ours, theirs = in_turns(partial(fading.schedule, rates), partial(rates.argmax, axis=1))
    yield beside("`schedule`", ours, "one `argmax` over the users", theirs)
    more = trace(100_000)
    for function in (fading.optimum, fading.schedule):
        calls, name = (partial(function, more), partial(function, rates)), f"`{function.__name__}` on 100,000 slots"
        long, short = in_turns(*calls, rounds=3)
        yield beside(name, long, "on 10,000", short)
        yield beside(
            f"{name}, at its peak", peak(calls[0]), "on 10,000", peak(calls[1]), lambda size: f"{size / 1e6:,.0f} MB"
        )


if __name__ == "__main__":
    publish("benchmarks.md", "fading", BESIDE, rows())
