"""Footnote 1: P_i = r_i / (1 + sum_j r_j) on one AP, where r is a station's TXOP over its CW.

The footnote prints CW / TXOP, but airtime grows with TXOP and shrinks with CW.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pfopt._util.arrays import Floats
from pfopt._util.checks import check_positive
from pfopt.errors import InputError


def _checked(values: Any, what: str) -> Floats:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim not in (1, 2) or not (np.isfinite(array) & (array >= 0)).all():
        raise InputError(f"The {what} cannot be used. Give one finite number of 0 or more for each station.")
    return array


def shares_from_ratios(ratios: ArrayLike | list[Any]) -> Floats:
    r"""Return the airtime shares that the stations of one AP get from their contention parameters.

    Let :math:`r_i` be a station's transmission opportunity (TXOP) over its contention window (CW). By the paper's
    footnote 1, its share is :math:`r_i / (1 + \sum_j r_j)`. The rest of the time is idle.

    Parameters
    ----------
    ratios : array_like
        Each station's TXOP/CW ratio. A matrix has a row for each station and a column for each AP.

    Returns
    -------
    numpy.ndarray
        The shares, in the shape of ``ratios``.

    Raises
    ------
    InputError
        If ``ratios`` is not a vector or a matrix of finite numbers, 0 or more.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.wlan.shares_from_ratios([1, 2]).tolist()
    [0.25, 0.5]
    """
    array = _checked(ratios, "TXOP/CW ratios")
    return array / (1 + array.sum(axis=0))


def ratios_from_shares(shares: ArrayLike | list[Any], *, busy: float = 1.0) -> Floats:
    """Return the TXOP/CW ratios that give the stations of one AP their airtime shares.

    This is the inverse of :func:`shares_from_ratios`. Contention always leaves some time idle, so shares that add up
    to 1 can be reached only after scaling by a ``busy`` below 1.

    Parameters
    ----------
    shares : array_like
        Each station's share. A matrix has a row for each station and a column for each AP.
    busy : float, default 1
        The factor by which every share is scaled first.

    Returns
    -------
    numpy.ndarray
        The ratios, in the shape of ``shares``.

    Raises
    ------
    InputError
        If a share is negative or not finite, ``busy`` is not positive, or an AP's scaled shares add up to 1 or more.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.wlan.ratios_from_shares([0.25, 0.75], busy=0.8).round(9).tolist()
    [1.0, 3.0]
    """
    check_positive("busy", busy)
    array = busy * _checked(shares, "airtime shares")
    idle = 1 - array.sum(axis=0)
    if np.min(idle) <= 1e-9:
        raise InputError(
            f"The shares take {1 - np.min(idle):.6g} of an AP's time, which no finite ratios reach. "
            "Leave time for contention, with busy=0.9 for example."
        )
    return array / idle
