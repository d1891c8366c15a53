"""Certified proportional-fair allocation of airtime among users on many channels.

Names load on first use, so that ``import pfopt`` waits for none of CVXPY, Numba and pandas.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pfopt import fading as fading
    from pfopt import homework as homework
    from pfopt import lessons as lessons
    from pfopt import limits as limits
    from pfopt import plot as plot
    from pfopt import typing as typing
    from pfopt import wlan as wlan
    from pfopt.certificate import Certificate as Certificate
    from pfopt.certificate import certify as certify
    from pfopt.duality.explanation import Explanation as Explanation
    from pfopt.duality.explanation import explain as explain
    from pfopt.duality.routed import RoutedExplanation as RoutedExplanation
    from pfopt.duality.sensitivity import Derivative as Derivative
    from pfopt.duality.sensitivity import Gradient as Gradient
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
    from pfopt.network import Links as Links
    from pfopt.network import Network as Network
    from pfopt.problem.candidate import Path as Path
    from pfopt.problem.criterion import Criterion as Criterion
    from pfopt.problem.standard_form import StandardForm as StandardForm
    from pfopt.routing import routes as routes
    from pfopt.solution import Attempt as Attempt
    from pfopt.solution import Solution as Solution
    from pfopt.solution.levels import Level as Level
    from pfopt.solving import solve as solve
    from pfopt.theory.claims import Claim as Claim
    from pfopt.theory.graph import multi_channel_users as multi_channel_users
    from pfopt.theory.graph import shared_channels as shared_channels
    from pfopt.theory.graph import sharing_graph as sharing_graph
    from pfopt.theory.loops import remove_loops as remove_loops
    from pfopt.theory.proof import Proof as Proof
    from pfopt.theory.proof import prove as prove
    from pfopt.theory.search import Counterexample as Counterexample
    from pfopt.theory.search import find_counterexample as find_counterexample
    from pfopt.theory.verification import TheoremReport as TheoremReport
    from pfopt.theory.verification import verify as verify
    from pfopt.validation.comparison import CrossCheck as CrossCheck
    from pfopt.validation.comparison import Row as Row
    from pfopt.validation.comparison import cross_check as cross_check
    from pfopt.validation.faults import Fault as Fault
    from pfopt.validation.suite import Suite as Suite
    from pfopt.validation.suite import cross_check_suite as cross_check_suite
    from pfopt.validation.sweeping import sweep as sweep
    from pfopt.views.report import report as report
    from pfopt.wlan.association import Association as Association
    from pfopt.wlan.association import associate as associate

__version__ = "0.2.0"

_NAMES = {
    "certificate": ("Certificate", "certify"),
    "duality.explanation": ("Explanation", "explain"),
    "duality.routed": ("RoutedExplanation",),
    "duality.sensitivity": ("Derivative", "Gradient", "Sensitivity", "sensitivity"),
    "errors": ("InfeasibleError", "InputError", "NotCertifiedError", "PfoptError"),
    "files.reading": ("read", "read_survey"),
    "files.results": ("load", "save"),
    "model": ("Model", "individual", "joint", "weighted"),
    "network": ("Links", "Network"),
    "problem.candidate": ("Path",),
    "problem.criterion": ("Criterion",),
    "problem.standard_form": ("StandardForm",),
    "routing": ("routes",),
    "solution": ("Attempt", "Solution"),
    "solution.levels": ("Level",),
    "solving": ("solve",),
    "theory.claims": ("Claim",),
    "theory.graph": ("multi_channel_users", "shared_channels", "sharing_graph"),
    "theory.loops": ("remove_loops",),
    "theory.proof": ("Proof", "prove"),
    "theory.search": ("Counterexample", "find_counterexample"),
    "theory.verification": ("TheoremReport", "verify"),
    "validation.comparison": ("CrossCheck", "Row", "cross_check"),
    "validation.faults": ("Fault",),
    "validation.suite": ("Suite", "cross_check_suite"),
    "validation.sweeping": ("sweep",),
    "views.report": ("report",),
    "wlan.association": ("Association", "associate"),
}
_HOME = {name: module for module, names in _NAMES.items() for name in names}
_MODULES = ("fading", "homework", "lessons", "limits", "plot", "typing", "wlan")

# A type checker that saw these would accept any name, even a misspelt one. It reads the imports above, and
# tests/test_types.py holds them equal to the tables.
if not TYPE_CHECKING:
    # "from pfopt import *" must not hide pathlib's Path.
    __all__ = sorted(_HOME.keys() - {"Path"})

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return importlib.import_module(f"pfopt.{name}")
        if name not in _HOME:
            raise AttributeError(f"module 'pfopt' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(f"pfopt.{_HOME[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*_HOME, *_MODULES, "__version__"]
