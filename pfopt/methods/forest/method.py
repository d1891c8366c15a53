"""The forest method's way in from a network, and out to shares and prices."""

from __future__ import annotations

import bisect
import math
import time
from typing import Any

import numpy as np

from pfopt._util.arrays import Floats, Indices, Mask, frozen, group_min, group_sum
from pfopt.errors import InputError
from pfopt.methods.by_channel import by_channel, occupied_groups
from pfopt.methods.forest.balance import FLOOR_TOLERANCE, INFEASIBLE_HEIGHT
from pfopt.methods.forest.loop import NEW_ALPHA, advance
from pfopt.methods.forest.many_users import first_links, has_many_users, highest_bidders
from pfopt.methods.forest.starts import LOG_THROUGHPUT_RANGE, GreedyStart
from pfopt.methods.forest.state import EDGE, LOG_POTENTIAL, NODE, NODE_DEMAND, PROGRESS, SIBLINGS, USER_DEMAND, Forest
from pfopt.methods.outcome import Outcome, drive
from pfopt.methods.scalars import INDEX, NONE
from pfopt.methods.settings import Settings
from pfopt.network import Network, whole_channels
from pfopt.problem.criterion import PLAIN, Criterion

# A link enters if it beats its item's present worth by this part.
TOLERANCE = 1e-12
# A large alpha is reached by continuation through these, until one changes nothing. A cold start takes far more pivots.
CONTINUATION_ALPHAS = tuple(4 * 1.5**power for power in range(26))
# Each of those is solved only roughly: a link must gain this part.
CONTINUATION_GAIN = 0.1
# Below this, rounding in 1 / alpha would cost more digits than taking alpha for 0 does.
LEAST_ALPHA = 1e-9
# Outside plain PF a third greedy sweep saves less than it costs.
PLAIN_SWEEPS, SWEEPS = 3, 2
# The greedy start is in single precision. A smaller alpha would overflow it, and a smaller exponent would underflow.
LEAST_GREEDY_ALPHA, LEAST_GREEDY_EXPONENT = 0.25, -80
# A throughput below this part of its cap is only the bound that keeps its logarithm finite, and stands for 0.
NEGLIGIBLE = math.exp(50 - LOG_THROUGHPUT_RANGE)
# Heights are equal within a tolerance that grows with them, up to this factor, since an infeasible one has no bound.
MAX_HEIGHT_SCALE = 1e4
# Plain Python does this much work in about a tenth of a second.
WORK_PER_PYTHON_CALL = 20_000
_UNLIMITED = 2**62
_NO_DEMAND = np.empty(0, np.float32)
_UNUSED_IN_PLAIN_PF = [np.empty(0, kind) for kind in (np.float64, LOG_POTENTIAL, USER_DEMAND, NODE_DEMAND, SIBLINGS)]


def forest(network: Network, settings: Settings, criterion: Criterion = PLAIN) -> Outcome:
    """Solve a model without radios. ``max_iter`` counts the links that enter the forest.

    If the floors cannot be met, the status is "infeasible", and the prices and duals are a Farkas certificate.

    Raises:
        CompileError: if the network is too large for plain Python, and Numba fails.
    """
    alpha, unbounded = criterion.alpha, criterion.floor is None and criterion.cap is None
    if unbounded and alpha < LEAST_ALPHA and has_many_users(network):
        return highest_bidders(network)
    whole, plain = whole_channels(network), unbounded and alpha == 1
    arrays, original = _allocate(whole, plain)
    deadline = settings.time_limit and time.perf_counter() + settings.time_limit
    if not (unbounded or arrays.wide) and has_many_users(network):
        alphas, greedy = [alpha], _start_from_plain_pf(arrays, whole, criterion, deadline)
    else:
        alphas = [*CONTINUATION_ALPHAS[: bisect.bisect_left(CONTINUATION_ALPHAS, alpha / 2)], alpha]
        greedy = _greedy_start(arrays, criterion, alphas[0])
    if not plain:
        arrays.user_demand["floor"] = 0.0 if criterion.floor is None else criterion.floor
        arrays.user_demand["cap"] = math.inf if criterion.cap is None else criterion.cap
    used, share, status, pivots = _pivot(arrays, greedy, criterion, alphas, settings.max_iter, deadline)
    if original is not None:
        used = original[used]
    if network.has_supply:
        share *= network.supply[network.links.channel[used]]
    if plain:
        return Outcome(used, share, status, pivots)
    prices, heights = _prices(arrays, alpha)
    if status == "optimal" and criterion.floor is not None:
        if (blocked := _blocked_users(arrays, criterion.floor)) is not None:
            prices, duals = _farkas_certificate(network, prices / network.supply, blocked)
            return Outcome(used, share, "infeasible", pivots, None, prices, None, duals)
        user, rate = network.links.user[used], network.links.rate[used]
        negligible = arrays.user_demand["cap"] * NEGLIGIBLE
        left_out = network.served & (group_sum(user, share * rate, len(negligible)) < negligible)
        if 1 <= alpha < math.inf and left_out.any():
            return Outcome(used, share, "infeasible", pivots)
        if heights is not None:
            share[left_out[user]], heights[heights < negligible.max()] = 0.0, 0.0
    kept = share > 0
    return Outcome(used[kept], share[kept], status, pivots, None, prices / network.supply, heights)


def _pivot(
    arrays: Forest,
    greedy: GreedyStart,
    criterion: Criterion,
    alphas: list[float],
    max_iter: int | None,
    deadline: float | None,
) -> tuple[Indices, Floats, str, int]:
    """Run the main loop for each alpha in turn. Returns the links in use, their shares, the status and the pivots."""
    nodes = len(arrays.home) + len(arrays.potential)
    link, share = np.empty(nodes, dtype=np.intp), np.empty(nodes)
    max_pivots, pivots, found = min(max_iter or _UNLIMITED, _UNLIMITED), 0, 0

    def go_on() -> str | None:
        nonlocal pivots, found
        optimal = False
        if not advance.is_compiled:
            optimal, pivots, found = advance(arrays, greedy, max_pivots, WORK_PER_PYTHON_CALL, link, share)
        # If that call compiled, it may have used up the time limit, but a whole batch now takes only milliseconds.
        if advance.is_compiled and not optimal:
            optimal, pivots, found = advance(arrays, greedy, max_pivots, _UNLIMITED, link, share)
        return "optimal" if optimal else "iteration limit" if pivots >= max_pivots else None

    while alphas:
        alpha, before = alphas.pop(0), pivots
        _set_alpha(arrays, criterion, alpha)
        status = drive(go_on, deadline and deadline - time.perf_counter())
        if status == "time limit":
            # One more call, which may not pivot, writes out the present shares.
            max_pivots = 0
            go_on()
        if status != "optimal":
            break
        if pivots == before:
            del alphas[:-1]
    return link[:found], share[:found], status, pivots


def _allocate(network: Network, plain: bool) -> tuple[Forest, Indices | None]:
    """The empty forest, and for a wide network the place of each of its links."""
    (user, hub, rate), (users, channels), original = network.links, network.shape, None
    if len(rate) >= NONE:
        raise InputError(f"The forest method takes fewer than {NONE:,} links. Leave out the weakest ones.")
    (start, served), (hub_start, heard) = occupied_groups(user, users), occupied_groups(hub, channels)
    if wide := heard > served:
        hub_start, (start, hub, rate, original) = start, by_channel(network)
    items, hubs = len(start) - 1, len(hub_start) - 1
    # By Theorems 3 and 4 there are fewer split items than hubs, and fewer than twice as many edges.
    nodes, edges = 2 * hubs + 1, 2 * hubs + 2
    log_rate, log_potential, user_demand, node_demand, siblings = _UNUSED_IN_PLAIN_PF
    if not plain:
        log_rate, log_potential = np.log(rate), np.zeros(hubs, LOG_POTENTIAL)
        user_demand, node_demand = np.zeros(users, USER_DEMAND), np.zeros(nodes, NODE_DEMAND)
        siblings = np.empty(0 if wide else items, SIBLINGS)
    arrays = Forest(
        wide=wide,
        plain=plain,
        start=start.astype(INDEX),
        hub=hub.astype(INDEX),
        rate=frozen(rate),
        weight=network.weights,
        hub_start=hub_start,
        neighbour=np.empty(len(rate), INDEX),
        potential=np.zeros(hubs),
        changed=np.zeros(hubs, np.bool_),
        home=np.empty(items, INDEX),
        node_of=np.empty(items, INDEX),
        pending=np.zeros(items, np.bool_),
        node=np.zeros(nodes, NODE),
        edge=np.empty(edges, EDGE),
        order=np.empty(nodes, INDEX),
        stack=np.empty(hubs + 1, INDEX),
        progress=np.zeros(1, PROGRESS),
        log_rate=log_rate,
        log_potential=log_potential,
        user_demand=user_demand,
        node_demand=node_demand,
        siblings=siblings,
    )
    return arrays, original


def _intercepts(weights: Floats, criterion: Criterion, elasticity: float) -> Any:
    """Of the users' demand curves: one for each user, or one for all."""
    if criterion.alpha < math.inf:
        return elasticity * np.log(weights if np.count_nonzero(weights != weights[0]) else weights[0])
    return 0.0 if criterion.priority is None else np.log(criterion.priority)


def _greedy_start(arrays: Forest, criterion: Criterion, alpha: float) -> GreedyStart:
    """The start needs only be near the optimum, so single precision will do."""
    sweeps, load = PLAIN_SWEEPS if arrays.plain else SWEEPS, np.zeros(len(arrays.potential))
    if criterion.alpha == 1:
        return GreedyStart(sweeps, load, _NO_DEMAND, 0.0)
    elasticity = 1 / max(alpha, LEAST_GREEDY_ALPHA)
    intercepts = _intercepts(arrays.weight, criterion, elasticity)
    exponent = np.multiply(elasticity, arrays.log_rate, dtype=np.float32)
    if isinstance(intercepts, np.ndarray):
        exponent += intercepts[arrays.hub] if arrays.wide else intercepts.repeat(np.diff(arrays.start))
    exponent -= (top := exponent.max())
    level = -top if isinstance(intercepts, np.ndarray) else -top - intercepts
    demand = np.exp(np.maximum(exponent, LEAST_GREEDY_EXPONENT, out=exponent), out=exponent)
    return GreedyStart(sweeps, load, demand, float(level))


def _start_from_plain_pf(arrays: Forest, network: Network, criterion: Criterion, deadline: float | None) -> GreedyStart:
    """Give each user its first link as ``many_users.py`` finds it, in place of the greedy sweeps."""

    def solve_plain(weighted: Network) -> Outcome:
        return forest(weighted, Settings(time_limit=deadline and max(deadline - time.perf_counter(), 1e-9)))

    links = first_links(network, criterion, solve_plain)
    arrays.home[:] = np.where(network.served, arrays.start[:-1], NONE)
    arrays.home[network.links.user[links]] = links
    return GreedyStart(0, np.zeros(len(arrays.potential)), _NO_DEMAND, 0.0)


def _set_alpha(arrays: Forest, criterion: Criterion, alpha: float) -> None:
    """Set the alpha that the forest is to be optimal for. Its shares stay feasible."""
    progress = arrays.progress[0]
    progress["tolerance"], progress["alpha"] = TOLERANCE, alpha if alpha >= LEAST_ALPHA else 0.0
    if arrays.plain:
        return
    progress["elasticity"] = elasticity = 1 / alpha if alpha >= LEAST_ALPHA else 1.0
    progress["least_gain"], progress["passes"] = CONTINUATION_GAIN * (alpha < criterion.alpha), 0
    progress["stage"] = min(progress["stage"], NEW_ALPHA)
    arrays.user_demand["intercept"] = _intercepts(arrays.weight, criterion, elasticity)


def _blocked_users(arrays: Forest, floor: Floats) -> Mask | None:
    """Those whose floors are missed most. Each gets the same part of its floor, and hears only the lowest trees."""
    height = -arrays.log_potential["height"] if arrays.wide else arrays.log_potential["height"]
    if height.min() > INFEASIBLE_HEIGHT:
        return None
    if not arrays.wide:
        height = np.where(arrays.home == NONE, np.inf, height[arrays.hub.take(arrays.home, mode="clip")])
    lowest = float(height.min())
    return (height <= lowest * (1 - FLOOR_TOLERANCE)) & (floor > 0) if lowest <= INFEASIBLE_HEIGHT else None


def _farkas_certificate(network: Network, prices: Floats, blocked: Mask) -> tuple[Floats, dict[str, Floats]]:
    """Only the channels that the blocked users hear keep their prices. A floor's multiplier is what its user pays."""
    user, channel, rate = network.links.select(blocked[network.links.user])
    paid = np.where(blocked, group_min(user, prices[channel] / rate, len(blocked)), 0.0)
    return np.where(np.bincount(channel, minlength=len(prices)) > 0, prices, 0.0), {"floor": paid}


@np.errstate(all="ignore")
def _prices(arrays: Forest, alpha: float) -> tuple[Floats, Floats | None]:
    """Each channel's price; and under max-min its height, made equal wherever the pivots took it for equal."""
    height, potential = arrays.log_potential["height"], arrays.log_potential["value"]
    log_price = -potential
    if arrays.wide:
        hub = arrays.hub.take(arrays.home, mode="clip")
        height = np.where(arrays.home == NONE, np.inf, -height[hub])
        log_price = arrays.log_rate.take(arrays.home, mode="clip") + potential[hub]
    if alpha < math.inf:
        return np.where(height == np.inf, 0.0, np.exp(log_price)), None
    distinct, which = np.unique(height, return_inverse=True)
    tie = arrays.progress["tolerance"] * np.clip(np.abs(distinct), 1, MAX_HEIGHT_SCALE)
    apart = np.diff(distinct, prepend=-np.inf) > tie
    first = np.maximum.accumulate(np.where(apart, np.arange(len(distinct)), 0))
    return np.where(height == np.inf, 1.0, np.exp(log_price)), np.exp(distinct[first][which])
