"""The one-radio method's first prices: from the model without radios, or from a sample of the users."""

from __future__ import annotations

import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from pfopt._util.arrays import frozen, group_max, group_sum
from pfopt.methods.forest.many_users import has_many_users, pf_prices
from pfopt.methods.forest.method import forest
from pfopt.methods.outcome import Outcome
from pfopt.methods.radio.bundles import AT_LIMIT
from pfopt.methods.radio.market import Market, Threads
from pfopt.methods.radio.population import Population
from pfopt.methods.radio.search import Search
from pfopt.methods.settings import Settings
from pfopt.network import Network
from pfopt.problem.criterion import Criterion

# The first proximal step and the greatest. If rounding stalls large steps, as it can at a large alpha, the method
# tries again with smaller ones.
MAX_PROX_STEP = 1e6
LARGE_PROX_STEPS, SMALL_PROX_STEPS = (3.0, MAX_PROX_STEP), (1.0, 1e4)
# A sample's prices are the better the more users a channel has. So the first proximal step is 1 for this many.
USERS_PER_PROX_STEP = 10
# The sample's own error is far larger than a solver's, so it is solved to a loose tolerance.
SAMPLE_TOL = 1.0


def one_radio(network: Network, settings: Settings, criterion: Criterion) -> Outcome:
    """Solve a model with radios and a finite, positive alpha. ``max_iter`` counts Newton's steps."""
    deadline, count = time.perf_counter() + (settings.time_limit or np.inf), settings.threads or os.cpu_count() or 1
    if criterion.floor is not None:
        best = group_max(network.links.user, network.links.rate, network.shape[0])
        if (network.served & (criterion.floor > best)).any():
            return _infeasible()
    with ThreadPoolExecutor(count) as pool, np.errstate(all="ignore"):
        population, threads = Population.of(network, criterion), Threads(pool, count - 1)
        if has_many_users(network) and (merged := population.merged()):
            kinds, kind = merged
            return population.from_kinds(kinds, kind, _without_radios_first(kinds, settings, deadline, threads))
        return _solve(population, settings, deadline, threads)


def _infeasible() -> Outcome:
    return Outcome(np.empty(0, np.intp), np.empty(0), "infeasible")


def _solve(population: Population, settings: Settings, deadline: float, threads: Threads) -> Outcome:
    if has_many_users(population.network) and (sample := population.sample()):
        rough, (users, channels) = _solve(sample, Settings(SAMPLE_TOL), deadline, threads), population.network.shape
        if rough.status == "optimal" and rough.prices is not None and rough.duals["one_radio"].any():
            search = Search(Market(population, rough.prices, threads), settings, deadline)
            return search.run(
                min(users / channels / USERS_PER_PROX_STEP, MAX_PROX_STEP), MAX_PROX_STEP, may_reduce=True
            )
    return _without_radios_first(population, settings, deadline, threads)


def _without_radios_first(population: Population, settings: Settings, deadline: float, threads: Threads) -> Outcome:
    network, users = population.as_whole_users(), len(population.copies)
    left = settings.time_limit and max(deadline - time.perf_counter(), 1e-9)
    relaxed = forest(network, Settings(time_limit=left), replace(population.criterion, one_radio=False))
    if relaxed.status == "infeasible":
        return _infeasible()
    user = network.links.user[relaxed.link]
    prices = pf_prices(network, network.weights, relaxed) if relaxed.prices is None else relaxed.prices
    share = relaxed.share / population.copies[user]
    if relaxed.status != "optimal" or group_sum(user, share, users).max() <= 1 + AT_LIMIT:
        return relaxed._replace(share=share, iterations=0, prices=prices, duals={"one_radio": frozen(np.zeros(users))})
    for prox_steps in (LARGE_PROX_STEPS, SMALL_PROX_STEPS):
        market = Market(population, prices, threads)
        market.share[relaxed.link] = share
        outcome = Search(market, settings, deadline).run(*prox_steps)
        if outcome.status != "iteration limit" or settings.max_iter:
            break
    return outcome
