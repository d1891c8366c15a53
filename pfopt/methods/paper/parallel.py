"""Section IV.B: the U-user, S-channel algorithm, on links, with its starred steps on threads.

It departs from the printed text in four ways; ``docs/paper.md`` gives the reasons. The start splits each
channel among those who can use it. Beta is a minimum over the users whose share falls. The stop has a
tolerance. And unless the caller fixes zeta, it is halved until the utility rises enough.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices, group_sum
from pfopt.methods.by_channel import by_channel
from pfopt.methods.jit import prange, step
from pfopt.methods.outcome import Outcome, drive
from pfopt.methods.scalars import signed
from pfopt.methods.settings import Settings
from pfopt.methods.threaded import ThreadedKernel
from pfopt.network import Network
from pfopt.problem.candidate import Path

# By default the method gives up after visiting this many links, which takes some seconds, or after
# MAX_ITERATIONS on a small network.
MAX_LINK_VISITS = 1_200_000_000
MAX_ITERATIONS = 200_000
# A call returns to Python after this many visits, which are some milliseconds of machine code or a tenth of a second of
# plain Python. That has no effect on the iterates.
LINK_VISITS_A_CALL, LINK_VISITS_A_PYTHON_CALL = 4_000_000, 20_000
# Plain Python takes about this long for each link of a problem that needs few iterations.
SECONDS_A_LINK = 2e-4
# Below this many links, waking a thread costs more than the thread saves.
LINKS_A_THREAD = 8_000
# A step is taken if the utility rises by at least this part of what its slope promises (Armijo's rule).
SUFFICIENT = 0.1
GROWTH = 1.2
LARGEST_ZETA = 1e12

STATUSES = (None, "optimal", "diverged: a throughput fell to zero", "stalled: no step raises the utility")
RUNNING, OPTIMAL, DIVERGED, STALLED = range(4)


class State(NamedTuple):
    """Links are in channel order. Channels and users are cut into fixed blocks, one task each.

    Every sum runs over the blocks in the same order, so the answer does not depend on the threads.
    """

    start: Indices
    user: Indices
    rate: Floats
    weight: Floats  # scaled to mean 1, so that zeta means what it does in the paper
    share: Floats
    delta: Floats
    throughput: Floats  # two rows: the present throughputs and a trial's, by turns
    value: Floats  # weight / throughput, so that dy/dP is rate * value
    limit: Floats  # min(alpha, beta) of each channel
    slope: Floats  # the sum of delta squared on each channel
    spread: Floats  # how far each channel is from the KKT condition
    price: Floats
    channel_blocks: Indices
    user_blocks: Indices
    change: Floats  # block x user: the change of throughput that a block of channels would cause
    loss: Floats  # of each block of users


@step
def reference(state: State, first: int, last: int, total: float, members: int) -> float:
    """Step 2: raise R_k until it is the mean dy/dP of the users with airtime and of those who beat it."""
    mean, joined = total / members, -1
    while True:
        extra, count = 0.0, 0
        for link in range(np.uintp(first), np.uintp(last)):
            joins = (state.share[link] == 0) & (state.delta[link] >= mean)
            extra += state.delta[link] * joins
            count += joins
        if count == 0 or 0 <= joined <= count:
            return mean
        mean, joined = (total + extra) / (members + count), count


@step
def plan_channel(state: State, k: int) -> None:
    """Steps 1 to 3 for one channel, short of moving the shares, and its part of step 4's test."""
    first, last = state.start[k], state.start[k + 1]
    total, members, highest, lowest = 0.0, 0, 0.0, np.inf
    for link in range(np.uintp(first), np.uintp(last)):
        marginal = state.delta[link] = state.rate[link] * state.value[np.uintp(state.user[link])]
        used = state.share[link] > 0
        total += marginal * used
        members += used
        highest, lowest = max(highest, marginal), min(lowest, marginal if used else np.inf)
    if members == 0:
        return
    mean = reference(state, first, last, total, members)
    limit, slope = np.inf, 0.0
    for link in range(np.uintp(first), np.uintp(last)):
        delta, share = state.delta[link] - mean, state.share[link]
        delta = delta if (share > 0) | (delta > 0) else 0.0
        state.delta[link] = delta
        slope += delta * delta
        # The deltas add up to 0, so alpha is never below beta, and beta is the whole limit.
        limit = min(limit, share / -delta if delta < 0 else np.inf)
    state.limit[k], state.slope[k] = (limit if limit < np.inf else 0.0), slope
    state.price[k], state.spread[k] = highest, highest / lowest - 1


@step
def try_channel(state: State, block: int, k: int, zeta: float) -> None:
    """Add up what step 3, with c = min(zeta, alpha, beta), would do to the throughputs."""
    size = min(zeta, state.limit[k])
    for link in range(np.uintp(state.start[k]), np.uintp(state.start[k + 1])):
        state.change[block, np.uintp(state.user[link])] += size * state.delta[link] * state.rate[link]


@step
def move_channel(state: State, k: int, zeta: float) -> None:
    """Step 3's last line. The share that set beta becomes exactly 0."""
    size = min(zeta, state.limit[k])
    for link in range(np.uintp(state.start[k]), np.uintp(state.start[k + 1])):
        share = state.share[link] + size * state.delta[link]
        state.share[link] = share if share > 1e-15 * state.share[link] else 0.0


@step
def try_users(state: State, block: int, now: int) -> None:
    """Step 4's throughputs after the trial, and a bound on what curvature takes from the utility's rise.

    For a relative change x, x - log(1 + x) <= x^2 / (2 min(1, 1 + x)). Unlike a difference of two
    utilities, this keeps its digits near the optimum.
    """
    loss = 0.0
    for i in range(np.uintp(state.user_blocks[block]), np.uintp(state.user_blocks[block + 1])):
        change = 0.0
        for part in range(len(state.change)):
            change += state.change[part, i]
        old = state.throughput[now, i]
        new = state.throughput[1 - now, i] = old + change
        x = change / old if old else 0.0
        loss += state.weight[i] * x * x / (2 * min(1.0, 1 + x)) if x > 1e-12 - 1 else np.inf
        state.value[i] = state.weight[i] / new
    state.loss[block] = loss


@step
def channel_block(state: State, block: int, taken: float, zeta: float, fresh: bool) -> None:
    """The starred steps for a block of channels: finish the step last taken, plan the next, and try it."""
    for i in range(state.change.shape[1]):
        state.change[block, i] = 0.0
    for k in range(state.channel_blocks[block], state.channel_blocks[block + 1]):
        if fresh:
            move_channel(state, k, taken)
            plan_channel(state, k)
        try_channel(state, block, k, zeta)


@step
def totals(state: State, zeta: float) -> tuple[float, float]:
    """The rise in utility that the slope promises for this zeta, and the worst channel's KKT spread."""
    promised = spread = 0.0
    for k in range(len(state.limit)):
        promised += min(zeta, state.limit[k]) * state.slope[k]
        spread = max(spread, state.spread[k])
    return promised, spread


def _iterate(state: State, done: int, until: int, zeta: float, backtrack: bool, tol: float) -> tuple[int, int, float]:
    """Run from iteration ``done`` to ``until``. Returns the status, the iterations done and the next zeta."""
    blocks = len(state.loss)
    taken, fresh = 0.0, True
    while True:
        for block in prange(blocks):
            channel_block(state, signed(block), taken, zeta, fresh)
        promised, spread = totals(state, zeta)
        if spread <= tol:
            return OPTIMAL, done, zeta
        if done == until:
            return RUNNING, done, zeta
        if not promised > 0:
            return STALLED, done, zeta
        for block in prange(blocks):
            try_users(state, signed(block), done % 2)
        loss = 0.0
        for block in range(blocks):
            loss += state.loss[block]
        fresh = not backtrack or loss <= (1 - SUFFICIENT) * promised
        if not fresh:
            zeta /= 2
        elif loss == np.inf:
            return DIVERGED, done, zeta
        else:
            taken, done = zeta, done + 1
            zeta = min(zeta * GROWTH, LARGEST_ZETA) if backtrack else zeta


iterate = ThreadedKernel(_iterate, SECONDS_A_LINK)


def parallel(network: Network, settings: Settings) -> Outcome:
    """Solve program (1) by the paper's general algorithm."""
    state, link = _initial_solution(network)
    max_iter = settings.max_iter or min(MAX_ITERATIONS, max(1000, MAX_LINK_VISITS // len(link)))
    done, zeta, threads = 0, float(settings.zeta or 1.0), min(settings.threads or len(state.loss), len(state.loss))
    weights = network.weights[network.served]
    path: list[tuple[float, float]] = []

    def run_for(visits: int) -> str | None:
        nonlocal done, zeta
        until = min(len(path) if settings.record else done + max(1, visits // len(link)), max_iter)
        code, done, zeta = iterate(threads, state, done, until, zeta, settings.zeta is None, float(settings.tol))
        if settings.record and len(path) == done:
            utility = float(weights @ np.log(state.throughput[done % 2, network.served]))
            path.append((utility, state.price.sum() / len(weights) - 1))
        return STATUSES[code] or ("iteration limit: not converged" if done >= max_iter else None)

    def advance() -> str | None:
        status = None if iterate.is_compiled(threads) else run_for(LINK_VISITS_A_PYTHON_CALL)
        # If that call compiled, it may have used up the time limit, but a whole call now takes only milliseconds.
        return run_for(LINK_VISITS_A_CALL) if status is None and iterate.is_compiled(threads) else status

    status = drive(advance, settings.time_limit)
    used = state.share > 0
    return Outcome(link[used], state.share[used], status, done, Path(*np.array(path).T) if path else None)


def _initial_solution(network: Network) -> tuple[State, Indices]:
    users, channels = network.shape
    start, user, rate, link = by_channel(network)
    sizes = np.diff(start)
    share = (1 / np.maximum(sizes, 1)).repeat(sizes)
    weight = network.weights / network.weights[network.served].mean()
    throughput = group_sum(user, share * rate, users)
    # Each block keeps one number a user, so memory follows the links only with a limit on the blocks.
    blocks = 2 ** int(np.log2(max(1, min(len(link) / LINKS_A_THREAD, 4 * len(link) / users, 64))))
    channel_blocks = np.searchsorted(start, np.linspace(0, len(link), blocks + 1))
    limit, slope, spread, price = np.zeros((4, channels))
    state = State(
        start,
        user,
        rate,
        weight,
        share,
        delta=np.zeros(len(link)),
        throughput=np.array([throughput, throughput]),
        value=weight / np.where(network.served, throughput, 1.0),
        limit=limit,
        slope=slope,
        spread=spread,
        price=price,
        channel_blocks=channel_blocks,
        user_blocks=np.linspace(0, users, blocks + 1).astype(np.intp),
        change=np.zeros((blocks, users)),
        loss=np.zeros(blocks),
    )
    return state, link
