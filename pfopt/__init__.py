"""Certified proportional-fair allocation of airtime among users on many channels.

Names load on first use, so that ``import pfopt`` waits for none of CVXPY, Numba and pandas.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pfopt import fading as fading
    from pfopt import homework as homework
    from pfopt import lessons as lessons
    from pfopt import limits as limits
    from pfopt import plot as plot
    from pfopt import wlan as wlan
    from pfopt.certificate import Certificate as Certificate
    from pfopt.certificate import certify as certify
    from pfopt.duality.explanation import explain as explain
    from pfopt.duality.sensitivity import Sensitivity as Sensitivity
    from pfopt.duality.sensitivity import sensitivity as sensitivity
    from pfopt.errors import InfeasibleError as InfeasibleError
    from pfopt.errors import InputError as InputError
    from pfopt.errors import NotCertifiedError as NotCertifiedError
    from pfopt.errors import PfoptError as PfoptError
    from pfopt.files.reading import read as read
    from pfopt.files.reading import read_survey as read_survey
    from pfopt.files.results import load as load
    from pfopt.files.results import save as save
    from pfopt.model import Model as Model
    from pfopt.model import individual as individual
    from pfopt.model import joint as joint
    from pfopt.model import weighted as weighted
    from pfopt.network import Network as Network
    from pfopt.routing import routes as routes
    from pfopt.solution import Solution as Solution
    from pfopt.solving import solve as solve
    from pfopt.theory.graph import multi_channel_users as multi_channel_users
    from pfopt.theory.graph import shared_channels as shared_channels
    from pfopt.theory.graph import sharing_graph as sharing_graph
    from pfopt.theory.loops import remove_loops as remove_loops
    from pfopt.theory.proof import Proof as Proof
    from pfopt.theory.proof import prove as prove
    from pfopt.theory.search import find_counterexample as find_counterexample
    from pfopt.theory.verification import TheoremReport as TheoremReport
    from pfopt.theory.verification import verify as verify
    from pfopt.validation.comparison import CrossCheck as CrossCheck
    from pfopt.validation.comparison import cross_check as cross_check
    from pfopt.validation.suite import cross_check_suite as cross_check_suite
    from pfopt.validation.sweeping import sweep as sweep
    from pfopt.views.report import report as report
    from pfopt.wlan.association import Association as Association
    from pfopt.wlan.association import associate as associate

__version__ = "0.1.0"

_NAMES = {
    "certificate": ("Certificate", "certify"),
    "duality.explanation": ("explain",),
    "duality.sensitivity": ("Sensitivity", "sensitivity"),
    "errors": ("InfeasibleError", "InputError", "NotCertifiedError", "PfoptError"),
    "files.reading": ("read", "read_survey"),
    "files.results": ("load", "save"),
    "model": ("Model", "individual", "joint", "weighted"),
    "network": ("Network",),
    "routing": ("routes",),
    "solution": ("Solution",),
    "solving": ("solve",),
    "theory.graph": ("multi_channel_users", "shared_channels", "sharing_graph"),
    "theory.loops": ("remove_loops",),
    "theory.proof": ("Proof", "prove"),
    "theory.search": ("find_counterexample",),
    "theory.verification": ("TheoremReport", "verify"),
    "validation.comparison": ("CrossCheck", "cross_check"),
    "validation.suite": ("cross_check_suite",),
    "validation.sweeping": ("sweep",),
    "views.report": ("report",),
    "wlan.association": ("Association", "associate"),
}
_HOME = {name: module for module, names in _NAMES.items() for name in names}
_MODULES = ("fading", "homework", "lessons", "limits", "plot", "wlan")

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
