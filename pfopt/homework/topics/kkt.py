"""Find the one KKT condition that a claimed optimum breaks, and then the true optimum."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Self

from pfopt.homework import conditions
from pfopt.homework.conditions import STATIONARITY, Failure, Failures, equal, starved, throughputs
from pfopt.homework.dice import Dice
from pfopt.homework.document import Block, by_user, numbered, vector
from pfopt.homework.numbers import ONE, ZERO, Matrix, Numbers, Vector, are_small, flat, total
from pfopt.homework.topic import Answers
from pfopt.homework.topics.markets import TwoUserMarket, two_user_optima
from pfopt.theory.proof import Proof

CHANNELS = 3
# In the order in which the sheet numbers them. Slackness is not stated as a product that is 0, because an overfull
# channel would then break two conditions.
FORMULAS = {
    conditions.PRIMAL: r"$P_{ik} \ge 0$ and $\sum_i P_{ik} \le 1$",
    conditions.DUAL: r"$\lambda_k \ge 0$ and $\sigma_{ik} \ge 0$",
    conditions.SHARE_SLACKNESS: r"$P_{ik} = 0$ wherever $\sigma_{ik} > 0$",
    conditions.PRICE_SLACKNESS: r"$\lambda_k = 0$ wherever $\sum_i P_{ik} < 1$",
}


@dataclass(frozen=True)
class BrokenCondition(TwoUserMarket):
    """The claim is the optimum with ``split`` in place of the two shares of the shared channel."""

    split: Vector

    name = "kkt"
    title = "The broken KKT condition"

    @classmethod
    def candidates(cls, dice: Dice) -> Iterator[Self]:
        wanted = dice.pick(list(FORMULAS))
        for rates, weights, shares in two_user_optima(dice, CHANNELS, highest_weight=3):
            instance = cls(rates, weights, shares, (ZERO, ZERO))._spoilt(wanted, dice.share())
            if min(instance.split) < 0 or max(instance.split) > 1:
                continue
            bids = flat(instance.bids_at(instance.claimed_throughput))
            if are_small(instance.split + bids) and [each.condition for each in instance.broken] == [wanted]:
                yield instance

    def _spoilt(self, condition: str, share: Fraction) -> Self:
        """With a split that is likely to break this condition and no other."""
        if condition == conditions.DUAL:
            return replace(self, split=(ONE, ZERO) if share > Fraction(1, 2) else (ZERO, ONE))
        if condition == conditions.SHARE_SLACKNESS:
            return replace(self, split=(share, 1 - share))
        # Throughputs that grow or shrink together keep the bids equal, and overfill or underfill the channel.
        rate1, rate2 = (row[self.shared] for row in self.rates)
        growth = (self.held[0] + share * rate1) / self.throughput[0]
        return replace(self, split=(share, (growth * self.throughput[1] - self.held[1]) / rate2))

    @cached_property
    def claimed_shares(self) -> Matrix:
        k = self.shared
        return tuple((*row[:k], share, *row[k + 1 :]) for row, share in zip(self.shares, self.split, strict=True))

    @cached_property
    def claimed_throughput(self) -> Vector:
        return throughputs(self.rates, self.claimed_shares)

    @cached_property
    def claimed_prices(self) -> Vector:
        """The highest bid among the users who have time on each channel."""
        bids, shares = self.bids_at(self.claimed_throughput), self.claimed_shares
        return tuple(max(bids[i][k] for i in (0, 1) if shares[i][k]) for k in range(len(bids[0])))

    @cached_property
    def slacks(self) -> Matrix:
        prices, bids = self.claimed_prices, self.bids_at(self.claimed_throughput)
        return tuple(tuple(price - bid for price, bid in zip(prices, row, strict=True)) for row in bids)

    @cached_property
    def broken(self) -> list[Failure]:
        return list(conditions.kkt(self.rates, self.weights, self.claimed_shares, self.claimed_prices))

    @cached_property
    def number(self) -> Fraction:
        return Fraction(list(FORMULAS).index(self.broken[0].condition) + 1)

    def setting(self) -> list[Block]:
        return [
            *self.market_setting(),
            "A solver claims that these shares and prices are optimal.",
            numbered("channel", by_user("share", self.claimed_shares) | {"price": self.claimed_prices}),
            r"Stationarity defines the slacks $\sigma_{ik} = \lambda_k - c_i b_{ik} / T_i$. The claim breaks exactly "
            "one of the other KKT conditions.",
            *(f"{at}. {name}: {formula}." for at, (name, formula) in enumerate(FORMULAS.items(), 1)),
        ]

    def questions(self) -> dict[str, str]:
        return {
            "slacks": r"Find every slack $\sigma_{ik}$ of the claim.",
            "condition": "Give the number of the condition that the claim breaks.",
            "throughput": f"At the true optimum the users share only channel {self.shared + 1}. Find its throughputs.",
        }

    def key(self) -> dict[str, Numbers]:
        return {"slacks": self.slacks, "condition": self.number, "throughput": self.throughput}

    def failures(self, answers: Answers) -> Failures:
        for i, rows in enumerate(zip(answers["slacks"], self.slacks, strict=True), 1):
            for k, (given, slack) in enumerate(zip(*rows, strict=True), 1):
                detail = f"the price of channel {k} less the bid of user {i} is {{1}}, and your slack is {{0}}"
                yield from equal(given, slack, STATIONARITY, detail)
        if answers["condition"] != self.number:
            name, detail, _ = self.broken[0]
            yield Failure("Your choice of condition", f"the claim breaks only {name.lower()}, since {detail}")
        if without := starved("user", answers["throughput"]):
            yield from without
            return
        k = self.shared
        for i, bids in enumerate(self.bids_at(answers["throughput"]), 1):
            detail = f"at your throughput user {i} bids {{0}} for channel {k + 1}, whose optimal price is {{1}}"
            yield from equal(bids[k], self.prices[k], conditions.SHARE_SLACKNESS, detail)

    def agrees_with(self, proof: Proof) -> bool:
        return super().agrees_with(proof) and tuple(proof.throughput) != self.claimed_throughput

    def steps(self) -> list[Block]:
        name, detail, _ = self.broken[0]
        bids = by_user("bid", self.bids_at(self.claimed_throughput))
        loads = [total(column) for column in zip(*self.claimed_shares, strict=True)]
        return [
            f"The claimed shares give $T = {vector(self.claimed_throughput)}$. User $i$ bids $c_i b_{{ik}} / T_i$, and "
            "its slack is the price less that bid. A channel's load is the sum of its shares.",
            numbered("channel", bids | by_user("slack", self.slacks) | {"load": loads}),
            f"Condition {self.number}, {name.lower()}, fails: {detail}. The other three hold.",
            "For the true optimum, each user keeps the other channel on which it is the higher bidder.",
            *self.split_steps(),
        ]
