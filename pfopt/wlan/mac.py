"""Footnote 1: P_i = r_i / (1 + sum_j r_j) on one AP, where r is a station's TXOP over its CW.

The footnote prints CW / TXOP, but airtime grows with TXOP and shrinks with CW.
"""

from __future__ import annotations

from typing import Any

import numpy as np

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


def shares_from_ratios(ratios: Any) -> Floats:
    """The airtime shares that one AP's TXOP/CW ratios give. The rest of the time is idle. A matrix has an AP a column.

    >>> shares_from_ratios([1, 2]).tolist()
    [0.25, 0.5]
    """
    array = _checked(ratios, "TXOP/CW ratios")
    return array / (1 + array.sum(axis=0))


def ratios_from_shares(shares: Any, *, busy: float = 1.0) -> Floats:
    """The TXOP/CW ratios that give ``busy`` times one AP's airtime shares. A matrix has an AP a column.

    Contention always leaves some time idle, so shares that add up to 1 need ``busy`` below 1.

    >>> ratios_from_shares([0.25, 0.75], busy=0.8).round(9).tolist()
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
