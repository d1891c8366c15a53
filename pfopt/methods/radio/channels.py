"""The channels' side of the search, compiled: what is left of each, and how far its price may move."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pfopt._util.arrays import Floats
from pfopt.methods.jit import kernel
from pfopt.methods.scalars import record_type, square

CHANNEL = record_type(
    [
        (name, "f8")
        for name in (
            "supply",
            *("left", "slope"),  # of its supply at the prices last tried, and how fast that grows with its own price
            *("price", "error"),  # the price last accepted, and what was left at it that a step should use up
            "radius",  # how far the price may go where the load does not answer to it
            "scale",  # makes its row of Newton's equations have 1 on the diagonal; 0 if its price is to stay
            "step",
        )
    ]
)


@kernel
def try_step(channel: Any, length: float, prices: Floats) -> None:
    for k in range(len(channel)):
        prices[k] = max(channel[k].price + length * channel[k].step, 0.0)


@kernel
def add_up(channel: Any, prices: Floats, loads: Floats, slopes: Floats) -> tuple[float, float]:
    """Sum over the blocks. Returns the dual function's slopes on the way to these prices, at its start and its end."""
    before, after = 0.0, 0.0
    for k in range(len(channel)):
        one, load, slope = channel[k], 0.0, 0.0
        for block in range(len(loads)):
            load, slope = load + loads[block, k], slope + slopes[block, k]
        one.left, one.slope = one.supply - load, slope
        before, after = before + one.error * (prices[k] - one.price), after + one.left * (prices[k] - one.price)
    return before, after


@kernel
def adapt_radii(channel: Any, prices: Floats, whole: bool, poorest: float) -> None:
    """After a step to these prices, widen a radius if most of the error is still there, and narrow it if overshot."""
    for k in range(len(channel)):
        one = channel[k]
        moved, kept = abs(prices[k] - one.price), one.left / one.error
        if kept < 0:
            one.radius = max(moved, one.radius / 1.5)
        else:
            one.radius = max(one.radius / (1.0 if whole else 1.3), moved * (6 if kept > 0.99 else 4 * (kept > 0.3)))
        one.radius = max(one.radius, 1e-12 * prices[k], 1e-12 * poorest / one.supply)


@kernel
def accept(channel: Any, prices: Floats) -> tuple[float, float, float]:
    """Take these prices, and set up the next step.

    Returns the largest error as a part of a supply, the root mean square of those beyond rounding, and the top price.
    """
    worst, squares, dearest = 0.0, 0.0, 0.0
    for k in range(len(channel)):
        one = channel[k]
        one.price, free = prices[k], prices[k] > 0 or one.left < 0
        noise = max(1e-15 * one.price * one.slope, 1e-13 * one.supply)
        one.error = one.left if free and abs(one.left) > noise else 0.0
        one.scale = free / np.sqrt(one.slope * (1 + 1e-13) + max(abs(one.error), 1e-13 * one.supply) / one.radius)
        worst, squares = max(worst, free * abs(one.left) / one.supply), squares + square(one.error / one.supply)
        dearest = max(dearest, one.price) if math.isfinite(one.left + one.price) else np.inf
    return worst, np.sqrt(squares / len(channel)), dearest
