"""The caller's constraints as conic data that is near 1 at a typical airtime, and the way back."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.elementwise.power import Power
from cvxpy.reductions.solution import Solution as ConicPoint
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pfopt._util.arrays import Floats, Indices, frozen, group_max
from pfopt._util.text import listing, shorten
from pfopt.certificate.cones import NEARBY, Cones, Layout
from pfopt.errors import InputError
from pfopt.methods.conic.own import constraints as written
from pfopt.methods.conic.own.constraints import Key
from pfopt.methods.conic.program import Program
from pfopt.methods.conic.solvers import LOCK
from pfopt.problem.candidate import Charges
from pfopt.problem.criterion import OBJECTIVE
from pfopt.problem.problem import Linear
from pfopt.problem.rows import MatrixRows

_GOAL: Key = OBJECTIVE, None


class Lowered(NamedTuple):
    """Each constraint gets extra variables that relax it. They stay 0, and their columns price it."""

    cones: Cones
    on_relaxations: dict[Key, list[tuple[Any, tuple[int, ...]]]]
    assign: Callable[[Floats, Floats], None]  # gives the caller's variables their values, from the shares and x
    goal: int | None = None  # the row that holds the caller's own objective
    goal_unit: float = 1.0


class Own:
    """The constraints of one call of ``Model.solve``. Use it under the solvers' lock."""

    def __init__(self, program: Program, constraints: Any, objective: Any = None) -> None:
        self.program, self.named = program, written.checked(program.share, constraints)
        self.constraints, self.names = dict(self.named), (*constraints, *[OBJECTIVE] * (objective is not None))
        if objective is not None:
            self.named[_GOAL] = written.checked_objective(program.share, objective)
        every = {v.id: v for constraint in self.named.values() for v in constraint.variables()}
        self.variables = [v for v in every.values() if v is not program.share]
        self._last: tuple[Lowered, Floats] | None = None

    def clear(self) -> None:
        """Forget every earlier point, so that a solve does not depend on what ran before it."""
        self._last = None
        for variable in (self.program.share, *self.variables):
            variable.save_value(None)

    def lower(self, typical: Floats) -> Lowered:
        """Scale about these shares. The caller's variables take their sizes from the last point, or a first try."""
        typical = typical * _jitter(len(typical))
        self.program.share.save_value(typical / self.program.units.share)
        if _GOAL in self.named and not self.program.network.served.all() and self.objective() == -np.inf:
            raise InputError(
                "The objective is minus infinity, since some users have no link and so no throughput. "
                "Leave them out of it, with model.throughput[model.network.served]."
            )
        if self.variables and self._last is None:
            first = self._lower(self.named, typical)
            self._last = first, np.ones(first.cones.on_others.shape[1])
        if self._last:
            self._last[0].assign(typical, self._last[1] + NEARBY * _jitter(len(self._last[1])))
        return self._lower(self.named, typical)

    def violation(self, lowered: Lowered, share: Floats, scale: Floats, others: Floats) -> float:
        """By CVXPY's values of the constraints as they were written. It leaves the variables at this point."""
        self._last = lowered, others
        lowered.assign(share + scale * _jitter(len(share)), others + NEARBY * _jitter(len(others)))
        nearby = [written.sides(constraint) for constraint in self.constraints.values()]
        lowered.assign(share, others)
        pairs = zip(self.constraints.values(), nearby, strict=True)
        return max((written.violation(each, written.sides(each), near) for each, near in pairs), default=0.0)

    def as_written(self) -> list[Any]:
        return list(self.constraints.values())

    def as_rows(self) -> Linear | None:
        """The constraints as one block of rows, if they are linear in the airtime and have no other variable."""
        if self.variables or _GOAL in self.named:
            return None
        with LOCK:
            before = self.program.share.value
            lowered = self.lower(self.program.units.share)
            self.program.share.save_value(before)
        b, matrix, on_others, layout = lowered.cones
        if on_others.shape[1] or layout.zero + layout.nonnegative < len(b):
            return None
        # An equality is two inequalities.
        both = sparse.vstack([matrix, -matrix[: layout.zero]]), np.append(b, -b[: layout.zero])

        def by_name(multipliers: Floats) -> tuple[dict[str, Any], Charges]:
            z = multipliers[: len(b)].copy()
            z[: layout.zero] -= multipliers[len(b) :]
            return self.duals(lowered, z)[0], self.charges(lowered, z)

        return Linear(MatrixRows(", ".join(self.names), self.program.network, *both), by_name)

    def objective(self) -> float:
        """CVXPY's value of the caller's own objective, at the variables' present values."""
        return float(written.sides(self.named[_GOAL])[1])

    def duals(self, lowered: Lowered, z: Floats) -> tuple[dict[str, Any], dict[str, Any]]:
        """Each constraint's multipliers, and for each cone what relaxing it is worth.

        A list of scalar comparisons has an array with one entry each. Any other list has a tuple of all the parts.
        """
        parts: dict[str, list[Floats]] = {name: [] for name, _ in self.constraints}
        worth: dict[str, list[Floats]] = {name: [] for name in parts}
        for key, constraint in self.constraints.items():
            own = [
                frozen(np.reshape(0.0 - matrix.T @ z, shape, order="F"))
                for matrix, shape in lowered.on_relaxations[key]
            ]
            parts[key[0]] += own
            worth[key[0]].append(
                np.ravel(written.worth(constraint, own) if isinstance(constraint, written.CONES) else own[0])
            )
        duals: dict[str, Any] = {name: tuple(own) for name, own in parts.items()}
        for name, own in parts.items():
            listed = (name, None) not in self.constraints
            if listed and len(own) == len(worth[name]) and not any(part.ndim for part in own):
                duals[name] = frozen(np.array(own))
            elif not listed and len(own) == 1:
                duals[name] = own[0] if own[0].ndim else float(own[0])
        cones = {name for (name, _), constraint in self.constraints.items() if isinstance(constraint, written.CONES)}
        special = [name for name in parts if name in cones or isinstance(duals[name], tuple)]
        return duals, {name: frozen(np.concatenate(worth[name])) for name in special}

    def charges(self, lowered: Lowered, z: Floats) -> Charges:
        """What each name charges each link. Names that share a variable cannot be told apart, and count as one."""
        cones, rows = lowered.cones, len(z)
        in_cone = sparse.csr_array((np.ones(rows), (np.arange(rows), cones.layout.cone_of_rows())))
        of_name = {name: np.zeros(rows) for name in self.names}
        for (name, _), columns in lowered.on_relaxations.items():
            for matrix, _ in columns:
                of_name[name][matrix.nonzero()[0]] = 1.0
        # A row is joined to its cone, its other variables and its name.
        joins = sparse.hstack([in_cone, cones.on_others != 0, sparse.csr_array(np.transpose([*of_name.values()]))])
        part = connected_components(sparse.block_array([[None, joins], [joins.T, None]]), directed=False)[1]
        named = dict(zip(self.names, part[len(part) - len(self.names) :].tolist(), strict=True))
        groups = {each: ", ".join(name for name in named if named[name] == each) for each in named.values()}
        member = sparse.csr_array((z, (part[:rows], np.arange(rows))), (len(part), rows))[list(groups)]
        return Charges(tuple(groups.values()), member @ cones.on_links)

    def _lower(self, named: Mapping[Key, Any], typical: Floats) -> Lowered:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return _conic_data(self.program, named, typical)
        except MemoryError:
            raise
        except Exception as error:
            # CVXPY has no one error for what it cannot rewrite. Each constraint alone shows which is to blame.
            for name in named if len(named) > 1 else ():
                self._lower({name: named[name]}, typical)
            raise InputError(
                f"The constraint {listing(dict.fromkeys(name for name, _ in named))} cannot be put into cones: "
                f"{shorten(error, 200)}. Write it with other CVXPY functions."
            ) from None


def _jitter(size: int) -> Floats:
    """Fixed factors near 1, which keep a difference from cancelling to 0."""
    return np.random.default_rng(0).uniform(0.5, 1.5, size)


def _near_one(expression: Any) -> Any:
    """The same function, with each argument of a square, a power or a logarithm divided by its present size.

    Their cones hold the constant 1, so no scaling of the rows can bring 1e8 within a solver's reach.
    """
    if not expression.args or expression.is_affine():
        return expression
    args = [_near_one(arg) for arg in expression.args]
    if isinstance(expression, cp.quad_over_lin):
        x, y = (_size(arg).max() for arg in expression.args)
        return x * x / y * expression.copy([args[0] / x, args[1] / y])
    if isinstance(expression, cp.QuadForm):
        x = _size(expression.args[0]).max() * abs(expression.args[1].value).max() ** 0.5 or 1.0
        return x * x * expression.copy([args[0] / x, args[1]])
    if isinstance(expression, Power) or type(expression) is cp.log:
        size = _size(expression.args[0])
        inner = expression.copy([cp.multiply(1 / size, args[0])])
        power = isinstance(expression, Power)
        return cp.multiply(size ** float(expression.p_used), inner) if power else inner + np.log(size)
    return expression.copy(args)


@np.errstate(all="ignore")
def _size(expression: Any) -> Any:
    value = written.dense_value(expression)
    size = np.zeros(expression.shape) if value is None else np.nan_to_num(np.abs(value), posinf=0.0)
    return np.where(size > 0, np.maximum(size, 1e-6 * size.max()), size.max() or 1.0)


def _relaxed(constraint: Any) -> tuple[Any, list[Any]]:
    if isinstance(constraint, written.COMPARISONS):
        more = cp.Variable(constraint.shape)
        excess = _near_one(constraint.args[0]) - _near_one(constraint.args[1]) - more
        return (excess == 0 if isinstance(constraint, written.Equality) else excess <= 0), [more]
    extra = [cp.Variable(arg.shape) for arg in constraint.args]
    args = [arg + more for arg, more in zip(constraint.args, extra, strict=True)]
    return type(constraint)(*args, *constraint.get_data()[:-1]), extra


def _conic_data(program: Program, named: Mapping[Key, Any], typical: Floats) -> Lowered:
    relaxed = {name: _relaxed(constraint) for name, constraint in named.items()}
    problem = cp.Problem(cp.Minimize(cp.sum(program.share)), [constraint for constraint, _ in relaxed.values()])
    data, chain, inverse = problem.get_problem_data(cp.SCS, ignore_dpp=True)
    matrix, b, dims = sparse.csc_array(data["A"]), data["b"], data["dims"]

    def values(x: Floats) -> Mapping[int, Any]:
        point = ConicPoint(cp.OPTIMAL, 0.0, {data["param_prob"].x.id: x}, {}, {})
        for reduction, record in reversed(list(zip(chain.reductions, inverse, strict=True))[:-1]):
            point = reduction.invert(point, record)
        return point.primal_vars

    numbered = values(np.arange(matrix.shape[1], dtype=np.float64))

    def columns(variable: Any) -> Indices:
        return np.ravel(numbered[variable.id], order="F").astype(np.intp) if variable.size else np.zeros(0, np.intp)

    links = columns(program.share)
    extra = np.concatenate([columns(more) for _, each in relaxed.values() for more in each])
    others = np.setdiff1d(np.arange(matrix.shape[1]), np.concatenate([links, extra]))

    # An infinite bound says nothing, and the program has its own rows for P >= 0.
    inequality = (dims.zero <= np.arange(len(b))) & (np.arange(len(b)) < dims.zero + dims.nonneg)
    spare = inequality & ((b == np.inf) | (abs(matrix[:, np.concatenate([extra, others])]).sum(axis=1) == 0))
    spare &= (b == np.inf) | ((b >= 0) & (matrix.maximum(0).sum(axis=1) == 0))
    matrix, b = sparse.csc_array(sparse.csr_array(matrix)[np.flatnonzero(~spare)]), b[~spare]
    if not (np.isfinite(b).all() and np.isfinite(matrix.data).all()):
        raise ValueError("it holds an infinity that no finite number can meet")
    layout = Layout(
        dims.zero, dims.nonneg - int(spare.sum()), tuple(dims.soc), tuple(dims.psd), dims.exp, tuple(dims.p3d)
    )
    on_links = matrix[:, links] @ sparse.diags_array(1 / program.units.share)
    goal = int(matrix[:, columns(relaxed[_GOAL][1][0])].nonzero()[0][0]) if _GOAL in named else None
    row, unit = _units(layout, b, abs(on_links) @ typical, matrix[:, others], goal)
    by_row = sparse.diags_array(1 / row)

    def assign(share: Floats, x: Floats) -> None:
        whole = np.zeros(matrix.shape[1])
        whole[links], whole[others] = share / program.units.share, x * unit
        found = values(whole)
        for variable in problem.variables():
            if variable.id in found:
                variable.save_value(variable.project(found[variable.id]))

    on_others = by_row @ matrix[:, others] @ sparse.diags_array(unit)
    cones = Cones(b / row, sparse.csr_array(by_row @ on_links), sparse.csr_array(on_others), layout)
    priced = {name: [(by_row @ matrix[:, columns(u)], u.shape) for u in each] for name, (_, each) in relaxed.items()}
    return Lowered(cones, priced, assign, goal, 1.0 if goal is None else float(row[goal]))


def _units(layout: Layout, b: Floats, from_links: Floats, on_others: Any, goal: int | None) -> tuple[Floats, Floats]:
    """The size of each row, one for a whole cone, and of each other variable.

    Sizes spread outwards from the rows that hold airtime: a variable takes the geometric mean of what its rows suggest.
    The objective's row suggests nothing, since its terms may be of any size.
    """
    cone, entries = layout.cone_of_rows(), sparse.coo_array(abs(on_others))
    entries.eliminate_zeros()
    unit, count = np.zeros(on_others.shape[1]), len(layout.sizes())

    def sizes(by_rows: Floats) -> Floats:
        return group_max(cone, by_rows, count)[cone]

    for constants in (False, True):
        while not unit.all():
            known = from_links + entries @ unit
            size = sizes(known + np.abs(b)) * (constants | (sizes(known) > 0)) * (np.arange(len(b)) != goal)
            new = (unit[entries.col] == 0) & (size[entries.row] > 0)
            if not new.any():
                break
            votes = np.bincount(entries.col[new], minlength=len(unit))
            logs = np.bincount(entries.col[new], np.log(size[entries.row[new]] / entries.data[new]), len(unit))
            unit[votes > 0] = np.exp(logs[votes > 0] / votes[votes > 0])
    unit[unit == 0] = 1.0
    row = sizes(np.maximum(np.abs(b), from_links + entries @ unit))
    return np.where(row > 0, row, 1.0), unit
