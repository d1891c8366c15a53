"""How much of their floors the users' radios can carry.

At any prices, the cheapest bundles that meet the floors can cost no more than the supplies are worth. So prices bound
the part of the floors that can be met from above. A mixture of the bundles bought so far bounds it from below, and a
small linear program finds the best mixture and the next prices. This is Dantzig and Wolfe's decomposition.
"""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np

from pfopt._util.arrays import Floats, Indices, group_max
from pfopt.methods.jit import kernel
from pfopt.methods.radio.population import Population

# The two bounds are to meet within this part.
GAP = 1e-10
# The next prices keep this much of the best so far, which damps their swings (Wentges smoothing).
SMOOTHING = 0.8
# For each channel, the most rounds before it gives up, and the columns that it keeps. A basis needs one a channel.
ROUNDS_PER_CHANNEL, COLUMNS_PER_CHANNEL = 200, 8
# Prices refute the floors only if the cost exceeds the supplies' worth by this part, which rounding cannot explain.
REFUTING_MARGIN = 1e-6
# The prices add up to 1, and a smaller one than this is the linear program's error.
LEAST_PRICE = 1e-7
_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10, "presolve": False}


class Floors:
    """Bounds on the part of a population's floors that can be met."""

    def __init__(self, population: Population) -> None:
        (user, _, rate), users = population.network.links, len(population.copies)
        self.population, self.fastest = population, group_max(user, rate, users)
        self.floor = population.criterion.bounds(users)[1] * population.network.served

    def cheapest(self, part: float, prices: Floats) -> tuple[Floats, Floats]:
        """The loads of the cheapest bundles that meet a part of each floor, and what more would cost each user."""
        network, _, start, copies = self.population
        load, slope, need = np.zeros(len(prices)), np.zeros(len(copies)), np.minimum(part * self.floor, self.fastest)
        _cheapest_bundles(start, network.links.channel, network.links.rate, copies, need, prices, load, slope)
        return load, slope * self.floor * copies

    def refuted_by(self, prices: Floats) -> bool:
        """Whether these prices prove that the floors cannot be met, by more than rounding."""
        return bool(
            prices @ self.cheapest(1.0, prices)[0] > (1 + REFUTING_MARGIN) * (prices @ self.population.network.supply)
        )

    def greatest_part(self, deadline: float) -> tuple[float, dict[str, Floats]] | None:
        """The largest part of every floor that can be met, and the floors' and radios' multipliers that show it."""
        supply, needy = self.population.network.supply, np.flatnonzero(self.floor)
        alone = self.fastest[needy] / self.floor[needy]
        low, high, proof = 0.0, float(alone.min()), None
        # Each row is a part of the floors and then its loads. Loads and prices are for whole channels.
        bought, prices = np.zeros((1, 1 + len(supply))), np.full(len(supply), 1 / len(supply))
        for _ in range(ROUNDS_PER_CHANNEL * len(supply)):
            load, slope = self.cheapest(high, prices / supply)
            bought = np.vstack([bought, np.append(high, load / supply)])
            if (excess := prices @ bought[-1, 1:] - 1) > 0:
                # The cost is convex in the part, so its tangent keeps to the safe side.
                high, proof = high - excess / slope.sum(), prices
            if low >= high * (1 - GAP):
                if proof is None:
                    slowest = np.bincount(needy[alone == alone.min()], minlength=len(self.floor)).astype(np.float64)
                    return low, self._multipliers(slowest, 0 * supply)
                proof = proof * (proof > LEAST_PRICE) / supply
                return low, self._multipliers(self.cheapest(low, proof)[1], proof)
            best = _best_mixture(bought / np.append(high, np.ones(len(supply))), 1 - low / high)
            if not best.success or time.perf_counter() > deadline:
                break
            amounts, duals = np.maximum(best.x, 0.0), np.maximum(-best.ineqlin.marginals, 0.0)
            mixed = amounts @ bought
            reached = float(mixed[0] / max(amounts.sum(), mixed[1:].max()))
            smoothing = SMOOTHING if reached > low or excess > 0 else 0.0
            if duals.any():
                prices = smoothing * (prices if proof is None else proof) + (1 - smoothing) * duals / duals.sum()
            low = max(low, reached)
            bought = bought[np.argsort(best.lower.marginals - amounts)[: COLUMNS_PER_CHANNEL * len(supply)]]
        return None

    def _multipliers(self, slope: Floats, prices: Floats) -> dict[str, Floats]:
        """A floor's is the price of more throughput, and a radio's is what the best link then gains over its price."""
        user, channel, rate = self.population.network.links
        of_floor = np.divide(slope, self.floor, out=np.zeros(len(slope)), where=self.floor > 0)
        return {"floor": of_floor, "one_radio": group_max(user, of_floor[user] * rate - prices[channel], len(slope))}


def _best_mixture(rows: Floats, gap: float) -> Any:
    """The mixture of rows with the largest first entry, and no other above 1.

    The last rows differ by little, so they are magnified, unless that makes the first ones too large for the solver.
    """
    from scipy.optimize import linprog

    for unit in (math.sqrt(gap), 1.0):
        part, *loads = (rows.T - 1) / unit
        best = linprog(-part, loads, np.zeros(len(loads)), np.ones((1, len(rows))), [1.0], options=_TIGHT)
        if best.success:
            break
    return best


@kernel
def _cheapest_bundles(
    start: Indices,
    channel: Indices,
    rate: Floats,
    copies: Floats,
    need: Floats,
    prices: Floats,
    load: Floats,
    slope: Floats,
) -> None:
    """Each user walks from idleness along the lower hull of its points (rate, price), until it has what it needs.

    It adds its airtime to ``load``, and sets its ``slope`` to the price of more throughput.
    """
    for i in range(len(need)):
        held, had, paid, part, last = -1, 0.0, 0.0, 1.0, -1
        while had < need[i]:
            last, slope[i] = held, np.inf
            for link in range(start[i], start[i + 1]):
                extra = (prices[channel[link]] - paid) / (rate[link] - had)
                if rate[link] > had and not extra > slope[i]:
                    held, slope[i] = link, extra
            part = (need[i] - had) / (rate[held] - had)
            had, paid = rate[held], prices[channel[held]]
        if held >= 0:
            load[channel[held]] += copies[i] * part
        if last >= 0:
            load[channel[last]] += copies[i] * (1 - part)
