"""Kelly's line: a long flow against two short ones. One edge is not full, and two have prices that are not unique."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Self

from pfopt.homework.conditions import STATIONARITY, Failures, equal, priced_limit, starved
from pfopt.homework.dice import Dice
from pfopt.homework.document import Block, Formula, numbered, over, side_by_side, tex, vector
from pfopt.homework.numbers import ONE, ZERO, Numbers, Vector, total
from pfopt.homework.topic import Answers, Topic
from pfopt.model import Model
from pfopt.routing import routes
from pfopt.theory.proof import Proof

NODES = "ABCDE"
# The edges that each flow crosses.
PATHS = ((0, 1, 2, 3), (0, 1), (2, 3))
# This keeps the discriminant of the quadratic equation within four digits.
LARGEST_COEFFICIENT = 99


@dataclass(frozen=True)
class Kelly(Topic):
    capacities: Vector
    weights: Vector
    throughput: Vector

    name = "kelly"
    title = "Kelly's line"

    @classmethod
    def candidates(cls, dice: Dice) -> Iterator[Self]:
        while True:
            (long, left, right), short_weights = dice.wholes(3, 1, 16), dice.wholes(2, 1, 12)
            # The long flow pays the prices of both short ones, and that fixes its weight.
            weight = long * (short_weights[0] / left + short_weights[1] / right)
            if left == right or weight.denominator > 1 or weight > 12:
                continue
            capacities = [long + left, long + left, long + right, long + right]
            capacities[dice.pick(range(4))] += dice.whole(1, 6)
            instance = cls(tuple(capacities), (weight, *short_weights), (long, left, right))
            if max(instance.quadratic) <= LARGEST_COEFFICIENT:
                yield instance

    @property
    def narrowest(self) -> Vector:
        """The least capacity on the path of each short flow."""
        return tuple(min(self.capacities[e] for e in path) for path in PATHS[1:])

    @property
    def quadratic(self) -> tuple[int, ...]:
        """a, b and c in lowest terms, where the long flow's throughput solves a T^2 - b T + c = 0."""
        (c1, c2, c3), (left, right) = self.weights, self.narrowest
        terms = [int(c1 + c2 + c3), int(c1 * (left + right) + c2 * right + c3 * left), int(c1 * left * right)]
        return tuple(term // math.gcd(*terms) for term in terms)

    def prices(self, part: Fraction) -> Vector:
        """Optimal prices, in which the first of the two equal edges bears this part of their sum."""
        prices: list[Fraction] = []
        for flow, (first, second) in enumerate(PATHS[1:], 1):
            spare = self.capacities[first] - self.capacities[second]
            borne = part if spare == 0 else ZERO if spare > 0 else ONE
            prices += [each * self.weights[flow] / self.throughput[flow] for each in (borne, 1 - borne)]
        return tuple(prices)

    def model(self) -> Model:
        import networkx as nx

        edges = zip(pairwise(NODES), self.capacities, strict=True)
        line = nx.Graph([(*ends, {"capacity": capacity}) for ends, capacity in edges])
        flows = {flow: (NODES[path[0]], NODES[path[-1] + 1]) for flow, path in enumerate(PATHS)}
        return routes(line, flows, weights=list(self.weights))

    def setting(self) -> list[Block]:
        crossed = {f"flow {i}": ["crosses" if e in path else "" for e in PATHS[0]] for i, path in enumerate(PATHS, 1)}
        return [
            "Four edges form a line. Flow 1 crosses all of them, flow 2 the first two, and flow 3 the last two. The "
            "throughputs $T_i$ of the flows on an edge may add up to at most its capacity. Maximise "
            rf"$\sum_i c_i \log T_i$, with the weights $c = {vector(self.weights)}$.",
            numbered("edge", {"capacity": self.capacities, **crossed}),
        ]

    def questions(self) -> dict[str, str]:
        return {
            "throughput": "Find each flow's optimal throughput.",
            "prices": r"Find each edge's price $\lambda_e$, the multiplier of its capacity. Any optimal set will do.",
        }

    def key(self) -> dict[str, Numbers]:
        return {"throughput": self.throughput, "prices": self.prices(ONE / 2)}

    def right_values(self, name: str) -> list[tuple[Numbers, Numbers]]:
        return [(self.prices(ZERO), self.prices(ONE))] if name == "prices" else super().right_values(name)

    def failures(self, answers: Answers) -> Failures:
        throughput, prices = answers["throughput"], answers["prices"]
        for e, (capacity, price) in enumerate(zip(self.capacities, prices, strict=True)):
            load = total(each for each, path in zip(throughput, PATHS, strict=True) if e in path)
            yield from priced_limit(f"edge {e + 1}", load, capacity, price)
        if without := starved("flow", throughput):
            yield from without
            return
        for i, path in enumerate(PATHS):
            detail = f"the weight of flow {i + 1} over its throughput is {{0}}, and its path costs {{1}}"
            yield from equal(self.weights[i] / throughput[i], total(prices[e] for e in path), STATIONARITY, detail)

    def agrees_with(self, proof: Proof) -> bool:
        proved = {"throughput": tuple(proof.throughput), "prices": tuple(proof.duals["edges"])}
        return proved["throughput"] == self.throughput and not any(self.failures(proved))

    def steps(self) -> list[Block]:
        (c1, c2, c3), (left, right), (a, b, c) = self.weights, self.narrowest, self.quadratic
        wide = next(e for e in PATHS[0] if self.capacities[e] > self.narrowest[e // 2])
        first, second = (3, 4) if wide < 2 else (1, 2)
        balance = f"{over(c1, 'T_1')} = {over(c2, f'{left} - T_1')} + {over(c3, f'{right} - T_1')}"
        cost2, cost3 = tex(c2 / self.throughput[1]), tex(c3 / self.throughput[2])
        sums = rf"\lambda_1 + \lambda_2 = c_2 / T_2 = {cost2}", rf"\lambda_3 + \lambda_4 = c_3 / T_3 = {cost3}"
        return [
            "Stationarity says that $c_i / T_i$ is the sum of the prices on the path of flow $i$. So each short flow "
            f"crosses an edge that has a price and is full: $T_2 = {left} - T_1$ and $T_3 = {right} - T_1$. The long "
            "flow's path costs as much as the other two together:",
            Formula(rf"{balance}, \qquad {a} \cdot T_1^2 - {b} \cdot T_1 + {c} = 0"),
            f"The roots are {self.throughput[0]} and ${tex(Fraction(b, a) - self.throughput[0])}$. Only the first is "
            f"below the capacity {min(left, right)}, so $T = {vector(self.throughput)}$. The prices then satisfy",
            side_by_side(sums),
            rf"Edge {wide + 1} is not full, so $\lambda_{wide + 1} = 0$ by complementary slackness. Edges {first} and "
            f"{second} are both full and carry the same flows, so their prices are not unique. Any two that are not "
            "negative and have the right sum are optimal. The key splits the sum equally.",
        ]
