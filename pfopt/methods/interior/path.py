"""Mehrotra's predictor and corrector, from a start that need not be feasible.

The central path has x z = mu w and s y = mu w. Each weight w is the money that its pair stands for, so that mu is a
relative error for every user and row at once, although at a large alpha their spending spans many orders.
On the path each row is also relaxed in proportion to mu. So there is an interior even where the rows leave none.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError

from pfopt._util.arrays import Floats, group_min
from pfopt.methods.interior.newton import Equations
from pfopt.methods.interior.program import Program

# A step goes this part of the way to the boundary. The utility is far from linear, so its variables go less far.
_TO_BOUNDARY, _TO_BOUNDARY_OF_UTILITY = 0.99, 0.8
# A proximal term keeps each link's D below its user's T / v over this. Without it the equations cancel to noise.
# The larger one is for equations that have done so all the same.
_PROXIMAL, _LARGER_PROXIMAL = 1e-11, 1e-7
# Rows are relaxed by this many times the slack that the path asks of a row that binds.
_RELAXATION = 2.0
# Newton's equations are solved to this part of mu.
_FORCING = 0.1
# While the rows are off by a part r, the equations take alpha as at most this over r. Meeting the rows would otherwise
# change the marginal utilities by so many orders that only tiny steps were left.
_STEEPEST = 2.0
# The next mu lies between these parts of the last. Beyond the largest mu, the relaxed rows would say nothing.
_LEAST_CENTRING, _MOST_CENTRING, _LARGEST_MU = 1e-3, 0.5, 0.3
# The relative rounding error of a long sum, and of one operation.
ROUNDING, _EPSILON = 1e-13, 1e-16
# At a large alpha a marginal utility can be many orders off. One step is asked to change it by at most these parts,
# and until that is enough, mu waits at a value that leaves room for such steps.
_MOST_FALL, _MOST_RISE, _WAITING_MU = 1.0, 3.0, 0.03
# While the error is above this, mu stops falling at this part of its square. Were mu further ahead, the steps that
# mend the error would hit the boundary.
_LEAD = 1e-2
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


class Residuals(NamedTuple):
    """How far a point is from each of the KKT equations, complementarity apart."""

    links: Floats  # A'y - B'v - z
    rows: Floats  # b - A x - E T - s
    throughputs: Floats  # T - B x
    values: Floats  # the marginal - E'y - v
    utility: Floats  # the part by which the marginal must change, to first order, to be c U'(T)

    @classmethod
    def at(cls, program: Program, point: Point) -> Residuals:
        flow, reduced_cost, slack, price, throughput, marginal, value = point
        # The condition on the marginal utility is linearised in the form whose powers are at most 1.
        root = max(program.alpha, 1.0)
        return cls(
            program.columns @ price[program.on_flows] - value[program.user] - reduced_cost,
            program.bound - program.use(flow, throughput) - slack,
            throughput - program.by_user(flow),
            marginal - program.by_bounded_user(program.bounds.sign * price[program.on_users]) - value,
            root * ((program.marginal(throughput) / marginal) ** (1 / root) - 1),
        )


class Linearisation:
    """The KKT conditions at a point, with the weights of the central path.

    Attributes:
        error: the largest of mu and the relative residuals of the rows, the throughputs and the utility.
        leverage: what the rows are worth, over what the users gain from them. Only lower bounds make it large.
        harm: the error, once that of the rows is magnified by the leverage.
    """

    def __init__(self, program: Program, point: Point) -> None:
        self.program, self.point, self.residuals = program, point, Residuals.at(program, point)
        flow, reduced_cost, slack, price, throughput, marginal, value = point
        self.size, spending = program.size(flow, throughput), program.spending(throughput, marginal, value)
        self.cost_scale = program.cost_scale(spending, throughput, price)
        self.link_weight = self.cost_scale * throughput[program.user]
        self.row_weight = price * self.size + program.least_spending(spending)
        products = (flow * reduced_cost / self.link_weight).sum() + (slack * price / self.row_weight).sum()
        self.mu = float(products / (len(flow) + len(slack)))

        self.infeasibility = float(np.abs(self.residuals.rows / self.size).max(initial=_EPSILON))
        of_users = np.append(self.residuals.throughputs / throughput, self.residuals.utility / max(program.alpha, 1))
        self.error = float(np.max([self.mu, self.infeasibility, np.abs(of_users).max()]))
        self.leverage = max(float((price * self.size)[program.on_flows].sum() / (marginal @ throughput)), 1.0)
        self.harm = max(self.error, self.leverage * max(self.mu, self.infeasibility))

    @property
    def _exponent(self) -> float:
        """The alpha of the linear equations."""
        return min(self.program.alpha, max(1.0, _STEEPEST / self.infeasibility))

    def step(self) -> Point:
        """The next iterate."""
        try:
            equations = self._equations(_PROXIMAL)
        except LinAlgError:
            equations = self._equations(_LARGER_PROXIMAL)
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
        far_off = self.residuals.utility.min() < -_MOST_FALL or self.residuals.utility.max() > _MOST_RISE
        waiting = min(max(self.mu, 10 * ROUNDING), _WAITING_MU) if far_off else 0.0
        in_step = min(self.mu, _LEAD * self.error * self.error) if self.error > _LEAD else 0.0
        return min(max(centring * self.mu, waiting, in_step), _LARGEST_MU)

    def _equations(self, proximal_weight: float) -> Equations:
        program, (flow, reduced_cost, slack, price, throughput, marginal, _) = self.program, self.point
        proximal = proximal_weight * self.cost_scale / throughput[program.user]
        curvature = self._exponent * marginal / throughput + program.by_bounded_user((price / slack)[program.on_users])
        of_links = 1 / (reduced_cost / flow + proximal)
        return Equations(program, of_links, 1 / curvature, (slack / price)[program.on_flows])

    def _direction(self, equations: Equations, mu: float, links: Floats | float, rows: Floats | float) -> Point:
        """Newton's step towards these products x z and s y, with the rows relaxed for ``mu``."""
        program, (flow, reduced_cost, slack, price, throughput, marginal, _) = self.program, self.point
        on_flows, on_users, bounds, residuals = program.on_flows, program.on_users, program.bounds, self.residuals
        link_target, row_target = links - flow * reduced_cost, rows - slack * price
        room = residuals.rows + _RELAXATION * mu * self.size - row_target / price
        # Far from the path, the marginal utilities wait until the point is centred again.
        of_utility = np.clip(residuals.utility, -_MOST_FALL, _MOST_RISE) / max(self.mu, 1.0)

        # Eliminate z, s, the marginals and the bounds' multipliers, solve for the rest, and substitute back.
        pull = program.by_bounded_user(bounds.sign * (room * price / slack)[on_users])
        wish = equations.of_users * (residuals.values + marginal * of_utility + pull)
        change = equations.solve(
            equations.of_links * (link_target / flow - residuals.links),
            wish + residuals.throughputs,
            room[on_flows],
            _FORCING * max(mu, self.mu / 10, _EPSILON) * self.size[on_flows],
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
            marginal * (of_utility - self._exponent * of_throughput / throughput),
            change.value,
        )
