"""A program with the caller's own constraints, and the solver that is to run on it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from pfopt._util.arrays import Floats, frozen, group_max
from pfopt.certificate.bids import Witness
from pfopt.certificate.cones import cut_from
from pfopt.certificate.feasibility import own_scale
from pfopt.certificate.figures import Verdict
from pfopt.certificate.objective import check_objective
from pfopt.methods.conic.own.lowering import NEARBY, Own
from pfopt.methods.conic.own.restating import Restated
from pfopt.methods.conic.program import Program
from pfopt.methods.conic.solvers import Runner
from pfopt.problem.allocation import Allocation


class Multipliers(NamedTuple):
    """A run's prices and named duals in the caller's units, and what relaxing each of its cones is worth."""

    witness: Witness
    duals: dict[str, Any]
    worth: Mapping[str, Any]
    gross: Floats | None = None  # the size of the terms of each link's charge

    @property
    def charge(self) -> Floats | None:
        return None if self.witness.cut is None else frozen(self.witness.cut.charge)


class Answer(NamedTuple):
    allocation: Allocation
    verdict: Verdict
    worth: Mapping[str, Any]
    charge: Floats | None = None
    objective: float | None = None


class Task:
    def __init__(self, program: Program, own: Own | None, runner: Runner) -> None:
        self.program, self.own, self.runner = program, own, runner
        self.constraints = program.constraints
        if own:
            user = program.network.links.user
            self._lowered = own.lower(program.units.share / np.bincount(user)[user])
            self._restated = Restated(program, self._lowered.cones, self._lowered.goal)
            self.constraints += self._restated.constraints

    def about(self, throughput: Floats) -> Task:
        """The same task, scaled so that these throughputs are 1."""
        return Task(Program(self.program.network, self.program.criterion, throughput), self.own, self.runner)

    def maximise(self, expression: Any, *more: Any) -> bool:
        return self.runner.solve(cp.Problem(cp.Maximize(expression), [*self.constraints, *more]))

    def multipliers(self, utility_unit: float) -> Multipliers:
        """Those of the last run."""
        program, noise = self.program, self.runner.settings.tol / 1000
        duals = {name: frozen(limit.dual(utility_unit, noise)) for name, limit in program.limits.items()}
        # In the paper's programs every usable channel has a positive price, however small.
        prices = program.capacity.dual(utility_unit, noise if program.criterion.limited else 0.0)
        if not self.own:
            return Multipliers(Witness(prices, duals.get("one_radio")), duals, {})
        z, share = self._restated.dual(utility_unit, noise), program.shares()
        if self._lowered.goal is not None:
            z[self._lowered.goal] = self._lowered.goal_unit
        cut = cut_from(self._lowered.cones, z, share, self._nearby(), self._restated.others(), self._lowered.goal)
        named, worth = self.own.duals(self._lowered, z)
        gross = abs(self._lowered.cones.on_links).T @ np.abs(z)
        return Multipliers(Witness(prices, duals.get("one_radio"), cut), duals | named, worth, gross)

    def maximise_own(self) -> Answer | None:
        """Maximise the caller's own objective, scaled so that its typical term is 1."""
        assert self.own
        terms, lowered = self._terms(), self._lowered
        if not self.maximise(self._restated.goal() * (lowered.goal_unit / terms.mean())):
            return None
        allocation, share, found = self.program.allocation(), self.program.shares(), self.multipliers(terms.mean())
        violation = self.own.violation(lowered, share, self._nearby(), self._restated.others())
        value, criterion = self.own.objective(), self.program.criterion
        verdict = check_objective(
            allocation, criterion, self.runner.settings.tol, found.witness, found.duals, found.gross, value, terms.min()
        )
        return Answer(allocation, self._amended(verdict, violation, found), found.worth, found.charge, value)

    def _terms(self) -> Floats:
        """The typical size of each term of the objective: one for each user whose airtime it holds, and each other."""
        cones, row, network = self._lowered.cones, [self._lowered.goal], self.program.network
        on_links = np.abs(cones.on_links[row].toarray()[0]) * self.program.units.share
        terms = np.append(
            group_max(network.links.user, on_links, network.shape[0]), abs(cones.on_others[row]).toarray()
        )
        return self._lowered.goal_unit * (terms[terms > 0] if terms.any() else np.ones(1))

    def with_own(self, verdict: Verdict, share: Floats, multipliers: Multipliers) -> Verdict:
        """Add the caller's constraints to a verdict: their violation at the last run's point, and their duals."""
        if not self.own:
            return verdict
        violation = self.own.violation(self._lowered, share, self._nearby(), self._restated.others())
        return self._amended(verdict, violation, multipliers)

    def _amended(self, verdict: Verdict, violation: float, multipliers: Multipliers) -> Verdict:
        assert self.own
        names = ", ".join(self.own.named)
        verdict = verdict.amended(f"a bound from the conic dual of {names}", infeasibility=violation)
        verdict = verdict.trusting(f"CVXPY's values of {names}, and its rewriting into cones")
        priced = {name: multipliers.duals[name] for name in self.own.constraints}
        return verdict._replace(duals={**verdict.duals, **priced})

    def _nearby(self) -> Floats:
        """On each link, a share that is small for its channel and for its user."""
        network = self.program.network
        user, channel, rate = network.links
        scale = own_scale(network, self.program.criterion, self.program.allocation().throughput())
        return NEARBY * np.minimum(network.supply[channel], scale[user] / rate)
