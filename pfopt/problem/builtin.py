"""The rows of the supplies, floors, caps and radios. Each sums by user or by channel, and so needs no matrix."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from pfopt._util.arrays import Floats, Indices, Mask, group_max
from pfopt._util.exact import fractions_of
from pfopt._util.text import quote, value_range
from pfopt.network import Network
from pfopt.problem.allocation import Allocation
from pfopt.problem.rows import ExactRow, Notation, Pairs, Rows, Wording, sums_by

# The multipliers of the supplies are the channels' prices. No limit can have this name, since it is empty.
SUPPLY = ""


class Supplies(Rows):
    """The shares of a channel add up to at most its supply. Every problem has these rows."""

    wording, short_name, signed = Wording("channel"), "load", False

    def __init__(self, network: Network) -> None:
        super().__init__(SUPPLY, network, network.supply, network.channel_labels)

    def build_matrix(self) -> Any:
        return sums_by(self.network.links.channel, 1.0, len(self.bound))

    def used(self, allocation: Allocation) -> Floats:
        return allocation.load()

    def charge(self, multipliers: Floats, pairs: Pairs) -> Floats:
        return multipliers.take(pairs.channel)

    def size(self, allocation: Allocation) -> Floats:
        return self.bound

    @cached_property
    def needed(self) -> Indices:
        return self.stated

    def unit(self, share: Floats, throughput: Floats) -> Floats:
        return self.bound

    def most_share(self) -> Floats:
        return self.bound[self.network.links.channel]

    def exact_rows(self) -> dict[int, ExactRow]:
        supply = fractions_of(self.bound, self.network.exact.get("supply"))
        return {row: (terms, supply[row]) for row, (terms, _) in super().exact_rows().items()}

    def notation(self, number: int) -> Notation:
        supply = "s_k" if self.network.has_supply else "1"
        return Notation(r"\lambda", "k", r"\textstyle\sum_{i} P_{ik}", supply, r"\lambda_{k}")

    def in_words(self) -> tuple[str, str, str]:
        return "channels", "Σᵢ P[i,k] ≤ supply[k]", value_range("supply", self.bound)


class UserRows(Rows):
    """One row for each user."""

    wording, how_broken = Wording("user"), ""

    def violation_in_words(self, row: int, part: float) -> tuple[str, dict[str, Any]]:
        return f"User {quote(self.label(row))} is {100 * part:.3g}% {self.how_broken}.", {"user": self.label(row)}


class ThroughputBounds(UserRows):
    """``sign * T <= sign * limit``.

    Such a row only narrows the range from which a user chooses its throughput. The certificate takes it that way, and
    so never subtracts its multiplier from a price that may be nearly as large.
    """

    sign: int

    def __init__(self, name: str, network: Network, limit: Floats, exact: Mapping[int, Fraction] | None) -> None:
        self.name, self.network, self.labels, self.limit, self._exact = name, network, network.user_labels, limit, exact

    @cached_property
    def bound(self) -> Floats:  # type: ignore[override]
        return np.where(self.network.served & (self.limit > 0), self.sign * self.limit, np.inf)

    def build_matrix(self) -> Any:
        return sums_by(self.network.links.user, self.sign * self.network.links.rate, len(self.limit))

    def used(self, allocation: Allocation) -> Floats:
        return self.sign * allocation.throughput()

    def charge(self, multipliers: Floats, pairs: Pairs) -> Floats:
        return self.sign * multipliers.take(pairs.user) * pairs.rate

    def size(self, allocation: Allocation) -> Floats:
        return self.limit

    @np.errstate(all="ignore")
    def excess(self, allocation: Allocation) -> Floats:
        return np.where(self.bound < np.inf, self.sign * (allocation.throughput() / self.limit - 1), -1.0)

    def gross_use(self, allocation: Allocation) -> Floats:
        return allocation.throughput()

    def gross_charge(self, multipliers: Floats, pairs: Pairs) -> Floats:
        return multipliers.take(pairs.user) * pairs.rate

    def unit(self, share: Floats, throughput: Floats) -> Floats:
        return throughput

    def most_share(self) -> float:
        return np.inf

    def exact_rows(self) -> dict[int, ExactRow]:
        rate, limit = self.network.exact_rates(), fractions_of(self.limit, self._exact)
        return {
            row: ({link: self.sign * rate[link] for link in terms}, self.sign * limit[row])
            for row, (terms, _) in super().exact_rows().items()
        }


class Floors(ThroughputBounds):
    """A guaranteed throughput for each served user; 0 where there is none."""

    sign, signed, how_broken = -1, True, "below its floor"

    def notation(self, number: int) -> Notation:
        return Notation(r"\mu", "i", "T_{i}", "f_i", r"\mu_{i}")

    def in_words(self) -> tuple[str, str, str]:
        return self.name, "T[i] ≥ floor[i]", value_range(self.name, self.limit)


class Caps(ThroughputBounds):
    """A greatest throughput for each user; infinite where there is none."""

    sign, signed, how_broken = 1, False, "above its cap"

    def most_throughput(self) -> Floats:
        return self.limit

    def notation(self, number: int) -> Notation:
        return Notation(r"\nu", "i", "T_{i}", "g_i", r"\nu_{i}")

    def in_words(self) -> tuple[str, str, str]:
        return self.name, "T[i] ≤ cap[i]", value_range(self.name, self.limit)


class Radios(UserRows):
    """The shares of a user with one radio add up to at most 1. ``who`` is true for all users, or a mask."""

    short_name, signed, how_broken = "radio", False, "beyond the time of its one radio"

    def __init__(self, network: Network, who: bool | Mask) -> None:
        self.for_everyone = who is True
        bound = np.ones(network.shape[0]) if self.for_everyone else np.where(who, 1.0, np.inf)
        super().__init__("one_radio", network, bound, network.user_labels)

    def build_matrix(self) -> Any:
        return sums_by(self.network.links.user, 1.0, len(self.bound))

    def used(self, allocation: Allocation) -> Floats:
        return allocation.physical_airtime()

    def charge(self, multipliers: Floats, pairs: Pairs) -> Floats:
        return multipliers.take(pairs.user)

    def size(self, allocation: Allocation) -> float:
        return 1.0

    def excess(self, allocation: Allocation) -> Floats:
        return self.used(allocation) / self.bound - 1

    def most_share(self) -> Floats:
        return self.bound[self.network.links.user]

    def most_throughput(self) -> Floats:
        user, _, rate = self.network.links
        return np.where(self.bound < np.inf, group_max(user, rate, len(self.bound)), np.inf)

    def notation(self, number: int) -> Notation:
        return Notation(r"\rho", "i", r"\textstyle\sum_{k} P_{ik}", "1", r"\rho_{i}")

    def in_words(self) -> tuple[str, str, str]:
        return self.name, "Σₖ P[i,k] ≤ 1", "" if self.for_everyone else f"for {len(self.stated):,} of the users"
