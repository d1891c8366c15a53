"""Max-min one level at a time, for models in which a channel's height does not say enough.

A level is as high as it can be if the allocation maximises some sum of throughputs that counts every user of that
level, and nobody above it. Each round shows that for one level.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices, Mask, group_max
from pfopt.certificate.bids import Witness
from pfopt.certificate.feasibility import infeasibility
from pfopt.certificate.figures import Certificate, Verdict
from pfopt.certificate.levels import CHECKED, linear_bound
from pfopt.problem.allocation import Allocation
from pfopt.problem.criterion import Criterion


class Round(NamedTuple):
    """The multipliers of the program that raised one level: ``worth`` has those of the users."""

    level: float
    worth: Floats
    witness: Witness
    duals: Mapping[str, Any]


def rank_levels(standing: Floats, among: Mask, tol: float) -> Indices:
    """Number the levels from 0, and give -1 to the other users. A level holds all within ``tol`` of its lowest."""
    ordered, starts = np.sort(standing[among]), []
    at = 0
    while at < len(ordered):
        starts.append(ordered[at])
        at = max(at + 1, int(np.searchsorted(ordered, ordered[at] * (1 + tol), "right")))
    return np.where(among, np.searchsorted(starts, standing, "right") - 1, -1)


def _feasible(allocation: Allocation, criterion: Criterion, tol: float) -> Verdict:
    excess = infeasibility(allocation, criterion, allocation.throughput(), allocation.load())
    return Verdict(Certificate(0.0, 0.0, excess, tol, checked=CHECKED), np.zeros(allocation.network.shape[1]), {})


@np.errstate(all="ignore")
def check_rounds(allocation: Allocation, criterion: Criterion, tol: float, rounds: Sequence[Round]) -> Verdict:
    """With a solver's multipliers for each level. Each user's possible rise must be within the square root of tol.

    That is what a gap of tol allows a throughput under a finite alpha.
    """
    network, throughput = allocation.network, allocation.throughput()
    standing = criterion.standing(throughput)
    rise = np.abs(criterion.bounds(network.shape[0])[2] / throughput - 1)
    for level, worth, witness, duals in rounds:
        worth = np.where(network.served & (standing <= level * (1 + tol)), np.maximum(worth, 0.0), 0.0)
        gap = abs(linear_bound(network, criterion, worth, witness.nonnegative(), duals)[0] - worth @ throughput)
        shown = (worth > 0) & (standing >= level * (1 - tol)) & (gap <= tol * worth @ throughput)
        rise = np.where(shown, np.minimum(rise, gap / (worth * throughput)), rise)
    return _feasible(allocation, criterion, tol).amended(residual=rise[network.served].max() ** 2)


class _Pattern(NamedTuple):
    """Which links are in use, and which limits are reached. The multipliers depend on nothing else."""

    held: Mask
    full: Mask
    busy: Mask
    gain: Floats  # of each link's whole channel, over its user's throughput


@np.errstate(all="ignore")
def check_pattern(allocation: Allocation, criterion: Criterion, tol: float) -> Verdict:
    """From the airtime alone. A linear program proposes each level's multipliers, and they are checked here.

    A link that costs more than it is worth in one round is closed for the later ones, since no allocation that
    keeps the lower levels can use it. Likewise a limit that has a price is *settled*: each such allocation reaches it,
    so its later multipliers may have either sign. That keeps the multipliers of different levels apart.
    """
    network, throughput, verdict = allocation.network, allocation.throughput(), _feasible(allocation, criterion, tol)
    user, channel, rate = network.links
    if not (verdict.certificate.ok and (throughput[network.served] > 0).all()):
        return verdict.amended(residual=math.inf)
    held = allocation.without_dust(tol).on_every_link() > 0
    useful = allocation.select(allocation.rate > 0)
    idle, resting = 1 - useful.load() / network.supply, 1 - useful.physical_airtime()
    gain = rate * network.supply[channel] / throughput[user]
    pattern = _Pattern(held, idle <= tol, criterion.one_radio & (resting <= tol), gain)

    _, floor, cap = criterion.bounds(network.shape[0])
    rank = rank_levels(criterion.standing(throughput), network.served, tol)
    users, channels = network.shape
    open_, settled, residual = np.ones(len(rate), np.bool_), np.zeros(2 * users + channels, np.bool_), 0.0
    for level in np.unique(rank[network.served & (throughput < cap * (1 - tol))]):
        rising = (rank == level) & (throughput < cap * (1 - tol))
        counted = network.served & ((rank <= level) | (throughput <= floor * (1 + tol)))
        if (found := _propose(allocation, pattern, open_, settled, rising, counted)) is None:
            return verdict.amended(residual=math.inf)
        money, prices, radio = np.split(found, [users, users + channels])
        terms = np.array([-money[user] * gain, prices[channel], radio[user] * network.supply[channel]])
        size = np.abs(terms).max(axis=0, initial=1.0)
        excess = terms.sum(axis=0) / size
        beside = group_max(user[held], size[held], users, 1.0)
        settled |= found > tol * np.concatenate([beside, group_max(channel[held], size[held], channels, 1.0), beside])
        residual = max(residual, float(np.where(held, np.abs(excess), -excess)[open_].max()))
        open_ &= held | (excess <= tol)
    return verdict.amended(residual=residual, waste=idle[pattern.full].max(initial=0.0))


def _propose(
    allocation: Allocation, pattern: _Pattern, open_: Mask, settled: Mask, rising: Mask, counted: Mask
) -> Floats | None:
    """What each user's throughput, each channel and each radio is worth, with at least 1 for a rising user."""
    from scipy import sparse
    from scipy.optimize import linprog

    network = allocation.network
    users, channels = network.shape
    moved = settled[users + network.links.channel] | settled[users + channels + network.links.user]
    rows = np.flatnonzero(open_ & (pattern.held | counted[network.links.user] | moved))
    user, channel, _ = network.links.select(rows)
    entries = np.concatenate([pattern.gain[rows], -np.ones(len(rows)), -network.supply[channel]])
    places = np.tile(np.arange(len(rows)), 3), np.concatenate([user, users + channel, users + channels + user])
    excess = sparse.csr_array((entries, places), shape=(len(rows), 2 * users + channels))
    lower: Floats = np.concatenate([rising, np.zeros(channels + users)])
    lower[settled & (lower == 0)] = -np.inf
    upper = np.where(settled | np.concatenate([counted, pattern.full, pattern.busy]), np.inf, 0.0)
    equal, below = excess[np.flatnonzero(pattern.held[rows])], excess[np.flatnonzero(~pattern.held[rows])]
    zeros = np.zeros(below.shape[0]), np.zeros(equal.shape[0])
    result = linprog(1.0 * (lower >= 0), below, zeros[0], equal, zeros[1], np.column_stack([lower, upper]))
    return np.clip(result.x, lower, upper) if result.success else None
