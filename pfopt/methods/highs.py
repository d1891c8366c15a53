"""HiGHS, through its own Python interface, which lets one program start from the basis of the last."""

from __future__ import annotations

import math
import time
from typing import Any, NamedTuple

import highspy
import numpy as np

from pfopt._util.arrays import Floats, Mask

# Without a basis to start from, the simplex method's time grows with the square of the rows. From this many on, the
# interior-point method is faster. Its crossover ends at a vertex too.
ROWS_FOR_INTERIOR_POINT = 1000
_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
_DUAL = {"solver": "simplex", "simplex_strategy": 1, "presolve": "off"}
# The last vertex is still feasible, so from its basis the primal simplex method needs few steps.
_PRIMAL, _INTERIOR_POINT = _DUAL | {"simplex_strategy": 4}, _DUAL | {"solver": "ipm"}
_STATUS = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kTimeLimit: "time limit",
}


class Basis(NamedTuple):
    """Which columns and which rows' slacks are basic. HiGHS mends one that has too many or too few."""

    columns: Mask
    rows: Mask


class Program(NamedTuple):
    """Maximise ``gain @ x`` subject to ``least <= matrix @ x <= most`` and ``lower <= x <= upper``."""

    gain: Floats
    matrix: Any
    least: Floats
    most: Floats
    lower: Floats
    upper: Floats


class Vertex(NamedTuple):
    """A dual is the gain for each unit by which its row is relaxed."""

    x: Floats
    duals: Floats


class Highs:
    """Runs programs within one time limit. ``status`` is its word on the last."""

    def __init__(self, time_limit: float | None) -> None:
        self.status, self._deadline = "not run", time.perf_counter() + (time_limit or math.inf)
        self._highs = highspy.Highs()

    def has_time(self) -> bool:
        return time.perf_counter() < self._deadline

    def solve(self, program: Program, start: Basis | None = None) -> Vertex | None:
        """If the quickest way fails, the simplex method starts again from nothing, and then also with presolve."""
        large = len(program.most) >= ROWS_FOR_INTERIOR_POINT
        ways: list[tuple[Basis | None, dict[str, Any]]] = [(None, _DUAL), (None, _DUAL | {"presolve": "on"})]
        if start is not None or large:
            ways.insert(0, (start, _INTERIOR_POINT if start is None else _PRIMAL))
        for basis, options in ways:
            self._run(program, basis, options)
            if self.status == "optimal":
                solution = self._highs.getSolution()
                return Vertex(np.array(solution.col_value), -np.array(solution.row_dual))
            if self.status == "time limit" or (self.status == "infeasible" and start is None and large):
                break
        return None

    def _run(self, program: Program, start: Basis | None, options: dict[str, Any]) -> None:
        highs, matrix, seconds = self._highs, program.matrix.tocsc(), self._deadline - time.perf_counter()
        if seconds <= 0:
            self.status = "time limit"
            return
        # HiGHS counts its time over all runs.
        for name, value in (_OPTIONS | options | {"time_limit": highs.getRunTime() + seconds}).items():
            highs.setOptionValue(name, value)
        sizes = matrix.shape[1], matrix.shape[0], matrix.nnz
        form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
        bounds = program.lower, program.upper, program.least, program.most
        entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        continuous = np.zeros(sizes[0], np.int32)
        if highs.passModel(*sizes, *form, -program.gain, *bounds, *entries, continuous) == highspy.HighsStatus.kError:
            self.status = "failed"
            return
        if start is not None:
            basis, kind = highspy.HighsBasis(), highspy.HighsBasisStatus
            basis.col_status = np.array([kind.kLower, kind.kBasic], object)[start.columns.astype(int)].tolist()
            basis.row_status = np.array([kind.kUpper, kind.kBasic], object)[start.rows.astype(int)].tolist()
            basis.alien = True
            highs.setBasis(basis)
        highs.run()
        self.status = _STATUS.get(highs.getModelStatus(), "failed")

    def basis(self) -> Basis:
        """That of the last vertex."""
        basis, basic = self._highs.getBasis(), int(highspy.HighsBasisStatus.kBasic)
        return Basis(*(np.fromiter(map(int, status), int) == basic for status in (basis.col_status, basis.row_status)))
