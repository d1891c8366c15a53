"""Backhaul, interference, tenants and other linear constraints.

Each function returns a :class:`Limit`, with users and channels given by label. Give a list of them to a model, as in
``joint(network, limits=[...])``. A limit has one or more *rows*, each one inequality. A solution's ``duals[name]`` has
one entry for each row: the utility gained for each unit by which that row is relaxed.

>>> import pfopt
>>> solution = pfopt.joint([[6, 4], [4, 2]], limits=[pfopt.limits.backhaul({1: 3})]).solve()
>>> solution.throughput.round(4).tolist(), solution.duals["backhaul"].round(4).tolist()
([4.75, 3.1667], [0.0, 0.1053])
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, SupportsFloat

import numpy as np

from pfopt._util.arrays import Indices, entries
from pfopt._util.checks import as_float
from pfopt._util.cliques import known_perfect, maximal_cliques
from pfopt._util.labels import respelled
from pfopt._util.text import count, listing, quote
from pfopt.errors import InputError
from pfopt.network import Network, pick
from pfopt.problem.criterion import RESERVED_NAMES
from pfopt.problem.rows import MatrixRows, Rows, Wording, sums_by
from pfopt.typing import NumberOrNumbers, TableLike

if TYPE_CHECKING:
    import networkx as nx

__all__ = ["Limit", "backhaul", "conflicts", "linear", "total"]

# More cliques, or more coefficients in their rows, would take minutes to solve and gigabytes to hold.
MOST_CLIQUES, MOST_COEFFICIENTS = 50_000, 30_000_000


@dataclass(frozen=True, eq=False)
class Limit(ABC):
    """Linear constraints on the airtime, under a name.

    Build one with :func:`backhaul`, :func:`conflicts`, :func:`total` or :func:`linear`. It holds labels and no network,
    so one limit can serve several models. The model checks the labels when it is built.

    Attributes
    ----------
    name : str
        Its key in ``Solution.duals``. It may be any text that is not blank, but ``"floor"``, ``"cap"``, ``"one_radio"``
        and ``"your own objective"`` are taken.

    Examples
    --------
    >>> import pfopt
    >>> limit = pfopt.limits.backhaul(3, name="cable")
    >>> list(pfopt.joint([[6, 4], [4, 2]], limits=[limit]).solve().duals)
    ['cable']
    """

    name: str

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or self.name in RESERVED_NAMES:
            raise InputError(
                f"A limit cannot be named {quote(self.name)}. Give any text but {listing(RESERVED_NAMES)}."
            )

    @abstractmethod
    def on(self, network: Network) -> Rows:
        """Its rows on a network.

        :meta private:
        """

    def _error(self, cause: str) -> InputError:
        return InputError(f"The limit {quote(self.name)} {cause}")

    def _positions(self, known: Sequence[Hashable], given: Iterable[Hashable], kind: str) -> Indices:
        where, spelled = {label: at for at, label in enumerate(known)}, respelled(known, given)
        if strangers := [label for label in dict.fromkeys(spelled) if label not in where]:
            raise self._error(
                f"names the {kind} {listing(strangers)}, but the {kind}s are {listing(known)}. Use those."
            )
        return np.array([where[label] for label in spelled], dtype=np.intp)

    def _by_channels(self, network: Network, groups: Sequence[Sequence[Hashable]], coefficient: Any) -> Any:
        """The matrix with a row for each group of channels."""
        from scipy import sparse

        channel = self._positions(network.channels, (label for group in groups for label in group), "channel")
        group = np.arange(len(groups)).repeat([len(each) for each in groups])
        members = sparse.csr_array((np.ones(len(group)), (group, channel)), (len(groups), network.shape[1])) > 0
        if (members @ np.bincount(network.links.channel, minlength=network.shape[1])).sum() > MOST_COEFFICIENTS:
            raise self._error(f"needs over {MOST_COEFFICIENTS:,} coefficients. Give fewer or smaller groups.")
        return members @ sums_by(network.links.channel, coefficient, network.shape[1])


# What a model takes as its limits.
Limits = Limit | Rows | Iterable[Limit | Rows]


@dataclass(frozen=True, eq=False)
class _Backhaul(Limit):
    capacity: Any
    groups: Mapping[Hashable, tuple[Hashable, ...]] | None

    def on(self, network: Network) -> Rows:
        (_, channel, rate), kind = network.links, "channel" if self.groups is None else "group"
        if self.groups is None:
            labels, matrix = network.channels, sums_by(channel, rate, network.shape[1])
        else:
            labels, matrix = tuple(self.groups), self._by_channels(network, list(self.groups.values()), rate)
        given: list[Any] = [math.inf] * len(labels)
        if isinstance(self.capacity, Mapping):
            for at, value in zip(self._positions(labels, self.capacity, kind), self.capacity.values(), strict=True):
                given[at] = value
        else:
            given = list(self.capacity) if isinstance(self.capacity, tuple) else [self.capacity] * len(labels)
        if len(given) != len(labels):
            raise self._error(f"has {count(len(given), 'capacity')} for {count(len(labels), kind)}. Give one each.")
        wording = Wording(kind, f"Σ b[i,k] P[i,k] on each {kind} ≤ capacity")
        return MatrixRows(self.name, network, matrix, given, labels, wording, holds_rates=True)


@dataclass(frozen=True, eq=False)
class _Conflicts(Limit):
    channels: tuple[Hashable, ...]
    cliques: tuple[tuple[Hashable, ...], ...]
    perfect: bool

    def on(self, network: Network) -> Rows:
        place = dict(zip(self.channels, self._positions(network.channels, self.channels, "channel"), strict=True))
        in_order = sorted(sorted(place[label] for label in clique) for clique in self.cliques)
        cliques = [pick(network.channel_labels, clique) for clique in in_order]
        note = (
            f"The graph of {quote(self.name)} is not known to be perfect, so no schedule may give this airtime. "
            "The utility is then only an upper bound."
        )
        wording = Wording("clique", "Σ P[i,k] on each clique of channels ≤ 1", "" if self.perfect else note)
        matrix = self._by_channels(network, cliques, 1.0)
        return MatrixRows(self.name, network, matrix, np.ones(len(cliques)), cliques, wording)


@dataclass(frozen=True, eq=False)
class _Total(Limit):
    users: tuple[Hashable, ...] | None
    channels: tuple[Hashable, ...] | None
    of: str
    bounds: Mapping[str, Any]

    def on(self, network: Network) -> Rows:
        from scipy import sparse

        user, channel, rate = network.links
        counted = rate if self.of == "throughput" else np.ones(len(rate))
        if self.users is not None:
            counted = counted * np.isin(user, self._positions(network.users, self.users, "user"))
        if self.channels is not None:
            counted = counted * np.isin(channel, self._positions(network.channels, self.channels, "channel"))
        signs = [-1 if side == "at_least" else 1 for side in self.bounds]
        bound = [sign * value for sign, value in zip(signs, self.bounds.values(), strict=True)]
        said = " and ".join(f"{side.replace('_', ' ')} {float(value):g}" for side, value in self.bounds.items())
        wording = Wording("row", f"the total {self.of} is {said}", signs=tuple(signs))
        matrix = sparse.csr_array(np.outer(signs, counted))
        return MatrixRows(self.name, network, matrix, bound, tuple(self.bounds), wording, self.of == "throughput")


@dataclass(frozen=True, eq=False)
class _Linear(Limit):
    matrix: Any
    at_most: tuple[Any, ...]
    labels: tuple[Hashable, ...] | None
    exact: Any

    def on(self, network: Network) -> Rows:
        if (columns := self.matrix.shape[1]) != len(network.links.rate):
            raise self._error(
                f"has {count(columns, 'column')} for {count(len(network.links.rate), 'link')}. "
                "Give one column for each positive rate, in the order of Network.links."
            )
        return MatrixRows(self.name, network, self.matrix, self.at_most, self.labels, exact_matrix=self.exact)


def backhaul(capacity: NumberOrNumbers, *, groups: Mapping[Any, Any] | None = None, name: str = "backhaul") -> Limit:
    r"""Limit the traffic that each channel carries, as the cable behind an access point does.

    .. math:: \sum_i b_{ik} P_{ik} \le C_k \quad \text{for each channel } k .

    Parameters
    ----------
    capacity : NumberOrNumbers
        :math:`C_k`, in the rates' unit: one number for all, one for each channel, or a dict by label. A channel that
        is left out of the dict, or has the capacity ``inf``, has no limit.
    groups : dict, optional
        ``{name: channels}``, such as the access points behind each switch. Each group's total traffic is then limited,
        and ``capacity`` is given by group.
    name : str, default "backhaul"
        The limit's key in ``Solution.duals``.

    Returns
    -------
    Limit
        With one row for each channel, or for each group.

    Raises
    ------
    InputError
        If a capacity is negative or no number, ``groups`` is no dict or has an empty group, or the name is not allowed.
        The model raises it later for an unknown label, or for too few or too many capacities.

    Examples
    --------
    >>> import pfopt
    >>> network = pfopt.Network([[6, 4], [4, 2]], channels=["north", "south"])
    >>> solution = pfopt.joint(network, limits=[pfopt.limits.backhaul({"south": 3})]).solve()
    >>> solution.duals["backhaul"].round(4).tolist()
    [0.0, 0.1053]
    >>> uplink = pfopt.limits.backhaul(4, groups={"switch": ["north", "south"]})
    >>> pfopt.joint(network, limits=[uplink]).solve().throughput.round(4).tolist()
    [2.0, 2.0]
    """
    capacities = _capacities(name, capacity)
    if groups is not None and not hasattr(groups, "items"):
        raise InputError(f'The groups of {quote(name)} need names. Give a dict, such as {{"switch": ["AP1", "AP2"]}}.')
    members = None if groups is None else {key: _labels(name, "channel", each) for key, each in groups.items()}
    return _Backhaul(name, capacities, members)


def conflicts(graph: nx.Graph[Any] | Iterable[Any], *, name: str = "conflicts") -> Limit:
    r"""Let channels that interfere with one another share one unit of airtime.

    .. math:: \sum_{k \in Q} \sum_i P_{ik} \le 1 \quad \text{for each maximal clique } Q \text{ of the graph} .

    Every schedule meets these rows, but only in a perfect graph does every allocation that meets them have a schedule.
    On a ring of five channels they allow each 1/2, and a schedule only 2/5. Unless the graph is known to be perfect,
    the printed solution says that its utility is only an upper bound.

    Parameters
    ----------
    graph : networkx.Graph or iterable of pairs
        The channels that cannot be used at the same time: a graph whose nodes are their labels, or pairs of labels.
        An edge's direction does not count.
    name : str, default "conflicts"
        The limit's key in ``Solution.duals``.

    Returns
    -------
    Limit
        With one row for each maximal clique. ``Solution.to_frame("limit")`` lists them.

    Raises
    ------
    InputError
        If ``graph`` is neither a graph nor pairs, it has over 50,000 maximal cliques, or the name is not allowed. The
        model raises it later for an unknown label.

    Examples
    --------
    >>> import pfopt
    >>> network = pfopt.Network([[6, 0], [0, 4]], channels=["north", "south"])
    >>> limit = pfopt.limits.conflicts([("north", "south")])
    >>> pfopt.joint(network, limits=[limit]).solve().throughput.round(4).tolist()
    [3.0, 2.0]
    """
    import networkx as nx

    undirected = nx.Graph()
    try:
        pairs = list(graph.edges() if isinstance(graph, nx.Graph) else graph)
        if any(isinstance(pair, str) for pair in pairs):
            raise TypeError
        undirected.add_nodes_from(graph if isinstance(graph, nx.Graph) else ())
        undirected.add_edges_from((one, other) for one, other in pairs)
    except (TypeError, ValueError):
        raise InputError(
            f'The limit {quote(name)} needs a networkx graph, or pairs of channels such as [("AP1", "AP2")].'
        ) from None
    undirected.remove_edges_from(list(nx.selfloop_edges(undirected)))
    if (cliques := maximal_cliques(undirected, MOST_CLIQUES)) is None:
        raise InputError(
            f"The graph of {quote(name)} has over {MOST_CLIQUES:,} maximal cliques. Keep only the strongest "
            'conflicts, or choose the cliques yourself with limits.total(..., of="airtime", at_most=1).'
        )
    return _Conflicts(name, tuple(undirected), cliques, known_perfect(undirected))


def total(
    name: str,
    *,
    users: Iterable[Hashable] | Hashable | None = None,
    channels: Iterable[Hashable] | Hashable | None = None,
    of: Literal["throughput", "airtime"] = "throughput",
    at_least: SupportsFloat | None = None,
    at_most: SupportsFloat | None = None,
) -> Limit:
    """Bound what some users get from some channels in all, such as a tenant's guarantee or a quota for guests.

    Parameters
    ----------
    name : str
        The limit's key in ``Solution.duals``.
    users, channels : label or list of labels, optional
        The users and the channels whose links are counted. By default, all.
    of : {"throughput", "airtime"}, default "throughput"
        What is added up over those links.
    at_least, at_most : float, optional
        The bounds on that sum. Give one or both.

    Returns
    -------
    Limit
        With a row for each bound that is given, ``"at_least"`` first.

    Raises
    ------
    InputError
        If there is no bound, a bound is negative or no number, or ``at_least`` is infinite or above ``at_most``; if a
        list of labels is empty; or if ``of`` or the name is not allowed. The model raises it later for an unknown
        label.

    Examples
    --------
    >>> import pfopt
    >>> network = pfopt.Network([[10], [10], [10]], users=["ann", "bo", "guest"])
    >>> quota = pfopt.limits.total("guests", users=["guest"], of="airtime", at_most=0.1)
    >>> pfopt.joint(network, limits=[quota]).solve().throughput.round(4).tolist()
    [4.5, 4.5, 1.0]
    """
    if not isinstance(of, str) or of not in ("throughput", "airtime"):
        raise InputError(f'The limit {quote(name)} is of {quote(of)}. Give "throughput" or "airtime".')
    sides = {"at_least": at_least, "at_most": at_most}
    bounds = {side: _number(name, side, value, 0) for side, value in sides.items() if value is not None}
    if not bounds:
        raise InputError(f"The limit {quote(name)} has no bound. Give at_least, at_most or both.")
    if (least := bounds.get("at_least", 0)) == math.inf or least > bounds.get("at_most", math.inf):
        raise InputError(f"The limit {quote(name)} has at_least={quote(least)}. Give a finite one, up to at_most.")
    who = None if users is None else _labels(name, "user", users)
    return _Total(name, who, None if channels is None else _labels(name, "channel", channels), of, bounds)


def linear(
    name: str,
    matrix: TableLike | Sequence[SupportsFloat],
    at_most: NumberOrNumbers,
    *,
    labels: Iterable[Hashable] | None = None,
) -> Limit:
    """State any linear constraints, as ``matrix @ shares <= at_most``.

    ``shares`` has the airtime of each link, in the order of ``Network.links``. For a lower bound, negate both sides.

    Parameters
    ----------
    name : str
        The limit's key in ``Solution.duals``.
    matrix : TableLike
        Dense or sparse, with a row for each constraint and a column for each link. A flat list is one row.
    at_most : float or sequence of float
        One bound for all rows, or one for each. ``inf`` stands for no bound.
    labels : iterable of hashable, optional
        A label for each row, for ``Solution.to_frame("limit")``. By default the rows are numbered from 0.

    Returns
    -------
    Limit
        With the rows of ``matrix``.

    Raises
    ------
    InputError
        If a coefficient is not finite, a bound is no number or minus infinity, each row has not one bound and a label
        of its own, or the name is not allowed. The model raises it later if there is not one column for each link.

    Examples
    --------
    A unit of airtime takes 1 unit of energy on the first channel and 2 on the second, and there is 1 unit in all:

    >>> import pfopt
    >>> network = pfopt.Network([[6, 0], [0, 4]])
    >>> energy = pfopt.limits.linear("energy", network.links.channel + 1, 1)
    >>> pfopt.joint(network, limits=[energy]).solve().airtime.round(4).tolist()
    [[0.5, 0.0], [0.0, 0.25]]
    """
    from scipy import sparse

    try:
        table = entries(_two_dimensional(matrix), "coefficients")
    except InputError:
        table = None
    if table is None or not np.isfinite(table.value).all():
        raise InputError(f"The limit {quote(name)} needs a matrix of finite numbers, with a column for each link.")
    rows = table.shape[0]
    bound = _bounds(name, at_most, rows)
    names = None if labels is None else _labels(name, "row label", labels)
    if len(bound) != rows or (names is not None and not len(set(names)) == len(names) == rows):
        raise InputError(f"The limit {quote(name)} has {count(rows, 'row')}. Give each one bound, and its own label.")
    return _Linear(
        name, sparse.csr_array((table.value, (table.row, table.column)), table.shape), bound, names, table.exact
    )


def as_rows(network: Network, limits: Any) -> tuple[Rows, ...]:
    """Check what a caller gave as ``limits``."""
    given = list(limits) if isinstance(limits, Iterable) and not isinstance(limits, str | Mapping) else [limits]
    for limit in given:
        if not isinstance(limit, Limit | Rows):
            raise InputError(
                f"limits holds a {type(limit).__name__}. Give a list such as [pfopt.limits.backhaul(30)]. "
                "A CVXPY constraint goes to Model.subject_to."
            )
    names = [limit.name for limit in given]
    if repeated := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(f"Two limits are named {quote(repeated[0])}. Give each its own name, with name=.")
    return tuple(limit.on(network) for limit in given)


def _capacities(name: str, given: Any) -> Any:
    """A dict by label, a tuple in order, or one number for all."""
    if hasattr(given, "items"):
        pairs = [(key, _number(name, f"capacity for {quote(key)}", value, 0)) for key, value in given.items()]
        if len(by_label := dict(pairs)) < len(pairs):
            raise InputError(f"The limit {quote(name)} has two capacities under one label. Give each label one.")
        return by_label
    if np.ndim(given):
        return tuple(_number(name, "capacity", value, 0) for value in given)
    return _number(name, "capacity", given, 0)


def _two_dimensional(matrix: Any) -> Any:
    """A flat list or vector is one row."""
    from scipy import sparse

    flat = np.ndim(matrix[0]) == 0 if isinstance(matrix, list | tuple) and matrix else getattr(matrix, "ndim", 2) == 1
    if not flat:
        return matrix
    return matrix.reshape((1, -1)) if sparse.issparse(matrix) else [list(matrix)]


def _bounds(name: str, given: Any, rows: int) -> tuple[Any, ...]:
    return tuple(_number(name, "at_most", value) for value in (given if np.ndim(given) else [given] * rows))


def _number(name: str, what: str, value: Any, least: float | None = None) -> Any:
    """The value itself, so that a ``Fraction`` stays exact. Infinity stands for no bound."""
    value = value.item() if isinstance(value, np.ndarray | np.generic) and value.ndim == 0 else value
    real = isinstance(value, Real | Decimal) and not isinstance(value, bool)
    if not (real and as_float(value) > -math.inf and (least is None or value >= least)):
        cure = "a number" if least is None else f"a number, {least:g} or more"
        raise InputError(f"The limit {quote(name)} has {quote(value)} as its {what}. Give {cure}.")
    return value


def _labels(name: str, kind: str, given: Any) -> tuple[Hashable, ...]:
    """One label alone stands for a list of it."""
    single = isinstance(given, str) or not isinstance(given, Iterable)
    labels = (given,) if single else tuple(given.tolist() if hasattr(given, "tolist") else given)
    if not labels or not all(isinstance(label, Hashable) and not isinstance(label, bool) for label in labels):
        raise InputError(f"The limit {quote(name)} needs a list of one or more {kind}s, each by its label.")
    return labels
