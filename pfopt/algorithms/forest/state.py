"""The forest's arrays, and the edits that keep them consistent."""

from __future__ import annotations

from typing import Any, NamedTuple

import numba
import numpy as np

from pfopt.algorithms.jit import step
from pfopt.arrays import Floats, Indices, Mask

NONE = -1

# Nodes are the hubs, followed by a slot for each possible bridge.
NODE = np.dtype(
    [
        ("pool", "f8"),
        ("pool_error", "f8"),  # what rounding took from pool; weights may differ by many orders
        ("money", "f8"),  # a user's weight or a channel's price
        ("rest", "f8"),  # the money not yet accounted for while leaves are peeled
        ("scale", "f8"),  # a hub's level or a bridge's rate times level, up to one factor a tree
        ("edge", "i4"),  # head of the list of its edges; for a free slot, the next free one
        ("up", "i4"),  # the edge towards the root
        ("depth", "i4"),
        ("root", "i4"),
        ("leaves", "i4"),
        ("item", "i4"),
    ],
    align=True,
)

# An edge joins a bridge to a hub. The link of a leaf is no edge: it is folded into the hub's pool.
EDGE = np.dtype(
    [
        ("link", "i8"),
        ("rate", "f8"),
        ("flow", "f8"),
        ("target", "f8"),
        ("hub", "i4"),
        ("bridge", "i4"),
        ("next_at_hub", "i4"),  # for a free slot, the next free one
        ("next_at_bridge", "i4"),
    ],
    align=True,
)

PROGRESS = np.dtype(
    [
        (name, "i8")
        for name in (
            *("free_node", "free_edge", "cursor", "passes", "pivots", "pivots_before_pass", "work"),
            *("signature", "saved_signature", "moved_links", "indexed"),
        )
    ]
    + [("tolerance", "f8")]
)


class Forest(NamedTuple):
    """The network as items and hubs, and the present forest on it."""

    wide: bool
    start: Indices  # item j has the links start[j] up to start[j + 1]
    hub: Indices  # of each link
    rate: Floats  # of each link
    weight: Floats  # of each user
    hub_start: Indices  # hub h has the items neighbour[hub_start[h]] up to neighbour[hub_start[h + 1]]
    neighbour: Any
    level: Floats  # of each hub; infinite while it has no item
    moved: Mask  # for each hub, whether its level was set during this pass
    home: Indices  # for each item, one link that it uses
    bridge: Any  # for each item, its node, or NONE for a leaf
    pending: Mask  # for each item, whether this pass has to price it
    node: Any
    edge: Any
    order: Any  # the nodes of the tree in hand, root first
    stack: Any  # one hub of each tree that waits to be settled
    progress: Any


@step
def clear(forest: Forest) -> None:
    """Make the forest empty, with all its slots free."""
    hubs = len(forest.level)
    for v in range(len(forest.node)):
        forest.node[v].edge = NONE if v < hubs else v + 1
    for e in range(len(forest.edge)):
        forest.edge[e].next_at_hub = e + 1
    forest.progress[0].free_node = hubs


@step
def next_edge(forest: Forest, e: int, v: int) -> int:
    """The edge after ``e`` in the list of node ``v``."""
    return forest.edge[e].next_at_hub if v < len(forest.level) else forest.edge[e].next_at_bridge


@step
def far_end(forest: Forest, e: int, v: int) -> int:
    return forest.edge[e].hub + forest.edge[e].bridge - v


@step
def leaf_size(forest: Forest, item: int, link: int) -> float:
    """What an item adds to the pool of the hub at the end of ``link``."""
    return forest.rate[link] if forest.wide else forest.weight[item]


@step
def change_pool(forest: Forest, item: int, sign: int) -> None:
    """Fold a leaf into its hub (+1) or take it out (-1), with Knuth's two-sum."""
    link = forest.home[item]
    hub = forest.node[forest.hub[link]]
    amount = sign * leaf_size(forest, item, link)
    total = hub.pool + amount
    seen = total - hub.pool
    hub.pool_error += (hub.pool - (total - seen)) + (amount - seen)
    hub.pool = total
    hub.leaves += sign
    if hub.leaves == 0:
        hub.pool = hub.pool_error = 0.0


@step
def fingerprint(link: int) -> int:
    """A scrambled link number. Their exclusive or over the links in use identifies a forest."""
    mixed = numba.uint64(link + 1) * numba.uint64(0x2545F4914F6CDD1D)
    return numba.intp((mixed ^ (mixed >> numba.uint64(29))) * numba.uint64(0x1B03738712FAD5C9))


@step
def add_edge(forest: Forest, bridge: int, link: int, flow: float) -> int:
    progress = forest.progress[0]
    e = progress.free_edge
    edge, hub = forest.edge[e], forest.hub[link]
    progress.free_edge = edge.next_at_hub
    edge.link, edge.rate, edge.flow = link, forest.rate[link], flow
    edge.hub, edge.bridge = hub, bridge
    edge.next_at_hub, edge.next_at_bridge = forest.node[hub].edge, forest.node[bridge].edge
    forest.node[hub].edge = forest.node[bridge].edge = e
    return e


@step
def remove_edge(forest: Forest, e: int) -> None:
    edge = forest.edge[e]
    for v in (edge.hub, edge.bridge):
        before, after = forest.node[v].edge, next_edge(forest, e, v)
        if before == e:
            forest.node[v].edge = after
            continue
        while next_edge(forest, before, v) != e:
            before = next_edge(forest, before, v)
        if v == edge.hub:
            forest.edge[before].next_at_hub = after
        else:
            forest.edge[before].next_at_bridge = after
    edge.next_at_hub = forest.progress[0].free_edge
    forest.progress[0].free_edge = e


@step
def unfold(forest: Forest, item: int, flow: float) -> int:
    """Turn a leaf into a bridge, as yet with the one edge to its hub."""
    change_pool(forest, item, -1)
    v = forest.progress[0].free_node
    node, link = forest.node[v], forest.home[item]
    forest.progress[0].free_node = node.edge
    node.edge, node.item = NONE, item
    node.up = add_edge(forest, v, link, flow)
    node.depth = forest.node[forest.hub[link]].depth + 1
    forest.bridge[item] = v
    return v


@step
def drop_edge(forest: Forest, e: int) -> int:
    """Take an edge out, and fold its bridge if that is now a leaf. Returns a hub on the bridge's side."""
    v = forest.edge[e].bridge
    forest.progress[0].signature ^= fingerprint(forest.edge[e].link)
    remove_edge(forest, e)
    node = forest.node[v]
    kept = forest.edge[node.edge]
    forest.home[node.item] = kept.link
    if kept.next_at_bridge == NONE:
        remove_edge(forest, node.edge)
        change_pool(forest, node.item, +1)
        forest.bridge[node.item] = NONE
        node.edge = forest.progress[0].free_node
        forest.progress[0].free_node = v
    return kept.hub
