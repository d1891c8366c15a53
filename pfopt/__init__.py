"""Certified proportional-fair allocation of airtime among users on many channels.

Names load on first use, so that ``import pfopt`` waits for none of CVXPY, Numba and pandas.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pfopt import wlan as wlan
    from pfopt.certificate import Certificate as Certificate
    from pfopt.certificate import certify as certify
    from pfopt.errors import InfeasibleError as InfeasibleError
    from pfopt.errors import InputError as InputError
    from pfopt.errors import NotCertifiedError as NotCertifiedError
    from pfopt.errors import PfoptError as PfoptError
    from pfopt.model import Model as Model
    from pfopt.model import individual as individual
    from pfopt.model import joint as joint
    from pfopt.model import weighted as weighted
    from pfopt.network import Network as Network
    from pfopt.solution import Solution as Solution
    from pfopt.solving import solve as solve

__version__ = "0.1.0"

_NAMES = {
    "certificate": ("Certificate", "certify"),
    "errors": ("InfeasibleError", "InputError", "NotCertifiedError", "PfoptError"),
    "model": ("Model", "individual", "joint", "weighted"),
    "network": ("Network",),
    "solution": ("Solution",),
    "solving": ("solve",),
}
_HOME = {name: module for module, names in _NAMES.items() for name in names}
_MODULES = ("wlan",)

__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"pfopt.{name}")
    if name not in _HOME:
        raise AttributeError(f"module 'pfopt' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"pfopt.{_HOME[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, *_MODULES, "__version__"]
