"""Remove the loop from an optimum, as in the proof of the paper's Theorem 3. Two answers are right."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from pfopt.homework.conditions import Failure, Failures, kkt, throughputs
from pfopt.homework.dice import Dice
from pfopt.homework.document import Block, Grid, by_user, numbered
from pfopt.homework.numbers import ZERO, Matrix, Numbers, total
from pfopt.homework.topic import Answers
from pfopt.homework.topics.markets import Market, rate_below
from pfopt.theory.proof import Proof

SIZE = 3
HIGHEST_RATE = 18
Link = tuple[int, int]


@dataclass(frozen=True)
class Loops(Market):
    """The links on which ``shares`` are positive form one loop through all the users and channels."""

    name = "loops"
    title = "Removing a loop"

    @classmethod
    def candidates(cls, dice: Dice) -> Iterator[Self]:
        while True:
            # What each user spends on each channel fixes the weights, the prices and the shares.
            unused = dice.shuffled(range(SIZE))
            spent = [[ZERO if k == skipped else dice.whole(1, 5) for k in range(SIZE)] for skipped in unused]
            prices = [sum(map(int, column)) for column in zip(*spent, strict=True)]
            ties = []
            for skipped in unused:
                per_price = dice.whole(1, 3) / math.gcd(*prices[:skipped], *prices[skipped + 1 :])
                ties.append([per_price * price for price in prices])
            if min(map(min, ties)) <= 1 or max(map(max, ties)) > HIGHEST_RATE:
                continue
            rates = tuple(
                tuple(rate_below(dice, tie) if k == skipped else tie for k, tie in enumerate(row))
                for row, skipped in zip(ties, unused, strict=True)
            )
            shares = tuple(tuple(amount / price for amount, price in zip(row, prices, strict=True)) for row in spent)
            yield cls(rates, tuple(map(total, spent)), shares)

    @property
    def loop(self) -> list[Link]:
        """The links in use, in order round the loop. They share a channel and a user by turns."""
        used = _links_in_use(self.shares)
        loop = [used.pop(0)]
        while used:
            side = len(loop) % 2
            loop.append(next(link for link in used if link[side] == loop[-1][side]))
            used.remove(loop[-1])
        return loop

    def spending(self, links: list[Link]) -> list[Fraction]:
        prices = self.prices
        return [prices[k] * self.shares[i][k] for i, k in links]

    def shifted(self, falling: list[Link]) -> Matrix:
        """The optimum in which these links spend less, and the loop's others more, until one of these is unused."""
        amount, prices = min(self.spending(falling)), self.prices
        shares = [list(row) for row in self.shares]
        for i, k in self.loop:
            shares[i][k] += (-amount if (i, k) in falling else amount) / prices[k]
        return tuple(map(tuple, shares))

    @property
    def without_loop(self) -> tuple[Matrix, Matrix]:
        return self.shifted(self.loop[::2]), self.shifted(self.loop[1::2])

    def setting(self) -> list[Block]:
        return [
            *self.market_setting(),
            "These shares are optimal.",
            numbered("channel", by_user("share", self.shares)),
            "Draw a graph that joins each user to the channels on which it has time. It has a loop.",
        ]

    def questions(self) -> dict[str, str]:
        return {
            "prices": "Find each channel's price.",
            "shares": "Find optimal shares $P_{ik}$ whose graph has no loop. Any such shares will do.",
        }

    def key(self) -> dict[str, Numbers]:
        return {"prices": self.prices, "shares": self.shifted(self.loop[::2])}

    def right_values(self, name: str) -> list[tuple[Numbers, Numbers]]:
        return [(end, end) for end in self.without_loop] if name == "shares" else super().right_values(name)

    def failures(self, answers: Answers) -> Failures:
        import networkx as nx

        yield from kkt(self.rates, self.weights, answers["shares"], answers["prices"])
        graph = nx.Graph([(f"user {i + 1}", f"channel {k + 1}") for i, k in _links_in_use(answers["shares"])])
        if graph and not nx.is_forest(graph):
            nodes = ", ".join(node for node, _ in nx.find_cycle(graph))
            yield Failure("Freedom from loops", f"your shares have a loop through {nodes}")

    def agrees_with(self, proof: Proof) -> bool:
        carried = {throughputs(self.rates, shares) for shares in self.without_loop}
        return super().agrees_with(proof) and carried == {tuple(proof.throughput)}

    def steps(self) -> list[Block]:
        loop, (one, other) = self.loop, self.without_loop
        links = [f"$P_{{{i + 1}{k + 1}}}$" for i, k in loop]
        spending = self.spending(loop)
        return [
            *self.price_steps(),
            r"Go round the loop, and note what each user spends on each channel, $\lambda_k P_{ik}$.",
            Grid([["share", *links], ["spending", *spending], ["change", *[r"$-\delta$", r"$+\delta$"] * SIZE]]),
            "These changes keep what each channel earns, so it stays full. They keep what each user spends, and its "
            "throughput costs the same on both of its channels, so the throughputs stay optimal. The first share "
            rf"reaches 0 at $\delta = {min(spending[::2])}$. Divide the new spending by the prices:",
            numbered("channel", by_user("share", one)),
            rf"The other way round, $\delta = -{min(spending[1::2])}$ gives the only other right answer:",
            numbered("channel", by_user("share", other)),
        ]


def _links_in_use(shares: Matrix) -> list[Link]:
    return [(i, k) for i, row in enumerate(shares) for k, share in enumerate(row) if share > 0]
