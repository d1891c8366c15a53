"""What is maximised. Each utility holds its value, its derivative, its CVXPY form and its formulas."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats
from pfopt._util.latex import number, times
from pfopt._util.text import value_range
from pfopt.errors import InputError
from pfopt.network import Network

# From this alpha on, the powers span too many orders for a solver, and their sum is taken inside a logarithm.
STEEP = 1.5
# A utility with more decimal orders than this leaves its prices no room in a float.
LARGEST_EXPONENT = 290


def named(name: str, value: Any) -> Any:
    """A CVXPY constant that prints as its name, and not as its numbers."""
    import cvxpy as cp

    return cp.Constant(value, name=name)


class Objective(NamedTuple):
    """A CVXPY expression to maximise, and the utility that one unit of it is worth at given throughputs."""

    expression: Any
    unit: Callable[[Floats], float]


class Utility(ABC):
    """A concave function of the served users' throughputs.

    ``alpha`` is how fast a user's marginal utility falls: by alpha percent for each percent of throughput. It is 0 for
    a linear utility, and infinite for max-min. Scaling and tolerances depend on it.
    """

    alpha: float
    priority: Floats | None = None

    def __init__(self, network: Network) -> None:
        self.network = network

    @abstractmethod
    def value(self, throughput: Floats) -> float: ...

    @abstractmethod
    def expression(self, throughput: Any) -> Any:
        """The value as a CVXPY expression of the served users' throughputs, in the caller's units."""

    @abstractmethod
    def objective(self, scaled: Any, unit: Floats) -> Objective:
        """The CVXPY form for a solver. ``scaled`` has the served users' throughputs, each over its ``unit``."""

    @abstractmethod
    def dual_unit(self, typical: Floats) -> Floats:
        """What a unit of throughput is roughly worth to each user, near these throughputs."""

    @abstractmethod
    def conjugate(self, worth: Any, typical: Floats) -> tuple[Any, list[Any]]:
        """The dual's term max over T of (utility - w T), and the constraints that keep it finite.

        w is the CVXPY variable ``worth`` times ``dual_unit(typical)``, for the served users.
        """

    @abstractmethod
    def in_words(self) -> tuple[str, str]:
        """For the report: a formula in plain text, and the range of the data."""

    def standing(self, throughput: Floats) -> Floats:
        """What max-min raises: each user's throughput over its priority."""
        return throughput if self.priority is None else throughput / self.priority


class AlphaFair(Utility):
    """The sum of c_i T_i^(1 - alpha) / (1 - alpha), or of c_i log T_i at alpha 1."""

    def __init__(self, network: Network, alpha: float) -> None:
        self.network, self.alpha = network, alpha

    @np.errstate(all="ignore")
    def value(self, throughput: Floats) -> float:
        served = throughput[self.network.served]
        each = np.log(served) if self.alpha == 1 else served ** (1 - self.alpha) / (1 - self.alpha)
        return float((self.network.weights[self.network.served] * each).sum())

    def marginal(self, throughput: Floats) -> Floats:
        """c_i U'(T_i), which is not a number for an unserved user."""
        positive = np.maximum(throughput, 0.0)
        return self.network.weights / (positive if self.alpha == 1 else positive**self.alpha)

    def demand(self, price: Floats) -> Floats:
        """The throughput that each user would buy at this price for a unit. At alpha 0 that is nothing or no end."""
        ratio = self.network.weights / np.maximum(price, 0.0)
        if self.alpha == 0:
            return np.where(ratio < 1, 0.0, np.inf)
        return ratio if self.alpha == 1 else ratio ** (1 / self.alpha)

    @np.errstate(all="ignore")
    def spending(self, throughput: Floats) -> Floats:
        """c_i U'(T_i) T_i for the served users. Only for the logarithm is it free of the throughputs' units."""
        served = self.network.served
        return self.network.weights[served] * throughput[served] ** (1 - self.alpha)

    def expression(self, throughput: Any) -> Any:
        return named("weight", self.network.weights[self.network.served]) @ self._terms(throughput)

    def _terms(self, throughput: Any) -> Any:
        """U of each entry of a CVXPY expression."""
        import cvxpy as cp

        if self.alpha in (0, 1):
            return cp.log(throughput) if self.alpha else throughput
        # Second-order cones suit every solver, but hold only simple fractions; other powers need their own.
        return cp.power(throughput, 1 - self.alpha, approx=(self.alpha * 100) % 1 == 0) / (1 - self.alpha)

    def objective(self, scaled: Any, unit: Floats) -> Objective:
        import cvxpy as cp

        alpha, spending = self.alpha, self.spending(unit)
        mean = float(spending.mean())
        if alpha >= STEEP:
            # A rising function of the utility has the same optimum; the chain rule gives the duals' factor.
            exponents = named("log_weight", np.log(spending / spending.sum())) + (1 - alpha) * cp.log(scaled)
            expression = len(spending) / (1 - alpha) * cp.log_sum_exp(exponents)
            return Objective(expression, lambda at: float(self.spending(at).mean()))
        each = self._terms(scaled)
        if alpha == 1:
            # With the constant, the problem's value is the utility over the mean weight.
            each += named("log_unit", np.log(unit[self.network.served]))
        return Objective(named("weight", spending / mean) @ each, lambda _: mean)

    def dual_unit(self, typical: Floats) -> Floats:
        return self.marginal(typical)

    def conjugate(self, worth: Any, typical: Floats) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        alpha, money = self.alpha, self.spending(typical)
        if alpha == 0:
            return 0.0, [worth == 1]
        if alpha == 1:
            return money @ (np.log(typical[self.network.served]) - 1) - named("weight", money) @ cp.log(worth), []
        return named("weight", alpha / (1 - alpha) * money) @ cp.power(worth, 1 - 1 / alpha, approx=False), []

    def latex_value(self, weight: str, throughput: str) -> str:
        """One user's term of the utility."""
        power = number(1 - self.alpha)
        forms = {0.0: throughput, 1.0: rf"\log {throughput}"}
        return times(weight, forms.get(self.alpha, rf"\frac{{{throughput}^{{{power}}}}}{{{power}}}"))

    def latex_marginal(self, weight: str, throughput: str) -> str:
        return f"{weight} / {throughput}" + f"^{{{number(self.alpha)}}}" * (self.alpha != 1)

    def latex_conjugate(self, weight: str, worth: str) -> str:
        """The most that a user can gain, if it pays ``worth`` for each unit of throughput."""
        if self.alpha == 1:
            return times(weight, rf"\left(\log \frac{{{weight}}}{{{worth}}} - 1\right)")
        alpha, rest = number(self.alpha), number(1 - self.alpha)
        return rf"\frac{{{alpha}}}{{{rest}}}\, {worth} \left(\frac{{{weight}}}{{{worth}}}\right)^{{1/{alpha}}}"

    def in_words(self) -> tuple[str, str]:
        power = 1 - self.alpha
        forms = {1.0: "Σᵢ c[i] T[i]", 0.0: "Σᵢ c[i] log T[i]"}
        return forms.get(power, f"Σᵢ c[i] T[i]^({power:g}) / ({power:g})"), value_range("c", self.network.weights)

    @np.errstate(divide="ignore")
    def check_range(self, throughput: Floats) -> None:
        """Refuse an alpha at which the utility and its prices do not fit in a float."""
        ends = [throughput.min(), throughput.max()]
        if self.alpha > 1 and self.alpha * np.abs(np.log10(ends)).max() > LARGEST_EXPONENT:
            raise InputError(
                f"With alpha={self.alpha:g} the utility of these rates is beyond the range of a float. "
                "Give the rates in units that bring the throughputs near 1, or use alpha=inf for max-min."
            )


class EachChannelAlone(AlphaFair):
    """Individual-channel PF. ``Problem.reduced`` turns it into joint PF, and its value is that of program (1)."""

    def __init__(self, network: Network) -> None:
        super().__init__(network, 1.0)

    def in_words(self) -> tuple[str, str]:
        return "Σᵢ c[i] log P[i,k], on each channel k alone", super().in_words()[1]


class OwnObjective(AlphaFair):
    """A CVXPY expression of the caller's, which ``Problem.own`` holds. For scaling it counts as linear."""

    def __init__(self, network: Network) -> None:
        super().__init__(network, 0.0)

    def in_words(self) -> tuple[str, str]:
        return "your own objective", ""


class MaxMin(Utility):
    """Raise the lowest throughput over priority, then the next, and so on. The value is that of the first level."""

    alpha = math.inf

    def __init__(self, network: Network, priority: Floats | None) -> None:
        self.network, self.priority = network, priority

    def value(self, throughput: Floats) -> float:
        return float(self.standing(throughput)[self.network.served].min())

    def expression(self, throughput: Any) -> Any:
        import cvxpy as cp

        return cp.min(cp.multiply(self.standing(np.ones(self.network.shape[0]))[self.network.served], throughput))

    def objective(self, scaled: Any, unit: Floats) -> Objective:
        import cvxpy as cp

        scale = self.standing(unit)[self.network.served]
        level = float(np.median(scale))
        return Objective(cp.min(cp.multiply(named("unit", scale / level), scaled)), lambda _: level)

    def dual_unit(self, typical: Floats) -> Floats:
        return self.standing(np.ones(len(typical))) / np.count_nonzero(self.network.served)

    def conjugate(self, worth: Any, typical: Floats) -> tuple[Any, list[Any]]:
        return 0.0, [worth.sum() == worth.size]

    def in_words(self) -> tuple[str, str]:
        if self.priority is None:
            return "the lowest T[i], then the next, and so on", ""
        return "the lowest T[i] / priority[i], then the next, and so on", value_range("priority", self.priority)
