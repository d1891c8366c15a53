"""What an outside solver hands in: airtime, with or without prices."""

from __future__ import annotations

import math
from collections.abc import Sized
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats
from pfopt._util.text import count
from pfopt.errors import InputError
from pfopt.network import Network, one_each
from pfopt.problem.allocation import Allocation, as_allocation, on_links
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Multipliers
from pfopt.problem.problem import Problem


class Answer(NamedTuple):
    allocation: Allocation
    multipliers: Multipliers | None


def read_answer(problem: Problem, given: Any, from_model: bool, tol: float) -> Answer:
    """``from_model`` says that the solver took the model, and so may have worked in the standard form."""
    airtime, prices = given if _is_pair(problem.network, given, from_model) else (given, None)
    allocation = _allocation(problem.network, airtime)
    return Answer(allocation, None if prices is None else _multipliers(problem, allocation, prices, tol))


def _is_flat(values: Any) -> bool:
    if isinstance(values, list | tuple):
        return bool(values) and isinstance(values[0], Number)
    return isinstance(values, np.ndarray) and values.ndim == 1


def _is_pair(network: Network, given: Any, from_model: bool) -> bool:
    """A tuple of two may also be the rows of two users."""
    if not isinstance(given, tuple) or len(given) != 2:
        return False
    first, second = given
    if isinstance(first, Number):
        return False
    as_rows = network.shape[0] == 2 and all(
        (_is_flat(row) or getattr(row, "ndim", 0) == 1) and len(row) == network.shape[1] for row in (first, second)
    )
    return not as_rows or (from_model and len(first) == len(network.links.rate))


def _allocation(network: Network, airtime: Any) -> Allocation:
    if not _is_flat(airtime):
        return as_allocation(network, airtime)
    links = len(network.links.rate)
    if len(airtime) != links or np.iscomplexobj(airtime):
        raise InputError(f"Got {count(len(airtime), 'share')} for {count(links, 'link')}. Give one real number each.")
    allocation = on_links(network, np.arange(links), np.array(airtime, dtype=np.float64))
    return allocation.select(allocation.share != 0)


def _multipliers(problem: Problem, allocation: Allocation, prices: Any, tol: float) -> Multipliers:
    """From a price for each channel, or a multiplier for each row of the standard form."""
    if problem.criterion.constraints:
        raise InputError("Prices cannot be checked beside CVXPY constraints. Return the airtime alone.")
    network, others = problem.network, problem.rows[1:]
    ends = np.cumsum([network.shape[1], *(len(rows.stated) for rows in others)])
    if _is_flat(prices) and len(prices) == ends[-1]:
        first, *rest = np.split(np.array(prices, dtype=np.float64), ends[:-1])
        stated = {SUPPLY: first}
        for rows, values in zip(others, rest, strict=True):
            stated[rows.name] = np.zeros(len(rows.bound))
            stated[rows.name][rows.stated] = values
        return _without_noise(problem, allocation, stated, tol)
    # Beside other rows' multipliers the prices need not be unique, so ours cannot stand in for the solver's.
    if ends[-1] > ends[0] and (problem.coupling or problem.alpha == math.inf):
        got = count(len(prices), "price") if isinstance(prices, Sized) else "one price"
        raise InputError(f"Got {got}. Give one for each of the {ends[-1]} rows of standard_form(), or none.")
    return {SUPPLY: one_each(network, prices, "price", kind="channel")}


@np.errstate(all="ignore")
def _without_noise(problem: Problem, allocation: Allocation, stated: dict[str, Floats], tol: float) -> Multipliers:
    """A multiplier just below 0 is rounding, if it is worth at most ``tol`` of what all the rows are."""
    worth = {
        rows.name: np.where(stated[rows.name] == 0, 0.0, stated[rows.name] * rows.size(allocation))
        for rows in problem.rows
    }
    noise = tol * sum(np.maximum(each, 0.0).sum() for each in worth.values())
    return {name: np.where((y < 0) & (-worth[name] <= noise), 0.0, y) for name, y in stated.items()}
