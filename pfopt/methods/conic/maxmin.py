"""Lexicographic max-min: raise the lowest throughput, hold the users who block it, and repeat with the rest.

Held users leave a program no interior, and solvers fail on many levels of that. So wherever a level's duals
show that a user's airtime can no longer matter to those above it, the user keeps that airtime and leaves the program.
"""

from __future__ import annotations

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pfopt._util.arrays import Entries, Floats, Mask, group_sum
from pfopt.methods.conic.program import Limit, Program
from pfopt.methods.conic.task import Multipliers, Task
from pfopt.network import Network
from pfopt.problem.allocation import Allocation, on_links

# A user who must stay in the program is held this much below its level, to leave a thin interior.
# The wider one is for a solver that cannot find the first.
SLACKS = (1e-9, 1e-7)
# A dual below this part of the total may be a solver's noise. If it is not, the next round finds it again.
NOISE = 1e-5
DUST = 1e-9


class Level(NamedTuple):
    """One linear program's answer. ``blocking`` and ``holding`` are the free and the held users' multipliers."""

    value: float
    multipliers: Multipliers
    blocking: Floats
    holding: Floats


def lexicographic(task: Task) -> tuple[Allocation, list[Level]] | None:
    """The allocation and its levels, or ``None`` if the solver fails on any level."""
    network, criterion = task.program.network, task.program.criterion
    priority = criterion.bounds(network.shape[0])[0]
    user, channel, rate = network.links
    share, open_ = np.zeros(len(rate)), np.ones(len(rate), np.bool_)
    free, held, levels = network.served.copy(), np.zeros(network.shape[0]), list[Level]()
    throughput = np.zeros(len(free))
    while free.any():
        program = task.program
        level = _raise_lowest(
            task, free, held * program.network.served, throughput, levels[-1].value if levels else 0.0
        )
        if level is None:
            return None
        levels.append(level)
        share[open_] = _within_limits(program)
        throughput = group_sum(user, share * rate, len(free))
        # In the limit, either the multiplier or the slack is 0. A user missed here blocks the next round.
        blocked = free & (level.blocking * priority > NOISE) & (throughput <= level.value * priority * (1 + 1e-6))
        blocked[np.argmax(level.blocking * priority)] = True
        held[blocked] = level.value * priority[blocked]
        free &= ~blocked
        # The caller's own constraints may tie any links together, so with them every user stays.
        if free.any() and not task.own:
            open_ &= ~(~free & _settled(program, level))[user]
            taken, lent = (group_sum(channel, share * part, network.shape[1]) for part in (~open_, open_))
            room = np.maximum(network.supply - taken, lent)
            open_ &= room[channel] * rate > DUST * level.value * priority[user]
            rest = Network(Entries(network.shape, *network.links.select(open_)), supply=np.where(room > 0, room, 1.0))
            task = Task(Program(rest, criterion), None, task.runner)
    used = np.flatnonzero(share)
    return on_links(network, used, share[used]), levels


def _raise_lowest(task: Task, free: Mask, held: Floats, reached: Floats, last: float) -> Level | None:
    """No user is held above what it ``reached`` on the ``last`` level, so the program stays feasible."""
    program, rising, level = task.program, np.flatnonzero(free), cp.Variable()
    scale = program.units.throughput[rising]
    standing = program.criterion.standing(program.units.throughput)[rising]
    unit = last or float(np.median(standing))
    above = Limit(level * (unit / standing) <= program.scaled_throughput(rising), rising, scale, len(free))
    for slack in SLACKS:
        holding = program.at_least(np.flatnonzero(held), np.minimum(held * (1 - slack), reached))
        solved = task.maximise(level, *(limit.constraint for limit in (above, holding) if len(limit.members)))
        if task.runner.status == "optimal" or not held.any():
            break
    if not (solved and task.runner.converged):
        return None
    return Level(float(level.value) * unit, task.multipliers(unit), above.dual(unit), holding.dual(unit))


def _within_limits(program: Program) -> Floats:
    """The solver's shares without their slight excess, which would let the next level hold users too high."""
    user, channel, _ = program.network.links
    share, room = program.shares(), program.network.supply
    share *= room[channel] / np.maximum(group_sum(channel, share, len(room)), room)[channel]
    return share / np.maximum(np.bincount(user, share), 1.0)[user] if program.criterion.one_radio else share


def _settled(program: Program, level: Level) -> Mask:
    """The users who bid for airtime, and so hold only priced channels, on which nobody can rise any more.

    A user who is short of radio time may also use a channel without a price, and free it by swapping with others.
    So such a user stays, and with it everyone whom winning bids join to it.
    """
    users, nodes = program.network.shape[0], sum(program.network.shape)
    user, channel, rate = program.network.links
    witness, duals = level.multipliers.witness, level.multipliers.duals
    floor, cap, radio = (duals.get(name, 0 * level.blocking) for name in ("floor", "cap", "one_radio"))
    worth, prices = level.blocking + level.holding + floor - cap, witness.prices[channel]
    noise = NOISE * level.value
    winning = worth[user] * rate - radio[user] > prices - noise
    joins = winning & (prices > DUST * level.value)
    graph = sparse.coo_array((rate[joins], (user[joins], users + channel[joins])), (nodes, nodes))
    _, part = connected_components(graph, directed=False)
    swapping = user[winning & (prices <= noise) & (radio[user] > 0)]
    return (worth * program.criterion.bounds(program.network.shape[0])[0] > NOISE) & ~np.isin(
        part[:users], part[swapping]
    )
