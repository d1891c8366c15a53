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
from pfopt.problem.allocation import Allocation, as_allocation


class Loop(NamedTuple):
    """Each of ``users`` shares the channel at its own position with the next user, and the last with the first."""

    users: Labels
    channels: Labels


def sharing_graph(network: Any, airtime: Any, *, tol: float = 1e-6) -> nx.Graph:
    """The graph with an edge from ``("user", label)`` to ``("channel", label)`` wherever there is airtime.

    Nodes have networkx's ``bipartite`` attribute, 0 for users, and edges have a ``share``. A share of at most
    ``tol`` of both its channel and its user's throughput is a solver's noise, and makes no edge.

    >>> list(sharing_graph([[1, 2], [1, 3]], [[1, 0.25], [0, 0.75]])["channel", 1])
    [('user', 0), ('user', 1)]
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


def shared_channels(graph: nx.Graph, users: Iterable[Hashable] | None = None) -> Labels:
    """The channels on which at least two of ``users`` have airtime: what Theorem 3 counts. Default: all users.

    >>> shared_channels(sharing_graph([[1, 2], [1, 3]], [[1, 0.25], [0, 0.75]]))
    (1,)
    """
    return _reached_twice(graph, "user", users)


def multi_channel_users(graph: nx.Graph, channels: Iterable[Hashable] | None = None) -> Labels:
    """The users with airtime on at least two of ``channels``: what Theorem 4 counts. Default: all channels.

    >>> multi_channel_users(sharing_graph([[1, 2], [1, 3]], [[1, 0.25], [0, 0.75]]))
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
