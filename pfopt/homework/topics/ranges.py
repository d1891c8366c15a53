"""Ranges: how far a weight or a rate can move before who uses what changes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

from pfopt.homework.conditions import Failures, equal, kkt
from pfopt.homework.dice import Dice
from pfopt.homework.document import Block, Formula, by_user, numbered, over, side_by_side, tex
from pfopt.homework.numbers import ONE, ZERO, Numbers
from pfopt.homework.topic import Answers
from pfopt.homework.topics.markets import TwoUserMarket, two_user_optima
from pfopt.theory.proof import Proof, prove

CHANNELS = 3
# The proofs on either side of an end are this far from it. Any two different ends of a key are further apart.
STEP = Fraction(1, 1000)


@dataclass(frozen=True)
class Ranges(TwoUserMarket):
    name = "ranges"
    title = "Ranges"

    @classmethod
    def candidates(cls, dice: Dice) -> Iterator[Self]:
        return (cls(*optimum) for optimum in two_user_optima(dice, CHANNELS, highest_weight=4))

    @property
    def unused(self) -> int:
        """The channel on which user 1 has no time."""
        return self.shares[0].index(ZERO)

    def weight_for(self, share: Fraction) -> Fraction:
        """The weight of user 1 at which this is its optimal share of the shared channel."""
        (b1, b2), (held1, held2) = (row[self.shared] for row in self.rates), self.held
        return self.weights[1] * b2 / (held2 + b2 * (1 - share)) * (held1 + b1 * share) / b1

    @property
    def rate_limit(self) -> Fraction:
        return self.prices[self.unused] * self.throughput[0] / self.weights[0]

    def setting(self) -> list[Block]:
        return [
            *self.market_setting(),
            "These shares are optimal. In (b) and (c), one number changes and all the others stay as they are.",
            numbered("channel", by_user("share", self.shares)),
        ]

    def questions(self) -> dict[str, str]:
        k = self.unused + 1
        return {
            "prices": "Find each channel's price.",
            "weight_range": "As the weight $c_1$ changes, so does the optimum. Find the open interval of $c_1$ in "
            "which each user still has time on the same channels. Give its lower and its upper end.",
            "rate_limit": f"Find the greatest rate $b_{{1{k}}}$ of user 1 on channel {k} at which the given shares are "
            "still optimal.",
        }

    def key(self) -> dict[str, Numbers]:
        ends = self.weight_for(ZERO), self.weight_for(ONE)
        return {"prices": self.prices, "weight_range": ends, "rate_limit": self.rate_limit}

    def failures(self, answers: Answers) -> Failures:
        yield from kkt(self.rates, self.weights, self.shares, answers["prices"])
        (b1, b2), (held1, held2) = (row[self.shared] for row in self.rates), self.held
        for end, share, weight in zip(("lower", "upper"), (0, 1), answers["weight_range"], strict=True):
            bids = weight * b1 / (held1 + b1 * share), self.weights[1] * b2 / (held2 + b2 * (1 - share))
            detail = (
                f"there user 1's share of channel {self.shared + 1} reaches {share} with the bids still equal, "
                "but at your weight they are {0} and {1}"
            )
            yield from equal(*bids, f"The condition for the {end} end", detail)
        bid = self.weights[0] * answers["rate_limit"] / self.throughput[0]
        detail = f"at your rate user 1 bids {{0}} for channel {self.unused + 1}, and should just reach its price {{1}}"
        yield from equal(bid, self.prices[self.unused], "A slack of 0 at the limit", detail)

    def agrees_with(self, proof: Proof) -> bool:
        """The proved optimum must use the same links just inside each end, and other links just outside it."""
        low, high = self.weight_for(ZERO), self.weight_for(ONE)
        inside = self._with_weight(low + STEP), self._with_weight(high - STEP), self._with_rate(self.rate_limit - STEP)
        outside = self._with_weight(low - STEP), self._with_weight(high + STEP), self._with_rate(self.rate_limit + STEP)
        same = [prove(each.model()).shares.keys() == proof.shares.keys() for each in inside + outside]
        return super().agrees_with(proof) and same == [True] * 3 + [False] * 3

    def _with_weight(self, weight: Fraction) -> Self:
        return replace(self, weights=(weight, self.weights[1]))

    def _with_rate(self, rate: Fraction) -> Self:
        first = tuple(rate if k == self.unused else each for k, each in enumerate(self.rates[0]))
        return replace(self, rates=(first, self.rates[1]))

    def steps(self) -> list[Block]:
        s, k = self.shared + 1, self.unused + 1
        bid = over(rf"{self.weights[0]} \cdot b_{{1{k}}}", self.throughput[0])
        return [
            *self.price_steps(),
            f"Now let $c_1$ vary, and let user 1 have the share $x$ of channel {s}. Both bids for it stay equal:",
            Formula(self.equal_bids("c_1")),
            "All the bids of one user change by one factor, and these two stay equal. So the higher bidder on each "
            "other channel stays the same, and the range ends where $x$ is 0 or 1. Put those into the equation:",
            side_by_side(rf"c_1 = {tex(self.weight_for(x))} \text{{ at }} x = {x}" for x in (ZERO, ONE)),
            f"The rate $b_{{1{k}}}$ is not in use, so it moves no throughput and no other bid. The shares stay optimal "
            f"until user 1's bid reaches the price of channel {k}:",
            side_by_side([f"{bid} = {tex(self.prices[self.unused])}", f"b_{{1{k}}} = {tex(self.rate_limit)}"]),
        ]
