"""One channel with weights: airtime goes by weight, whatever the rates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from pfopt.homework.conditions import Failures
from pfopt.homework.dice import Dice
from pfopt.homework.document import Block, Formula, added, numbered
from pfopt.homework.numbers import Numbers, total
from pfopt.homework.topic import Answers
from pfopt.homework.topics.markets import Channel
from pfopt.model import Model

USERS = 4
WIFI_RATES = (6, 9, 12, 18, 24, 36, 48, 54)


@dataclass(frozen=True)
class OneChannel(Channel):
    name = "one-channel"
    title = "One channel with weights"

    @classmethod
    def candidates(cls, dice: Dice) -> Iterator[Self]:
        while True:
            weights = dice.wholes(USERS, 1, 8)
            rates = tuple(map(Fraction, dice.shuffled(WIFI_RATES)[:USERS]))
            instance = cls(rates, weights, tuple(weight / total(weights) for weight in weights))
            if len(set(weights)) > 2 and all(each.denominator <= 5 for each in instance.throughput):
                yield instance

    def model(self) -> Model:
        return self.model_with()

    def setting(self) -> list[Block]:
        return self.channel_setting()

    def questions(self) -> dict[str, str]:
        return self.channel_questions()

    def key(self) -> dict[str, Numbers]:
        return {"shares": self.shares, "throughput": self.throughput, "price": total(self.weights)}

    def failures(self, answers: Answers) -> Failures:
        return self.channel_failures(answers)

    def steps(self) -> list[Block]:
        price = total(self.weights)
        return [
            r"The Lagrangian is $L = \sum_i c_i \log(b_i P_i) + \lambda (1 - \sum_i P_i)$. Its slope in $P_i$ is "
            r"$c_i / P_i - \lambda$, which is 0 at $P_i = c_i / \lambda$. The rates have dropped out.",
            "The price is positive, so by complementary slackness the shares add up to 1:",
            Formula(rf"\lambda = \sum_i c_i = {added(self.weights)} = {price}"),
            numbered("user", {f"$P_i = c_i / {price}$": self.shares, "$T_i = b_i P_i$": self.throughput}),
        ]
