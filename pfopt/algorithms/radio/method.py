"""The one-radio method's first prices: from the model without radios, or from a sample of the users."""

from __future__ import annotations

import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from pfopt.algorithms.forest.method import forest
from pfopt.algorithms.outcome import Outcome
from pfopt.algorithms.radio.market import Market, Threads
from pfopt.algorithms.radio.search import Search
from pfopt.arrays import Entries, frozen, group_max, group_sum
from pfopt.errors import InfeasibleError
from pfopt.network import Network
from pfopt.options import Criterion, Settings

# The first ease and the greatest. Where rounding stalls the bold pair, as it can at a large alpha, the other follows.
BOLD, GENTLE = (3.0, 1e6), (1.0, 1e4)
# With this many users, and this many for each channel, a tenth of them gives the first prices.
CROWD, CROWD_A_CHANNEL = 5000, 200


def one_radio(network: Network, settings: Settings, criterion: Criterion) -> Outcome:
    """Solve a model with radios and a finite, positive alpha. ``max_iter`` counts Newton's steps."""
    deadline = time.perf_counter() + (settings.time_limit or np.inf)
    threads = settings.threads or os.cpu_count() or 1
    with ThreadPoolExecutor(threads) as pool, np.errstate(all="ignore"):
        return _solve(network, settings, criterion, deadline, Threads(pool, threads - 1))


def _solve(network: Network, settings: Settings, criterion: Criterion, deadline: float, threads: Threads) -> Outcome:
    (user, channel, rate), (users, channels) = network.links, network.shape
    infeasible = Outcome(np.empty(0, np.intp), np.empty(0), "infeasible")
    if (
        criterion.floor is not None
        and (criterion.floor[network.served] > group_max(user, rate, users)[network.served]).any()
    ):
        return infeasible
    if users >= max(CROWD, CROWD_A_CHANNEL * channels) and (sample := _sample(network, criterion)):
        rough = _solve(sample[0], Settings(1.0), sample[1], deadline, threads)
        if rough.status == "optimal" and rough.prices is not None and rough.duals["one_radio"].any():
            search = Search(Market(network, criterion, rough.prices, threads), settings, deadline)
            return search.run(users / channels / 10, BOLD[1])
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
        market = Market(network, criterion, prices, threads)
        market.share[free.link] = free.share
        outcome = Search(market, settings, deadline).run(*eases)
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
