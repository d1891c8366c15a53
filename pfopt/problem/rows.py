"""A named block of linear constraints on the links' shares: ``matrix @ x <= bound``.

A constraint is stated once, here. Its CVXPY form, its dual, its LaTeX, its export and its checks are all derived from
this interface. A new kind needs only ``build_matrix``. The other methods have defaults, which a subclass overrides
where it can be faster, or can say more in words.
"""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices, frozen, group_max, group_min
from pfopt._util.exact import as_written, inexact_entries
from pfopt._util.text import quote, value_range
from pfopt.errors import InputError
from pfopt.network import Links, Network, pick
from pfopt.problem.allocation import Allocation, find_links

# All the network's links, or the pairs of a user and a channel that have airtime.
Pairs = Links | Allocation
# A row's coefficients by link, and its bound.
ExactRow = tuple[dict[int, Fraction], Fraction]


class Notation(NamedTuple):
    """How LaTeX writes one row that stands for the whole block, in a model too large to write out."""

    multiplier: str
    over: str  # the index that the rows run over
    used: str  # the row's left side
    bound: str
    charge: str  # its term in the cost of link ik


class Wording(NamedTuple):
    """How a limit is shown. A row with the sign -1 is a lower bound, and is shown as the caller wrote it."""

    noun: str = "row"
    formula: str = "Σᵢₖ a[j,i,k] P[i,k] ≤ bound[j]"
    note: str = ""  # something that a reader of the result should know
    signs: tuple[int, ...] = ()


class Rows(ABC):
    """``bound`` is infinite for a row that does not apply. ``labels`` name the rows; by default they are numbered."""

    wording = Wording()

    def __init__(self, name: str, network: Network, bound: Floats, labels: Sequence[Hashable] | None = None) -> None:
        self.name, self.network, self.bound, self.labels = name, network, bound, labels

    @abstractmethod
    def build_matrix(self) -> Any:
        """A ``scipy.sparse`` CSR array, with a column for each of the network's links."""

    def on(self, network: Network) -> Rows:
        """The same rows on a network that may have other weights or supplies."""
        if network is self.network:
            return self
        if network.shape != self.network.shape or not all(map(np.array_equal, network.links, self.network.links)):
            raise InputError(f"The limit {quote(self.name)} was stated for other links or rates. State it again.")
        rows = copy.copy(self)
        rows.network = network
        vars(rows).pop("needed", None)
        return rows

    @cached_property
    def matrix(self) -> Any:
        return self.build_matrix()

    @cached_property
    def signed(self) -> bool:
        """Whether any coefficient is negative. If none is, less airtime never breaks a row."""
        return bool((self.matrix.data < 0).any())

    @cached_property
    def _absolute(self) -> Any:
        return abs(self.matrix) if self.signed else self.matrix

    def used(self, allocation: Allocation) -> Floats:
        """A x."""
        return self.matrix @ allocation.on_every_link()

    def gross_use(self, allocation: Allocation) -> Floats:
        """|A| x: the size of the terms of A x, which sets the size of its rounding error."""
        return self._absolute @ allocation.on_every_link() if self.signed else self.used(allocation)

    def charge(self, multipliers: Floats, pairs: Pairs) -> Floats:
        """A'y: what these rows charge for a unit of airtime on each pair."""
        return on_pairs_of(self.network, self.matrix.T @ multipliers, pairs)

    def gross_charge(self, multipliers: Floats, pairs: Pairs) -> Floats:
        """|A|'y."""
        if not self.signed:
            return self.charge(multipliers, pairs)
        return on_pairs_of(self.network, self._absolute.T @ multipliers, pairs)

    def size(self, allocation: Allocation) -> Any:
        """The amount against which each row's violation or slack is measured: normally its bound.

        A bound can be 0, or small beside the terms that cancel in the row. So the size is at least the negative terms.
        For a bound of 0 it is also at least the smallest term that could carry a user's whole throughput.
        """
        size = np.abs(self.bound)
        if self.signed:
            size = np.maximum(size, (self.gross_use(allocation) - self.used(allocation)) / 2)
        if not self.bound.all():
            user, channel, rate = self.network.links
            whole = np.minimum(self.network.supply[channel], allocation.throughput()[user] / rate)
            entry = self._absolute.tocoo()
            least = group_min(entry.row, entry.data * whole[entry.col], len(size))
            size = np.maximum(size, np.where((self.bound == 0) & (least < np.inf), least, 0.0))
        return size

    @np.errstate(all="ignore")
    def excess(self, allocation: Allocation) -> Floats:
        """Each row's violation as a part of its size. It is negative where the row has slack."""
        over = self.used(allocation) - self.bound
        return np.where(self.bound == np.inf, -1.0, np.where(over == 0, 0.0, over / self.size(allocation)))

    @cached_property
    def stated(self) -> Indices:
        """The rows that say something: they have a bound, and either a link or no way to be met."""
        return np.flatnonzero((self.bound < np.inf) & ((np.diff(self.matrix.indptr) > 0) | (self.bound < 0)))

    @cached_property
    def needed(self) -> Indices:
        """The stated rows that the supplies do not imply. Any other would only make a solver's duals ambiguous."""
        most = self.matrix.maximum(0) @ self.network.supply[self.network.links.channel]
        return self.stated[most[self.stated] > self.bound[self.stated]]

    def unit(self, share: Floats, throughput: Floats) -> Floats:
        """For solvers: the size of each row, near these typical shares and throughputs."""
        entry = self._absolute.tocoo()
        largest_term = group_max(entry.row, entry.data * share[entry.col], len(self.bound))
        unit = np.maximum(np.abs(self.bound), largest_term if self.signed else largest_term * (self.bound == 0))
        return np.where((unit > 0) & (unit < np.inf), unit, 1.0)

    def most_share(self) -> Any:
        """For each link, the share that these rows would allow if no other link had any."""
        if self.signed:
            return np.inf
        entry = self.matrix.tocoo()
        return group_min(entry.col, np.maximum(self.bound, 0.0)[entry.row] / entry.data, entry.shape[1])

    def most_throughput(self) -> Any:
        """For each user, a throughput that these rows alone keep it from exceeding."""
        return np.inf

    def exact_rows(self) -> dict[int, ExactRow]:
        """The stated rows in fractions. A float counts as the decimal that spells it."""
        start, link, values = self.matrix.indptr, self.matrix.indices.tolist(), self.matrix.data.tolist()
        return {
            row: (
                {link[at]: as_written(values[at]) for at in range(*start[row : row + 2])},
                as_written(self.bound[row]),
            )
            for row in self.stated.tolist()
        }

    def as_given(self, values: Floats) -> Floats:
        """Bounds or uses with the signs that the caller wrote."""
        return values * (self.wording.signs or 1) + 0.0

    def label(self, row: int) -> Hashable:
        return pick(self.labels, [row])[0]

    @property
    def short_name(self) -> str:
        """The name of its constants in a printed CVXPY problem."""
        return self.name

    def notation(self, number: int) -> Notation:
        """``number`` tells apart the blocks that share this notation."""
        mark = f"^{{({number})}}"
        used = rf"\textstyle\sum_{{i,k}} a{mark}_{{jik}}\, P_{{ik}}"
        charge = rf"\textstyle\sum_{{j}} a{mark}_{{jik}}\, \eta{mark}_{{j}}"
        return Notation(rf"\eta{mark}", "j", used, f"d{mark}_{{j}}", charge)

    def in_words(self) -> tuple[str, str, str]:
        """For the report: a name, a formula in plain text, and the range of the data."""
        return self.name, self.wording.formula, value_range("bound", self.as_given(self.bound)[self.stated])

    def violation_in_words(self, row: int, part: float) -> tuple[str, dict[str, Any]]:
        """A sentence about a row that is broken by this part of its size, and the labels that it names."""
        label = self.label(row)
        where = f", {self.wording.noun} {quote(label)}," * (len(self.bound) > 1)
        return f"The limit {quote(self.name)}{where} is broken by {100 * part:.3g}%.", {
            "limit": self.name,
            "row": label,
        }


class MatrixRows(Rows):
    """Rows whose matrix is at hand. The bounds may be exact numbers.

    For exact proofs, ``holds_rates`` says that each coefficient is its link's rate or the opposite, and
    ``exact_matrix`` has, by row and link, any other coefficients that their floats do not spell.
    """

    def __init__(
        self,
        name: str,
        network: Network,
        matrix: Any,
        bound: Any,
        labels: Sequence[Hashable] | None = None,
        wording: Wording | None = None,
        holds_rates: bool = False,
        exact_matrix: Mapping[tuple[int, int], Fraction] | None = None,
    ) -> None:
        super().__init__(name, network, frozen(np.array(bound, np.float64) + 0.0), labels)
        self._given, self.wording, self._holds_rates = matrix, wording or Wording(), holds_rates
        self._exact_bound, self._exact_matrix = inexact_entries(bound), exact_matrix or {}

    def build_matrix(self) -> Any:
        from scipy import sparse

        matrix = sparse.csr_array(self._given, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    def exact_rows(self) -> dict[int, ExactRow]:
        rows, rates = super().exact_rows(), self.network.exact_rates()
        for row, (terms, bound) in rows.items():
            for link, value in terms.items():
                of_rate = rates[link] if value > 0 else -rates[link]
                terms[link] = of_rate if self._holds_rates else self._exact_matrix.get((row, link), value)
            rows[row] = terms, self._exact_bound.get(row, bound)
        return rows


def on_pairs_of(network: Network, on_links: Floats, pairs: Pairs) -> Floats:
    """A number for each link, looked up for each pair. A pair that is no link gets 0."""
    if pairs is network.links:
        return on_links
    link = find_links(network, pairs.user, pairs.channel)
    return np.where(link < 0, 0.0, on_links[link])


def sums_by(group: Indices, coefficient: Any, groups: int) -> Any:
    """The matrix that adds up each link's share, times its coefficient, in the row of its group."""
    from scipy import sparse

    links = len(group)
    return sparse.csr_array((coefficient * np.ones(links), (group, np.arange(links))), shape=(groups, links))
