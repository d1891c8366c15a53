"""An airtime matrix held as its non-zero shares, so that memory follows the links."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices, Labels, entries, frozen, group_sum, to_matrix
from pfopt._util.labels import respelled
from pfopt._util.text import listing
from pfopt.errors import InputError
from pfopt.network import Network
from pfopt.typing import Matrix


class Allocation(NamedTuple):
    """Shares of airtime, each with the network's rate for its pair (0 where there is no link)."""

    network: Network
    user: Indices
    channel: Indices
    share: Floats
    rate: Floats

    def throughput(self) -> Floats:
        return group_sum(self.user, self.share * self.rate, self.network.shape[0])

    def load(self) -> Floats:
        """The airtime given out on each channel."""
        return group_sum(self.channel, self.share, self.network.shape[1])

    def physical_airtime(self) -> Floats:
        return group_sum(self.user, self.share, self.network.shape[0])

    def equivalent_airtime(self, prices: Floats) -> Floats:
        """E_i of Theorem 1."""
        return group_sum(self.user, self.share * prices[self.channel], self.network.shape[0])

    def on_every_link(self) -> Floats:
        """One share for each of the network's links."""
        linked = self.select(self.rate > 0)
        link = find_links(self.network, linked.user, linked.channel)
        return group_sum(link, linked.share, len(self.network.links.rate))

    def matrix(self) -> Any:
        """Users x channels, sparse if the rates came sparse."""
        return to_matrix(self.network.shape, self.user, self.channel, self.share, self.network.is_sparse)

    def select(self, which: np.ndarray) -> Allocation:
        return Allocation(self.network, *(part[which] for part in self[1:]))

    def ordered(self) -> Allocation:
        """The same shares, by user and then by channel."""
        return self.select(np.lexsort((self.channel, self.user)))

    def without_noise(self, tol: float) -> Allocation:
        """Leave out shares of at most ``tol`` of both their channel and their user's throughput.

        An interior-point solver leaves such a share on every link where the optimum has none.
        """
        matters = self.share * self.rate > tol * self.throughput()[self.user]
        return self.select((self.share > tol * self.network.supply[self.channel]) | (matters & (self.share > 0)))


class StandsForAirtime:
    """A result that is accepted wherever airtime is, such as a ``Solution`` or a ``Proof``."""

    allocation: Allocation


class HasAllocation(StandsForAirtime):
    """A result in floating point, whose airtime and throughputs follow from its ``allocation``."""

    @property
    def network(self) -> Network:
        """The network whose airtime is allocated."""
        return self.allocation.network

    @cached_property
    def airtime(self) -> Matrix:
        """Each user's share of each channel, :math:`P_{ik}`, as a users x channels matrix.

        It is a read-only ndarray, or a ``scipy.sparse.csr_array`` if the rates came sparse.
        """
        return self.allocation.matrix()

    @cached_property
    def throughput(self) -> Floats:
        r"""Each user's throughput, :math:`T_i = \sum_k P_{ik} b_{ik}`, in the units of the rates."""
        return frozen(self.allocation.throughput())


def on_links(network: Network, link: Indices, share: Floats) -> Allocation:
    """The allocation that gives these links these shares."""
    user, channel, rate = network.links
    return Allocation(network, user[link], channel[link], share, rate[link])


def find_links(network: Network, user: Indices, channel: Indices) -> Indices:
    """The link of each (user, channel) pair, or -1."""
    width = network.shape[1]
    keys, wanted = network.links.user * width + network.links.channel, user * width + channel
    link = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[link] == wanted, link, -1)


def on_pairs(network: Network, user: Indices, channel: Indices, share: Floats) -> Allocation:
    """The allocation that gives these pairs these shares, whether they are links or not."""
    link = find_links(network, user, channel)
    return Allocation(network, user, channel, share, np.where(link < 0, 0.0, network.links.rate[link]))


def as_allocation(network: Network, airtime: Any, what: str = "airtime shares") -> Allocation:
    """Take a caller's airtime: a matrix in the network's order, a labelled table, or a ``Solution``."""
    airtime = airtime.allocation if isinstance(airtime, StandsForAirtime) else airtime
    if isinstance(airtime, Allocation):
        _check_shape(network, airtime.network.shape, what)
        return on_pairs(network, airtime.user, airtime.channel, airtime.share)
    table = entries(airtime, what)
    if table.rows is None or table.columns is None:
        _check_shape(network, table.shape, what)
        return on_pairs(network, table.row, table.column, table.value)
    user = positions(network.users, table.rows, "user")[table.row]
    channel = positions(network.channels, table.columns, "channel")[table.column]
    return on_pairs(network, user, channel, table.value)


def positions(labels: Labels, given: Sequence[Hashable], kind: str) -> Indices:
    """Where each given label stands among the network's. A table numbered 0, 1, ... goes by position."""
    where = {label: position for position, label in enumerate(labels)}
    given = respelled(labels, given)
    strangers = [label for label in given if label not in where]
    if strangers and list(given) == list(range(len(labels))):
        return np.arange(len(labels))
    if strangers:
        raise InputError(
            f"The network has no {kind} {listing(strangers)}. Its {kind}s are {listing(labels)}; use those."
        )
    return np.array([where[label] for label in given], dtype=np.intp)


def _check_shape(network: Network, shape: tuple[int, int], what: str) -> None:
    if shape != network.shape:
        raise InputError(
            f"The {what} are {shape[0]} x {shape[1]}, but the network is {network.shape[0]} x "
            f"{network.shape[1]}. Give one row a user and one column a channel."
        )
