"""Lexicographic max-min, with a CVXPY solver for the program of each level."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from pfopt._util.arrays import Floats
from pfopt.methods.conic.task import Task
from pfopt.methods.levels.program import LARGEST_RISE, Answer, LevelProgram
from pfopt.methods.levels.raising import Levels
from pfopt.problem.candidate import Candidate, Round

# Under the caller's own constraints, a held user may fall this much below its level, to leave a thin interior.
# The wider one is for a solver that cannot find the first.
SLACKS = (1e-9, 1e-7)


class _Solver:
    # An interior-point method's errors are about the same in every dual, large or small.
    least_dual = 1.0

    def __init__(self, task: Task) -> None:
        self.task, self.status = task, task.runner.status

    def solve(self, program: LevelProgram) -> Answer | None:
        runner = self.task.runner
        # A user's row without a rise in it holds that user at an earlier level.
        rising = program.matrix[:, len(program.links) :].sum(axis=1) > 0
        held = (program.rows < self.task.problem.network.shape[0]) & ~rising & ~program.equal
        for slack in SLACKS:
            answer = self._run(program, np.where(held, np.maximum(program.room + slack, 0.0), program.room))
            if runner.status == "optimal" or not held.any():
                break
        self.status = runner.status
        return answer

    def _run(self, program: LevelProgram, room: Floats) -> Answer | None:
        task, links, rise = self.task, len(program.links), cp.Variable(len(program.weight))
        if task.own:
            share = cp.multiply(task.program.units.share / program.link_unit, task.program.share)
        else:
            share = cp.Variable(links, nonneg=True)
        matrix, point = program.matrix.tocsr(), cp.hstack([share - program.now, rise])
        below, equal = np.flatnonzero(~program.equal), np.flatnonzero(program.equal)
        constraints = [matrix[below] @ point <= room[below], rise / LARGEST_RISE <= 1, *task.own_constraints]
        if len(equal):
            constraints.append(matrix[equal] @ point == 0)
        solved = task.runner.solve(cp.Problem(cp.Maximize(program.weight @ rise), constraints))
        if not (solved and task.runner.converged):
            return None
        duals, dual, slack = np.zeros(len(room)), constraints[0].dual_value, -constraints[0].expr.value
        # In the limit, either a row's multiplier or its slack is 0.
        duals[below] = np.where(dual > np.maximum(slack, 0.0), dual, 0.0)
        if len(equal):
            duals[equal] = constraints[-1].dual_value
        return Answer(share.value - program.now, rise.value, duals)


def lexicographic(task: Task) -> Candidate | None:
    """``None`` if the solver fails on any level."""
    problem, typical = task.problem, task.problem.utility.standing(task.program.units.throughput)
    levels = Levels(problem, _Solver(task), float(np.median(typical[problem.network.served])) if task.own else None)
    steps = [(step, task.own_duals(step.unit)) for step in levels if task.own]
    if levels.face.free.any():
        return None
    if not task.own:
        return levels.candidate()
    rounds = tuple(Round(step.level, step.worth, step.multipliers, cut) for step, (cut, _) in steps)
    return levels.candidate()._replace(rounds=rounds, own=task.own_figures(levels.face.share, *steps[0][1]))
