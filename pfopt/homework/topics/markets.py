"""What several topics share: users on one channel, users on several, and an optimum with one shared channel."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from pfopt.homework.conditions import Failures, kkt, stated_throughputs, throughputs
from pfopt.homework.dice import Dice
from pfopt.homework.document import Block, Formula, by_user, numbered, over, side_by_side, tex, vector
from pfopt.homework.numbers import ONE, ZERO, Matrix, Vector, total
from pfopt.homework.topic import Answers, Topic
from pfopt.model import Model, joint
from pfopt.network import Network
from pfopt.theory.proof import Proof

HIGHEST_RATE = 12


@dataclass(frozen=True)
class Channel(Topic):
    """Users on one channel. ``shares`` are optimal."""

    rates: Vector
    weights: Vector
    shares: Vector

    @cached_property
    def throughput(self) -> Vector:
        return tuple(rate * share for rate, share in zip(self.rates, self.shares, strict=True))

    def model_with(self, **options: Any) -> Model:
        return joint(Network([[rate] for rate in self.rates], list(self.weights)), **options)

    def channel_setting(self) -> list[Block]:
        return [
            "These users share one unit of time on one channel. User $i$ has the rate $b_i$, so the share $P_i$ gives "
            r"it the throughput $T_i = b_i P_i$. Maximise $\sum_i c_i \log T_i$ subject to $\sum_i P_i \le 1$.",
            numbered("user", {"rate $b_i$": self.rates, "weight $c_i$": self.weights}),
        ]

    def channel_questions(self) -> dict[str, str]:
        return {
            "shares": "Find each user's optimal share $P_i$.",
            "throughput": "Find each user's throughput $T_i$.",
            "price": r"Find the channel's price $\lambda$, the multiplier of $\sum_i P_i \le 1$.",
        }

    def channel_failures(self, answers: Answers, bonus: Vector | None = None) -> Failures:
        rates, shares = (tuple((each,) for each in column) for column in (self.rates, answers["shares"]))
        yield from kkt(rates, self.weights, shares, (answers["price"],), bonus)
        yield from stated_throughputs(answers["throughput"], rates, shares)

    def agrees_with(self, proof: Proof) -> bool:
        return (tuple(proof.throughput), proof.prices[0]) == (self.throughput, self.key()["price"])


@dataclass(frozen=True)
class Market(Topic):
    """Users on several channels. ``shares`` are optimal."""

    rates: Matrix
    weights: Vector
    shares: Matrix

    @cached_property
    def throughput(self) -> Vector:
        return throughputs(self.rates, self.shares)

    def bids_at(self, throughput: Vector) -> Matrix:
        users = zip(self.weights, self.rates, throughput, strict=True)
        return tuple(tuple(weight * rate / carried for rate in row) for weight, row, carried in users)

    @cached_property
    def prices(self) -> Vector:
        return tuple(map(max, zip(*self.bids_at(self.throughput), strict=True)))

    def model(self) -> Model:
        return joint(Network([list(row) for row in self.rates], list(self.weights)))

    def agrees_with(self, proof: Proof) -> bool:
        return (tuple(proof.throughput), tuple(proof.prices)) == (self.throughput, self.prices)

    def market_setting(self) -> list[Block]:
        return [
            "Each channel has one unit of time. User $i$ has the rate $b_{ik}$ and the share $P_{ik} \\ge 0$ on "
            r"channel $k$, and the throughput $T_i = \sum_k b_{ik} P_{ik}$. Maximise $\sum_i c_i \log T_i$, with the "
            rf"weights $c = {vector(self.weights)}$. The price $\lambda_k$ is the multiplier of "
            r"$\sum_i P_{ik} \le 1$.",
            numbered("channel", by_user("rate", self.rates)),
        ]

    def price_steps(self) -> list[Block]:
        return [
            f"At the throughputs $T = {vector(self.throughput)}$, user $i$ bids $c_i b_{{ik}} / T_i$ for channel $k$. "
            "Each price is the highest bid.",
            numbered("channel", by_user("bid", self.bids_at(self.throughput)) | {"price": self.prices}),
        ]


@dataclass(frozen=True)
class TwoUserMarket(Market):
    """Two users who share exactly one channel at the optimum, which is unique."""

    @cached_property
    def shared(self) -> int:
        return next(k for k, share in enumerate(self.shares[0]) if 0 < share < 1)

    @cached_property
    def held(self) -> Vector:
        """The throughput that each user gets from the channels that it has to itself."""
        users = zip(self.rates, self.shares, strict=True)
        return tuple(total(rate for rate, share in zip(*user, strict=True) if share == 1) for user in users)

    def equal_bids(self, first_weight: object) -> str:
        """The equation for user 1's share x of the shared channel."""
        (b1, b2), (held1, held2) = (row[self.shared] for row in self.rates), self.held
        first = over(rf"{first_weight} \cdot {b1}", rf"{held1} + {b1} \cdot x")
        second = over(rf"{self.weights[1]} \cdot {b2}", f"{held2} + {b2}(1 - x)")
        return f"{first} = {second}"

    def split_steps(self) -> list[Block]:
        k = self.shared
        carried = (
            rf"T_{i + 1} = {self.held[i]} + {self.rates[i][k]} \cdot {tex(self.shares[i][k])} = {tex(throughput)}"
            for i, throughput in enumerate(self.throughput)
        )
        return [
            f"Let user 1 have the share $x$ of channel {k + 1}. Both users have time there, so their bids are equal:",
            Formula(rf"{self.equal_bids(self.weights[0])}, \qquad x = {tex(self.shares[0][k])}"),
            side_by_side(carried),
        ]


def two_user_optima(dice: Dice, channels: int, highest_weight: int) -> Iterator[tuple[Matrix, Vector, Matrix]]:
    """Rates, weights and optimal shares for a ``TwoUserMarket``, in which each user also has a channel to itself."""
    while True:
        weights, split, (rate1, rate2) = (
            dice.wholes(2, 1, highest_weight),
            dice.share(),
            dice.wholes(2, 2, HIGHEST_RATE),
        )
        own1 = dice.wholes(dice.pick(range(1, channels - 1)), 2, HIGHEST_RATE)
        # Equal bids for the shared channel fix user 2's throughput, and with it the sum of its own rates.
        throughput2 = (total(own1) + split * rate1) * (weights[1] * rate2) / (weights[0] * rate1)
        held2 = throughput2 - (1 - split) * rate2
        if held2.denominator > 1:
            continue
        own2 = dice.wholes(channels - len(own1) - 2, 2, HIGHEST_RATE)
        own2 += (held2 - total(own2),)
        # At these rates the other user would bid exactly the price.
        ties = [rate * rate2 / rate1 for rate in own1] + [rate * rate1 / rate2 for rate in own2]
        if min(ties) <= 1 or not 2 <= own2[-1] <= HIGHEST_RATE:
            continue
        unused = [rate_below(dice, tie) for tie in ties]
        columns = [(rate1, rate2, split, 1 - split)]
        columns += [(rate, other, ONE, ZERO) for rate, other in zip(own1, unused[: len(own1)], strict=True)]
        columns += [(other, rate, ZERO, ONE) for rate, other in zip(own2, unused[len(own1) :], strict=True)]
        if len({column[0] / column[1] for column in columns}) == channels:
            rows = tuple(zip(*dice.shuffled(columns), strict=True))
            yield rows[:2], weights, rows[2:]


def rate_below(dice: Dice, tie: Fraction) -> Fraction:
    """A whole rate at which a user bids less than the price. ``tie`` must be more than 1."""
    return dice.whole(1, min(math.ceil(tie) - 1, HIGHEST_RATE))
