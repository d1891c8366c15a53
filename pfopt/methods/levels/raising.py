"""The loop over the levels: raise the lowest throughputs, hold the users who block them, and repeat with the rest."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices, Mask, group_max
from pfopt._util.text import count
from pfopt.methods.levels.ceilings import Ceilings
from pfopt.methods.levels.face import Face
from pfopt.methods.levels.program import Answer, LevelProgram, LevelSolver
from pfopt.problem.allocation import on_links
from pfopt.problem.candidate import Candidate, LevelMultipliers, Multipliers
from pfopt.problem.problem import Problem

# A level further than this factor from its unit is solved again, in a new unit.
BADLY_SCALED = 100.0
# The solvers meet a row to this part. A smaller rise is 0, and a level this near a ceiling has met it.
FEASIBILITY = 1e-9
SECONDS_BETWEEN_NOTICES = 5.0


class Step(NamedTuple):
    """The first part's level and multipliers. Times ``unit``, a dual of the solver's is in the level's own units."""

    level: float
    worth: Floats
    multipliers: Multipliers
    unit: float


class Levels:
    """Iterate over it to solve. It stops when no user is ``free``, or when the solver gives no answer.

    With CVXPY constraints of the caller's, the duals of the rows do not describe the face. Then nothing is closed, the
    network stays in one part, and a held user gets a lower bound.
    """

    def __init__(self, problem: Problem, solver: LevelSolver, first_unit: float | None = None) -> None:
        self.problem, self.solver, self.face = problem, solver, Face(problem)
        self._ceilings, self._priority = Ceilings(self.face), problem.bounds()[0]
        # The last positive level of each user's part. The next is measured in it.
        self._unit = np.full(self.face.users, first_unit or _reachable_level(problem))
        # The highest level that each user's part has reached.
        self._passed = np.zeros(self.face.users)
        self._witnesses: list[tuple[float, LevelMultipliers]] = []
        self._lowest: Multipliers = self.face.by_name(np.zeros(len(self.face.bound)))

    def __iter__(self) -> Iterator[Step]:
        face, noticed = self.face, time.perf_counter()
        while face.free.any() and (step := self._raise()):
            yield step
            if time.perf_counter() > noticed + SECONDS_BETWEEN_NOTICES:
                served, noticed = int(self.problem.network.served.sum()), time.perf_counter()
                settled = served - np.count_nonzero(face.free)
                logging.getLogger("pfopt").info(f"Max-min: {settled:,} of {count(served, 'user')} are settled.")

    def candidate(self) -> Candidate:
        """The allocation so far, with the multipliers of the lowest level and the witnesses of all."""
        # An interior-point solver leaves a trace even on a link that a row with the bound 0 has closed.
        used = np.flatnonzero(self.face.share * (self.problem.most_share() > 0))
        in_order = sorted(self._witnesses, key=lambda each: each[0])
        allocation = on_links(self.problem.network, used, self.face.share[used])
        return Candidate(allocation, self._lowest, level_multipliers=tuple(witness for _, witness in in_order))

    def _raise(self) -> Step | None:
        """Solve one program for all the parts, and settle whom it holds."""
        face, first = self.face, not self.face.started
        # The first program has one level for all, because its duals are the solution's.
        part = np.zeros(len(face.bound), np.intp) if first or self.problem.own else face.parts()
        mine, ceiling = part[: face.users], self._ceilings.of_users()
        aim = self._ceilings.to_try(ceiling, mine)
        if not (solved := self._solve(part, np.where(face.free, np.minimum(aim[mine], ceiling), 0.0))):
            return None
        program, answer = solved
        face.move(program, answer)

        rise, free, trying = answer.rise[mine], face.free.copy(), aim[mine] > 0
        level = np.where(trying, aim[mine] * (rise >= 1 - FEASIBILITY), np.maximum(rise, 0.0) * self._unit)
        step = self._step(program, answer, mine, level, first)
        if not (aim.any() or (step.worth[free] > 0).any()):
            # Only a solver that has broken down gives no multiplier, and the same program would come again.
            return None
        self._lowest = step.multipliers if first else self._lowest
        self._unit = np.where(free & (rise > FEASIBILITY) & (level > 0), level, self._unit)

        # The duals of a program that tries for ceilings are not those of a level.
        duals = np.where(aim[part[program.rows]] > 0, 0.0, answer.duals)
        if self.problem.own:
            blocked = self._blocked(program, duals, part)[0]
            face.bound[: face.users][blocked], face.free[blocked] = -(level * self._priority)[blocked], False
            return step
        at_ceiling = self._narrow(program, duals, part, level * free, ceiling)
        self._ceilings.adapt(trying, np.isin(mine, mine[at_ceiling]))
        return step

    def _solve(self, part: Indices, aim: Floats) -> tuple[LevelProgram, Answer] | None:
        """``aim`` is the standing to try for, or 0 for a user whose level is to rise as far as it can."""
        face, may_fall = self.face, True
        while True:
            program = face.program(np.where(aim > 0, aim, self._unit) * self._priority, part)
            if (answer := self.solver.solve(program)) is None:
                return None
            rise = np.where(face.free & (aim == 0), answer.rise[part[: face.users]], 1.0)
            # A level of 0 comes back as noise, so a unit falls only once.
            badly_scaled = (rise > BADLY_SCALED) | (may_fall & (rise > FEASIBILITY) & (rise < 1 / BADLY_SCALED))
            if not badly_scaled.any():
                return program, answer
            self._unit, may_fall = np.where(badly_scaled, rise * self._unit, self._unit), False

    def _step(self, program: LevelProgram, answer: Answer, part: Indices, level: Floats, first: bool) -> Step:
        face, someone = self.face, int(np.argmax(self.face.free))
        unit = self._unit[someone] / program.weight[part[someone]]
        multipliers = face.unscaled(program, answer.duals) * unit
        if first and answer.rise[0] <= FEASIBILITY and not self.problem.own:
            # At a level of 0, a price can also fall on users whom the solver gave no multiplier.
            multipliers /= max(face.total_worth(multipliers), 1.0)
        return Step(level[someone], multipliers[: face.users], face.by_name(multipliers), unit)

    def _blocked(self, program: LevelProgram, duals: Floats, part: Indices) -> tuple[Mask, Indices, Mask, Floats]:
        """The users who cannot rise, the links with a reduced cost, the priced rows, and each part's least term."""
        face, worth = self.face, np.zeros(len(part))
        worth[program.rows] = duals
        free = np.flatnonzero(face.free)
        largest = group_max(part[free], worth[free], len(program.weight))
        least = self.solver.least_dual * np.where(largest > 0, largest, 1.0)
        costly, priced = face.significant(program, duals, least[part[program.rows]])
        blocked = face.free & priced[: face.users]
        # So that each program settles someone.
        blocked[free] |= (worth[free] > 0) & (worth[free] == largest[part[free]])
        return blocked, costly, priced, least

    def _narrow(self, program: LevelProgram, duals: Floats, part: Indices, level: Floats, ceiling: Floats) -> Mask:
        """Keep to the program's optimal face, and note its witnesses. Returns the users who met their ceilings."""
        face, free = self.face, np.flatnonzero(self.face.free)
        at_ceiling = face.free & (ceiling <= level * (1 + FEASIBILITY))
        blocked, costly, priced, least = self._blocked(program, duals, part)
        witnesses = face.witnesses(face.unscaled(program, duals / least[part[program.rows]]), part)
        # Rounding can make a level fall a little, but a part's witnesses must stay in the order of its programs.
        before, self._passed = self._passed, np.maximum(self._passed, level)
        place = group_max(part[free], self._passed[free], len(least))
        for user, witness in self._ceilings.settle(at_ceiling).items():
            self._witnesses.append((np.clip(ceiling[user], before[user], self._passed[user]), witness))
        self._witnesses += [(place[number], witness) for number, witness in witnesses.items()]
        face.open[costly] = False
        face.reached |= priced
        face.hold(blocked | at_ceiling)
        return at_ceiling


@np.errstate(all="ignore")
def _reachable_level(problem: Problem) -> float:
    """The level if each user keeps to its best link, and only the rows with a positive bound count."""
    network, most = problem.network, problem.most_share()
    user, _, rate = network.links
    reach = rate * most
    best = np.flatnonzero((reach == group_max(user, reach, network.shape[0])[user]) & (reach > 0))
    share = problem.bounds()[0][user[best]] / rate[best] / np.bincount(user[best])[user[best]]
    ratios = np.concatenate([rows.bound / rows.used(on_links(network, best, share)) for rows in problem.rows])
    level = ratios.min(initial=np.inf, where=ratios > 0)
    return float(level) if level < np.inf else 1.0
