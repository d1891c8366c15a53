"""The two loops: Newton's steps clear the market, and then the proximal centers move.

The proximal step has no unit here. With a step t, a price that moves by the part 1 / t can move a whole user.
"""

from __future__ import annotations

import time

import numpy as np

from pfopt._util.arrays import Floats, frozen
from pfopt.methods.outcome import Outcome
from pfopt.methods.radio.channels import REGULARISATION, accept, adapt_radii, try_step
from pfopt.methods.radio.floors import Floors
from pfopt.methods.radio.market import Market
from pfopt.methods.radio.newton import Equations
from pfopt.methods.radio.reduced import ReducedProblem
from pfopt.methods.settings import Settings

# The default limit on Newton's steps. A solve that succeeds takes at most some hundreds.
MAX_STEPS = 2000
# After every so many steps, the prices are tried as a proof that the floors cannot be met.
STEPS_PER_FEASIBILITY_TEST = 20
# Such floors drive the prices up without end. Prices are given up once they exceed all the users' money by this many
# powers of ten, and one more for each unit of alpha, but at most by the second number.
DIVERGED_DIGITS, MAX_DIVERGED_DIGITS = 12, 200

# The proximal step grows slowly while many links still come and go, and fast from this size on.
LARGE_PROX_STEP, SLOW_GROWTH, FAST_GROWTH = 100.0, 3.0, 10.0
# A load's rounding error is about the first of these times the proximal step. So a fine tolerance ends on a step of at
# most the second times the tolerance, once the users' residuals are below the third.
LOAD_ERROR_PER_PROX_STEP, LAST_PROX_STEP_PER_TOL, SMALL_RESIDUAL = 3e-14, 1e13, 1e-9
# The certificate adds up several errors, so each aims below the tolerance, by these factors: the users' residuals and
# the shares that count as 0; the loads; and the loads where rounding allows no better.
RESIDUAL_SAFETY, LOAD_SAFETY, LEAST_LOAD_SAFETY = 100, 1000, 10
# Until the last rounds, the loads need only be this many times more accurate than the centers.
INEXACT_SAFETY = 10

# A trust region starts at this part of a price over the proximal step, and at most at the second part of the price.
FIRST_RADIUS, MAX_FIRST_RADIUS = 0.3, 0.5
# The predictor is damped as if the load moved by a whole supply over this many times the price.
PREDICTOR_RADIUS = 10
# The line search accepts a step at whose end the dual function rises at most this part as fast as it fell at first.
MAX_OVERSHOOT = 0.5
# If not, it cuts the step to the secant's estimate within these bounds, or by the third if the step led uphill.
LEAST_CUT, MOST_CUT, UPHILL_CUT = 0.2, 0.7, 0.3
# After this many cuts the step is too short to matter.
MAX_CUTS = 30

# A user is near a change if prices that move by the part MARGIN / prox_step, or MAX_MARGIN, would change its links.
MARGIN, MAX_MARGIN = 30.0, 0.01
# The reduced problem pays if at most one user in this many is near a change.
USERS_PER_NEAR_USER = 20
# It is only a model, so it gets few steps, and aims this many times finer than the market that will judge it.
MAX_REDUCED_STEPS, REDUCED_SAFETY = 30, 3


class Search:
    def __init__(self, market: Market, settings: Settings, deadline: float) -> None:
        self.market, self.tol, self.deadline = market, settings.tol, deadline
        self.steps, self.max_steps = 0, settings.max_iter or MAX_STEPS
        self.equations = Equations(len(market.prices))
        # These are set by ``run``: the price that counts as diverged, and the present aims for the loads.
        self.max_price = self.final_load_tol = self.inexact_load_tol = np.nan

    def run(self, prox_step: float, max_prox_step: float, may_reduce: bool = False) -> Outcome:
        """The outer loop. ``may_reduce`` allows steps on a ``ReducedProblem``."""
        market, supply, status, residual = self.market, self.market.network.supply, None, None
        market.recenter(prox_step, is_first=True)
        self.max_price = market.money / supply.min() * 10 ** min(DIVERGED_DIGITS + market.alpha, MAX_DIVERGED_DIGITS)
        last_prox_step, residual_tol = (
            max(LAST_PROX_STEP_PER_TOL * self.tol, LARGE_PROX_STEP),
            self.tol / RESIDUAL_SAFETY,
        )
        while status is None:
            self.set_aims(prox_step, 1.0 if residual is None else residual)
            market.margin = min(MARGIN / prox_step, MAX_MARGIN) if may_reduce and market.sums.dense else 0.0
            if residual is not None:
                self.predict()
            error, status = self.clear_market()
            cleared = error <= self.final_load_tol and prox_step <= last_prox_step
            if residual is not None and residual <= max(residual_tol, SMALL_RESIDUAL):
                max_prox_step = min(max_prox_step, last_prox_step)
            prox_step = min(prox_step * (SLOW_GROWTH if prox_step < LARGE_PROX_STEP else FAST_GROWTH), max_prox_step)
            residual = market.recenter(prox_step)
            if status is None and cleared and residual <= residual_tol:
                status = "optimal"
        used = market.used_links(residual_tol)
        radio = frozen(market.radio_duals(used))
        return Outcome(used, market.share[used], status, self.steps, prices=market.prices, duals={"one_radio": radio})

    def set_aims(self, prox_step: float, residual: float) -> None:
        """Set the tolerances of the next inner loop, and its trust regions."""
        rounding = min(LOAD_ERROR_PER_PROX_STEP * prox_step, self.tol / LEAST_LOAD_SAFETY)
        self.final_load_tol = max(self.tol / LOAD_SAFETY, rounding)
        self.inexact_load_tol = min(1 / prox_step, residual) / INEXACT_SAFETY
        # A large supply takes the move of a whole user more lightly.
        radius = FIRST_RADIUS * np.sqrt(np.maximum(self.market.network.supply, 1.0)) / prox_step
        self.market.channel["radius"] = self.price_scale() * np.minimum(radius, MAX_FIRST_RADIUS)

    def price_scale(self) -> Floats:
        return np.maximum(self.market.prices, self.market.least_money / self.market.network.supply)

    def predict(self) -> None:
        """New centers and a new step move the prices. Take the step that clears the market if no active set changes."""
        market, channel, scale = self.market, self.market.channel, self.price_scale()
        market.demand(fixed_active_sets=True)
        free = (market.prices > 0) & (channel["slope"] > 0)
        channel["gradient"] = channel["excess"] * free
        damping = channel["supply"] / scale / PREDICTOR_RADIUS
        channel["scale"] = free / np.sqrt(channel["slope"] * (1 + REGULARISATION) + damping)
        self.equations.solve(channel, market.sums.slopes)
        if np.isfinite(channel["step"]).all():
            prices = np.maximum(market.prices + np.minimum(channel["step"], scale), 0.0)
            market.prices[:] = self.solve_reduced(prices, fixed_active_sets=True) if self.reducing_pays() else prices

    def reducing_pays(self) -> bool:
        near = self.market.near_change
        return self.market.margin > 0 and USERS_PER_NEAR_USER * int(np.count_nonzero(near)) < len(near)

    def solve_reduced(self, prices: Floats, fixed_active_sets: bool) -> Floats:
        """From these prices, the ones that clear the market if only the users near a change make one."""
        reduced = ReducedProblem(self.market, fixed_active_sets)
        reduced.prices[:] = prices
        reduced.demand()
        for _ in range(MAX_REDUCED_STEPS):
            error, typical, top_price = accept(reduced.channel, reduced.prices)
            if not top_price < self.max_price:
                return prices
            if self.near_enough(REDUCED_SAFETY * error, REDUCED_SAFETY * typical):
                break
            self.equations.solve(reduced.channel, reduced.sums.slopes)
            line_search(reduced)
        return reduced.prices

    def near_enough(self, error: float, typical: float) -> bool:
        """While the centers have far to go, the typical error counts, and a few slow channels can wait."""
        inexact = self.inexact_load_tol if self.inexact_load_tol > self.final_load_tol else 0.0
        return error <= self.final_load_tol or typical <= inexact

    def clear_market(self) -> tuple[float, str | None]:
        """The inner loop: Newton steps until the loads are near enough. Returns their error and any reason to stop."""
        market, channel = self.market, self.market.channel
        market.demand()
        while True:
            error, typical, top_price = accept(channel, market.prices)
            self.steps += 1
            if (reason := self.reason_to_stop(top_price)) or self.near_enough(error, typical):
                return error, reason
            if reduced := self.reducing_pays():
                channel["step"] = self.solve_reduced(market.prices, fixed_active_sets=False) - market.prices
            if not (reduced and channel["step"] @ channel["gradient"] < 0):
                self.equations.solve(channel, market.sums.slopes)
            line_search(market)

    def reason_to_stop(self, top_price: float) -> str | None:
        if not (top_price <= self.max_price and top_price < np.inf):
            return "failed"
        population = self.market.population
        test_is_due = population.criterion.floor is not None and self.steps % STEPS_PER_FEASIBILITY_TEST == 0
        if test_is_due and Floors(population).refuted_by(self.market.prices):
            return "infeasible"
        if self.steps >= self.max_steps:
            return "iteration limit"
        return "time limit" if time.perf_counter() > self.deadline else None


def line_search(market: Market | ReducedProblem) -> None:
    """Take the step, but shorten it until it does not go far past the least of the dual function."""
    length = 1.0
    for _ in range(MAX_CUTS):
        try_step(market.channel, length, market.prices)
        before, after = market.demand()
        if before < 0 and after <= -MAX_OVERSHOOT * before:
            break
        length *= min(max(before / (before - after), LEAST_CUT), MOST_CUT) if before < 0 else UPHILL_CUT
    adapt_radii(market.channel, market.prices, length == 1, market.least_money)
