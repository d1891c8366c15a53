"""The forest method's way in from a network, and out to shares and prices."""

from __future__ import annotations

import bisect
import math
import time
from typing import Any

import numpy as np

from pfopt._util.arrays import Entries, Floats, Indices, frozen, group_sum
from pfopt.methods.by_channel import by_channel, occupied_groups
from pfopt.methods.forest.balance import STARVED
from pfopt.methods.forest.crowds import first_links, highest_bidders, is_crowd
from pfopt.methods.forest.loop import NEW_GOAL, advance
from pfopt.methods.forest.starts import SPAN
from pfopt.methods.forest.state import CURVE, EDGE, NODE, NONE, PROGRESS, WANT, Forest
from pfopt.methods.outcome import Outcome, drive
from pfopt.methods.settings import Settings
from pfopt.network import Network, whole_channels
from pfopt.problem.criterion import PLAIN, Criterion
from pfopt.problem.infeasible import floors_not_met, nothing_left

# A link enters if it beats its item's present worth by this part.
TOLERANCE = 1e-12
# A large alpha is reached through these, each solved roughly, until one changes nothing. From cold, its trees take far
# more pivots.
WAYPOINTS = tuple(4 * 1.5**power for power in range(26))
ROUGHLY = 0.1
# Below this, rounding in 1 / alpha would cost more digits than taking alpha for 0 does.
LEAST_ALPHA = 1e-9
# Plain Python does this much work in about a tenth of a second.
WORK_PER_PYTHON_CALL = 20_000
_UNLIMITED = 2**62
_NO_PULL = np.empty(0, np.float32)
_NOTHING = np.empty(0), np.empty(0), np.empty(0, WANT), np.empty(0, CURVE), np.empty(0, np.int32), np.empty(0, np.int32)


def forest(network: Network, settings: Settings, criterion: Criterion = PLAIN) -> Outcome:
    """Solve a model without radios. ``max_iter`` counts the links that enter the forest.

    Raises:
        InfeasibleError: if the floors cannot be met.
    """
    if criterion.individual:
        return forest(_split_users(network), settings)
    alpha, free = criterion.alpha, criterion.floor is None and criterion.cap is None
    if free and alpha < LEAST_ALPHA and is_crowd(network):
        return highest_bidders(network)
    whole, plain = whole_channels(network), free and alpha == 1
    arrays, original = _allocate(whole, plain)
    most = len(arrays.home) + len(arrays.level)
    link, share = np.empty(most, dtype=np.intp), np.empty(most)
    max_pivots, pivots, found = min(settings.max_iter or _UNLIMITED, _UNLIMITED), 0, 0
    deadline = settings.time_limit and time.perf_counter() + settings.time_limit
    if not (free or arrays.wide) and is_crowd(network):
        path, pull = [alpha], _NO_PULL
        _house_a_crowd(arrays, whole, criterion, deadline)
    else:
        path = [*WAYPOINTS[: bisect.bisect_left(WAYPOINTS, alpha / 2)], alpha]
        pull = _NO_PULL if alpha == 1 else _pull(arrays, criterion, path[0])
    if not plain:
        arrays.want["floor"] = 0.0 if criterion.floor is None else criterion.floor
        arrays.want["cap"] = math.inf if criterion.cap is None else criterion.cap

    def go_on() -> str | None:
        nonlocal pivots, found
        optimal, pivots, found = advance(
            arrays, pull, max_pivots, _UNLIMITED if advance.is_compiled else WORK_PER_PYTHON_CALL, link, share
        )
        return "optimal" if optimal else "iteration limit" if pivots >= max_pivots else None

    while path:
        waypoint, before = path.pop(0), pivots
        _aim(arrays, criterion, waypoint)
        status = drive(go_on, deadline and deadline - time.perf_counter())
        if status == "time limit":
            max_pivots = 0
            go_on()
        if status != "optimal":
            break
        if pivots == before:
            del path[:-1]
    used, share = link[:found] if original is None else original[link[:found]], share[:found]
    if network.has_supply:
        share *= network.supply[network.links.channel[used]]
    if plain:
        return Outcome(used, share, status, pivots)
    prices, heights = _prices(arrays, alpha)
    if status == "optimal" and criterion.floor is not None:
        _check_floors(arrays, network, criterion.floor)
        user, rate = network.links.user[used], network.links.rate[used]
        unseen = arrays.want["cap"] * math.exp(50 - SPAN)
        left_out = network.served & (group_sum(user, share * rate, len(unseen)) < unseen)
        if 1 <= alpha < math.inf and left_out.any():
            raise nothing_left(network, np.flatnonzero(left_out))
        if heights is not None:
            share[left_out[user]], heights[heights < unseen.max()] = 0.0, 0.0
    kept = share > 0
    return Outcome(used[kept], share[kept], status, pivots, None, prices / network.supply, heights)


def _split_users(network: Network) -> Network:
    """Each link becomes a user with its owner's weight. Nothing then joins two channels, so each is solved alone."""
    user, channel, _ = network.links
    links = Entries((len(user), network.shape[1]), np.arange(len(user)), channel, np.ones(len(user)), True, None, None)
    return Network(links, network.weights[user], supply=network.supply)


def _allocate(network: Network, plain: bool) -> tuple[Forest, Indices | None]:
    """The empty forest, and for a wide network the place of each of its links."""
    (user, hub, rate), (users, channels), original = network.links, network.shape, None
    (start, served), (hub_start, heard) = occupied_groups(user, users), occupied_groups(hub, channels)
    if wide := heard > served:
        hub_start, (start, hub, rate, original) = start, by_channel(network)
    items, hubs = len(start) - 1, len(hub_start) - 1
    more: Any = _NOTHING
    if not plain:
        lists = np.empty((2, 0 if wide else items), np.int32)
        more = np.log(rate), np.zeros(hubs), np.zeros(users, WANT), np.zeros(2 * hubs + 1, CURVE), *lists
    progress = np.zeros(1, dtype=PROGRESS)
    arrays = Forest(
        wide,
        plain,
        start,
        frozen(hub),
        frozen(rate),
        network.weights,
        hub_start,
        np.empty(len(rate), dtype=np.int32),
        np.zeros(hubs),
        np.zeros(hubs, dtype=np.bool_),
        np.empty(items, dtype=np.intp),
        np.empty(items, dtype=np.int32),
        np.zeros(items, dtype=np.bool_),
        # By Theorems 3 and 4 there are fewer bridges than hubs, and fewer than twice as many edges.
        np.zeros(2 * hubs + 1, dtype=NODE),
        np.empty(2 * hubs + 2, dtype=EDGE),
        np.empty(2 * hubs + 1, dtype=np.int32),
        np.empty(hubs + 1, dtype=np.int32),
        progress,
        *more,
    )
    return arrays, original


def _claims(weights: Floats, criterion: Criterion, slope: float) -> Any:
    """One for each user, or one for all."""
    if criterion.alpha < math.inf:
        return slope * np.log(weights if np.count_nonzero(weights != weights[0]) else weights[0])
    return 0.0 if criterion.priority is None else np.log(criterion.priority)


def _pull(arrays: Forest, criterion: Criterion, alpha: float) -> Any:
    """For the greedy start, which needs only be near: single precision does, and a small alpha would overflow."""
    slope = 1 / max(alpha, 0.25)
    claims = _claims(arrays.weight, criterion, slope)
    pull = np.multiply(slope, arrays.log_rate, dtype=np.float32)
    if isinstance(claims, np.ndarray):
        pull += claims[arrays.hub] if arrays.wide else claims.repeat(np.diff(arrays.start))
    pull -= (top := pull.max())
    arrays.progress["pooled_at"] = -top if isinstance(claims, np.ndarray) else -top - claims
    return np.exp(np.maximum(pull, -80, out=pull), out=pull)


def _house_a_crowd(arrays: Forest, network: Network, criterion: Criterion, deadline: float | None) -> None:
    """Give each user its first link, in place of the greedy start."""

    def plain(weighted: Network) -> Outcome:
        return forest(weighted, Settings(time_limit=deadline and max(deadline - time.perf_counter(), 1e-9)))

    links = first_links(network, criterion, plain)
    arrays.home[:] = np.where(network.served, arrays.start[:-1], NONE)
    arrays.home[network.links.user[links]], arrays.progress["housed"] = links, True


def _aim(arrays: Forest, criterion: Criterion, alpha: float) -> None:
    """Set the alpha that the forest is to be optimal for. Its shares stay feasible."""
    progress = arrays.progress[0]
    progress["tolerance"], progress["alpha"] = TOLERANCE, alpha if alpha >= LEAST_ALPHA else 0.0
    if arrays.plain:
        return
    progress["slope"] = slope = 1 / alpha if alpha >= LEAST_ALPHA else 1.0
    progress["least_gain"], progress["passes"] = ROUGHLY * (alpha < criterion.alpha), 0
    progress["stage"] = min(progress["stage"], NEW_GOAL)
    arrays.want["claim"] = _claims(arrays.weight, criterion, slope)


def _check_floors(arrays: Forest, network: Network, floor: Floats) -> None:
    """The lowest trees give each of their users the same part of its floor, and hear no other channels."""
    if (-arrays.height.max() if arrays.wide else arrays.height.min()) > STARVED:
        return
    height = (
        -arrays.height if arrays.wide else np.where(arrays.home == NONE, np.inf, arrays.height[arrays.hub[arrays.home]])
    )
    if (lowest := float(height.min())) <= STARVED:
        raise floors_not_met(network, np.flatnonzero((height <= lowest * (1 - 1e-9)) & (floor > 0)), STARVED / lowest)


@np.errstate(all="ignore")
def _prices(arrays: Forest, alpha: float) -> tuple[Floats, Floats | None]:
    """Each channel's price; and under max-min its height, made equal wherever the pivots took it for equal."""
    height, logarithm = arrays.height, -arrays.level
    if arrays.wide:
        hub = arrays.hub[arrays.home]
        height = np.where(arrays.home == NONE, np.inf, -height[hub])
        logarithm = arrays.log_rate[arrays.home] + arrays.level[hub]
    if alpha < math.inf:
        return np.where(height == np.inf, 0.0, np.exp(logarithm)), None
    distinct, which = np.unique(height, return_inverse=True)
    apart = np.diff(distinct, prepend=-np.inf) > arrays.progress["tolerance"] * np.clip(np.abs(distinct), 1, 1e4)
    first = np.maximum.accumulate(np.where(apart, np.arange(len(distinct)), 0))
    return np.where(height == np.inf, 1.0, np.exp(logarithm)), np.exp(distinct[first][which])
