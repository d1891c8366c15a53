"""Seeded families of networks, from the ordinary to those that break solvers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from pfopt.network import Network
from pfopt.wlan.site import generate


def _rank_one(rng: Generator, noise: float) -> Network:
    """Every user values the channels alike, so the optimal face is as large as it can be."""
    return Network(np.outer(1 + rng.random(30), 1 + rng.random(15)) * (1 + noise * rng.random((30, 15))))


def _chain(rng: Generator) -> Network:
    """User i hears only channels i and i + 1, so one tree can run through the whole network."""
    return Network((np.eye(60, 61) + np.eye(60, 61, 1)) * (1 + 0.1 * rng.random((60, 61))))


def _twelve_orders(rng: Generator, shape: int | tuple[int, int]) -> np.ndarray:
    return 10 ** rng.uniform(-6, 6, shape)


FAMILIES: dict[str, Callable[[Generator], Network]] = {
    "wlan": lambda rng: generate(seed=rng).network,
    "uniform": lambda rng: Network(rng.random((30, 15))),
    "log-normal": lambda rng: Network(rng.lognormal(0, 2, (30, 15))),
    "tall": lambda rng: Network(rng.random((200, rng.integers(2, 5)))),
    "wide": lambda rng: Network(rng.random((rng.integers(2, 5), 200))),
    "ties": lambda rng: Network(np.ones(rng.integers(2, 30, 2))),
    "rank-one": lambda rng: _rank_one(rng, 0.0),
    "near-rank-one": lambda rng: _rank_one(rng, 10 ** rng.uniform(-9, -3)),
    "chain": _chain,
    "spread-rates": lambda rng: Network(_twelve_orders(rng, (30, 15))),
    "spread-weights": lambda rng: Network(rng.random((30, 15)), _twelve_orders(rng, 30)),
    "spread-both": lambda rng: Network(_twelve_orders(rng, (30, 15)), _twelve_orders(rng, 30)),
}


def instance(family: str, seed: int, number: int) -> Network:
    """The same network for the same three arguments, whatever else is drawn."""
    return FAMILIES[family](np.random.default_rng([seed, number, *family.encode()]))
