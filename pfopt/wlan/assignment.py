"""One link for each station: exactly for equal weights, and by a heuristic for others."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import xlogy

from pfopt._util.arrays import Floats, Indices, Mask, group_max, group_sum
from pfopt.errors import NotCertifiedError
from pfopt.network import Network
from pfopt.problem.allocation import Allocation
from pfopt.problem.rows import sums_by
from pfopt.solution import Solution
from pfopt.wlan.schemes import best_links

# A link that is better for its station by more than this, in log throughput, joins the program.
_IMPROVEMENT = 1e-9


def by_min_cost_flow(fractional: Solution) -> tuple[Indices, Floats]:
    """The optimal links for equal weights, and each AP's *toll*: the multiplier of its flow conservation row.

    Most stations have one AP that is clearly best at the fractional optimum's prices. So the flow starts on the links
    that are nearly best, and adds any other that its own tolls favour, until there is none: column generation.
    """
    network = fractional.network
    station, ap, rate = network.links
    # With unit weights an AP's price is its number of stations n, and a place on it costs about 1 + log n.
    crowd = np.where(fractional.prices > 0, fractional.prices / network.weights[station[0]], 1.0)
    guess = 1 + np.log(crowd)

    def regret(toll: Floats) -> Floats:
        value = np.log(rate) - toll[ap]
        return group_max(station, value, network.shape[0], -np.inf)[station] - value

    # One station more or less moves a toll by about 1 / n.
    reduced_cost, leeway, home = regret(guess), 1 / crowd[ap], _most_used(fractional.allocation)
    offered = reduced_cost <= leeway
    offered[home] = True
    while True:
        chosen, toll = _flow(network, home, offered, reduced_cost, guess)
        missed = regret(toll)
        unhappy = np.isin(station, station[chosen[missed[chosen] > _IMPROVEMENT]])
        if not (unhappy & ~offered & (missed == 0)).any():
            return chosen, toll
        offered |= missed <= leeway / 2


def _flow(network: Network, home: Indices, offered: Mask, cost: Floats, guess: Floats) -> tuple[Indices, Floats]:
    """The best association on the ``offered`` links, as moves away from each station's link ``home``.

    An AP with n stations takes n log n from the utility, so its n-th place costs n log n - (n - 1) log(n - 1).
    The costs rise, so places fill in order. A flow's matrix is totally unimodular, so the simplex method's vertex
    is whole. ``cost`` has the tolls ``guess`` in it, so that making no move is nearly optimal.
    """
    (station, ap, _), aps = network.links, network.shape[1]
    moves = np.setdiff1d(np.flatnonzero(offered), home, assume_unique=True)
    mover = np.searchsorted(station[home], station[moves])
    arrives, leaves = sums_by(ap[moves], 1.0, aps), sums_by(ap[home[mover]], 1.0, aps)
    # The last place that is sure to be filled, and the first that is sure to be empty, keep a toll between their costs.
    now = np.bincount(ap[home], minlength=aps)
    skipped = np.maximum(now - np.diff(leaves.indptr) - 1, 0)
    place_ap, number = _places(now - skipped + np.diff(arrives.indptr) + 1)
    number = number + skipped[place_ap]
    one_move = sums_by(mover, 1.0, len(home))[np.bincount(mover, minlength=len(home)) > 1]
    place_cost = xlogy(number, number) - xlogy(number - 1, number - 1) - guess[place_ap]
    result = linprog(
        np.concatenate([cost[moves] - cost[home[mover]], place_cost]),
        A_ub=sparse.hstack([one_move, sparse.csr_array((one_move.shape[0], len(number)))]),
        b_ub=np.ones(one_move.shape[0]),
        A_eq=sparse.hstack([arrives - leaves, -sums_by(place_ap, 1.0, aps)]),
        b_eq=skipped - now,
        bounds=(0, 1),
        method="highs-ds",
        options={"presolve": False, "dual_feasibility_tolerance": _IMPROVEMENT},
    )
    if not result.success:
        raise NotCertifiedError(f"The min-cost flow failed: {result.message}")
    chosen, made = home.copy(), result.x[: len(moves)] > 0.5
    chosen[mover[made]] = moves[made]
    return chosen, guess - result.eqlin.marginals


def _most_used(fractional: Allocation) -> Indices:
    """For each served station, the link that gives it most."""
    return best_links(fractional.network, fractional.on_every_link() * fractional.network.links.rate)


def _places(heard: Indices) -> tuple[Indices, Indices]:
    """For so many places on each AP: the AP of each place, and its number there from 1."""
    ap = np.arange(len(heard)).repeat(heard)
    return ap, np.arange(len(ap)) - (np.cumsum(heard) - heard)[ap] + 1


def dual_bound(network: Network, toll: Floats) -> float:
    """For any tolls, no association has a larger sum of log throughputs than this."""
    station, ap, rate = network.links
    stations, aps = network.shape
    place_ap, number = _places(np.bincount(ap, minlength=aps))
    best_choice = group_max(station, np.log(rate) - toll[ap], stations, -np.inf)[network.served]
    best_size = group_max(place_ap, number * toll[place_ap] - xlogy(number, number), aps)
    return float(best_choice.sum() + best_size.sum())


def by_rounding(fractional: Allocation) -> Indices:
    """Put each station where the loop-free optimum gives it most, then move stations while that gains."""
    network = fractional.network
    station, ap, rate = network.links
    weight = network.weights[station]
    chosen = np.zeros(network.shape[0], dtype=np.intp)
    chosen[network.served] = _most_used(fractional)
    while True:
        held = chosen[network.served]
        load = group_sum(ap[held], weight[held], network.shape[1])
        here = chosen[station]
        gain = np.log(rate) - np.log(rate[here]) - _crowding(load[ap], weight)
        gain += _crowding(load[ap[here]] - weight, weight)
        gain[here == np.arange(len(ap))] = 0.0
        moves = best_links(network, gain)
        moves = moves[gain[moves] > 1e-9]
        if len(moves) == 0:
            return held
        # Moves between different APs do not change each other's gain, so a round can make many.
        touched: set[int] = set()
        for link in moves[np.argsort(-gain[moves] * weight[moves], kind="stable")]:
            if touched.isdisjoint(ends := (ap[link], ap[here[link]])):
                touched.update(ends)
                chosen[station[link]] = link


def _crowding(others: Floats, weight: Floats) -> Floats:
    """The rise of C log C when a weight joins others on an AP, over that weight."""
    ratio = np.maximum(others / weight, 1e-300)
    return np.log(weight) + np.log1p(ratio) + ratio * np.log1p(1 / ratio)
