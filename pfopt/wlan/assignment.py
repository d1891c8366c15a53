"""One link for each station: exactly for equal weights, and by a heuristic for others."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import xlogy

from pfopt._util.arrays import Floats, Indices, group_max, group_sum
from pfopt.errors import NotCertifiedError
from pfopt.network import Network
from pfopt.problem.allocation import Allocation, find_links
from pfopt.wlan.schemes import best_links


def by_min_cost_flow(network: Network) -> tuple[Indices, Floats]:
    """The optimal links for equal weights, and the dual value of a place on each AP.

    An AP with n stations takes n log n from the utility, so its n-th place costs n log n - (n - 1) log(n - 1).
    The costs rise, so places fill in order. A flow's matrix is totally unimodular, so the simplex method's vertex
    is whole.
    """
    station, ap, rate = network.links
    stations, aps = network.shape
    link = np.arange(len(rate))
    heard = np.bincount(ap, minlength=aps)
    place_ap, number = _places(heard)
    served = np.flatnonzero(network.served)
    joins = sparse.csr_array((np.ones(len(rate)), (station, link)), shape=(stations, len(rate)))[served]
    arrives = sparse.csr_array((np.ones(len(rate)), (ap, link)), shape=(aps, len(rate)))
    fills = sparse.csr_array((np.ones(len(rate)), (place_ap, link)), shape=(aps, len(rate)))
    loss = np.log(group_max(station, rate, stations)[station]) - np.log(rate)
    result = linprog(
        np.concatenate([loss, xlogy(number, number) - xlogy(number - 1, number - 1)]),
        A_eq=sparse.block_array([[joins, None], [arrives, -fills]]),
        b_eq=np.concatenate([np.ones(len(served)), np.zeros(aps)]),
        bounds=(0, 1),
        method="highs-ds",
        options={"presolve": False, "dual_feasibility_tolerance": 1e-9},
    )
    if not result.success:
        raise NotCertifiedError(f"The min-cost flow failed: {result.message}")
    return best_links(network, result.x[: len(rate)]), -result.eqlin.marginals[len(served) :]


def _places(heard: Indices) -> tuple[Indices, Indices]:
    """An AP has a place for each station that hears it: the AP of each place, and its number there from 1."""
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
    got = group_sum(
        find_links(network, fractional.user, fractional.channel), fractional.share * fractional.rate, len(ap)
    )
    chosen = np.zeros(network.shape[0], dtype=np.intp)
    chosen[network.served] = best_links(network, got)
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
