"""Checks of single arguments."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any

from pfopt._util.text import quote
from pfopt.errors import InputError


def check_positive(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, float | Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {quote(value)}. Give a positive, finite number.")


def check_finite(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} is {quote(value)}. Give a finite number.")


def check_whole(name: str, value: Any, least: int = 1, most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {quote(value)}. Give a whole number, {least} or more.")
    if int(value) > most:
        raise InputError(f"{name} is {quote(value)}, which is more than pfopt can run. Give at most {most:,}.")
