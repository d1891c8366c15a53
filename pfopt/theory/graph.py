"""Appendix I's bipartite graph of who has airtime where, and the counts of section III."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import networkx as nx

from pfopt._util.arrays import Labels
from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.network import as_network
from pfopt.problem.allocation import Allocation, StandsForAirtime, as_allocation
from pfopt.typing import NetworkLike, TableLike


class Loop(NamedTuple):
    """Each of ``users`` shares the channel at its own position with the next user, and the last with the first."""

    users: Labels
    channels: Labels


def sharing_graph(
    network: NetworkLike, airtime: TableLike | StandsForAirtime, *, tol: float = 1e-6
) -> nx.Graph[tuple[str, Any]]:
    """Return the bipartite graph that joins each user to the channels on which it has airtime.

    This is the graph of the paper's Appendix I. Theorems 3 and 4 say that, for some optimum, it has no cycle. The
    paper calls a cycle a *loop*.

    Parameters
    ----------
    network : NetworkLike
        A network or its rates.
    airtime : TableLike, Solution or Proof
        Each user's share of each channel.
    tol : float, default 1e-6
        A share makes no edge if it is at most this fraction of its channel's supply, and brings at most this fraction
        of its user's throughput. Interior-point solvers leave such shares where the optimum has none.

    Returns
    -------
    networkx.Graph
        It has a node ``("user", label)`` or ``("channel", label)`` for every user and channel. A node's attribute
        ``bipartite`` is 0 for a user and 1 for a channel. An edge's attribute ``share`` is its airtime.

    Raises
    ------
    InputError
        If the network is bad, or the airtime has the wrong shape or unknown labels.

    Examples
    --------
    >>> import networkx, pfopt
    >>> graph = pfopt.sharing_graph([[1, 2], [1, 3]], [[1, 0.25], [0, 0.75]])
    >>> list(graph["channel", 1]), networkx.is_forest(graph)
    ([('user', 0), ('user', 1)], True)
    """
    return graph_of(as_allocation(as_network(network), airtime).without_noise(tol))


def graph_of(allocation: Allocation) -> nx.Graph:
    users = [("user", label) for label in allocation.network.users]
    channels = [("channel", label) for label in allocation.network.channels]
    graph = nx.Graph()
    graph.add_nodes_from(users, bipartite=0)
    graph.add_nodes_from(channels, bipartite=1)
    edges = zip(allocation.user.tolist(), allocation.channel.tolist(), allocation.share.tolist(), strict=True)
    graph.add_weighted_edges_from(((users[i], channels[k], share) for i, k, share in edges), weight="share")
    return graph


def shared_channels(graph: nx.Graph[Any], users: Iterable[Hashable] | None = None) -> Labels:
    """Return the channels on which at least two of the given users have airtime.

    By Theorem 3, some optimum has at most :math:`N - 1` such channels for any :math:`N` users.

    Parameters
    ----------
    graph : networkx.Graph
        A graph from :func:`sharing_graph`.
    users : iterable of labels, optional
        The users to consider. By default, all of them.

    Returns
    -------
    tuple
        The channels' labels, in the network's order.

    Raises
    ------
    InputError
        If a label is not that of a user.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.shared_channels(pfopt.sharing_graph([[1, 2], [1, 3]], [[1, 0.25], [0, 0.75]]))
    (1,)
    """
    return _reached_twice(graph, "user", users)


def multi_channel_users(graph: nx.Graph[Any], channels: Iterable[Hashable] | None = None) -> Labels:
    """Return the users who have airtime on at least two of the given channels.

    By Theorem 4, some optimum has at most :math:`M - 1` such users for any :math:`M` channels.

    Parameters
    ----------
    graph : networkx.Graph
        A graph from :func:`sharing_graph`.
    channels : iterable of labels, optional
        The channels to consider. By default, all of them.

    Returns
    -------
    tuple
        The users' labels, in the network's order.

    Raises
    ------
    InputError
        If a label is not that of a channel.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.multi_channel_users(pfopt.sharing_graph([[1, 2], [1, 3]], [[1, 0.25], [0, 0.75]]))
    (0,)
    """
    return _reached_twice(graph, "channel", channels)


def _reached_twice(graph: nx.Graph, kind: str, labels: Iterable[Hashable] | None) -> Labels:
    known = [label for side, label in graph if side == kind]
    chosen = set(known if labels is None else labels)
    if strangers := chosen.difference(known):
        raise InputError(f"There is no {kind} {quote(strangers.pop())}. The {kind}s are {listing(known)}.")
    reached = Counter(other for label in chosen for other in graph[kind, label])
    return tuple(node[1] for node in graph if reached[node] > 1)


def count_loops(graph: nx.Graph) -> int:
    """The number of independent loops: 0 exactly for a forest."""
    return int(graph.number_of_edges() - len(graph) + nx.number_connected_components(graph))


def find_loop(graph: nx.Graph) -> Loop | None:
    """A loop, if there is one. Its N users share its N channels, against the counts of Theorems 3 and 4."""
    core = nx.k_core(graph, 2)
    if not core:
        return None
    nodes = [node for node, _ in nx.find_cycle(core)]
    if nodes[0][0] == "channel":
        nodes = [*nodes[1:], nodes[0]]
    labels = tuple(label for _, label in nodes)
    return Loop(labels[::2], labels[1::2])
