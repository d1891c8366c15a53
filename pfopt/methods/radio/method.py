"""The one-radio method's first prices: from the model without radios, or from a sample of the users."""

from __future__ import annotations

import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from pfopt._util.arrays import frozen, group_max, group_sum
from pfopt.errors import InfeasibleError
from pfopt.methods.forest.crowds import is_crowd, pf_prices
from pfopt.methods.forest.method import forest
from pfopt.methods.outcome import Outcome
from pfopt.methods.radio.crowd import Crowd
from pfopt.methods.radio.market import Market, Threads
from pfopt.methods.radio.search import Search
from pfopt.methods.settings import Settings
from pfopt.network import Network
from pfopt.problem.criterion import Criterion

# The first ease and the greatest. Where rounding stalls the bold pair, as it can at a large alpha, the other follows.
BOLD, GENTLE = (3.0, 1e6), (1.0, 1e4)


def one_radio(network: Network, settings: Settings, criterion: Criterion) -> Outcome:
    """Solve a model with radios and a finite, positive alpha. ``max_iter`` counts Newton's steps."""
    deadline, count = time.perf_counter() + (settings.time_limit or np.inf), settings.threads or os.cpu_count() or 1
    if criterion.floor is not None:
        best = group_max(network.links.user, network.links.rate, network.shape[0])
        if (network.served & (criterion.floor > best)).any():
            return _infeasible()
    with ThreadPoolExecutor(count) as pool, np.errstate(all="ignore"):
        crowd, threads = Crowd.of(network, criterion), Threads(pool, count - 1)
        if is_crowd(crowd.network) and (merged := crowd.merged()):
            return crowd.from_kinds(*merged, _without_radios_first(merged[0], settings, deadline, threads))
        return _solve(crowd, settings, deadline, threads)


def _infeasible() -> Outcome:
    return Outcome(np.empty(0, np.intp), np.empty(0), "infeasible")


def _solve(crowd: Crowd, settings: Settings, deadline: float, threads: Threads) -> Outcome:
    if is_crowd(crowd.network) and (sample := crowd.sample()):
        rough, (users, channels) = _solve(sample, Settings(1.0), deadline, threads), crowd.network.shape
        if rough.status == "optimal" and rough.prices is not None and rough.duals["one_radio"].any():
            search = Search(Market(crowd, rough.prices, threads), settings, deadline)
            return search.run(min(users / channels / 10, BOLD[1]), BOLD[1], crowded=True)
    return _without_radios_first(crowd, settings, deadline, threads)


def _without_radios_first(crowd: Crowd, settings: Settings, deadline: float, threads: Threads) -> Outcome:
    network, users = crowd.as_whole_users(), len(crowd.copies)
    try:
        left = settings.time_limit and max(deadline - time.perf_counter(), 1e-9)
        free = forest(network, Settings(time_limit=left), replace(crowd.criterion, one_radio=False))
    except InfeasibleError:
        return _infeasible()
    user = network.links.user[free.link]
    prices = pf_prices(network, network.weights, free) if free.prices is None else free.prices
    share = free.share / crowd.copies[user]
    if free.status != "optimal" or group_sum(user, share, users).max() <= 1 + 1e-12:
        return free._replace(share=share, iterations=0, prices=prices, duals={"one_radio": frozen(np.zeros(users))})
    for eases in (BOLD, GENTLE):
        market = Market(crowd, prices, threads)
        market.share[free.link] = share
        outcome = Search(market, settings, deadline).run(*eases)
        if outcome.status != "iteration limit" or settings.max_iter:
            break
    return outcome
