"""The one-radio method's start, and its two loops."""

from __future__ import annotations

import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from pfopt.algorithms.forest.method import forest
from pfopt.algorithms.outcome import Outcome
from pfopt.algorithms.radio.market import Demand, Market, newton_step
from pfopt.arrays import Entries, Floats, frozen, group_max, group_sum
from pfopt.errors import InfeasibleError
from pfopt.network import Network
from pfopt.options import Criterion, Settings

# The first ease and the greatest. Where rounding stalls the bold pair, as it can at a large alpha, the other follows.
BOLD, GENTLE = (10.0, 1e6), (1.0, 1e4)
GROWTH = 10.0
MOST_STEPS = 2000
# With this many users, and this many for each channel, a tenth of them gives the first prices.
CROWD, CROWD_A_CHANNEL = 5000, 200


def one_radio(network: Network, settings: Settings, criterion: Criterion) -> Outcome:
    """Solve a model with radios and a finite, positive alpha. ``max_iter`` counts Newton's steps."""
    deadline = time.perf_counter() + (settings.time_limit or np.inf)
    with ThreadPoolExecutor(settings.threads or os.cpu_count()) as pool, np.errstate(all="ignore"):
        return _solve(network, settings, criterion, deadline, pool.map)


def _solve(network: Network, settings: Settings, criterion: Criterion, deadline: float, spread: Any) -> Outcome:
    (user, channel, rate), (users, channels) = network.links, network.shape
    infeasible = Outcome(np.empty(0, np.intp), np.empty(0), "infeasible")
    if (
        criterion.floor is not None
        and (criterion.floor[network.served] > group_max(user, rate, users)[network.served]).any()
    ):
        return infeasible
    if users >= max(CROWD, CROWD_A_CHANNEL * channels) and (sample := _sample(network, criterion)):
        rough = _solve(sample[0], Settings(1.0), sample[1], deadline, spread)
        if rough.status == "optimal" and rough.prices is not None and rough.duals["one_radio"].any():
            search = _Search(Market(network, criterion, spread), rough.prices, settings, deadline)
            return search.run(network, users / channels / 30, BOLD[1])
    try:
        left = settings.time_limit and max(deadline - time.perf_counter(), 1e-9)
        free = forest(network, Settings(time_limit=left), replace(criterion, one_radio=False))
    except InfeasibleError:
        return infeasible
    prices = free.prices
    if prices is None:
        value = network.weights / group_sum(user[free.link], free.share * rate[free.link], users)
        prices = group_max(channel[free.link], value[user[free.link]] * rate[free.link], channels)
    if free.status != "optimal" or group_sum(user[free.link], free.share, users).max() <= 1 + 1e-12:
        return free._replace(iterations=0, prices=prices, duals={"one_radio": frozen(np.zeros(users))})
    for eases in (BOLD, GENTLE):
        market = Market(network, criterion, spread)
        market.share[free.link] = free.share
        outcome = _Search(market, prices, settings, deadline).run(network, *eases)
        if outcome.status != "iteration limit" or settings.max_iter:
            break
    return outcome


def _sample(network: Network, criterion: Criterion) -> tuple[Network, Criterion] | None:
    """A tenth of the users, with a tenth of the supplies."""
    kept = np.random.default_rng(0).random(network.shape[0]) < 0.1
    user, channel, rate = network.links.select(np.flatnonzero(kept[network.links.user]))
    if len(user) == 0:
        return None
    table = Entries((int(kept.sum()), network.shape[1]), (np.cumsum(kept) - 1)[user], channel, rate)
    floor, cap = (None if limit is None else limit[kept] for limit in (criterion.floor, criterion.cap))
    fewer = Network(table, network.weights[kept], supply=network.supply * kept.mean())
    return fewer, replace(criterion, floor=floor, cap=cap)


class _Search:
    """The prices, and for each a radius: how far it may go where its load does not answer to it."""

    def __init__(self, market: Market, prices: Floats, settings: Settings, deadline: float) -> None:
        self.market, self.prices, self.tol, self.deadline = market, prices, settings.tol, deadline
        self.steps, self.most_steps = 0, settings.max_iter or MOST_STEPS

    def run(self, network: Network, ease: float, most_ease: float) -> Outcome:
        market, status, pull = self.market, None, 1.0
        market.drop_anchors(self.prices, ease, fresh=True)
        self.radius = self.scale() / 2
        # Floors that the radios cannot carry drive the prices up without end.
        self.dearest = market.user["money"].sum() / market.supply.min() * 10 ** min(12 + market.alpha, 200)
        while status is None:
            # A share's rounding error grows with the ease.
            fine = max(self.tol / 1000, min(3e-14 * ease, self.tol / 10))
            error, status = self.clear(max(min(1 / ease, pull) / 10, fine))
            ease = min(ease * GROWTH, most_ease)
            pull = market.drop_anchors(self.prices, ease)
            if status is None and error <= fine and pull <= self.tol / 100:
                status = "optimal"
            elif status is None:
                self.predict()
        used = market.without_dust(network, self.tol / 100)
        radio = frozen(np.maximum(market.user["radio"], 0.0))
        return Outcome(used, market.share[used], status, self.steps, prices=self.prices, duals={"one_radio": radio})

    def scale(self) -> Floats:
        return np.maximum(self.prices, self.market.poorest / self.market.supply)

    def predict(self) -> None:
        """New anchors and a new ease move the prices. Take the step that clears the market if no link comes or goes."""
        guess = self.market.demand(self.prices, guess=True)
        free = (self.prices > 0) & (guess.slope > 0)
        step = newton_step(guess, guess.left * free, free, self.market.supply / self.scale() / 10)
        if np.isfinite(step).all():
            self.prices = np.maximum(self.prices + np.minimum(step, self.scale()), 0.0)

    def clear(self, goal: float) -> tuple[float, str | None]:
        """Newton's steps, until each load is within the part ``goal``. Returns the error, and any reason to stop."""
        market = self.market
        demand = market.demand(self.prices)
        while True:
            free = (self.prices > 0) | (demand.left < 0)
            error = float(np.abs(demand.left / market.supply).max(initial=0.0, where=free))
            noise = np.maximum(1e-15 * self.prices * demand.slope, 1e-13 * market.supply)
            left = np.where(free & (np.abs(demand.left) > noise), demand.left, 0.0)
            self.steps += 1
            if reason := self.reason_to_stop(demand):
                return error, reason
            if error <= goal or not left.any():
                return error, None
            step = newton_step(demand, left, free, np.maximum(np.abs(left), 1e-13 * market.supply) / self.radius)
            demand, whole = self.along(left, step)
            moved, kept = np.abs(demand.prices - self.prices), demand.left / left
            wider = moved * np.where(kept > 0.99, 10, 4 * (kept > 0.3))
            self.radius = np.where(
                kept < 0, np.maximum(moved, self.radius / 4), np.maximum(self.radius / (2 - whole), wider)
            )
            self.prices = demand.prices
            self.radius = np.maximum(
                self.radius, np.maximum(1e-12 * self.prices, 1e-12 * market.poorest / market.supply)
            )

    def reason_to_stop(self, demand: Demand) -> str | None:
        if not (np.isfinite(demand.left).all() and self.prices.max() <= self.dearest):
            return "failed"
        if self.steps >= self.most_steps:
            return "iteration limit"
        return "time limit" if time.perf_counter() > self.deadline else None

    def along(self, left: Floats, step: Floats) -> tuple[Demand, bool]:
        """Shorten the step until it does not go far past the least of the dual function. Says if it stayed whole."""
        length = 1.0
        for _ in range(30):
            after = self.market.demand(np.maximum(self.prices + length * step, 0.0))
            change = after.prices - self.prices
            before, slope = left @ change, after.left @ change
            if before < 0 and slope <= -0.5 * before:
                break
            length *= min(max(float(before / (before - slope)), 0.2), 0.7) if before < 0 else 0.3
        return after, length == 1
