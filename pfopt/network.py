"""The input of every function: users, channels, the links between them, weights and supplies."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from numbers import Real
from typing import Any, NamedTuple, NoReturn

import numpy as np

from pfopt._util.arrays import Entries, Floats, Indices, Labels, Mask, entries, frozen, largest, smallest, to_matrix
from pfopt._util.exact import fractions_of, inexact_entries
from pfopt._util.labels import PackedLabels, respelled
from pfopt._util.text import count, listing, mention, plural, quote
from pfopt.errors import InputError
from pfopt.typing import Matrix, NetworkLike, NumberOrNumbers, Numbers


class Links(NamedTuple):
    """The (user, channel) pairs with a positive rate, ordered by user and then by channel. It is ``Network.links``.

    Attributes
    ----------
    user : numpy.ndarray
        The position of each link's user in ``Network.users``.
    channel : numpy.ndarray
        The position of each link's channel in ``Network.channels``.
    rate : numpy.ndarray
        Each link's rate.

    Examples
    --------
    >>> import pfopt
    >>> user, channel, rate = pfopt.Network([[54, 6], [0, 24]]).links
    >>> user.tolist(), channel.tolist(), rate.tolist()
    ([0, 0, 1], [0, 1, 1], [54.0, 6.0, 24.0])
    """

    user: Indices
    channel: Indices
    rate: Floats

    def select(self, which: np.ndarray) -> Links:
        """The links that a mask or some positions pick.

        :meta private:
        """
        return Links(self.user[which], self.channel[which], self.rate[which])


class Network:
    """Users, channels, and the rate of each user on each channel. It cannot be changed once it is built.

    The rate :math:`b_{ik}` is the throughput that user :math:`i` would get from one unit of airtime on channel
    :math:`k`. A pair with a positive rate is a *link*. A function that takes a network also takes its rates alone.

    Parameters
    ----------
    rates : NetworkLike
        One row for each user and one column for each channel, with 0 for no link: nested lists, an ndarray, a
        ``scipy.sparse`` matrix, a DataFrame, or a dict of dicts ``{user: {channel: rate}}``. A DataFrame with the
        columns user, channel and rate is read as one link a row. Another ``Network`` is copied, with its labels,
        weights and supplies unless you give new ones.
    weights : Numbers, optional
        The positive weight :math:`c_i` of every user, in order or by label. By default each is 1.
    users, channels : iterable of hashable, optional
        The labels, in order. By default they are those of the DataFrame or dict, or else 0, 1, 2 and so on.
    supply : NumberOrNumbers, optional
        The units of airtime that each channel holds: one positive number for all, or one for every channel, in order
        or by label. By default each holds 1. Rates and prices are for one unit.

    Attributes
    ----------
    shape : tuple of int
        The number of users and the number of channels.
    links : Links
        The pairs with a positive rate.
    weights : numpy.ndarray
        Each user's weight.
    supply : numpy.ndarray
        Each channel's units of airtime.

    Raises
    ------
    InputError
        If a rate is negative or not finite, the table is ragged or empty, or every rate is 0; if a weight or supply is
        not positive and finite; if a label is repeated or unknown; or if there are too few or too many labels, weights
        or supplies.

    Warns
    -----
    UserWarning
        If a row or column of a DataFrame seems to be a total, an id or a time. It is kept.

    See Also
    --------
    read : Build a network from a file.

    Examples
    --------
    >>> import pfopt
    >>> network = pfopt.Network({"laptop": {"north": 54, "south": 6}, "phone": {"south": 24}})
    >>> network
    <Network: 2 users, 2 channels, 3 links>
    >>> network.channels, network.rates.tolist()
    (('north', 'south'), [[54.0, 6.0], [0.0, 24.0]])
    >>> pfopt.Network(network, weights={"laptop": 1, "phone": 3}).weights.tolist()
    [1.0, 3.0]
    """

    shape: tuple[int, int]
    links: Links
    weights: Floats
    supply: Floats
    has_supply: bool  # whether any supply is not 1
    is_sparse: bool
    user_labels: Sequence[Hashable] | None
    channel_labels: Sequence[Hashable] | None
    # Under "rate", "weight" and "supply": by position, the given numbers that their floats do not spell.
    exact: dict[str, Any]

    def __init__(
        self,
        rates: NetworkLike,
        weights: Numbers | None = None,
        *,
        users: Iterable[Hashable] | None = None,
        channels: Iterable[Hashable] | None = None,
        supply: NumberOrNumbers | None = None,
    ) -> None:
        if isinstance(rates, Network):
            weights = rates._as_given("weight", rates.weights) if weights is None else weights
            supply = rates._as_given("supply", rates.supply) if supply is None else supply
            rates = rates._entries()
        elif isinstance(rates, getattr(sys.modules.get("pandas"), "DataFrame", ())):
            from pfopt.table_heuristics.frames import from_frame

            rates = from_frame(rates)
        table = rates if isinstance(rates, Entries) else entries(rates, "rates")
        self.__dict__.update(
            shape=table.shape,
            links=Links(frozen(table.row), frozen(table.column), frozen(table.value)),
            is_sparse=table.sparse,
            exact={"rate": table.exact} if table.exact else {},
            user_labels=_labels(table.rows if users is None else users, table.shape[0], "user"),
            channel_labels=_labels(table.columns if channels is None else channels, table.shape[1], "channel"),
        )
        _check_rates(self)
        self.__dict__.update(
            weights=_positive(self, weights, "weight", "user"), supply=_positive(self, supply, "supply", "channel")
        )
        self.__dict__["has_supply"] = supply is not None and bool((self.supply != 1).any())

    @cached_property
    def users(self) -> Labels:
        """The users' labels, in order."""
        return tuple(self.user_labels or range(self.shape[0]))

    @cached_property
    def channels(self) -> Labels:
        """The channels' labels, in order."""
        return tuple(self.channel_labels or range(self.shape[1]))

    @cached_property
    def rates(self) -> Matrix:
        """The rates, users x channels: a read-only ndarray, or a ``scipy.sparse`` array if they came sparse."""
        return to_matrix(self.shape, *self.links, self.is_sparse)

    @cached_property
    def served(self) -> Mask:
        """For each user, whether it has a link. The paper leaves the others out of the program."""
        served = np.zeros(self.shape[0], dtype=np.bool_)
        served[self.links.user] = True
        return frozen(served)

    @cached_property
    def serves_all(self) -> bool:
        """Whether every user has a link.

        :meta private:
        """
        return np.count_nonzero(self.served) == self.shape[0]

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("A Network is immutable. Build another, such as Network(network, weights).")

    __delattr__ = __setattr__

    def __reduce__(self) -> tuple[Any, ...]:
        build = partial(Network, supply=self._as_given("supply", self.supply))
        return build, (self._entries(), self._as_given("weight", self.weights))

    def _entries(self) -> Entries:
        labels = self.user_labels, self.channel_labels
        return Entries(self.shape, *self.links, self.is_sparse, *labels, self.exact.get("rate"))

    def _as_given(self, what: str, floats: Floats) -> Any:
        return fractions_of(floats, self.exact[what]) if what in self.exact else floats

    def exact_rates(self) -> list[Fraction]:
        """Each link's rate as it was given.

        :meta private:
        """
        rates = fractions_of(self.links.rate)
        if exact := self.exact.get("rate"):
            pairs = zip(self.links.user.tolist(), self.links.channel.tolist(), strict=True)
            return [exact.get(pair, rate) for pair, rate in zip(pairs, rates, strict=True)]
        return rates

    def __repr__(self) -> str:
        return f"<Network: {size_in_words(self)}>"


def size_in_words(network: Network) -> str:
    users, channels = network.shape
    return f"{count(users, 'user')}, {count(channels, 'channel')}, {count(len(network.links.rate), 'link')}"


def as_network(network: Any, weights: Any = None) -> Network:
    """Take a ``Network``, or anything that ``Network`` takes as rates."""
    if hasattr(network, "criterion"):
        kind = type(network).__name__
        raise InputError(f"This takes a network, and got a {kind}. Give its network: {kind.lower()}.network.")
    return network if isinstance(network, Network) and weights is None else Network(network, weights)


def same_network(one: Network, other: Network) -> bool:
    """Whether all their numbers are equal."""
    numbers = ((*each.links, each.weights, each.supply) for each in (one, other))
    return one is other or all(map(np.array_equal, *numbers))


def refuse_supply(network: Network, what: str) -> None:
    if network.has_supply:
        raise InputError(
            f"{what} takes no supply. For an AP that is free only part of the time, multiply its rates by that part."
        )


def whole_channels(network: Network) -> Network:
    """The same network with each channel's supply as one unit. Only a user's radio can tell the two apart."""
    if not network.has_supply:
        return network
    user, channel, rate = network.links
    return Network(Entries(network.shape, user, channel, rate * network.supply[channel]), network.weights)


def pick(labels: Sequence[Hashable] | None, positions: Iterable[Any]) -> Labels:
    """The labels at some positions; ``None`` stands for the default numbering."""
    return tuple(labels[p] if labels else int(p) for p in positions)


def one_each(
    network: Network,
    values: Any,
    what: str,
    default: float | None = None,
    kind: str = "user",
    exact: dict[str, Any] | None = None,
) -> Floats:
    """One number a user or a channel, from a sequence in order or a mapping by label. ``default`` fills a mapping.

    The numbers that their floats do not spell are noted in ``exact[what]``.
    """
    size = network.shape[kind == "channel"]
    if hasattr(values, "items"):
        values = _by_label(getattr(network, f"{kind}s"), values, what, default, kind)
    try:
        if np.iscomplexobj(values):
            raise TypeError
        vector = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The {plural(what)} are not all numbers. Give one number a {kind}.") from None
    if vector.shape != (size,):
        got = count(len(vector), what) if vector.ndim == 1 else f"{plural(what)} of shape {vector.shape}"
        raise InputError(f"Got {got} for {count(size, kind)}. Give one a {kind}, in a flat list.")
    if exact is not None and (inexact := inexact_entries(values)):
        exact[what] = inexact
    return vector


def _by_label(labels: Labels, values: Any, what: str, default: float | None, kind: str) -> Sequence[Any]:
    pairs = list(values.items())
    named = dict(zip(respelled(labels, (key for key, _ in pairs)), (value for _, value in pairs), strict=True))
    if len(named) != len(values):
        raise InputError(f"The {plural(what)} name a {kind} twice. Give each {kind} one {what}.")
    known = set(labels)
    if strangers := [label for label in named if label not in known]:
        raise InputError(
            f"The {plural(what)} name {mention(kind, strangers)}, but the {kind}s are {listing(labels)}. "
            f"Correct the labels, or give a plain list in the {kind}s' order."
        )
    if default is None and (missing := [label for label in labels if label not in named]):
        raise InputError(f"There is no {what} for {kind} {listing(missing)}. Give one for every {kind}.")
    return [named.get(label, default) for label in labels]


def _labels(given: Any, size: int, kind: str) -> Sequence[Hashable] | None:
    if given is None or (isinstance(given, PackedLabels) and len(given) == size):
        return given
    try:
        if isinstance(given, str):
            raise TypeError
        labels = tuple(given.tolist() if hasattr(given, "tolist") else given)
        distinct = len(set(labels))
    except TypeError:
        raise InputError(f"The {kind} labels cannot be used. Give a list of strings or numbers.") from None
    if len(labels) != size:
        raise InputError(f"Got {count(len(labels), kind + ' label')} for {count(size, kind)}. Give one each.")
    if distinct != size:
        label, times = Counter(labels).most_common(1)[0]
        raise InputError(f"The {kind} label {quote(label)} appears {times} times. Give each {kind} its own.")
    return labels


def _check_rates(network: Network) -> None:
    user, channel, rate = network.links
    if len(rate) == 0:
        raise InputError("Nobody can be served: every rate is 0. Give at least one positive rate.")
    if smallest(rate) > 0 and largest(rate) < np.inf:
        return
    link = int(np.argmin((rate > 0) & (rate < np.inf)))
    place = f"User {quote(network.users[user[link]])}, channel {quote(network.channels[channel[link]])}"
    if np.isfinite(rate[link]):
        raise InputError(
            f"{place}: the rate {rate[link]:g} is negative. "
            "If these are signal strengths in dBm, turn them into rates with pfopt.wlan.RateTable."
        )
    raise InputError(f"{place}: the rate is {rate[link]}. Give a finite number, or 0 for no link.")


@lru_cache(4)
def _ones(size: int) -> Floats:
    """Read-only, so that networks can share them."""
    return frozen(np.ones(size))


def _positive(network: Network, given: Any, what: str, kind: str) -> Floats:
    if given is None:
        return _ones(network.shape[kind == "channel"])
    if kind == "channel" and isinstance(given, Real | Decimal):
        given = [given] * network.shape[1]
    values = one_each(network, given, what, kind=kind, exact=network.exact)
    good = (values > 0) & (values < np.inf)
    if not good.all():
        at = int(np.argmin(good))
        raise InputError(
            f"{kind.capitalize()} {quote(getattr(network, f'{kind}s')[at])}: the {what} is {values[at]:g}. "
            f"Give a positive, finite {what}, or leave the {kind} out."
        )
    return frozen(values)
