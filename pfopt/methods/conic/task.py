"""A program with the caller's own constraints, and the solver that is to run on it."""

from __future__ import annotations

from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from pfopt._util.arrays import Floats, frozen, group_max, group_sum
from pfopt.certificate.cones import NEARBY, cut_from
from pfopt.certificate.feasibility import own_scale
from pfopt.methods.conic.own.lowering import Own
from pfopt.methods.conic.own.restating import Restated
from pfopt.methods.conic.program import Program
from pfopt.methods.conic.solvers import LOCK, Runner
from pfopt.problem.allocation import Allocation
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Candidate, Cut, Multipliers, OwnFigures
from pfopt.problem.problem import Problem


class Task:
    def __init__(self, problem: Problem, runner: Runner, guess: Floats | None = None, elastic: bool = False) -> None:
        """It is scaled so that the throughputs ``guess`` are 1. If ``elastic``, the own constraints may be broken."""
        self.problem, self.runner, self.program = problem, runner, Program(problem, guess)
        self.own_constraints: list[Any] = []
        self.own = problem.own if isinstance(problem.own, Own) else None
        if self.own:
            user = problem.network.links.user
            self._lowered = self.own.lower(self.program.units.share / np.bincount(user)[user])
            self._restated = Restated(self.program, self._lowered.cones, self._lowered.goal, elastic)
            self.own_constraints = self._restated.constraints

    def maximise(self, expression: Any) -> bool:
        constraints = [*self.program.constraints, *self.own_constraints]
        return self.runner.solve(cp.Problem(cp.Maximize(expression), constraints))

    def candidate(self, utility_unit: float) -> Candidate:
        """The last run's point and dual variables, in the caller's units."""
        own = self.own_figures(self.program.shares(), *self.own_duals(utility_unit)) if self.own else None
        return Candidate(self.program.allocation(), self.multipliers(utility_unit), own=own)

    def multipliers(self, utility_unit: float) -> Multipliers:
        noise = self.runner.settings.tol / 1000
        # In the paper's programs every usable channel has a positive price, however small.
        return {
            name: frozen(block.dual(utility_unit, noise if name != SUPPLY or self.problem.limited else 0.0))
            for name, block in self.program.blocks.items()
        }

    def own_duals(self, utility_unit: float) -> tuple[Cut, Floats]:
        """The last run's dual point on the own constraints, and its cut."""
        lowered, z = self._lowered, self._restated.dual(utility_unit, self.runner.settings.tol / 1000)
        if lowered.goal is not None and not self._restated.elastic:
            z[lowered.goal] = lowered.goal_unit
        share = self.program.shares()
        return cut_from(lowered.cones, z, share, self._nearby(share), self._restated.others(), lowered.goal), z

    def own_figures(self, share: Floats, cut: Cut, z: Floats, others: Floats | None = None) -> OwnFigures:
        """Add the violation at these shares, and by default the last run's other variables.

        The caller's variables then hold that point.
        """
        assert self.own
        lowered, others = self._lowered, self._restated.others() if others is None else others
        violation = self.own.violation(lowered, share, self._nearby(share), others)
        return OwnFigures(
            cut, violation, *self.own.duals(lowered, z), self.own.charges(lowered, z), partial(self._at, z)
        )

    def _at(self, z: Floats, allocation: Allocation) -> OwnFigures:
        """For shares from outside. The other variables get the values that break the constraints least."""
        share, cones = np.maximum(allocation.on_every_link(), 0.0), self._lowered.cones
        with LOCK:
            elastic = Restated(self.program, cones, elastic=True)
            if cones.on_others.shape[1] and np.isfinite(share).all():
                fixed = self.program.share == share / self.program.units.share
                self.runner.solve(cp.Problem(cp.Minimize(elastic.violation()), [fixed, *elastic.constraints]))
            others = elastic.others()
            return self.own_figures(share, cut_from(cones, z, share, self._nearby(share), others), z, others)

    def maximise_own(self) -> Candidate | None:
        """Maximise the caller's own objective, scaled so that its typical term is 1."""
        terms = self._terms()
        if not self.maximise(self._restated.goal() * (self._lowered.goal_unit / terms.mean())):
            return None
        found = self.candidate(terms.mean())
        assert self.own and found.own
        return found._replace(own=found.own._replace(objective=self.own.objective(), smallest_term=terms.min()))

    def least_violation(self) -> Candidate | None:
        """For an elastic task: the point that breaks the own constraints least. If any, its duals prove that."""
        return self.candidate(1.0) if self.maximise(-self._restated.violation()) else None

    def _terms(self) -> Floats:
        """The typical size of each term of the objective: one for each user whose airtime it holds, and each other."""
        cones, row, network = self._lowered.cones, [self._lowered.goal], self.problem.network
        on_links = np.abs(cones.on_links[row].toarray()[0]) * self.program.units.share
        terms = np.append(
            group_max(network.links.user, on_links, network.shape[0]), abs(cones.on_others[row]).toarray()
        )
        return self._lowered.goal_unit * (terms[terms > 0] if terms.any() else np.ones(1))

    def _nearby(self, share: Floats) -> Floats:
        """On each link, a share that is small for its channel and for its user."""
        network = self.problem.network
        user, channel, rate = network.links
        scale = own_scale(self.problem, group_sum(user, share * rate, network.shape[0]))
        return NEARBY * np.minimum(network.supply[channel], scale[user] / rate)
