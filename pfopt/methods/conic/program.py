"""The variable and the built-in constraints of a CVXPY model, each beside the way back to the caller's units."""

from __future__ import annotations

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from pfopt._util.arrays import Floats, Indices, group_sum
from pfopt.methods.conic.scaling import choose_units
from pfopt.network import Network
from pfopt.problem.allocation import Allocation, on_links
from pfopt.problem.criterion import Criterion, check_range


def named(name: str, value: Any) -> Any:
    """A constant that prints as its name, and not as its numbers."""
    return cp.Constant(value, name=name)


class Limit(NamedTuple):
    """A constraint on some of ``size`` users or channels, each row divided by its ``unit``."""

    constraint: Any
    members: Indices
    unit: Any
    size: int

    def dual(self, utility_unit: float, noise: float = 0.0) -> Floats:
        """The multipliers in the caller's units: exactly 0 where they are noise on a slack row."""
        full = np.zeros(self.size)
        if len(self.members):
            scaled = np.maximum(np.ravel(self.constraint.dual_value), 0.0)
            slack = -np.ravel(self.constraint.expr.value)
            full[self.members] = np.where((scaled < noise) & (scaled < slack), 0.0, scaled) / self.unit
        return full * utility_unit


class Program:
    """One variable a link, and sparse matrices that sum it by user and by channel."""

    def __init__(self, network: Network, criterion: Criterion, guess: Floats | None = None) -> None:
        """``guess`` holds throughputs near the answer's, if any are known."""
        self.network, self.criterion = network, criterion
        self.units = choose_units(network, criterion, guess)
        if guess is None:
            check_range(criterion.alpha, self.units.throughput)
        user, channel, rate = network.links
        self.served = np.flatnonzero(network.served)
        self.share = cp.Variable(len(rate), nonneg=True, name="share")
        self._gain = self._sums(user, rate * self.units.share / self.units.throughput[user], network.shape[0])

        # Written as <=, the dual's sign does not depend on how the constraint is spelled.
        usable = np.unique(channel)
        load = self._sums(channel, self.units.share / network.supply[channel], network.shape[1])[usable]
        self.capacity = Limit(named("load", load) @ self.share <= 1, usable, network.supply[usable], network.shape[1])
        self.limits = self._limits()

    def _sums(self, group: Indices, coefficient: Floats, size: int) -> Any:
        return sparse.csr_array((coefficient, (group, np.arange(len(group)))), shape=(size, len(group)))

    def scaled_throughput(self, users: Indices) -> Any:
        """The throughputs of some users, each in its own unit."""
        return named("rate", self._gain[users]) @ self.share

    def at_least(self, users: Indices, throughput: Floats, sign: int = 1) -> Limit:
        """T_i >= ``throughput``, or T_i <= ``throughput`` with a sign of -1."""
        unit, size = self.units.throughput[users], self.network.shape[0]
        if len(users) == 0:
            return Limit(None, users, unit, size)
        bound, scaled = named("floor" if sign > 0 else "cap", throughput[users] / unit), self.scaled_throughput(users)
        return Limit(bound <= scaled if sign > 0 else scaled <= bound, users, unit, size)

    def _limits(self) -> dict[str, Limit]:
        network, criterion, limits = self.network, self.criterion, {}
        user, channel, rate = network.links
        users = network.shape[0]
        if criterion.floor is not None:
            limits["floor"] = self.at_least(np.flatnonzero(network.served & (criterion.floor > 0)), criterion.floor)
        if criterion.cap is not None:
            # A cap that all the channels together cannot reach would only spoil the scaling.
            reachable = np.flatnonzero(criterion.cap < group_sum(user, rate * network.supply[channel], users))
            limits["cap"] = self.at_least(reachable, criterion.cap, sign=-1)
        if criterion.one_radio:
            # Where the channels' own limits say the same, two duals would share one price.
            several = np.flatnonzero(group_sum(user, network.supply[channel], users) > 1)
            busy = self._sums(user, self.units.share, users)[several]
            limits["one_radio"] = Limit(
                named("radio", busy) @ self.share <= 1 if len(several) else None, several, 1.0, users
            )
        return limits

    @property
    def constraints(self) -> list[Any]:
        return [limit.constraint for limit in (self.capacity, *self.limits.values()) if len(limit.members)]

    def throughput(self) -> Any:
        """Every user's throughput, in the caller's units."""
        return named("rate", sparse.diags_array(self.units.throughput) @ self._gain) @ self.share

    def airtime(self) -> Any:
        """Users x channels, in units of airtime. Column storage keeps its matrix at one entry a link."""
        user, channel, _ = self.network.links
        users, channels = self.network.shape
        spread = sparse.csc_array(
            (self.units.share, channel * users + user, np.arange(len(user) + 1)),
            shape=(users * channels, len(user)),
        )
        return cp.reshape(named("spread", spread) @ self.share, (users, channels), order="F")

    def shares(self) -> Floats:
        """The variable's present value in the caller's units, without the solver's slightly negative shares."""
        return np.maximum(self.share.value, 0.0) * self.units.share

    def allocation(self) -> Allocation:
        share = self.shares()
        used = np.flatnonzero(share)
        return on_links(self.network, used, share[used])
