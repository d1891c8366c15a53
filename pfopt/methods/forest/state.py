"""The forest's arrays, and the edits that keep them consistent."""

from __future__ import annotations

from typing import Any, NamedTuple

from pfopt._util.arrays import Floats, Indices, Mask
from pfopt.methods.jit import step
from pfopt.methods.scalars import INDEX, NONE, record_type

# The nodes are the hubs, followed by a slot for each possible split item. "Relative" means up to one factor a tree.
NODE = record_type(
    [
        ("leaf_sum", "f8"),  # the sum of the sizes of a hub's leaves, which ``leaves.py`` defines
        ("leaf_sum_error", "f8"),  # what rounding took from that sum; weights may differ by many orders
        ("money", "f8"),  # what a user spends or a channel earns, relative
        ("residual", "f8"),  # the user's throughput or the channel's airtime that its edges have yet to carry
        ("potential", "f8"),  # relative; a split item's is the rate times the potential of any of its hubs
        ("first_edge", INDEX),
        ("parent_edge", INDEX),
        ("root", INDEX),
        ("item", INDEX),  # the split item in this slot
        ("next_free", INDEX),  # the next empty slot
        ("depth", "i4"),
        ("leaves", "i4"),  # how many a hub has
        ("tree_size", "i4"),  # at a root, the number of nodes
        ("deferred", "i4"),  # at a root, the links and nodes that have entered since the tree was last solved
        ("listed", "i4"),  # how many of a hub's items are in ``Forest.neighbour``
    ]
)

# An edge joins a split item to a hub. The link of a leaf is no edge.
EDGE = record_type(
    [
        ("rate", "f8"),
        ("log_rate", "f8"),
        ("share", "f8"),
        ("target", "f8"),  # the share at the tree's optimum, which may be negative
        ("blocking_step", "f8"),  # the step towards the targets at which the share reaches 0
        ("link", INDEX),  # NONE in an empty slot
        ("hub", INDEX),
        ("split", INDEX),  # the node of the split item
        ("next_at_hub", INDEX),
        ("next_at_split", INDEX),
        ("next_free", INDEX),  # the next empty slot
    ]
)

# What a node needs beside that outside plain PF. ``demand.py`` explains the words.
NODE_DEMAND = record_type(
    [
        ("price", "f8"),  # of a channel's airtime or a user's throughput, relative
        ("log_price", "f8"),  # its logarithm, summed along the edges so that it cannot overflow
        ("level", "f8"),
        ("fixed", "f8"),  # the two parts of a user's demand, or of that of a channel's leaves
        ("elastic", "f8"),
        ("fixed_factor", "f8"),  # the part of each that is granted
        ("elastic_factor", "f8"),
        ("summed_at", "f8"),  # the level at which ``leaf_sum`` is the leaves' elastic demand
        ("valid_from", "f8"),  # the levels between which no leaf meets its floor or cap, so that the sums hold
        ("valid_to", "f8"),  # minus infinity if they hold nowhere
        ("first_leaf", INDEX),
    ]
)

# A user's demand curve.
USER_DEMAND = record_type(
    [
        ("intercept", "f8"),
        ("floor", "f8"),
        ("cap", "f8"),
        ("floor_below", "f8"),  # the values of intercept + level at which the floor and the cap take over
        ("cap_above", "f8"),
        ("total_rate", "f8"),
    ]
)

# A hub's potential outside plain PF. The height has the sign that makes a greater one better for an item.
LOG_POTENTIAL = record_type([("height", "f8"), ("value", "f8")])

# A channel's leaves are a doubly linked list.
SIBLINGS = record_type([("next", INDEX), ("previous", INDEX)])

# The scalars that last from one call of the main loop to the next.
PROGRESS = record_type(
    [
        ("alpha", "f8"),
        ("elasticity", "f8"),  # 1 / alpha, or 1 at alpha 0
        ("tolerance", "f8"),  # the relative gain below which a link ties
        ("least_gain", "f8"),  # asked of an entering link, while alpha is only a stage of the continuation
        ("stage", "i8"),  # one of those in ``loop.py``
        ("passes", "i8"),  # over the items, at this alpha
        ("pivots", "i8"),
        ("pivots_before_pass", "i8"),
        ("work", "i8"),  # about the number of nodes visited
        ("batch_end", "i8"),  # the work at which the present batch of pivots ends
        ("next_merge", "i8"),  # the work at which ``merge_trees`` is next due
        ("signature", "i8"),  # a hash of the active set
        ("saved_signature", "i8"),
        ("changed_links", "i8"),  # how many links the hubs in ``Forest.changed`` have
        ("next_item", INDEX),  # of the present pass
        ("free_node", INDEX),  # the first empty slots
        ("free_edge", INDEX),
        ("has_neighbours", "?"),  # whether ``Forest.neighbour`` has been filled
    ]
)


class Forest(NamedTuple):
    """The network as items and hubs, and the present forest on it."""

    wide: bool
    plain: bool  # PF without floors and caps
    start: Any  # item j has the links start[j] up to start[j + 1]
    hub: Any  # of each link
    rate: Floats  # of each link
    weight: Floats  # of each user
    hub_start: Indices  # hub h has the items neighbour[hub_start[h]] up to neighbour[hub_start[h + 1]]
    neighbour: Any
    potential: Floats  # of each hub, in plain PF
    changed: Mask  # for each hub, whether its potential was set during this pass
    home: Any  # for each item, one link that it uses, or NONE if it has no link
    node_of: Any  # for each item, its node, or NONE for a leaf
    pending: Mask  # for each item, whether this pass has to price it
    node: Any
    edge: Any
    order: Any  # the nodes of the tree being solved, root first
    stack: Any  # one hub of each tree that waits to be solved
    progress: Any  # one record
    # The rest are empty in plain PF.
    log_rate: Floats  # of each link
    log_potential: Any  # of each hub
    user_demand: Any
    node_demand: Any
    siblings: Any  # of each user of a tall network


@step
def clear(forest: Forest) -> None:
    """Make every item a leaf, and every slot empty."""
    for v in range(len(forest.node)):
        forest.node[v].first_edge, forest.node[v].next_free = NONE, v + 1
    for e in range(len(forest.edge)):
        forest.edge[e].next_free = e + 1
    for v in range(len(forest.node_demand)):
        forest.node_demand[v].first_leaf = NONE
    for item in range(len(forest.node_of)):
        forest.node_of[item] = NONE
    forest.progress[0].free_node = len(forest.potential)


@step
def next_edge(edge: Any, v: int) -> int:
    """The edge after this one in the list of its end ``v``."""
    return edge.next_at_hub if v == edge.hub else edge.next_at_split


@step
def far_end(edge: Any, v: int) -> int:
    return edge.split if v == edge.hub else edge.hub


@step
def add_child(forest: Forest, v: int, e: int) -> int:
    """Put the far end of an edge below ``v``, with the ratio that the KKT condition (5) fixes. Returns that node."""
    parent, edge, is_hub = forest.node[v], forest.edge[e], v < len(forest.potential)
    w = edge.split if is_hub else edge.hub
    child = forest.node[w]
    child.parent_edge, child.depth, child.root = e, parent.depth + 1, parent.root
    child.potential = parent.potential * edge.rate if is_hub else parent.potential / edge.rate
    if not forest.plain:
        rise = edge.log_rate if is_hub == forest.wide else -edge.log_rate
        forest.node_demand[w].log_price = forest.node_demand[v].log_price + rise
    return w


@step
def add_edge(forest: Forest, split: int, link: int, share: float) -> int:
    progress = forest.progress[0]
    e = progress.free_edge
    edge, hub = forest.edge[e], forest.hub[link]
    progress.free_edge = edge.next_free
    edge.link, edge.rate, edge.share = link, forest.rate[link], share
    edge.log_rate = 0.0 if forest.plain else forest.log_rate[link]
    edge.hub, edge.split = hub, split
    edge.next_at_hub, edge.next_at_split = forest.node[hub].first_edge, forest.node[split].first_edge
    forest.node[hub].first_edge = forest.node[split].first_edge = e
    return e


@step
def remove_edge(forest: Forest, e: int) -> None:
    edges, edge = forest.edge, forest.edge[e]
    for v in (edge.hub, edge.split):
        before, after = forest.node[v].first_edge, next_edge(edge, v)
        if before == e:
            forest.node[v].first_edge = after
            continue
        while next_edge(edges[before], v) != e:
            before = next_edge(edges[before], v)
        if v == edge.hub:
            edges[before].next_at_hub = after
        else:
            edges[before].next_at_split = after
    edge.link, edge.next_free = NONE, forest.progress[0].free_edge
    forest.progress[0].free_edge = e
