"""Newton's method on the active set: the links in use, the rows that bind, and the users held at a floor or a cap.

Every other flow and multiplier is exactly 0. Ties and dependent rows make the equations singular, so each step is a
proximal step, which stays near the last point in the directions that they leave open.
"""

from __future__ import annotations

import time

import numpy as np
from scipy.linalg import LinAlgError

from pfopt.methods.interior.newton import Equations
from pfopt.methods.interior.path import ROUNDING, Linearisation
from pfopt.methods.interior.program import Answer

# A proximal step leaves about this part of the error. A smaller one would be lost in the rounding of the equations.
_PROXIMAL = 1e-6
_MOST_STEPS = 10
# The rows need less, since only dependent ones rely on it.
_PROXIMAL_OF_ROWS = 1e-9
# A guess with a larger error than this has many links on the wrong side, and is not worth a step.
_NEAR = 1e-4
# On the path, a link that costs clearly more than it is worth has less than this many times mu of its user's flow.
_VANISHING = 1000


class ActiveSet:
    """A guess at the active set, with flows, prices and values that are 0 outside it."""

    def __init__(self, near: Linearisation) -> None:
        """Of each complementary pair, keep the one that is the larger on its own scale."""
        self.program = program = near.program
        flow, reduced_cost, slack, price, throughput, _, self.value = near.point
        self.used = flow / reduced_cost > throughput[program.user] / near.cost_scale
        self.binds = price * near.size / near.row_weight > slack / near.size
        self.flow, self.price = flow * self.used, price * self.binds
        self._measure()

    def _measure(self) -> None:
        program = self.program
        self.throughput = throughput = program.by_user(self.flow)
        self.marginal, self.size = program.marginal(throughput), program.size(self.flow, throughput)
        self.spending = program.spending(throughput, self.marginal, self.value)
        self.slack = program.bound - program.use(self.flow, throughput)
        self.cost = program.columns @ self.price[program.on_flows]
        self.worth = self.price * self.size + program.least_spending(self.spending)
        self.cost_scale = program.cost_scale(self.spending, throughput, self.price)
        self.overpaid = (self.cost - self.value[program.user]) / self.cost_scale

    def answer(self) -> Answer:
        program = self.program
        errors = (
            np.where(self.used, np.abs(self.overpaid), -self.overpaid),
            np.where(self.price > 0, np.abs(self.slack), -self.slack) / self.size,
            np.abs(program.demand(self.value) / self.throughput - 1) * min(program.alpha, 1.0),
        )
        error = float(np.max([each.max() for each in errors]))
        return Answer(self.flow, self.price[program.on_flows], self.value, error if error < np.inf else np.inf)

    def step(self) -> None:
        """One step of Newton's method. What it makes negative leaves the active set."""
        program, throughput, marginal = self.program, self.throughput, self.marginal
        on_flows, on_users, bounds = program.on_flows, program.on_users, program.bounds
        held = program.by_bounded_user(self.binds[on_users].astype(np.float64)) > 0
        of_links = self.used * throughput[program.user] / (self.cost_scale * _PROXIMAL * max(program.alpha, 1))
        of_users = np.where(held, 0.0, throughput / (program.alpha * marginal))
        of_rows = np.where(self.binds, _PROXIMAL_OF_ROWS * self.size**2 / self.worth, np.inf)[on_flows]
        to_bound = program.by_bounded_user(bounds.sign * (self.binds * self.slack)[on_users])
        change = Equations(program, of_links, of_users, of_rows).solve(
            -of_links * (self.cost - self.value[program.user]),
            np.where(held, to_bound, of_users * (marginal - self.value)),
            self.slack[on_flows],
            ROUNDING / 100 * self.size[on_flows],
        )
        flow, self.value = self.flow + change.flow, self.value + change.value
        # A bound's multiplier is what parts its user's value from the marginal utility there.
        at_bound = program.weight[bounds.user] * np.abs(bounds.bound) ** -program.alpha
        of_bounds = bounds.sign * (at_bound - self.value[bounds.user])
        price = np.concatenate([self.price[on_flows] + change.price, of_bounds])
        self.used &= flow > ROUNDING / 10 * throughput[program.user]
        self.binds &= price * self.size > ROUNDING / 10 * self.worth
        self.flow, self.price = flow * self.used, np.where(self.binds, price, 0.0)
        self._measure()

    def admit(self) -> None:
        """Add the links that would gain and the rows that are broken, by more than the last step's error."""
        errors = np.concatenate([self.overpaid[self.used], (self.slack / self.size)[self.binds]])
        noise = np.abs(errors).max(initial=ROUNDING)
        self.used |= self.overpaid < -noise
        self.binds |= self.slack < -noise * self.size


def polish(near: Linearisation, deadline: float) -> Answer:
    """The best point on the way. Its error stays large if the active set was too far off."""
    active = ActiveSet(near)
    guess = active.answer()
    best = guess._replace(error=np.inf)
    for _ in range(_MOST_STEPS if guess.error < _NEAR else 0):
        try:
            active.step()
        except LinAlgError:
            break
        answer = active.answer()
        best = min(best, answer, key=lambda each: each.error)
        if not ROUNDING < answer.error < 1 or time.perf_counter() > deadline:
            break
        active.admit()
    return best


def truncate(near: Linearisation) -> Answer:
    """The point itself, with the flows and multipliers that are vanishing set to 0.

    This is the answer if the path was cut short, or if no polish succeeds.
    """
    program, point, small = near.program, near.point, min(max(_VANISHING * near.mu, ROUNDING), _NEAR)
    used = point.flow > small * point.throughput[program.user]
    priced = point.price * near.size / near.row_weight > np.minimum(small, point.slack / near.size)
    return Answer(point.flow * used, (point.price * priced)[program.on_flows], point.value, max(near.harm, small))
