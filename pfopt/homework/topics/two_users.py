"""The paper's algorithm for two users, Section IV.A: sort the channels, and search for the one that is shared."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from pfopt.homework.conditions import Failures, kkt, stated_throughputs
from pfopt.homework.dice import Dice
from pfopt.homework.document import Block, numbered, over, tex
from pfopt.homework.numbers import Numbers, total
from pfopt.homework.topic import Answers
from pfopt.homework.topics.markets import TwoUserMarket, two_user_optima

CHANNELS = 5


@dataclass(frozen=True)
class TwoUsers(TwoUserMarket):
    name = "two-users"
    title = "The algorithm for two users"

    @classmethod
    def candidates(cls, dice: Dice) -> Iterator[Self]:
        return (cls(*optimum) for optimum in two_user_optima(dice, CHANNELS, highest_weight=1))

    def setting(self) -> list[Block]:
        return [
            *self.market_setting(),
            "Use the algorithm of Liew and Zhang. Sort the channels by falling $b_{1k} / b_{2k}$. User 1 gets those "
            "before some boundary channel, user 2 gets those after it, and only the boundary channel may be shared.",
        ]

    def questions(self) -> dict[str, str]:
        return {
            "shares": "Find the optimal shares $P_{ik}$. Number the channels as in the table, not as you sorted them.",
            "throughput": "Find both throughputs.",
            "prices": "Find each channel's price.",
        }

    def key(self) -> dict[str, Numbers]:
        return {"shares": self.shares, "throughput": self.throughput, "prices": self.prices}

    def failures(self, answers: Answers) -> Failures:
        yield from kkt(self.rates, self.weights, answers["shares"], answers["prices"])
        yield from stated_throughputs(answers["throughput"], self.rates, answers["shares"])

    def steps(self) -> list[Block]:
        ratios = [first / second for first, second in zip(*self.rates, strict=True)]
        order = sorted(range(len(ratios)), key=ratios.__getitem__, reverse=True)
        return [
            "Sort the channels by falling ratio of the rates.",
            numbered("place", {"channel": [k + 1 for k in order], "$b_{1k} / b_{2k}$": [ratios[k] for k in order]}),
            "User 1 bids more than user 2 for a channel whose ratio is above $T_1 / T_2$, and less for one whose ratio "
            "is below. Search for the boundary by bisection.",
            *self._search(order, ratios),
            f"So the boundary is at place {order.index(self.shared) + 1}, which is channel {self.shared + 1}.",
            *self.split_steps(),
            *self.price_steps(),
            "Only the highest bidders have time and every channel is full, so the KKT conditions hold.",
        ]

    def _search(self, order: list[int], ratios: list[Fraction]) -> Iterator[str]:
        """The paper's Property 2 at each trial. Its third case never arises, since one channel is always shared."""
        lower, upper = 1, len(order)
        while lower < upper:
            trial = (lower + upper) // 2
            first = total(self.rates[0][k] for k in order[:trial])
            second = total(self.rates[1][k] for k in order[trial:])
            tried = f"Give user 1 every channel up to place {trial}. Then $T_1 / T_2 = {over(first, second)}$, which is"
            if first / second > (last := ratios[order[trial - 1]]):
                upper = trial
                yield f"{tried} above the ratio ${tex(last)}$ at place {trial}. The boundary is there or earlier."
            else:
                lower, following = trial + 1, ratios[order[trial]]
                yield f"{tried} below the ratio ${tex(following)}$ at place {lower}. The boundary is there or later."
