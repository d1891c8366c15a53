"""Mehrotra's predictor and corrector, from a start that need not be feasible.

The central path has x z = mu w and s y = mu w. Each weight w is the money that its pair stands for, so that mu is a
relative error for every user and row at once, although at a large alpha their spending spans many orders.
On the path each row is also relaxed in proportion to mu. So there is an interior even where the rows leave none.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, group_min
from pfopt.methods.interior.newton import Equations
from pfopt.methods.interior.program import Program

# A step goes this part of the way to the boundary. The utility is far from linear, so its variables go less far.
_TO_BOUNDARY, _TO_BOUNDARY_OF_UTILITY = 0.99, 0.8
# A proximal term keeps each link's D below its user's T / v over this. Without it the equations cancel to noise.
_PROXIMAL = 1e-11
# Rows are relaxed by this many times the slack that the path asks of a row that binds.
_RELAXATION = 2.0
# Newton's equations are solved to this part of mu.
_FORCING = 0.1
# While the rows are off by a part r, the equations take alpha as at most this over r. Meeting the rows would otherwise
# change the marginal utilities by so many orders that only tiny steps were left.
_STEEPEST = 2.0
# The next mu lies between these parts of the last. Beyond the largest mu, the relaxed rows would say nothing.
_LEAST_CENTRING, _MOST_CENTRING, _LARGEST_MU = 1e-3, 0.5, 0.3
# No relative error of a sum is known to be smaller than this.
ROUNDING = 1e-13
# At a large alpha a marginal utility can be many orders off. One step is asked to change it by at most these parts,
# and until that is enough, mu waits at a value that leaves room for such steps.
_MOST_FALL, _MOST_RISE, _WAITING_MU = 1.0, 3.0, 0.03
# A predictor that gets less far than this says little about the second-order terms.
_SHORT_STEP = 0.1


class Point(NamedTuple):
    """An iterate, or a direction. All but the value stay positive."""

    flow: Floats  # x
    reduced_cost: Floats  # z
    slack: Floats  # s
    price: Floats  # y
    throughput: Floats  # T
    marginal: Floats  # c U'(T)
    value: Floats  # v

    def moved(self, direction: Point, length: float) -> Point:
        return Point(*(here + length * change for here, change in zip(self, direction, strict=True)))

    def longest_step(self, direction: Point) -> float:
        parts = 4 * [_TO_BOUNDARY] + 2 * [_TO_BOUNDARY_OF_UTILITY]
        falls = (-(change / here).min() / part for here, change, part in zip(self, direction, parts, strict=False))
        return 1 / max(1.0, *falls)


def starting_point(program: Program) -> Point:
    """Each row is split evenly among its links, and priced at what its users spend."""
    entry, user = program.absolute.tocoo(), program.user
    bound = program.bound[program.on_flows]
    even = np.where(bound > 0, bound / np.bincount(entry.col), np.inf)
    flow = group_min(entry.row, even[entry.col] / entry.data, program.links)
    flow *= np.minimum(1.0, program.cap / program.by_user(flow))[user]
    throughput = np.maximum(program.by_user(flow), program.floor)
    # A large alpha would magnify the errors of these throughputs, so the users start with their spending under PF.
    beyond_pf = max(program.alpha - 1, 0.0)
    marginal = program.marginal(throughput) * (throughput / np.exp(np.log(throughput).mean())) ** beyond_pf
    spending, size = marginal * throughput, program.size(flow, throughput)
    per_link = (spending / np.bincount(user))[user]
    worth = np.bincount(entry.col, (per_link / np.bincount(entry.row))[entry.row])
    price = np.append(worth, spending[program.bounds.user]) / size
    slack = np.maximum(program.bound - program.use(flow, throughput), size)
    reduced_cost = np.maximum(program.columns @ price[program.on_flows] - marginal[user], per_link / flow)
    return Point(flow, reduced_cost, slack, price, throughput, marginal, marginal)


class Linearisation:
    """The KKT conditions at a point: their residuals, the weights of the central path, and how far the point is off."""

    def __init__(self, program: Program, point: Point) -> None:
        self.program, self.point = program, point
        flow, reduced_cost, slack, price, throughput, marginal, value = point
        self.size, self.spending = program.size(flow, throughput), program.spending(throughput, marginal, value)
        self.cost_scale = program.cost_scale(self.spending, throughput, price)
        self.link_weight = self.cost_scale * throughput[program.user]
        self.row_weight = price * self.size + program.least_spending(self.spending)
        products = (flow * reduced_cost / self.link_weight).sum() + (slack * price / self.row_weight).sum()
        self.mu = float(products / (len(flow) + len(slack)))

        self.of_links = program.columns @ price[program.on_flows] - value[program.user] - reduced_cost
        self.of_rows = program.bound - program.use(flow, throughput) - slack
        self.of_throughputs = throughput - program.by_user(flow)
        self.of_values = marginal - program.by_bounded_user(program.bounds.sign * price[program.on_users]) - value
        # The condition on the marginal utility is linearised in the form whose powers are at most 1.
        root = max(program.alpha, 1.0)
        self.of_utility = root * ((program.marginal(throughput) / marginal) ** (1 / root) - 1)
        errors = self.of_rows / self.size, self.of_throughputs / throughput, self.of_utility / root
        self.error = float(np.max([self.mu, *(np.abs(each).max() for each in errors)]))
        # What the rows are worth over what the users gain from them. An error in a row harms the users that much more.
        self.leverage = max(float(price[program.on_flows] @ self.size[program.on_flows] / (marginal @ throughput)), 1.0)
        infeasibility = float(np.abs(errors[0]).max(initial=ROUNDING / 1000))
        self.harm = max(self.error, self.leverage * max(self.mu, infeasibility))
        self.exponent = min(program.alpha, max(1.0, _STEEPEST / infeasibility))
        self.far_off = bool(self.of_utility.min() < -_MOST_FALL or self.of_utility.max() > _MOST_RISE)
        self.of_utility = np.clip(self.of_utility, -_MOST_FALL, _MOST_RISE) / max(self.mu, 1.0)

    def step(self) -> Point:
        """The next iterate."""
        equations = self._equations()
        predictor = self._direction(equations, 0.0, 0.0, 0.0)
        length = self.point.longest_step(predictor)
        mu = self._next_mu(length)
        links, rows = mu * self.link_weight, mu * self.row_weight
        if length > _SHORT_STEP:
            links, rows = links - predictor.flow * predictor.reduced_cost, rows - predictor.slack * predictor.price
        corrector = self._direction(equations, mu, links, rows)
        return self.point.moved(corrector, self.point.longest_step(corrector))

    def _next_mu(self, predicted_length: float) -> float:
        centring = min(max((1 - predicted_length) ** 3, _LEAST_CENTRING), _MOST_CENTRING)
        waiting = min(max(self.mu, 10 * ROUNDING), _WAITING_MU) if self.far_off else 0.0
        return min(max(centring * self.mu, waiting), _LARGEST_MU)

    def _equations(self) -> Equations:
        program, (flow, reduced_cost, slack, price, throughput, marginal, _) = self.program, self.point
        proximal = _PROXIMAL * self.cost_scale / throughput[program.user]
        curvature = self.exponent * marginal / throughput + program.by_bounded_user((price / slack)[program.on_users])
        of_links = 1 / (reduced_cost / flow + proximal)
        return Equations(program, of_links, 1 / curvature, (slack / price)[program.on_flows])

    def _direction(self, equations: Equations, mu: float, links: Floats | float, rows: Floats | float) -> Point:
        """Newton's step towards these products x z and s y, with the rows relaxed for ``mu``."""
        program, (flow, reduced_cost, slack, price, throughput, marginal, _) = self.program, self.point
        on_flows, on_users, bounds = program.on_flows, program.on_users, program.bounds
        link_target, row_target = links - flow * reduced_cost, rows - slack * price
        room = self.of_rows + _RELAXATION * mu * self.size - row_target / price

        pull = program.by_bounded_user(bounds.sign * (room * price / slack)[on_users])
        wish = equations.of_users * (self.of_values + marginal * self.of_utility + pull)
        change = equations.solve(
            equations.of_links * (link_target / flow - self.of_links),
            wish + self.of_throughputs,
            room[on_flows],
            _FORCING * max(mu, self.mu / 10, ROUNDING / 1000) * self.size[on_flows],
        )
        of_throughput = wish - equations.of_users * change.value
        of_bounds = (bounds.sign * of_throughput[bounds.user] - room[on_users]) * (price / slack)[on_users]
        of_price = np.concatenate([change.price, of_bounds])
        return Point(
            change.flow,
            (link_target - reduced_cost * change.flow) / flow,
            (row_target - slack * of_price) / price,
            of_price,
            of_throughput,
            marginal * (self.of_utility - self.exponent * of_throughput / throughput),
            change.value,
        )
