"""A model for the suite, as plain arrays, so that it can be cut down to a few users and channels."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from pfopt import limits
from pfopt._util.arrays import Floats, Indices
from pfopt.model import Model, joint
from pfopt.network import Network
from pfopt.solving import solve


class Recipe(NamedTuple):
    """Which options a model has."""

    alpha: float = 1.0
    floors: bool = False
    caps: bool = False
    supplies: bool = False
    one_radio: bool = False
    own: bool = False
    backhaul: bool = False
    conflicts: bool = False
    totals: bool = False

    @property
    def limits(self) -> bool:
        return self.backhaul or self.conflicts or self.totals


MODELS: dict[str, Callable[[Generator], Recipe]] = {
    "plain": lambda rng: Recipe(),
    "small-alpha": lambda rng: Recipe(float(rng.choice([0, 0.1, 0.25, 0.5]))),
    "large-alpha": lambda rng: Recipe(float(rng.choice([2, 5, 10, 20]))),
    "max-min": lambda rng: Recipe(math.inf),
    "floors": lambda rng: Recipe(floors=True),
    "caps": lambda rng: Recipe(caps=True),
    "supplies": lambda rng: Recipe(supplies=True),
    "one-radio": lambda rng: Recipe(supplies=True, one_radio=True),
    "own": lambda rng: Recipe(own=True),
    "backhaul": lambda rng: Recipe(backhaul=True),
    "conflicts": lambda rng: Recipe(conflicts=True),
    "totals": lambda rng: Recipe(totals=True),
    "mixed-limits": lambda rng: Recipe(float(rng.choice([0.5, 1, 2])), backhaul=True, conflicts=True, totals=True),
}


class OwnLimits(NamedTuple):
    """Two constraints that no option states: sum(cable * P) <= carries, and norm(T / unit) <= radius."""

    cable: Floats
    carries: float
    unit: Floats
    radius: float


class Case(NamedTuple):
    """``planted`` is an optimal airtime, if one is known without a solver."""

    model: Model
    own: OwnLimits | None = None
    planted: Floats | None = None

    def constraints(self) -> dict[str, Any] | None:
        if self.own is None:
            return None
        import cvxpy as cp

        cable, carries, unit, radius = self.own
        return {
            "cable": cp.sum(cp.multiply(cable, self.model.airtime)) <= carries,
            "norm": cp.norm(self.model.throughput / unit) <= radius,
        }


class Draft(NamedTuple):
    """``case`` gives the model on some of the users and channels."""

    shape: tuple[int, int]
    case: Callable[[Indices, Indices], Case]

    def whole(self) -> Case:
        return self.case(*map(np.arange, self.shape))


def crossed(network: Network, recipe: Recipe, rng: Generator) -> Draft:
    """A family's network under a model. Limits are set near another optimum, so that they bind."""
    if recipe.limits:
        return _with_limits(network, recipe, rng)
    rates, (users, channels) = np.asarray(network.rates), network.shape
    supply = rng.lognormal(0, 1, channels) if recipe.supplies else np.ones(channels)
    tilt, margin = rng.lognormal(0, 1, users), 10 ** rng.uniform(-5, -1)
    floored, capped = rng.random((2, users)) < 0.7
    cable = rng.random(network.shape)

    def case(i: Indices, k: Indices) -> Case:
        part, weights = rates[np.ix_(i, k)], network.weights[i]
        # Max-min takes no weights.
        whole = Network(part, None if recipe.alpha == math.inf else weights, supply=supply[k])
        other = solve(whole, weights=weights * tilt[i]) if recipe.floors or recipe.caps or recipe.own else None
        options: dict[str, Any] = {"priority": weights if recipe.alpha == math.inf else None}
        if other is None:
            return Case(joint(whole, alpha=recipe.alpha, one_radio=recipe.one_radio, **options))
        # Those throughputs are efficient, so floors just below them are near the edge of feasibility.
        near = np.where(whole.served, other.throughput, 1.0)
        options["floor"] = near * (1 - margin) * floored[i] if recipe.floors else None
        options["cap"] = np.where(capped[i], near, np.inf) if recipe.caps else None
        wire = cable[np.ix_(i, k)]
        own = OwnLimits(wire, 0.8 * float((wire * other.airtime).sum()), near, 0.8 * len(i) ** 0.5)
        return Case(
            joint(whole, alpha=recipe.alpha, one_radio=recipe.one_radio, **options), own if recipe.own else None
        )

    return Draft(network.shape, case)


def _with_limits(network: Network, recipe: Recipe, rng: Generator) -> Draft:
    """Start from an optimum that favours a tenant, and cut it down to fit each upper limit. Guarantee most of that."""
    rates, (users, channels) = np.asarray(network.rates), network.shape
    role, margin = rng.choice(["tenant", "guest", "other"], users), 10 ** rng.uniform(-3, -1)
    # Each AP of a row may interfere with the next two.
    interferes = rng.random((channels, channels)) < 0.6
    carried = rng.uniform(0.3, 1.5, channels)

    def case(i: Indices, k: Indices) -> Case:
        part = Network(rates[np.ix_(i, k)], network.weights[i])
        tenant, guest = (part.served & (role[i] == name) for name in ("tenant", "guest"))
        airtime, chosen = np.array(solve(part, weights=part.weights * np.where(tenant, 4, 1)).airtime), []
        if recipe.conflicts:
            pairs = [(a, b) for b in range(len(k)) for a in range(max(b - 2, 0), b) if interferes[k[a], k[b]]]
            # A clique has at most three channels, and no more than a channel and its neighbours.
            airtime /= np.minimum(1 + np.bincount(np.array(pairs, np.intp).ravel(), minlength=len(k)), 3)
            chosen += [limits.conflicts(pairs)] if pairs else []
        if recipe.backhaul:
            chosen.append(limits.backhaul((airtime * part.rates).sum(axis=0) * carried[k]))
            airtime *= np.minimum(carried[k], 1)
        if recipe.totals and guest.any():
            chosen.append(
                limits.total("guests", users=guest.nonzero()[0], of="airtime", at_most=0.8 * airtime[guest].sum())
            )
        if recipe.totals and tenant.any():
            promised = (1 - margin) * (airtime * part.rates)[tenant].sum()
            chosen.append(limits.total("tenant", users=tenant.nonzero()[0], at_least=promised))
        return Case(joint(part, alpha=recipe.alpha, limits=chosen))

    return Draft(network.shape, case)
