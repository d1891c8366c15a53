"""The linear models under any rows, by HiGHS: the most throughput, and lexicographic max-min."""

from __future__ import annotations

import math

import numpy as np

from pfopt.methods.highs import Basis, Highs, Program
from pfopt.methods.levels.filling import fill
from pfopt.methods.levels.program import LARGEST_RISE, Answer, LevelProgram
from pfopt.methods.levels.raising import Levels
from pfopt.methods.settings import Settings
from pfopt.methods.throughput import most_throughput
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem

# HiGHS's dual tolerance is absolute, and has a lower limit. A typical user is worth this much, which makes it finer.
TYPICAL_WORTH = 1e2
# A share below this part of its unit is what rounding left of a change to 0.
ROUNDING = 1e-12


def simplex(problem: Problem, settings: Settings) -> Candidate:
    """``max_iter`` counts the linear programs."""
    if problem.alpha == 0:
        return most_throughput(problem, Highs(settings.time_limit))
    solver = _WarmStarted(settings)
    levels = Levels(problem, solver)
    for _ in levels:
        pass
    return levels.candidate()._replace(status=solver.status, iterations=solver.programs)


class _WarmStarted:
    """Each program starts from the last one's basis, on the links and rows that are left."""

    # A vertex's duals are good to about 1e-12 of the largest, so a term of this size has ten good digits.
    least_dual = 1e-2

    def __init__(self, settings: Settings) -> None:
        self.status, self.programs, self._most = "not run", 0, settings.max_iter or math.inf
        self._highs = Highs(settings.time_limit)
        self._last: tuple[LevelProgram, Basis] | None = None

    def solve(self, program: LevelProgram) -> Answer | None:
        if self.programs >= self._most:
            self.status = "iteration limit"
            return None
        self.status, self.programs = "optimal", self.programs + 1
        return (self._highs.has_time() and fill(program)) or self._by_highs(program)

    def _by_highs(self, program: LevelProgram) -> Answer | None:
        links, parts = len(program.links), len(program.weight)
        stated = Program(
            np.append(np.zeros(links), TYPICAL_WORTH * program.weight),
            program.matrix,
            np.where(program.equal, 0.0, -np.inf),
            program.room,
            np.append(-program.now, np.full(parts, -np.inf)),
            np.append(np.full(links, np.inf), np.full(parts, LARGEST_RISE)),
        )
        vertex = self._highs.solve(stated, self._start(program))
        # Every program after the first is feasible.
        self.status = "failed" if self.programs > 1 and self._highs.status == "infeasible" else self._highs.status
        if vertex is None:
            return None
        self._last, change = (program, self._highs.basis()), vertex.x[:links]
        change = np.where(program.now + change < ROUNDING, -program.now, change)
        return Answer(change, vertex.x[links:], vertex.duals / TYPICAL_WORTH)

    def _start(self, program: LevelProgram) -> Basis | None:
        if self._last is None:
            return None
        last, basis = self._last
        links = np.isin(program.links, last.links[basis.columns[: len(last.links)]], kind="table")
        rows = ~np.isin(program.rows, last.rows[~basis.rows], kind="table")
        return Basis(np.append(links, np.ones(len(program.weight), np.bool_)), rows)
