"""The input of every function: users, channels, the links between them, and weights."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np

from pfopt.arrays import Entries, Floats, Indices, Labels, Mask, PackedLabels, entries, frozen, to_matrix
from pfopt.errors import InputError
from pfopt.text import count, listing, quote


class Links(NamedTuple):
    """The pairs with a positive rate, ordered by user and then by channel."""

    user: Indices
    channel: Indices
    rate: Floats

    def select(self, which: np.ndarray) -> Links:
        return Links(self.user[which], self.channel[which], self.rate[which])


class Network:
    """The rate b[i, k] of each user on each channel, and the weight c[i] of each user. Immutable.

    ``rates`` may be nested lists, an ndarray, a ``scipy.sparse`` matrix, a DataFrame, a dict of dicts or
    another ``Network``. ``weights`` is a sequence in the users' order, or a dict or Series by label.
    Without labels, users and channels are numbered from 0.

    Raises:
        InputError: for a rate that is negative or not finite, a ragged or empty table, a repeated label,
            a weight that is not positive, weights of the wrong length, or a network with no link.

    >>> Network({"laptop": {"north": 54, "south": 6}, "phone": {"south": 24}})
    <Network: 2 users, 2 channels, 3 links>
    """

    shape: tuple[int, int]
    links: Links
    weights: Floats
    _sparse: bool
    _users: Sequence[Hashable] | None
    _channels: Sequence[Hashable] | None

    def __init__(
        self,
        rates: Any,
        weights: Any = None,
        *,
        users: Iterable[Hashable] | None = None,
        channels: Iterable[Hashable] | None = None,
    ) -> None:
        if isinstance(rates, Network):
            weights = rates.weights if weights is None else weights
            rates = Entries(rates.shape, *rates.links, rates._sparse, rates._users, rates._channels)
        table = rates if isinstance(rates, Entries) else entries(rates, "rates")
        self.__dict__.update(
            shape=table.shape,
            links=Links(frozen(table.row), frozen(table.column), frozen(table.value)),
            _sparse=table.sparse,
            _users=_labels(table.rows if users is None else users, table.shape[0], "user"),
            _channels=_labels(table.columns if channels is None else channels, table.shape[1], "channel"),
        )
        _check_rates(self)
        self.__dict__["weights"] = frozen(_weights(self, weights))

    @cached_property
    def users(self) -> Labels:
        """The users' labels, in order."""
        return tuple(self._users or range(self.shape[0]))

    @cached_property
    def channels(self) -> Labels:
        """The channels' labels, in order."""
        return tuple(self._channels or range(self.shape[1]))

    @cached_property
    def rates(self) -> Any:
        """Users x channels: a read-only ndarray, or a ``scipy.sparse`` array if the rates came sparse."""
        return to_matrix(self.shape, *self.links, self._sparse)

    @cached_property
    def served(self) -> Mask:
        """For each user, whether it has a link. The paper leaves the others out of the program."""
        served = np.zeros(self.shape[0], dtype=np.bool_)
        served[self.links.user] = True
        return frozen(served)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("A Network is immutable. Build another, such as Network(network, weights).")

    __delattr__ = __setattr__

    def __reduce__(self) -> tuple[Any, ...]:
        table = Entries(self.shape, *self.links, self._sparse, self._users, self._channels)
        return Network, (table, self.weights)

    def __repr__(self) -> str:
        return f"<Network: {size_in_words(self)}>"


def size_in_words(network: Network) -> str:
    users, channels = network.shape
    return f"{count(users, 'user')}, {count(channels, 'channel')}, {count(len(network.links.rate), 'link')}"


def as_network(network: Any, weights: Any = None) -> Network:
    """Take a ``Network``, or anything that ``Network`` takes as rates."""
    return network if isinstance(network, Network) and weights is None else Network(network, weights)


def pick(labels: Sequence[Hashable] | None, positions: Iterable[Any]) -> Labels:
    """The labels at some positions; ``None`` stands for the default numbering."""
    return tuple(labels[p] if labels else int(p) for p in positions)


def per_user(network: Network, values: Any, what: str, default: float | None = None) -> Floats:
    """One number a user, from a sequence in order or a mapping by label. ``default`` fills a mapping."""
    size = network.shape[0]
    if hasattr(values, "items"):
        values = _by_label(network, values, what, default)
    try:
        if np.iscomplexobj(values):
            raise TypeError
        vector = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The {what}s are not all numbers. Give one number a user.") from None
    if vector.shape != (size,):
        got = count(len(vector), what) if vector.ndim == 1 else f"{what}s of shape {vector.shape}"
        raise InputError(f"Got {got} for {count(size, 'user')}. Give one a user, in a flat list.")
    return vector


def _by_label(network: Network, values: Any, what: str, default: float | None) -> Sequence[Any]:
    named = dict(values.items())
    if len(named) != len(values):
        raise InputError(f"The {what}s name a user twice. Give each user one {what}.")
    known = set(network.users)
    if strangers := [label for label in named if label not in known]:
        raise InputError(
            f"The {what}s name {listing(strangers)}, but the users are {listing(network.users)}. "
            "Correct the labels, or give a plain list in the users' order."
        )
    if default is None and (missing := [label for label in network.users if label not in named]):
        raise InputError(f"There is no {what} for user {listing(missing)}. Give one for every user.")
    return [named.get(label, default) for label in network.users]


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
    if rate.min() > 0 and rate.max() < np.inf:
        return
    link = int(np.argmin((rate > 0) & (rate < np.inf)))
    place = f"User {quote(network.users[user[link]])}, channel {quote(network.channels[channel[link]])}"
    if np.isfinite(rate[link]):
        raise InputError(
            f"{place}: the rate {rate[link]:g} is negative. "
            "If these are signal strengths in dBm, turn them into rates with pfopt.wlan.RateTable."
        )
    raise InputError(f"{place}: the rate is {rate[link]}. Give a finite number, or 0 for no link.")


def _weights(network: Network, given: Any) -> Floats:
    if given is None:
        return np.ones(network.shape[0])
    weights = per_user(network, given, "weight")
    good = (weights > 0) & (weights < np.inf)
    if not good.all():
        user = int(np.argmin(good))
        raise InputError(
            f"User {quote(network.users[user])}: the weight is {weights[user]:g}. "
            "Give a positive, finite weight, or leave the user out."
        )
    return weights
