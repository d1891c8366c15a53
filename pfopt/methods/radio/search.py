"""The two loops: Newton's steps clear the market, and then the anchors move."""

from __future__ import annotations

import time

import numpy as np

from pfopt._util.arrays import Floats, frozen
from pfopt.methods.outcome import Outcome
from pfopt.methods.radio.channels import accept, adapt_radii, try_step
from pfopt.methods.radio.floors import Floors
from pfopt.methods.radio.market import Market
from pfopt.methods.radio.newton import Equations
from pfopt.methods.radio.rehearsal import Rehearsal
from pfopt.methods.settings import Settings

MOST_STEPS = 2000
# After every so many steps, the prices are tried as a proof that the floors cannot be met.
STEPS_A_DOUBT = 20
# The ease grows slowly while many links still come and go, and fast from this ease on.
SETTLED, SLOWLY, FAST = 100.0, 3.0, 10.0
AT_REST = 1e-9
# In a crowd, a user counts as torn if prices that move by MARGIN / ease of themselves would change its links.
MARGIN, WIDEST_MARGIN = 30.0, 0.01
# A rehearsal pays if at most one user in this many is torn.
USERS_A_TORN = 20
MOST_REHEARSED_STEPS = 30


class Search:
    def __init__(self, market: Market, settings: Settings, deadline: float) -> None:
        self.market, self.tol, self.deadline = market, settings.tol, deadline
        self.steps, self.most_steps = 0, settings.max_iter or MOST_STEPS
        self.equations = Equations(len(market.prices))

    def run(self, ease: float, most_ease: float, crowded: bool = False) -> Outcome:
        market, supply, status, pull = self.market, self.market.network.supply, None, None
        market.drop_anchors(ease, fresh=True)
        # Floors that the radios cannot carry drive the prices up without end.
        self.dearest = market.money / supply.min() * 10 ** min(12 + market.alpha, 200)
        # A share's rounding error grows with the ease. So a fine tolerance ends on a smaller one, once all are at rest.
        exact = max(1e13 * self.tol, SETTLED)
        while status is None:
            self.fine = max(self.tol / 1000, min(3e-14 * ease, self.tol / 10))
            self.roughly = min(1 / ease, 1.0 if pull is None else pull) / 10
            # A price that moves by the part 1 / ease can move a whole user. A large supply takes that more lightly.
            market.channel["radius"] = self.scale() * np.minimum(0.3 * np.sqrt(np.maximum(supply, 1.0)) / ease, 0.5)
            market.margin = min(MARGIN / ease, WIDEST_MARGIN) if crowded and market.tally.dense else 0.0
            if pull is not None:
                self.predict()
            error, status = self.clear()
            cleared = error <= self.fine and ease <= exact
            if pull is not None and pull <= max(self.tol / 100, AT_REST):
                most_ease = min(most_ease, exact)
            ease = min(ease * (SLOWLY if ease < SETTLED else FAST), most_ease)
            pull = market.drop_anchors(ease)
            if status is None and cleared and pull <= self.tol / 100:
                status = "optimal"
        used = market.without_dust(self.tol / 100)
        radio = frozen(market.radio_duals(used))
        return Outcome(used, market.share[used], status, self.steps, prices=market.prices, duals={"one_radio": radio})

    def scale(self) -> Floats:
        return np.maximum(self.market.prices, self.market.poorest / self.market.network.supply)

    def predict(self) -> None:
        """New anchors and a new ease move the prices. Take the step that clears the market if no link comes or goes."""
        market, channel, scale = self.market, self.market.channel, self.scale()
        market.demand(guess=True)
        free = (market.prices > 0) & (channel["slope"] > 0)
        channel["error"] = channel["left"] * free
        channel["scale"] = free / np.sqrt(channel["slope"] * (1 + 1e-13) + channel["supply"] / scale / 10)
        self.equations.solve(channel, market.tally.slopes)
        if np.isfinite(channel["step"]).all():
            prices = np.maximum(market.prices + np.minimum(channel["step"], scale), 0.0)
            market.prices[:] = self.rehearse(prices, guess=True) if self.few_are_torn() else prices

    def few_are_torn(self) -> bool:
        return self.market.margin > 0 and USERS_A_TORN * int(np.count_nonzero(self.market.torn)) < len(self.market.torn)

    def rehearse(self, prices: Floats, guess: bool) -> Floats:
        """From these prices, the ones that clear the market if only the torn users change their links."""
        rehearsal = Rehearsal(self.market, guess)
        rehearsal.prices[:] = prices
        rehearsal.demand()
        for _ in range(MOST_REHEARSED_STEPS):
            error, typical, top_price = accept(rehearsal.channel, rehearsal.prices)
            if not top_price < self.dearest:
                return prices
            if self.near_enough(3 * error, 3 * typical):
                break
            self.equations.solve(rehearsal.channel, rehearsal.tally.slopes)
            along(rehearsal)
        return rehearsal.prices

    def near_enough(self, error: float, typical: float) -> bool:
        """While the anchors have far to go, a few stubborn channels can wait."""
        return error <= self.fine or typical <= (self.roughly if self.roughly > self.fine else 0.0)

    def clear(self) -> tuple[float, str | None]:
        """Newton's steps, until the loads are near enough. Returns the largest error, and any reason to stop."""
        market, channel = self.market, self.market.channel
        market.demand()
        while True:
            error, typical, top_price = accept(channel, market.prices)
            self.steps += 1
            if (reason := self.reason_to_stop(top_price)) or self.near_enough(error, typical):
                return error, reason
            if rehearsed := self.few_are_torn():
                channel["step"] = self.rehearse(market.prices, guess=False) - market.prices
            if not (rehearsed and channel["step"] @ channel["error"] < 0):
                self.equations.solve(channel, market.tally.slopes)
            along(market)

    def reason_to_stop(self, top_price: float) -> str | None:
        if not (top_price <= self.dearest and top_price < np.inf):
            return "failed"
        doubtful = self.market.crowd.criterion.floor is not None and self.steps % STEPS_A_DOUBT == 0
        if doubtful and Floors(self.market.crowd).refuted_by(self.market.prices):
            return "infeasible"
        if self.steps >= self.most_steps:
            return "iteration limit"
        return "time limit" if time.perf_counter() > self.deadline else None


def along(market: Market | Rehearsal) -> None:
    """Take the step, but shorten it until it does not go far past the least of the dual function."""
    length = 1.0
    for _ in range(30):
        try_step(market.channel, length, market.prices)
        before, after = market.demand()
        if before < 0 and after <= -0.5 * before:
            break
        length *= min(max(before / (before - after), 0.2), 0.7) if before < 0 else 0.3
    adapt_radii(market.channel, market.prices, length == 1, market.poorest)
