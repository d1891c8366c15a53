"""The channels' side of the search: the excess supply of each, and the trust region of its price."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pfopt._util.arrays import Floats
from pfopt.methods.jit import kernel
from pfopt.methods.scalars import record_type, square

CHANNEL = record_type(
    [
        ("supply", "f8"),
        ("excess", "f8"),  # the supply less the load, at the prices last tried
        ("slope", "f8"),  # how fast that grows with the channel's own price
        ("price", "f8"),  # the price last accepted
        ("gradient", "f8"),  # of the dual function there: the excess, or 0 if no step is to remove it
        ("radius", "f8"),  # how far the price may go where the load does not answer to it
        ("scale", "f8"),  # makes its row of Newton's equations have 1 on the diagonal; 0 if its price is to stay
        ("step", "f8"),
    ]
)

# A radius shrinks by these factors after a step that overshot, and after one that the line search shortened.
SHRINK_IF_OVERSHOT, SHRINK_IF_SHORTENED = 1.5, 1.3
# If a step left more than these parts of the gradient, the radius grows to these multiples of the price's move.
NEARLY_ALL_LEFT, MUCH_LEFT = 0.99, 0.3
GROWTH_IF_NEARLY_ALL_LEFT, GROWTH_IF_MUCH_LEFT = 6, 4
# A radius below this part of a price would be lost in rounding.
LEAST_RADIUS = 1e-12
# The relative rounding errors of a price and of a sum of loads. An excess that they can explain counts as 0.
PRICE_ROUNDING, LOAD_ROUNDING = 1e-15, 1e-13
# The diagonal is raised by this part, so that rounding leaves the equations positive definite.
REGULARISATION = 1e-13


@kernel
def try_step(channel: Any, length: float, prices: Floats) -> None:
    for k in range(len(channel)):
        prices[k] = max(channel[k].price + length * channel[k].step, 0.0)


@kernel
def sum_blocks(channel: Any, prices: Floats, loads: Floats, slopes: Floats) -> tuple[float, float]:
    """Set each excess and slope. Returns the dual function's slopes at the start and end of the way to these prices."""
    before, after = 0.0, 0.0
    for k in range(len(channel)):
        one, load, slope = channel[k], 0.0, 0.0
        for block in range(len(loads)):
            load, slope = load + loads[block, k], slope + slopes[block, k]
        one.excess, one.slope, moved = one.supply - load, slope, prices[k] - one.price
        before, after = before + one.gradient * moved, after + one.excess * moved
    return before, after


@kernel
def adapt_radii(channel: Any, prices: Floats, was_full_step: bool, least_money: float) -> None:
    """After a step to these prices, widen a radius if most of the gradient is left, and narrow it if overshot."""
    for k in range(len(channel)):
        one = channel[k]
        moved, left = abs(prices[k] - one.price), one.excess / one.gradient
        if left < 0:
            one.radius = max(moved, one.radius / SHRINK_IF_OVERSHOT)
        else:
            growth = GROWTH_IF_NEARLY_ALL_LEFT if left > NEARLY_ALL_LEFT else GROWTH_IF_MUCH_LEFT * (left > MUCH_LEFT)
            one.radius = max(one.radius / (1.0 if was_full_step else SHRINK_IF_SHORTENED), moved * growth)
        one.radius = max(one.radius, LEAST_RADIUS * prices[k], LEAST_RADIUS * least_money / one.supply)


@kernel
def accept(channel: Any, prices: Floats) -> tuple[float, float, float]:
    """Take these prices, and set up the next step.

    Returns the largest error as a part of a supply, the root mean square of those beyond rounding, and the top price.
    """
    worst, squares, top_price = 0.0, 0.0, 0.0
    for k in range(len(channel)):
        one = channel[k]
        one.price, free = prices[k], prices[k] > 0 or one.excess < 0
        noise = max(PRICE_ROUNDING * one.price * one.slope, LOAD_ROUNDING * one.supply)
        one.gradient = one.excess if free and abs(one.excess) > noise else 0.0
        damping = max(abs(one.gradient), LOAD_ROUNDING * one.supply) / one.radius
        one.scale = free / np.sqrt(one.slope * (1 + REGULARISATION) + damping)
        worst, squares = max(worst, free * abs(one.excess) / one.supply), squares + square(one.gradient / one.supply)
        top_price = max(top_price, one.price) if math.isfinite(one.excess + one.price) else np.inf
    return worst, np.sqrt(squares / len(channel)), top_price
