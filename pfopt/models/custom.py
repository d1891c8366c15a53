"""The caller's own constraints: checked, scaled, priced, and made linear for the certificate."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality

from pfopt.arrays import frozen
from pfopt.errors import InputError
from pfopt.lagrangian import Tangents
from pfopt.models.program import Program
from pfopt.text import quote

BUILT_IN = ("floor", "cap", "one_radio")


class Custom(NamedTuple):
    """A named constraint, divided by ``unit`` so that its sides are near 1. A cone is left as it came."""

    name: str
    constraint: Any
    unit: Any

    @property
    def is_comparison(self) -> bool:
        return isinstance(self.constraint, Equality | Inequality)

    def dual(self, utility_unit: float, noise: float) -> Any:
        """The multiplier in the caller's units: exactly 0 where it is noise on a slack row."""
        scaled = self.constraint.dual_value
        if isinstance(scaled, list):
            return tuple(frozen(np.array(part) * utility_unit) for part in scaled)
        if self.is_comparison:
            scaled = np.reshape(scaled, self.constraint.shape)
            slack = np.abs(self.constraint.expr.value)
            scaled = np.where(np.abs(scaled) < np.minimum(noise, slack), 0.0, scaled)
        value = np.asarray(scaled * utility_unit / self.unit)
        return float(value) if value.ndim == 0 else frozen(value)


def prepare(program: Program, constraints: Any) -> list[Custom]:
    """Check and scale ``{name: constraint}``."""
    if not isinstance(constraints, Mapping):
        raise InputError('The constraints need names. Give a dict, such as {"guests": model.throughput[0] <= 5}.')
    for name, constraint in constraints.items():
        _check(program, name, constraint)
    return [_scaled(program, name, constraint) for name, constraint in constraints.items()]


def _check(program: Program, name: Any, constraint: Any) -> None:
    place = f"The constraint {quote(name)}"
    if not isinstance(name, str) or name in BUILT_IN:
        raise InputError(f"{place} needs another name: any string but {', '.join(BUILT_IN)}.")
    if not isinstance(constraint, cp.Constraint):
        raise InputError(
            f"{place} is a {type(constraint).__name__}, not a CVXPY constraint. "
            "Give one comparison of model.airtime or model.throughput for each name."
        )
    variables = constraint.variables()
    if not constraint.is_dcp() or any(v.attributes["boolean"] or v.attributes["integer"] for v in variables):
        raise InputError(
            f"{place} is not convex by CVXPY's rules. Write it as convex <= concave or affine == affine, "
            "without integer variables."
        )
    if any(v.name() == program.share.name() and v is not program.share for v in variables):
        raise InputError(f"{place} belongs to another model. Use this model's airtime and throughput.")
    if any(c.value is None or _has_nan(c.value) for c in (*constraint.constants(), *constraint.parameters())):
        raise InputError(f"{place} holds a NaN or a parameter without a value. Give it a number.")


def _has_nan(value: Any) -> bool:
    return bool(np.isnan(value.data if hasattr(value, "nnz") else value).any())


def _scaled(program: Program, name: str, constraint: Any) -> Custom:
    if not isinstance(constraint, Equality | Inequality):
        return Custom(name, constraint, 1.0)
    # The sides are measured at a few typical points; random ones keep a difference from cancelling to 0.
    unit, rng = np.zeros(constraint.shape), np.random.default_rng(0)
    for _ in range(3):
        program.share.value = rng.random(program.share.size)
        with np.errstate(all="ignore"):
            for value in (side.value for side in constraint.args):
                if value is not None:
                    dense = value.toarray() if hasattr(value, "nnz") else value
                    unit = np.maximum(unit, np.nan_to_num(np.abs(dense), posinf=0.0))
    program.share.value = None
    unit = np.where(unit > 0, unit, 1.0)
    excess = cp.multiply(1 / unit, constraint.args[0] - constraint.args[1])
    return Custom(name, excess == 0 if isinstance(constraint, Equality) else excess <= 0, unit)


def tangents(program: Program, customs: list[Custom], duals: Mapping[str, Any]) -> tuple[Tangents, bool]:
    """The constraints' part of the Lagrangian at the variable's value, and whether that part is whole.

    A convex function lies above its tangent, so the tangent gives a valid bound. Cones, and constraints with
    variables of their own, are only checked for violation.
    """
    charge, slack, violation, whole = np.zeros(program.share.size), 0.0, 0.0, True
    for custom in customs:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            violation = max(violation, float(np.max(np.nan_to_num(custom.constraint.violation(), nan=math.inf))))
            if not custom.is_comparison or any(v is not program.share for v in custom.constraint.variables()):
                whole = False
                continue
            multiplier = duals[custom.name] * custom.unit
            if isinstance(custom.constraint, Inequality):
                multiplier = np.maximum(multiplier, 0.0)
            term = cp.sum(cp.multiply(multiplier, custom.constraint.expr))
            try:
                gradient = term.grad.get(program.share, 0.0)
            except NotImplementedError:
                gradient = None
        if gradient is None:
            whole = False
            continue
        charge += np.ravel(gradient.toarray() if hasattr(gradient, "nnz") else gradient)
        slack -= float(term.value)
    return Tangents(charge / program.units.share, slack, violation), whole
