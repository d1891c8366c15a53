"""Models built backwards from their answers, which are therefore known without a solver.

Choose a forest, shares on it, prices, and what throughput is worth to each user. Then choose the rates, weights and
limits that make the KKT conditions hold. They still hold when users and channels are left out, with their airtime.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pfopt import limits
from pfopt._util.arrays import Floats, Indices
from pfopt.model import joint
from pfopt.network import Network
from pfopt.validation.cases import Case, Draft, OwnLimits, Recipe


class _Forest(NamedTuple):
    share: Floats
    user_tree: Indices
    channel_tree: Indices


def _forest(rng: Generator, users: int, channels: int) -> _Forest:
    """Each tree starts as user t on channel t. Every other node joins one that came before it."""
    trees = int(rng.integers(1, min(users, channels) + 1))
    tree = [np.arange(users), np.arange(channels)]
    share, placed = np.zeros((users, channels)), [trees, trees]
    share[range(trees), range(trees)] = 1
    for side in rng.permutation([0] * (users - trees) + [1] * (channels - trees)).tolist():
        node, other = placed[side], int(rng.integers(placed[1 - side]))
        share[(other, node) if side else (node, other)] = 1
        tree[side][node] = tree[1 - side][other]
        placed[side] += 1
    return _Forest(share * rng.lognormal(0, 1, share.shape), *tree)


def _reach(rng: Generator, shape: tuple[int, ...]) -> Floats:
    """Each unused link's rate, as a part of the rate at which it would tie with the links in use."""
    return np.where(rng.random(shape) < 1 / 3, 1.0, rng.random(shape)) * (rng.random(shape) < 0.6)


def _in_range(rates: Floats, share: Floats) -> Floats:
    """An unused link may have any lower rate, or none. Keep it within some orders of its user's best."""
    best = (rates * (share > 0)).max(axis=1, keepdims=True)
    return np.where(share > 0, rates, np.minimum(rates, 100 * best) * (rates > 1e-6 * best))


def _in_use(share: Floats, i: Indices, k: Indices) -> tuple[Indices, Indices]:
    """Those of these users and channels that have airtime with each other."""
    i = i[share[np.ix_(i, k)].any(axis=1)]
    return i, k[share[np.ix_(i, k)].any(axis=0)]


def planted(recipe: Recipe, rng: Generator, most: int = 12) -> Draft:
    """With at most ``most`` users and as many channels. A third of the unused links tie with their prices."""
    users, channels = rng.integers(1, most + 1, 2).tolist()
    share, user_tree, channel_tree = _forest(rng, users, channels)
    if recipe.limits:
        return _with_limits(recipe, rng, share, user_tree)
    busy = (rng.random(users) < 0.5) & recipe.one_radio
    if recipe.one_radio:
        share *= (np.where(busy, 1.0, rng.uniform(0.1, 1, users)) / share.sum(axis=1))[:, None]
    elif not recipe.supplies:
        share /= share.sum(axis=0)
    prices = rng.lognormal(0, rng.choice([0.3, 1, 3]), channels)
    if 1 < recipe.alpha < math.inf:
        # Under a large alpha, the prices of a tree with high throughputs lie many orders below those of the others.
        prices *= np.exp(-recipe.alpha * rng.uniform(0, 2, channels))[channel_tree]
    cable = rng.random(share.shape) * prices * recipe.own
    cost = prices + cable + (busy * rng.lognormal(0, 1, users) * (share @ prices))[:, None]
    value = (share * cost).sum(axis=1) / rng.lognormal(0, rng.choice([0.3, 1.5]), users)
    reach = _reach(rng, share.shape)
    level = rng.integers(1, 4, min(users, channels)).astype(np.float64)
    if recipe.alpha == math.inf:
        # Nobody hears a channel that serves a higher level. A lower level's may be of any use.
        above = level[user_tree][:, None] - level[channel_tree]
        reach *= np.where(above > 0, 5.0, above == 0)
    rates = _in_range(np.where(share > 0, 1.0, reach) * cost / value[:, None], share)

    # A user at its floor would want less at these prices, and one at its cap more. Each tree's first user is free.
    limit = rng.choice([-1 * recipe.floors, 0, 1 * recipe.caps], users) * (np.arange(users) != user_tree)
    wish, loose = rng.uniform(1, 4, users) ** limit, rng.uniform(0.3, 1, users)
    on_norm = rng.random() * recipe.own

    def case(i: Indices, k: Indices) -> Case:
        i, k = _in_use(share, i, k)
        held, part = share[np.ix_(i, k)], rates[np.ix_(i, k)]
        throughput, load = (held * part).sum(axis=1), held.sum(axis=0)
        if (busy[i] & (held.sum(axis=1) < 1 - 1e-12)).any():
            raise ValueError("a radio with a price must stay busy")
        spent = value[i] * throughput
        marginal = value[i] * wish[i] + on_norm * spent.sum() / users / throughput
        if not (recipe.supplies or recipe.one_radio or recipe.own):
            part, held, load = part * load, held / load, np.ones(len(k))
        max_min = recipe.alpha == math.inf
        model = joint(
            Network(part, None if max_min else marginal * throughput**recipe.alpha, supply=load),
            alpha=recipe.alpha,
            floor=throughput * np.where(limit[i] < 0, 1.0, loose[i] * 0.99) if recipe.floors else None,
            cap=throughput / np.where(limit[i] > 0, 1.0, loose[i] * 0.99) if recipe.caps else None,
            one_radio=recipe.one_radio,
            priority=throughput * wish[i] / level[user_tree[i]] if max_min else None,
        )
        wire = cable[np.ix_(i, k)]
        own = OwnLimits(wire, float((wire * held).sum()), throughput, len(i) ** 0.5) if recipe.own else None
        return Case(model, own, held)

    return Draft((users, channels), case)


def _with_limits(recipe: Recipe, rng: Generator, share: Floats, user_tree: Indices) -> Draft:
    """For a finite alpha under backhaul, conflicts and totals, and no other option.

    The channels fall into cliques, each with one price for its one unit of airtime. A full backhaul has a dual, the
    toll, for each unit of traffic, so a link in use has (value - toll) * rate = price. A quota raises the marginal
    utility of its users above that value, and a guarantee lowers it.
    """
    users, channels = map(int, share.shape)
    clique = rng.integers(channels, size=channels) if recipe.conflicts else np.arange(channels)
    price = rng.lognormal(0, 1, channels)[clique]
    value = share @ price / rng.lognormal(0, rng.choice([0.3, 1]), users)
    toll = value.min() * rng.uniform(0.2, 0.9, channels) * (rng.random(channels) < 0.6) * recipe.backhaul
    rates = _in_range(np.where(share > 0, 1.0, _reach(rng, share.shape)) * price / (value[:, None] - toll), share)
    spare = np.where(toll > 0, 1.0, rng.uniform(1, 3, channels))
    # Each tree's first user is in neither group, so that the guarantee is not at the edge of feasibility.
    role = rng.integers(-1, 2, users) * (np.arange(users) != user_tree) * recipe.totals
    marginal = value + role * value.min() * rng.uniform(0.2, 0.9)
    order = rng.permutation(channels)

    def case(i: Indices, k: Indices) -> Case:
        i, k = _in_use(share, i, k)
        held, together = share[np.ix_(i, k)], clique[k][:, None] == clique[k]
        # Measure each clique's airtime in the unit that makes its load 1. Its price changes alike, and no traffic does.
        unit = together @ held.sum(axis=0)
        held, part = held / unit, rates[np.ix_(i, k)] * unit
        traffic, chosen = held * part, []
        throughput, load = traffic.sum(axis=1), held.sum(axis=0)
        if recipe.backhaul:
            chosen.append(limits.backhaul(traffic.sum(axis=0) * spare[k]))
        pairs = np.argwhere(np.triu(together, 1)).tolist()
        # Conflicts without a price make the cliques overlap. A channel has at most one, so they form no larger clique.
        partners = np.argsort(order[k])[: len(k) // 2 * 2].reshape(-1, 2).tolist()
        pairs += [pair for pair in partners if load[pair].sum() < 1]
        chosen += [limits.conflicts(pairs)] if pairs else []
        for name, side, members in (("guests", "at_most", role[i] > 0), ("tenant", "at_least", role[i] < 0)):
            if members.any():
                chosen.append(limits.total(name, users=members.nonzero()[0], **{side: throughput[members].sum()}))
        network = Network(part, marginal[i] * throughput**recipe.alpha)
        return Case(joint(network, alpha=recipe.alpha, limits=chosen), None, held)

    return Draft((users, channels), case)
