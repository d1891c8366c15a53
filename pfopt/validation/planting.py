"""Models built backwards from their answers, which are therefore known without a solver.

Choose a forest, shares on it, prices, and what throughput is worth to each user. Then choose the rates, weights and
limits that make the KKT conditions hold. They still hold when users and channels are left out, with their airtime.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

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


def planted(recipe: Recipe, rng: Generator, most: int = 12) -> Draft:
    """With at most ``most`` users and as many channels. A third of the unused links tie with their prices."""
    users, channels = rng.integers(1, most + 1, 2).tolist()
    share, user_tree, channel_tree = _forest(rng, users, channels)
    busy = (rng.random(users) < 0.5) & recipe.one_radio
    if recipe.one_radio:
        share *= (np.where(busy, 1.0, rng.uniform(0.1, 1, users)) / share.sum(axis=1))[:, None]
    elif not recipe.supplies:
        share /= share.sum(axis=0)
    prices = rng.lognormal(0, rng.choice([0.3, 1, 3]), channels)
    if 1 < recipe.alpha < math.inf:
        # Under a large alpha, a well-off tree's prices lie many orders below a poor one's.
        prices *= np.exp(-recipe.alpha * rng.uniform(0, 2, channels))[channel_tree]
    cable = rng.random(share.shape) * prices * recipe.own
    cost = prices + cable + (busy * rng.lognormal(0, 1, users) * (share @ prices))[:, None]
    value = (share * cost).sum(axis=1) / rng.lognormal(0, rng.choice([0.3, 1.5]), users)
    reach = np.where(rng.random(share.shape) < 1 / 3, 1.0, rng.random(share.shape)) * (rng.random(share.shape) < 0.6)
    level = rng.integers(1, 4, min(users, channels)).astype(np.float64)
    if recipe.alpha == math.inf:
        # Nobody hears a channel that serves a higher level. A lower level's may be of any use.
        above = level[user_tree][:, None] - level[channel_tree]
        reach *= np.where(above > 0, 5.0, above == 0)
    rates = np.where(share > 0, 1.0, reach) * cost / value[:, None]
    # An unused link may have any lower rate, or none.
    best = (rates * (share > 0)).max(axis=1, keepdims=True)
    rates = np.where(share > 0, rates, np.minimum(rates, 100 * best) * (rates > 1e-6 * best))

    # A user at its floor would want less at these prices, and one at its cap more. Each tree's first user is free.
    limit = rng.choice([-1 * recipe.floors, 0, 1 * recipe.caps], users) * (np.arange(users) != user_tree)
    wish, loose = rng.uniform(1, 4, users) ** limit, rng.uniform(0.3, 1, users)
    on_norm = rng.random() * recipe.own

    def case(i: Indices, k: Indices) -> Case:
        i = i[share[np.ix_(i, k)].any(axis=1)]
        k = k[share[np.ix_(i, k)].any(axis=0)]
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
