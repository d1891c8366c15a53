"""Arithmetic and records for kernels, which give the same bits in plain Python as in machine code.

``math`` raises where machine code gives an infinity or NaN, and NumPy's ``exp`` and ``log`` round in their own way.
Python's ``x ** 2`` calls ``pow``, where machine code multiplies. NumPy's ``sqrt`` is safe.
"""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from pfopt.methods.jit import step

_LARGEST_EXPONENT = math.log(sys.float_info.max)

# Kernels keep their indices unsigned. For a signed one, Numba tests at every access whether it counts from the end,
# which makes the forest method a third slower.
INDEX = np.uint32
NONE = 2**32 - 1

# Casts, whose results a type checker is to take for integers.
signed: Callable[[int], int] = np.intp  # type: ignore[assignment]
unsigned: Callable[[int], int] = np.uint32  # type: ignore[assignment]


@step
def exp(x: float) -> float:
    return np.float64(np.inf if x > _LARGEST_EXPONENT else math.exp(x))


@step
def log(x: float) -> float:
    return np.float64(math.log(x) if x > 0 else -np.inf if x == 0 else np.nan)


@step
def square(x: float) -> float:
    return x * x


@step
def scramble(number: int) -> int:
    """A hash of a 64-bit integer, from multiplications that wrap round."""
    mixed = (np.uint64(np.int64(number)) + np.uint64(1)) * np.uint64(0x2545F4914F6CDD1D)
    return np.int64((mixed ^ (mixed >> np.uint64(29))) * np.uint64(0x1B03738712FAD5C9))  # type: ignore[return-value]


def record_type(fields: list[tuple[str, Any]]) -> np.dtype[Any]:
    """A structured type whose fields are attributes in plain Python, as they are under Numba.

    ``numpy.record`` would do that too, but takes ten times as long for each access.
    """

    def attribute(name: str) -> property:
        return property(operator.itemgetter(name), lambda record, value: record.__setitem__(name, value))

    record = type("Record", (np.void,), {"__slots__": (), **{name: attribute(name) for name, _ in fields}})
    return np.dtype((record, np.dtype(fields, align=True)))
