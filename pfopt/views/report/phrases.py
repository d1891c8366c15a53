"""Numbers and groups of labels as they stand in a sentence."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pfopt._util.arrays import Floats, Indices
from pfopt._util.text import count, plural

# A sentence gives four digits. Values that agree to five tie, since what is left may be a solver's error.
TIE = 1e-5
MOST_NAMED = 3


def figure(value: float) -> str:
    return f"{value + 0.0:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value + 0.0:.4g}"


def ties(values: Floats, value: float) -> Indices:
    return np.flatnonzero(np.isclose(values, value, rtol=TIE, atol=0))


def all_tie(values: Floats) -> bool:
    return len(ties(values, values[0])) == len(values)


def joined(words: Sequence[str]) -> str:
    """``a``, ``a and b``, ``a, b and c``."""
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def group(which: Indices, total: int, noun: str, name: Callable[[int], str]) -> str:
    """``user "ann"``, ``all 5 users``, or ``4 users: "ann", "bo", "cy" and 1 more``."""
    if len(which) == 1:
        return f"{noun} {name(int(which[0]))}"
    if len(which) == total:
        return f"both {plural(noun)}" if total == 2 else f"all {count(total, noun)}"
    names = [name(at) for at in which[:MOST_NAMED].tolist()]
    more = [f"{len(which) - MOST_NAMED:,} more"] * (len(which) > MOST_NAMED)
    return f"{count(len(which), noun)}: {joined(names + more)}"
