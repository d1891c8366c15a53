"""Seeded small models of every mix of options."""

import math

import numpy as np

import pfopt

ALPHAS = (0, 0.1, 0.25, 0.5, 1, 1, 1, 2, 5, 10, 20, 50, math.inf, math.inf, math.inf)


def small_model(seed, alphas=ALPHAS, one_radio=False, most=8):
    """Half have whole numbers, so that ties are common, between floors, caps and throughputs too."""
    rng = np.random.default_rng(seed)
    shape, whole = rng.integers(1, most + 1, 2), rng.random() < 0.5

    def numbers(size, high=4):
        return rng.integers(1, high + 1, size).astype(float) if whole else rng.lognormal(0, 1, size)

    def maybe(values):
        return values if rng.random() < 0.4 else None

    rates = numbers(shape, rng.integers(1, 7)) * (rng.random(shape) < rng.uniform(0.3, 1.1))
    rates.flat[rng.integers(rates.size)] = 1
    alpha = alphas[rng.integers(len(alphas))]
    weights = maybe(numbers(shape[0]))
    network = pfopt.Network(rates, None if alpha == math.inf else weights, supply=maybe(numbers(shape[1]) / 2))
    fair = rates @ network.supply / shape[0]
    fair = np.minimum(fair, rates.max(axis=1)) if one_radio else fair
    floor = numbers(shape[0]) / 4 if whole else fair * rng.uniform(0, 2, shape[0])
    floor = maybe(floor * (rng.random(shape[0]) < rng.uniform(0.2, 1.3)))
    cap = numbers(shape[0]) / 2 if whole else fair * rng.uniform(0.2, 3, shape[0]) + 0.01
    cap = maybe(
        np.where(rng.random(shape[0]) < rng.uniform(0.2, 1.3), np.maximum(cap, 0 if floor is None else floor), np.inf)
    )
    priority = weights if alpha == math.inf else None
    return pfopt.joint(network, alpha=alpha, floor=floor, cap=cap, one_radio=one_radio, priority=priority)
