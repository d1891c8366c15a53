"""The classic online scheduler, which puts a moving average in place of each user's final throughput."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pfopt._util.arrays import Floats, Indices, frozen
from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.fading.trace import IDLE, Trace, as_trace
from pfopt.methods.jit import kernel, step
from pfopt.methods.scalars import log
from pfopt.typing import Numbers


@dataclass(frozen=True, eq=False)
class Schedule:
    """The decisions of the online scheduler. :func:`schedule` returns it.

    Attributes
    ----------
    grants : numpy.ndarray of int
        The index of the user who got each slot, or -1 if it stayed idle. It is slots x channels if the rates had an
        axis for the channels.
    throughput : numpy.ndarray
        Each user's mean throughput over the slots.

    Examples
    --------
    >>> import pfopt
    >>> online = pfopt.fading.schedule([[1, 2], [4, 3]])
    >>> online.grants.tolist(), online.throughput.tolist()
    ([1, 0], [2.0, 1.0])
    """

    grants: Indices
    throughput: Floats


def schedule(
    rates: ArrayLike | list[Any], *, window: float = 100, weights: Numbers | None = None, alpha: float = 1.0
) -> Schedule:
    r"""Run the classic online proportional-fair scheduler on a trace of rates.

    Each channel of each slot goes to the user with the highest :math:`c_i b_{ik} / \bar T_i^{\,\alpha}`, where
    :math:`\bar T_i` is an exponential moving average of its throughput. The averages start at 0. Unless alpha is 0,
    users whose average is 0 come first. Under max-min the lowest average wins, and then the highest rate. A tie goes
    to the lowest index. A channel on which every rate is 0 stays idle.

    Parameters
    ----------
    rates : array_like
        The trace of rates: slots x users, or slots x users x channels. A DataFrame's columns are the users' labels.
    window : float, default 100
        The averaging window in slots, 1 or more. After each slot, an average moves ``1 / window`` of the way to what
        its user got.
    weights : Numbers, optional
        Each user's weight. By default all are 1.
    alpha : float, default 1
        The degree of fairness: 0 for the most throughput, 1 for PF, and infinity for max-min.

    Returns
    -------
    Schedule
        The grants, and the mean throughputs that they give.

    Raises
    ------
    InputError
        If the trace, ``window``, a weight or ``alpha`` is bad.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.fading.schedule([[1, 2], [1, 3], [4, 1]], window=2).grants.tolist()
    [1, 0, 0]
    """
    trace = as_trace(rates, weights, alpha)
    grants, throughput = grants_of(trace, window)
    return Schedule(frozen(grants[:, 0] if trace.flat else grants), frozen(throughput))


def check_window(window: Any) -> None:
    if isinstance(window, bool) or not isinstance(window, Real) or not float(window) >= 1:
        raise InputError(f"window is {quote(window)}. Give a number of slots, 1 or more.")


def grants_of(trace: Trace, window: float) -> tuple[Indices, Floats]:
    check_window(window)
    slots, users, channels = trace.rates.shape
    grants, (recent, total), best = np.empty((slots, channels), np.intp), np.zeros((2, users)), np.empty((2, channels))
    rates = frozen(trace.rates.view())
    _run(rates, trace.people.weights, trace.alpha, 1 - 1 / window, recent, total, best[0], best[1], grants)
    return grants, total / slots


def round_robin(trace: Trace) -> Indices:
    """Whole slots in turn, passing over a user who has no rate."""
    present = trace._replace(rates=(trace.rates > 0).astype(np.float64), alpha=math.inf)
    return grants_of(present, max(trace.rates.shape[1], 2))[0]


def maximum_rate(trace: Trace) -> Indices:
    return np.where(trace.rates.any(axis=1), trace.rates.argmax(axis=1), IDLE)


@step
def _claim(weight: float, recent: float, alpha: float) -> tuple[float, float, bool]:
    """A user's rank, which counts first; the factor on its rates; and whether that is a logarithm."""
    if alpha == math.inf:
        return -recent, 1.0, False
    if alpha == 0:
        return 0.0, weight, False
    if weight / recent == math.inf:
        return 1.0, weight, False
    if alpha == 1:
        return 0.0, weight / recent, False
    return 0.0, log(weight) - alpha * log(recent), True


@kernel
def _run(
    rates: Floats,
    weights: Floats,
    alpha: float,
    decay: float,
    recent: Floats,
    total: Floats,
    best_rank: Floats,
    best_bid: Floats,
    grants: Indices,
) -> None:
    """``recent`` is the window times the average, which ranks the users alike and allows an endless window."""
    slots, users, channels = rates.shape
    for slot in range(slots):
        for k in range(channels):
            grants[slot, k], best_rank[k] = IDLE, -math.inf
        for i in range(users):
            rank, factor, in_logarithms = _claim(weights[i], recent[i], alpha)
            recent[i] *= decay
            for k in range(channels):
                rate = rates[slot, i, k]
                bid = factor + log(rate) if in_logarithms else factor * rate
                if rate > 0 and (rank > best_rank[k] or (rank == best_rank[k] and bid > best_bid[k])):
                    grants[slot, k], best_rank[k], best_bid[k] = i, rank, bid
        for k in range(channels):
            winner = grants[slot, k]
            if winner != IDLE:
                recent[winner] += rates[slot, winner, k]
                total[winner] += rates[slot, winner, k]
