"""The forest's arrays, and the edits that keep them consistent."""

from __future__ import annotations

from typing import Any, NamedTuple

from pfopt._util.arrays import Floats, Indices, Mask
from pfopt.methods.jit import step
from pfopt.methods.scalars import record_type

NONE = -1

# Nodes are the hubs, followed by a slot for each possible bridge.
NODE = record_type(
    [
        ("pool", "f8"),
        ("pool_error", "f8"),  # what rounding took from pool; weights may differ by many orders
        ("money", "f8"),  # what a user spends or a channel earns, up to one factor a tree
        ("rest", "f8"),  # the throughput or airtime not yet accounted for while leaves are peeled
        ("scale", "f8"),  # a hub's level or a bridge's rate times level, up to that factor
        ("edge", "i4"),  # head of the list of its edges; for a free slot, the next free one
        ("up", "i4"),  # the edge towards the root
        ("depth", "i4"),
        ("root", "i4"),
        ("leaves", "i4"),
        ("item", "i4"),
        ("size", "i4"),  # of the tree, at its root
        ("owed", "i4"),  # at a root, the links and nodes that have entered since the tree was settled
    ],
)

# What a node needs beside that outside plain PF. ``demand.py`` explains the words.
CURVE = record_type(
    [
        ("tilt", "f8"),  # the logarithm of its price, up to one term a tree
        ("offer", "f8"),
        ("part", "f8"),
        ("stretch", "f8"),
        ("fixed", "f8"),
        ("free", "f8"),
        ("pooled_at", "f8"),  # the offer at which a hub's leaves ask for the airtime ``pool`` beside ``fixed``
        ("lowest", "f8"),  # the offers between which no leaf meets its floor or cap
        ("highest", "f8"),
        ("first_leaf", "i8"),
    ]
)

# One for each user. The ends are where its floor and its cap take over, in logarithms.
WANT = record_type([(name, "f8") for name in ("claim", "floor", "cap", "low_end", "high_end")])

# An edge joins a bridge to a hub. The link of a leaf is no edge: it is folded into the hub's pool.
EDGE = record_type(
    [
        ("link", "i8"),
        ("rate", "f8"),
        ("log_rate", "f8"),
        ("share", "f8"),
        ("target", "f8"),
        ("empties", "f8"),  # how far on the way to the targets
        ("hub", "i4"),
        ("bridge", "i4"),
        ("next_at_hub", "i4"),  # for a free slot, the next free one
        ("next_at_bridge", "i4"),
    ],
)

PROGRESS = record_type(
    [
        (name, "i8")
        for name in (
            *("free_node", "free_edge", "cursor", "passes", "pivots", "pivots_before_pass", "work"),
            *("signature", "saved_signature", "moved_links", "indexed", "next_merger", "stage", "housed"),
            "work_limit",
        )
    ]
    + [(name, "f8") for name in ("tolerance", "alpha", "slope", "least_gain", "pooled_at")]
)


class Forest(NamedTuple):
    """The network as items and hubs, and the present forest on it."""

    wide: bool
    plain: bool  # PF without floors and caps; the arrays from log_rate on are then empty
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
    log_rate: Floats
    height: Floats  # of each hub
    want: Any
    curve: Any
    next_leaf: Any  # a channel's leaves are a list
    previous_leaf: Any


@step
def clear(forest: Forest) -> None:
    """Make the forest empty, with all its slots free. Items that come housed keep their homes."""
    hubs, housed = len(forest.level), forest.progress[0].housed
    for v in range(len(forest.node)):
        forest.node[v].edge = NONE if v < hubs else v + 1
    for e in range(len(forest.edge)):
        forest.edge[e].next_at_hub = e + 1
    for v in range(len(forest.curve)):
        forest.curve[v].first_leaf = NONE
    for item in range(len(forest.home)):
        forest.home[item], forest.bridge[item] = forest.home[item] if housed else NONE, NONE
    forest.progress[0].free_node = hubs


@step
def next_edge(forest: Forest, e: int, v: int) -> int:
    """The edge after ``e`` in the list of node ``v``."""
    return forest.edge[e].next_at_hub if v < len(forest.level) else forest.edge[e].next_at_bridge


@step
def far_end(forest: Forest, e: int, v: int) -> int:
    return forest.edge[e].hub + forest.edge[e].bridge - v


@step
def hang(forest: Forest, v: int, e: int) -> int:
    """Put the far end of an edge below ``v``, with the ratio that the KKT condition (5) fixes. Returns that node."""
    w, is_hub = far_end(forest, e, v), v < len(forest.level)
    node, child, edge = forest.node[v], forest.node[w], forest.edge[e]
    child.up, child.depth, child.root = e, node.depth + 1, node.root
    child.scale = node.scale * edge.rate if is_hub else node.scale / edge.rate
    if not forest.plain:
        forest.curve[w].tilt = forest.curve[v].tilt + (edge.log_rate if is_hub == forest.wide else -edge.log_rate)
    return w


@step
def price_of(forest: Forest, e: int) -> float:
    """The price of an edge's channel, up to its tree's factor."""
    edge = forest.edge[e]
    return forest.node[edge.bridge].scale if forest.wide else 1 / forest.node[edge.hub].scale


@step
def add_edge(forest: Forest, bridge: int, link: int, share: float) -> int:
    progress = forest.progress[0]
    e = progress.free_edge
    edge, hub = forest.edge[e], forest.hub[link]
    progress.free_edge = edge.next_at_hub
    edge.link, edge.rate, edge.share = link, forest.rate[link], share
    edge.log_rate = 0.0 if forest.plain else forest.log_rate[link]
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
    edge.link, edge.next_at_hub = NONE, forest.progress[0].free_edge
    forest.progress[0].free_edge = e
