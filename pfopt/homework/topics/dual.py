"""Write the dual function, evaluate it at given prices, and minimise it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from pfopt.homework.conditions import DUAL, STATIONARITY, Failures, at_most, equal
from pfopt.homework.dice import Dice
from pfopt.homework.document import Block, Formula, added, by_user, numbered, side_by_side, tex, vector
from pfopt.homework.numbers import ONE, Matrix, Numbers, Vector, total
from pfopt.homework.topic import Answers
from pfopt.homework.topics.markets import Market, two_user_optima
from pfopt.theory.proof import Proof

CHANNELS = 3
TRIAL_PRICES = tuple(map(Fraction, ("1/3", "1/2", "2/3", "1", "3/2", "2")))


@dataclass(frozen=True)
class Dual(Market):
    """The dual function is asked for as A + log B, since both of those are rational."""

    trial: Vector

    name = "dual"
    title = "The dual function"

    @classmethod
    def candidates(cls, dice: Dice) -> Iterator[Self]:
        for optimum in two_user_optima(dice, CHANNELS, highest_weight=2):
            instance = cls(*optimum, tuple(dice.pick(TRIAL_PRICES) for _ in range(CHANNELS)))
            if instance.linear != 0:
                yield instance

    @property
    def link_costs(self) -> Matrix:
        return tuple(tuple(price / rate for price, rate in zip(self.trial, row, strict=True)) for row in self.rates)

    @property
    def costs(self) -> Vector:
        return tuple(map(min, self.link_costs))

    @property
    def demand(self) -> Vector:
        return tuple(weight / cost for weight, cost in zip(self.weights, self.costs, strict=True))

    @property
    def linear(self) -> Fraction:
        return total(self.trial) - total(self.weights)

    def exp_utility(self, throughput: Vector) -> Fraction:
        return math.prod(
            (each ** int(weight) for each, weight in zip(throughput, self.weights, strict=True)), start=ONE
        )

    @property
    def bound(self) -> float:
        return float(self.linear) + math.log(self.exp_utility(self.demand))

    def setting(self) -> list[Block]:
        return [
            *self.market_setting(),
            r"The dual function $g(\lambda)$ is the greatest value, over all $P \ge 0$, of the Lagrangian",
            Formula(r"L(P, \lambda) = \sum_i c_i \log T_i + \sum_k \lambda_k \Big(1 - \sum_i P_{ik}\Big)"),
            rf"Write $g$ in closed form. Then take the prices $\lambda = {vector(self.trial)}$ for (a) to (d).",
        ]

    def questions(self) -> dict[str, str]:
        return {
            "costs": "What is the least that each user can pay for one unit of throughput?",
            "demand": "Find the throughput of each user at which $L$ is greatest.",
            "linear": r"Write $g(\lambda) = A + \log B$, with rational $A$ and $B$. Give $A$.",
            "product": "Give $B$.",
            "prices": f"The optimal throughputs are $T = {vector(self.throughput)}$. Which prices minimise $g$?",
        }

    def key(self) -> dict[str, Numbers]:
        at_trial = {"linear": self.linear, "product": self.exp_utility(self.demand)}
        return {"costs": self.costs, "demand": self.demand, **at_trial, "prices": self.prices}

    def failures(self, answers: Answers) -> Failures:
        for i, (cost, demand) in enumerate(zip(answers["costs"], answers["demand"], strict=True)):
            detail = f"the least price over rate of user {i + 1} is {{1}}, not {{0}}"
            yield from equal(cost, self.costs[i], "The choice of the cheapest channel", detail)
            detail = f"user {i + 1} spends {{0}} on its demand at your cost, and should spend its weight {{1}}"
            yield from equal(cost * demand, self.weights[i], STATIONARITY, detail)
        detail = "A is the sum of the prices less what the users spend, which is {1}, not {0}"
        yield from equal(answers["linear"], self.linear, "The linear part of the Lagrangian", detail)
        detail = "B is the product of the demands, each to the power of its weight, and yours give {1}, not {0}"
        yield from equal(answers["product"], self.exp_utility(answers["demand"]), "The utility of the demand", detail)
        # Prices that no bid exceeds are at least the optimal ones, and those add up to the weights.
        for i, bids in enumerate(self.bids_at(self.throughput), 1):
            for k, (bid, price) in enumerate(zip(bids, answers["prices"], strict=True), 1):
                yield from at_most(bid, price, DUAL, f"user {i} bids {{0}} for channel {k}, above its price {{1}}")
        detail = "the gap closes only if the prices add up to the weights' sum {1}, and yours add up to {0}"
        yield from equal(total(answers["prices"]), total(self.weights), "Strong duality", detail)

    def agrees_with(self, proof: Proof) -> bool:
        return super().agrees_with(proof) and self.bound > math.log(self.exp_utility(tuple(proof.throughput)))

    def steps(self) -> list[Block]:
        product, best = self.exp_utility(self.demand), math.log(self.exp_utility(self.throughput))
        powers = r" \cdot ".join(f"{vector([t])}^{c}" for t, c in zip(self.demand, self.weights, strict=True))
        linear = f"A = {added(self.trial)} - {total(self.weights)} = {tex(self.linear)}"
        return [
            r"A unit of throughput costs user $i$ the amount $\lambda_k / b_{ik}$ on channel $k$. To make $L$ greatest "
            r"it buys only where that is least, at the cost $r_i = \min_k \lambda_k / b_{ik}$. Then "
            r"$c_i \log T_i - r_i T_i$ is greatest at $T_i = c_i / r_i$, where the user spends $c_i$. So",
            Formula(r"g(\lambda) = \sum_k \lambda_k - \sum_i c_i + \sum_i c_i \log \frac{c_i}{r_i}"),
            numbered("channel", by_user("cost", self.link_costs)),
            f"The least costs are $r = {vector(self.costs)}$, so the users demand $T = {vector(self.demand)}$, and",
            side_by_side([linear, f"B = {powers} = {tex(product)}"]),
            rf"So $g(\lambda) \approx {self.bound:.3f}$. As weak duality says, that is above the optimal utility, "
            f"which is about {best:.3f}. The prices that minimise $g$ close this gap. They meet the KKT conditions.",
            *self.price_steps(),
        ]
