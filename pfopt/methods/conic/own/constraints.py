"""Named constraints as the caller wrote them: which ones pfopt takes, and how far they are violated."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality

from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.methods.conic.expressions import compact
from pfopt.problem.criterion import RESERVED_NAMES

CONES = (cp.SOC, cp.PSD, cp.ExpCone, cp.PowCone3D, cp.PowConeND)
COMPARISONS = (Equality, Inequality)
# A name, and the place in its list if it has one.
Key = tuple[str, int | None]


def checked(share: Any, constraints: Any) -> dict[Key, Any]:
    """Each constraint, as a comparison of two sides or a cone, under its name and its place in that name's list."""
    if not isinstance(constraints, Mapping):
        raise InputError('The constraints need names. Give a dict, such as {"guests": model.throughput[0] <= 5}.')
    for name in constraints:
        if not isinstance(name, str) or name in RESERVED_NAMES:
            raise InputError(
                f"The constraint {quote(name)} needs another name: any string but {', '.join(RESERVED_NAMES)}."
            )
    found = {}
    for name, given in constraints.items():
        if isinstance(given, list | tuple) and not given:
            raise InputError(f"The constraint {quote(name)} is an empty list. Give it a constraint, or leave it out.")
        for at, each in enumerate(given) if isinstance(given, list | tuple) else [(None, given)]:
            found[name, at] = _checked(share, f"The constraint {quote(name)}" + f"[{at}]" * (at is not None), each)
    return found


def checked_objective(share: Any, objective: Any) -> Any:
    """The constraint 0 <= objective. Its row in the conic data is maximised, and not imposed."""
    objective = objective.expr if isinstance(objective, cp.Maximize) else objective
    if not isinstance(objective, cp.Expression) or objective.size != 1:
        what = f"has the shape {objective.shape}" if hasattr(objective, "shape") else f"is a {type(objective).__name__}"
        raise InputError(
            f"The objective {what}. Give one CVXPY expression to maximise, such as cp.sum(cp.log(model.throughput))."
        )
    if objective.is_complex() or not objective.is_concave():
        raise InputError("The objective is not concave by CVXPY's rules. Write it as one, or negate a convex cost.")
    if objective.is_constant():
        raise InputError("The objective is a constant. Write it with model.airtime or model.throughput.")
    return _checked(share, "The objective", cp.sum(objective) >= 0)


def _checked(share: Any, place: str, constraint: Any) -> Any:
    if not isinstance(constraint, cp.Constraint):
        raise InputError(
            f"{place} is a {type(constraint).__name__}, not a CVXPY constraint. "
            "Give one comparison of model.airtime or model.throughput for each name, or a list of them."
        )
    constraint = compact(constraint, place)
    variables = constraint.variables()
    discrete = any(v.attributes["boolean"] or v.attributes["integer"] for v in variables)
    if discrete or isinstance(constraint, cp.FiniteSet) or not constraint.is_dcp():
        raise InputError(
            f"{place} is not convex by CVXPY's rules. Write it as convex <= concave or affine == affine, "
            "without integer variables or finite sets."
        )
    if any(v.name() == share.name() and v is not share for v in variables):
        raise InputError(f"{place} belongs to another model. Use this model's airtime and throughput.")
    if any(c.value is None or _has_nan(c.value) for c in (*constraint.constants(), *constraint.parameters())):
        raise InputError(f"{place} holds a NaN or a parameter without a value. Give it a number.")
    if any(side.is_complex() for side in constraint.args):
        raise InputError(f"{place} is complex. State it for the real and the imaginary part, each under a name.")
    if isinstance(constraint, cp.Zero):
        return constraint.expr == 0
    if isinstance(constraint, cp.NonNeg | cp.NonPos):
        return constraint.expr >= 0 if isinstance(constraint, cp.NonNeg) else constraint.expr <= 0
    if type(constraint) not in (*COMPARISONS, *CONES) or (isinstance(constraint, cp.PSD) and constraint.expr.ndim != 2):
        raise InputError(
            f"{place} is a {type(constraint).__name__}, which pfopt cannot certify. Write it as a comparison, "
            "or as one second-order, exponential, power or semidefinite cone."
        )
    return constraint


def _has_nan(value: Any) -> bool:
    return bool(np.isnan(value.data if hasattr(value, "nnz") else value).any())


def dense_value(expression: Any) -> Any:
    value = expression.value
    return value.toarray() if hasattr(value, "nnz") else value


@np.errstate(all="ignore")
def sides(constraint: Any) -> tuple[Any, Any]:
    """The side that must be the smaller and the other, at the variables' present values."""
    values = [np.asarray(dense_value(side), dtype=np.float64) for side in constraint.args]
    if isinstance(constraint, cp.SOC):
        return np.linalg.norm(np.atleast_1d(values[1]), axis=constraint.axis if values[1].ndim > 1 else 0), values[0]
    if isinstance(constraint, cp.PSD):
        eigenvalues = np.linalg.eigvalsh((values[0] + values[0].T) / 2)
        return eigenvalues[-1] - eigenvalues[0], eigenvalues[-1]
    if isinstance(constraint, cp.ExpCone):
        x, y, z = values
        return np.where(y > 0, y * np.exp(x / y), np.maximum(x, 0.0) - y), z
    if isinstance(constraint, cp.PowCone3D):
        x, y, power = np.maximum(values[0], 0.0), np.maximum(values[1], 0.0), constraint.alpha.value
        return np.abs(values[2]) + (x - values[0]) + (y - values[1]), x**power * y ** (1 - power)
    if isinstance(constraint, cp.PowConeND):
        bases, axis = np.maximum(values[0], 0.0), constraint.axis if values[0].ndim > 1 else 0
        return np.abs(values[1]) + (bases - values[0]).sum(axis), (bases**constraint.alpha.value).prod(axis)
    return values[0], values[1]


@np.errstate(all="ignore")
def violation(constraint: Any, here: tuple[Any, Any], nearby: tuple[Any, Any]) -> float:
    """The largest excess, as a part of the sides, or of how much they change nearby if both are close to 0."""
    (small, large), excess = here, here[0] - here[1]
    change = np.nan_to_num(np.abs(nearby[0] - small) + np.abs(nearby[1] - large), posinf=0.0)
    excess = np.abs(excess) if isinstance(constraint, Equality) else excess
    parts = np.where(excess <= 0, 0.0, excess / np.maximum(np.maximum(np.abs(small), np.abs(large)), change))
    return float(np.nan_to_num(parts, nan=np.inf, posinf=np.inf).max(initial=0.0))


def worth(constraint: Any, parts: list[Any]) -> Any:
    """The gain from a larger bound on the norm or the exponential, a smaller |z|, or the identity added."""
    if isinstance(constraint, cp.PSD):
        return np.trace(parts[0])
    return parts[0] if isinstance(constraint, cp.SOC) else np.abs(parts[-1])
