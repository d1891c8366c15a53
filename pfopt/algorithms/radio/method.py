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

FIRST_EASE, GROWTH, MOST_EASE = 10.0, 10.0, 1e7
MOST_STEPS = 1000
ROUGH = 0.1
TRACE = False
GUESS = 10
DAMP = 0.1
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
            return search.run(network, users / channels / 30)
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
    market = Market(network, criterion, spread)
    market.share[free.link] = free.share
    return _Search(market, prices, settings, deadline).run(network, FIRST_EASE)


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

    def run(self, network: Network, ease: float) -> Outcome:
        market, status, fine = self.market, None, self.tol / 1000
        market.drop_anchors(self.prices, ease, fresh=True)
        user = market.user[network.served]
        self.least = float((ease / user["ease"]).min())
        self.radius = np.maximum(self.prices, self.least / market.supply) / 2
        pull = 1.0
        while status is None:
            error, status = self.clear(max(min(ROUGH / ease, pull * ROUGH), fine))
            ease = min(ease * GROWTH, MOST_EASE)
            pull = market.drop_anchors(self.prices, ease)
            if TRACE:
                print("outer", self.steps, ease, pull, error)
            if max(pull, error) <= fine * (1 if ease < MOST_EASE else 30):
                status = "optimal"
            elif GUESS and pull < GUESS:
                guess = market.demand(self.prices, guess=True)
                free = (self.prices > 0) & (sum(each.diagonal for each in guess.sums) > 0)
                left = guess.left * free
                step = newton_step(
                    guess, left, free, DAMP * market.supply / np.maximum(self.prices, self.least / market.supply)
                )
                if TRACE:
                    print("guess", np.abs(left / market.supply).max(), np.nanmax(np.abs(step / self.prices)), pull)
                self.prices = np.maximum(self.prices + step, 0.0)
        used = np.flatnonzero(market.share)
        radio = frozen(np.maximum(market.user["radio"], 0.0))
        return Outcome(used, market.share[used], status, self.steps, prices=self.prices, duals={"one_radio": radio})

    def clear(self, goal: float) -> tuple[float, str | None]:
        """Newton's steps, until each load is within the part ``goal``. Returns the error, and any reason to stop."""
        market = self.market
        demand = market.demand(self.prices)
        first = True
        while True:
            free = (self.prices > 0) | (demand.left < 0)
            error = float(np.abs(demand.left / market.supply).max(initial=0.0, where=free))
            noise = 1e-15 * self.prices * sum(each.diagonal for each in demand.sums)
            left = np.where(free & (np.abs(demand.left) > np.maximum(noise, 1e-13 * market.supply)), demand.left, 0.0)
            self.steps += 1
            if not np.isfinite(error):
                return error, "failed"
            if self.steps >= self.most_steps:
                return error, "iteration limit"
            if time.perf_counter() > self.deadline:
                return error, "time limit"
            if error <= goal or not left.any():
                return error, None
            damping = np.maximum(np.abs(left), 1e-13 * market.supply) / self.radius
            step = newton_step(demand, left, free, damping)
            after, length, tries = self.along(demand, left, step)
            moved = np.abs(after.prices - self.prices)
            turned = after.left * left < 0
            self.radius = np.where(
                turned,
                np.maximum(moved, self.radius / 4),
                np.maximum(
                    self.radius * (1 if length == 1 else 0.5), 4 * moved * (np.abs(after.left) > 0.3 * np.abs(left))
                ),
            )
            if TRACE:
                print("  ", error, np.count_nonzero(np.abs(left) > goal * market.supply), length, tries)
            demand, self.prices = after, after.prices

    def along(self, demand: Demand, left: Floats, step: Floats) -> tuple[Demand, float, int]:
        """Shorten the step until it does not go far beyond the least of the dual function on its way."""
        length = 1.0
        for tries in range(30):
            after = self.market.demand(np.maximum(self.prices + length * step, 0.0))
            change = after.prices - self.prices
            before, slope = left @ change, after.left @ change
            if before < 0 and slope <= -0.5 * before:
                break
            length *= min(max(before / (before - slope), 0.2), 0.7) if before < 0 else 0.3
        return after, length, tries
