"""The price of a floor: what a guaranteed throughput costs the others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from pfopt.homework.conditions import DUAL, PRICE_SLACKNESS, PRIMAL, Failures, at_most
from pfopt.homework.dice import Dice
from pfopt.homework.document import Block, Formula, added, numbered, over, tex
from pfopt.homework.numbers import ZERO, Numbers, Vector, total
from pfopt.homework.topic import Answers
from pfopt.homework.topics.markets import Channel
from pfopt.model import Model
from pfopt.theory.proof import Proof

USERS = 3


@dataclass(frozen=True)
class Floor(Channel):
    """``user`` is the position of the user who has the floor, which binds."""

    user: int

    name = "floor"
    title = "The price of a floor"

    @classmethod
    def candidates(cls, dice: Dice) -> Iterator[Self]:
        while True:
            rates, weights = dice.wholes(USERS, 2, 20), dice.wholes(USERS, 1, 6)
            user, share = dice.pick(range(USERS)), dice.share()
            price = (total(weights) - weights[user]) / (1 - share)
            shares = tuple(share if i == user else weight / price for i, weight in enumerate(weights))
            if share > weights[user] / total(weights) and (share * rates[user]).denominator == 1:
                yield cls(rates, weights, shares, user)

    @property
    def floor(self) -> Fraction:
        return self.throughput[self.user]

    @property
    def other_weights(self) -> Vector:
        return self.weights[: self.user] + self.weights[self.user + 1 :]

    @property
    def price(self) -> Fraction:
        return total(self.other_weights) / (1 - self.shares[self.user])

    @property
    def floor_price(self) -> Fraction:
        return self.price / self.rates[self.user] - self.weights[self.user] / self.floor

    def _only_for_user(self, value: Fraction) -> Vector:
        return tuple(value if i == self.user else ZERO for i in range(len(self.rates)))

    def model(self) -> Model:
        return self.model_with(floor=list(self._only_for_user(self.floor)))

    def setting(self) -> list[Block]:
        j = self.user + 1
        return [
            *self.channel_setting(),
            rf"User {j} is also promised the floor $T_{j} \ge {self.floor}$, so the Lagrangian is",
            Formula(rf"L = \sum_i c_i \log T_i + \lambda \Big(1 - \sum_i P_i\Big) + \mu (T_{j} - {self.floor})"),
        ]

    def questions(self) -> dict[str, str]:
        return self.channel_questions() | {"floor_price": r"Find the floor's price $\mu$."}

    def key(self) -> dict[str, Numbers]:
        prices = {"price": self.price, "floor_price": self.floor_price}
        return {"shares": self.shares, "throughput": self.throughput, **prices}

    def failures(self, answers: Answers) -> Failures:
        price, who = answers["floor_price"], f"user {self.user + 1}"
        carried = self.rates[self.user] * answers["shares"][self.user]
        yield from at_most(self.floor, carried, PRIMAL, f"the share of {who} carries {{1}}, below its floor {{0}}")
        yield from at_most(ZERO, price, DUAL, "the floor has the negative price {1}")
        if price > 0:
            detail = f"the floor has a price, yet {who} gets {{0}}, more than {{1}}"
            yield from at_most(carried, self.floor, PRICE_SLACKNESS, detail)
        yield from self.channel_failures(answers, self._only_for_user(price))

    def agrees_with(self, proof: Proof) -> bool:
        return super().agrees_with(proof) and proof.duals["floor"][self.user] == self.floor_price

    def steps(self) -> list[Block]:
        j, rate, weight, share = self.user + 1, self.rates[self.user], self.weights[self.user], self.shares[self.user]
        free = weight / total(self.weights)
        rest = rf"\frac{{{added(self.other_weights)}}}{{\lambda}} = {tex(1 - share)}"
        stationary = rf"{rate} \left({over(weight, self.floor)} + \mu\right) = {tex(self.price)}"
        return [
            f"Without the floor, time goes by weight. User {j} would get the share ${tex(free)}$ and the throughput "
            f"${tex(free * rate)}$, which is less than {self.floor}. So the floor binds, and "
            f"$P_{j} = {self.floor} / {rate} = {tex(share)}$.",
            r"For each other user, stationarity gives $P_i = c_i / \lambda$. Together they fill the rest of the time:",
            Formula(rf"{rest}, \qquad \lambda = {tex(self.price)}"),
            numbered("user", {"$P_i$": self.shares, "$T_i$": self.throughput}),
            rf"For user {j}, stationarity says that its bid $b_{j} (c_{j} / T_{j} + \mu)$ is the price $\lambda$:",
            Formula(rf"{stationary}, \qquad \mu = {tex(self.floor_price)}"),
            r"So raising the floor by a small $\varepsilon$ lowers the optimal utility by about $\mu \varepsilon$.",
        ]
