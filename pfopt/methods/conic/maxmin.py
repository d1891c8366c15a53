"""Lexicographic max-min: raise the lowest throughput, hold the users who block it, and repeat with the rest.

Held users leave a program no interior, and solvers fail on many levels of that. So wherever a level's duals
show that a user's airtime can no longer matter to those above it, the user keeps that airtime and leaves the program.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pfopt._util.arrays import Entries, Floats, Mask, group_max, group_sum
from pfopt.certificate.pricing import Pricing, net_subsidy
from pfopt.methods.conic.program import Program, Scaled
from pfopt.methods.conic.task import Task
from pfopt.network import Network
from pfopt.problem.allocation import on_links
from pfopt.problem.candidate import Candidate, Multipliers, Round, netted
from pfopt.problem.problem import Problem

# A user who must stay in the program is held this much below its level, to leave a thin interior.
# The wider one is for a solver that cannot find the first.
SLACKS = (1e-9, 1e-7)
# A dual below this part of the total may be a solver's noise. If it is not, the next round finds it again.
NOISE = 1e-5
# A link that could add less than this part of the level is left out.
NEGLIGIBLE = 1e-9


class Level(NamedTuple):
    """One linear program's answer. ``blocking`` and ``holding`` are the free and the held users' multipliers."""

    value: float
    multipliers: Multipliers
    blocking: Floats
    holding: Floats
    own: Any  # what ``Task.own_duals`` gives


def lexicographic(task: Task) -> Candidate | None:
    """``None`` if the solver fails on any level. The multipliers are the lowest level's."""
    network, criterion, priority = task.problem.network, task.problem.criterion, task.problem.bounds()[0]
    # Limits and the caller's own constraints may tie any links together, so with them every user stays.
    everyone_stays = bool(task.own or criterion.limits)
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
        if free.any() and not everyone_stays:
            open_ &= ~(~free & _settled(program, level))[user]
            taken, lent = (group_sum(channel, share * part, network.shape[1]) for part in (~open_, open_))
            room = np.maximum(network.supply - taken, lent)
            open_ &= room[channel] * rate > NEGLIGIBLE * level.value * priority[user]
            rest = Network(Entries(network.shape, *network.links.select(open_)), supply=np.where(room > 0, room, 1.0))
            task = Task(Problem(rest, criterion), task.runner)
    used = np.flatnonzero(share)
    found = Candidate(on_links(network, used, share[used]), netted(levels[0].multipliers))
    if everyone_stays:
        rounds = (Round(at.value, at.blocking + at.holding, at.multipliers, at.own and at.own[0]) for at in levels)
        found = found._replace(rounds=tuple(rounds), own=task.own_figures(share, *levels[0].own) if task.own else None)
    return found


def _raise_lowest(task: Task, free: Mask, held: Floats, reached: Floats, last: float) -> Level | None:
    """No user is held above what it ``reached`` on the ``last`` level, so the program stays feasible."""
    program, rising, level = task.program, np.flatnonzero(free), cp.Variable()
    scale = program.units.throughput[rising]
    standing = program.problem.utility.standing(program.units.throughput)[rising]
    unit = last or float(np.median(standing))
    above = Scaled(level * (unit / standing) <= program.scaled_throughput(rising), rising, scale, len(free))
    kept = np.flatnonzero(held)
    for slack in SLACKS:
        least = (np.minimum(held * (1 - slack), reached) / program.units.throughput)[kept]
        at_least = least <= program.scaled_throughput(kept) if len(kept) else None
        holding = Scaled(at_least, kept, program.units.throughput[kept], len(free))
        solved = task.maximise(level, *(limit.constraint for limit in (above, holding) if len(limit.members)))
        if task.runner.status == "optimal" or not held.any():
            break
    if not (solved and task.runner.converged):
        return None
    own = task.own and task.own_duals(unit)
    return Level(float(level.value) * unit, task.multipliers(unit), above.dual(unit), holding.dual(unit), own)


def _within_limits(program: Program) -> Floats:
    """The solver's shares without their slight excess, which would let the next level hold users too high."""
    share, everything = program.shares(), np.arange(len(program.units.share))
    for rows in (program.problem.supplies, *program.problem.coupling):
        if not rows.signed:
            over = np.nan_to_num(rows.used(on_links(program.network, everything, share)) / rows.bound)
            entry = rows.matrix.tocoo()
            share /= group_max(entry.col, over[entry.row], len(share), 1.0)
    return share


def _settled(program: Program, level: Level) -> Mask:
    """The users who bid for airtime, and so hold only priced channels, on which nobody can rise any more.

    A user who is short of radio time may also use a channel without a price, and free it by swapping with others.
    So such a user stays, and with it everyone whom winning bids join to it.
    """
    users, nodes = program.network.shape[0], sum(program.network.shape)
    user, channel, rate = program.network.links
    pricing = Pricing.of(program.problem, level.multipliers)
    worth, prices = (
        level.blocking + level.holding + net_subsidy(program.problem, level.multipliers),
        pricing.prices[channel],
    )
    radio = pricing.surcharge(program.network.links)
    noise = NOISE * level.value
    winning = worth[user] * rate - radio > prices - noise
    joins = winning & (prices > NEGLIGIBLE * level.value)
    graph = sparse.coo_array((rate[joins], (user[joins], users + channel[joins])), (nodes, nodes))
    _, part = connected_components(graph, directed=False)
    swapping = user[winning & (prices <= noise) & (radio > 0)]
    return (worth * program.problem.bounds()[0] > NOISE) & ~np.isin(part[:users], part[swapping])
