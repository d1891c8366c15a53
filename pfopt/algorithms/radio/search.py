"""The two loops: Newton's steps clear the market, and then the anchors move."""

from __future__ import annotations

import time

import numpy as np

from pfopt.algorithms.outcome import Outcome
from pfopt.algorithms.radio.channels import accept, adapt_radii, try_step
from pfopt.algorithms.radio.market import Market
from pfopt.algorithms.radio.newton import Equations
from pfopt.arrays import Floats, frozen
from pfopt.options import Settings

MOST_STEPS = 2000
# The ease grows slowly while many links still come and go, and fast from this ease on.
SETTLED, SLOWLY, FAST = 100.0, 3.0, 10.0


class Search:
    def __init__(self, market: Market, settings: Settings, deadline: float) -> None:
        self.market, self.tol, self.deadline = market, settings.tol, deadline
        self.steps, self.most_steps = 0, settings.max_iter or MOST_STEPS
        self.equations = Equations(len(market.prices))

    def run(self, ease: float, most_ease: float) -> Outcome:
        market, supply, status, pull = self.market, self.market.network.supply, None, 1.0
        market.drop_anchors(ease, fresh=True)
        # Floors that the radios cannot carry drive the prices up without end.
        self.dearest = market.money / supply.min() * 10 ** min(12 + market.alpha, 200)
        while status is None:
            # A price that moves by the part 1 / ease can move a whole user. A large supply takes that more lightly.
            market.channel["radius"] = self.scale() * np.minimum(0.3 * np.sqrt(np.maximum(supply, 1.0)) / ease, 0.5)
            # A share's rounding error grows with the ease.
            fine = max(self.tol / 1000, min(3e-14 * ease, self.tol / 10))
            error, status = self.clear(fine, min(1 / ease, pull) / 10)
            ease = min(ease * (SLOWLY if ease < SETTLED else FAST), most_ease)
            pull = market.drop_anchors(ease)
            if status is None and error <= fine and pull <= self.tol / 100:
                status = "optimal"
            elif status is None:
                self.predict()
        used, radio = market.without_dust(self.tol / 100), frozen(np.maximum(market.user["radio"], 0.0))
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
        self.equations.solve(channel, market.slopes)
        if np.isfinite(channel["step"]).all():
            np.maximum(market.prices + np.minimum(channel["step"], scale), 0.0, out=market.prices)

    def clear(self, fine: float, roughly: float) -> tuple[float, str | None]:
        """Newton's steps, until each load is within the part ``fine``, or a typical one within ``roughly``.

        Returns the largest error, and any reason to stop.
        """
        market = self.market
        market.demand()
        while True:
            error, typical, top_price = accept(market.channel, market.prices)
            self.steps += 1
            if reason := self.reason_to_stop(top_price):
                return error, reason
            if error <= fine or typical <= (roughly if roughly > fine else 0.0):
                return error, None
            self.equations.solve(market.channel, market.slopes)
            adapt_radii(market.channel, market.prices, self.along(), market.poorest)

    def reason_to_stop(self, top_price: float) -> str | None:
        if not (top_price <= self.dearest and top_price < np.inf):
            return "failed"
        if self.steps >= self.most_steps:
            return "iteration limit"
        return "time limit" if time.perf_counter() > self.deadline else None

    def along(self) -> bool:
        """Shorten the step until it does not go far past the least of the dual function. Says if it stayed whole."""
        length = 1.0
        for _ in range(30):
            try_step(self.market.channel, length, self.market.prices)
            before, after = self.market.demand()
            if before < 0 and after <= -0.5 * before:
                break
            length *= min(max(before / (before - after), 0.2), 0.7) if before < 0 else 0.3
        return length == 1
