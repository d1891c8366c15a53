"""The price of a backhaul: two users pay for airtime and for traffic."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from pfopt import limits
from pfopt.homework.conditions import Failures, priced_limit
from pfopt.homework.dice import Dice
from pfopt.homework.document import Block, Formula, added, over, side_by_side, tex, vector
from pfopt.homework.numbers import Numbers, total
from pfopt.homework.topic import Answers
from pfopt.homework.topics.markets import Channel
from pfopt.model import Model
from pfopt.theory.proof import Proof


@dataclass(frozen=True)
class Backhaul(Channel):
    """Both the channel and the backhaul are full, and both have a positive price."""

    name = "backhaul"
    title = "The price of a backhaul"

    @classmethod
    def candidates(cls, dice: Dice) -> Iterator[Self]:
        while True:
            rates, share = dice.wholes(2, 1, 30), dice.share()
            if rates[0] == rates[1] or (rates[0] * share + rates[1] * (1 - share)).denominator > 1:
                continue
            instance = cls(rates, dice.wholes(2, 1, 12), (share, 1 - share))
            if instance.price > 0 and instance.backhaul_price > 0:
                yield instance

    @property
    def capacity(self) -> Fraction:
        return total(self.throughput)

    @property
    def backhaul_price(self) -> Fraction:
        first, second = (weight / share for weight, share in zip(self.weights, self.shares, strict=True))
        return (first - second) / (self.rates[0] - self.rates[1])

    @property
    def price(self) -> Fraction:
        return self.weights[0] / self.shares[0] - self.backhaul_price * self.rates[0]

    def model(self) -> Model:
        return self.model_with(limits=[limits.backhaul(self.capacity)])

    def setting(self) -> list[Block]:
        backhaul = rf"\eta ({self.capacity} - T_1 - T_2)"
        return [
            *self.channel_setting(),
            rf"All traffic also crosses a backhaul, which allows $T_1 + T_2 \le {self.capacity}$. So the Lagrangian is",
            Formula(rf"L = \sum_i c_i \log T_i + \lambda (1 - P_1 - P_2) + {backhaul}"),
        ]

    def questions(self) -> dict[str, str]:
        return self.channel_questions() | {"backhaul_price": r"Find the backhaul's price $\eta$."}

    def key(self) -> dict[str, Numbers]:
        prices = {"price": self.price, "backhaul_price": self.backhaul_price}
        return {"shares": self.shares, "throughput": self.throughput, **prices}

    def failures(self, answers: Answers) -> Failures:
        price = answers["backhaul_price"]
        traffic = total(rate * share for rate, share in zip(self.rates, answers["shares"], strict=True))
        yield from priced_limit("the backhaul", traffic, self.capacity, price)
        yield from self.channel_failures(answers, (-price, -price))

    def agrees_with(self, proof: Proof) -> bool:
        return super().agrees_with(proof) and proof.duals["backhaul"][0] == self.backhaul_price

    def steps(self) -> list[Block]:
        parts = [weight / total(self.weights) for weight in self.weights]
        traffic = [part * rate for part, rate in zip(parts, self.rates, strict=True)]
        airtime = [part * self.capacity / rate for part, rate in zip(parts, self.rates, strict=True)]
        full = rf"{self.rates[0]} \cdot P_1 + {self.rates[1]} \cdot P_2 = {self.capacity}"
        users = zip(self.weights, self.shares, self.rates, strict=True)
        return [
            r"Stationarity says that $c_i / P_i = \lambda + b_i \eta$. First find which constraints bind.",
            rf"If $\eta = 0$, time goes by weight. The traffic is then ${added(traffic)} = {tex(total(traffic))}$, "
            f"which is more than {self.capacity}.",
            rf"If $\lambda = 0$, traffic goes by weight. That takes time ${added(airtime)} = {tex(total(airtime))}$, "
            "which is more than 1.",
            "So both prices are positive, and by complementary slackness both constraints bind:",
            side_by_side(["P_1 + P_2 = 1", full]),
            f"Hence $P = {vector(self.shares)}$ and $T = {vector(self.throughput)}$. Stationarity now reads",
            side_by_side(rf"\lambda + {b} \cdot \eta = {over(c, p)} = {tex(c / p)}" for c, p, b in users),
            rf"So $\eta = {tex(self.backhaul_price)}$ and $\lambda = {tex(self.price)}$. Widening the backhaul by a "
            r"small $\varepsilon$ raises the optimal utility by about $\eta \varepsilon$.",
        ]
