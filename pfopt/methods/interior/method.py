"""The main loop: follow the central path until the active set shows, and then solve for that set exactly."""

from __future__ import annotations

import time

import numpy as np
from scipy.linalg import LinAlgError

from pfopt.methods.interior.path import ROUNDING, Linearisation, starting_point
from pfopt.methods.interior.polish import polish, truncate
from pfopt.methods.interior.presolve import Presolved
from pfopt.methods.interior.program import Answer, Program
from pfopt.methods.settings import Settings
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem

# Most models take 10 to 40. Prices that span 50 orders, or ties on every scale, can take over 200.
_MOST_ITERATIONS = 500
# The polish is first tried at this error, and again after each further digit of mu.
_POLISH_FROM = 1e-7
# A degenerate pair is told apart only to the square root of mu, so mu goes on far below the rounding of the rows.
_SMALLEST_MU = 1e-21
# Prices that dwarf the users' spending by this much grow without end: the lower bounds leave some user nothing.
_MOST_LEVERAGE = 1e11
# Rounding has taken over if the error stays far above a small one that was reached, for this many iterations.
_PATIENCE = 20


@np.errstate(all="ignore")
def interior(problem: Problem, settings: Settings) -> Candidate:
    """An "infeasible" comes without multipliers: the driver's linear program finds the ones that say the most."""
    deadline = time.perf_counter() + (settings.time_limit or np.inf)
    presolved = Presolved(problem)
    if presolved.infeasible:
        return Candidate(None, status="infeasible", iterations=0)
    if not presolved.program.links:
        return presolved.candidate(Answer(np.zeros(0), np.zeros(0), np.zeros(0), 0.0), "optimal", 0)
    answer, status, iterations = _follow_path(presolved.program, settings.max_iter or _MOST_ITERATIONS, deadline)
    if answer is None:
        return Candidate(None, status=status, iterations=iterations)
    if status == "stalled" and answer.error <= settings.tol:
        status = "optimal"
    return presolved.candidate(answer, status, iterations)


def _follow_path(program: Program, most_iterations: int, deadline: float) -> tuple[Answer | None, str, int]:
    here = closest = Linearisation(program, starting_point(program))
    polished: list[Answer] = []
    status, iterations, polish_at, last_good = "iteration limit", 0, _POLISH_FROM, 0
    while iterations < most_iterations:
        if time.perf_counter() > deadline:
            status = "time limit"
            break
        try:
            here, iterations = Linearisation(program, here.step()), iterations + 1
        except (LinAlgError, ArithmeticError):
            status = "stalled"
            break
        if here.leverage > _MOST_LEVERAGE or program.is_refuted_by(here.point.price[program.on_flows]):
            return None, "infeasible", iterations
        if here.harm < closest.harm:
            closest = here
        if here.error < _POLISH_FROM and here.mu < polish_at:
            polished.append(polish(here, deadline))
            polish_at = here.mu / 10
            if polished[-1].error <= 10 * ROUNDING:
                return polished[-1], "optimal", iterations
        if closest.harm > 10 * _POLISH_FROM or here.harm < 10 * closest.harm:
            last_good = iterations
        if not (here.error < np.inf and here.mu > _SMALLEST_MU and iterations < last_good + _PATIENCE):
            status = "stalled"
            break
    return min([*polished, truncate(closest)], key=lambda answer: answer.error), status, iterations
