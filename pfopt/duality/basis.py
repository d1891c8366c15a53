"""The forest of an optimum. It plays the part of an optimal basis in linear programming.

Its nodes are the users and then the channels, and its edges are links without slack. A user's *value* is the utility of
one more unit of its throughput. On each edge, the value times the rate equals the channel's price. A user is *free* if
neither its floor nor its cap binds. As in a Fisher market, *money* is airtime times its price: a user's spending is
its value times its throughput, and a channel's revenue is its price times its supply.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pfopt._util.arrays import Floats, Indices, Mask, group_sum
from pfopt.certificate.pricing import Pricing
from pfopt.methods.jit import kernel
from pfopt.network import Network
from pfopt.problem.allocation import find_links
from pfopt.problem.criterion import Criterion
from pfopt.problem.utility import AlphaFair
from pfopt.solution import Solution

# Two figures are tied if their relative difference is at most this.
TIE = 1e-10


@kernel
def _add_parents(order: Indices, parent: Indices, values: Floats) -> None:
    for node in order:
        if parent[node] >= 0:
            values[node] += values[parent[node]]


@kernel
def _add_children(order: Indices, parent: Indices, values: Floats) -> None:
    for at in range(len(order) - 1, -1, -1):
        if parent[order[at]] >= 0:
            values[parent[order[at]]] += values[order[at]]


class Rooted(NamedTuple):
    """Nodes in an order in which each comes after its parent. A root's parent is negative."""

    order: Indices
    parent: Indices

    def from_root(self, values: Floats) -> Floats:
        """For each node, the sum of the values on the way from its root to it."""
        _add_parents(*self, sums := values.astype(np.float64))
        return sums

    def below(self, values: Floats) -> Floats:
        """For each node, the sum of the values at it and under it."""
        _add_children(*self, sums := values.astype(np.float64))
        return sums


class Trees:
    """A forest of links, in which each tree is rooted at its first node."""

    def __init__(self, network: Network, link: Indices) -> None:
        self.link, nodes = link, sum(network.shape)
        user, channel = network.links.user[link], network.links.channel[link] + network.shape[0]
        self.graph = _graph(user, channel, nodes)
        self.count, self.tree = csgraph.connected_components(self.graph, directed=False)
        roots = np.empty(self.count, np.intp)
        roots[self.tree[::-1]] = np.arange(nodes)[::-1]
        # One more node above all the roots lets one search order every tree.
        joined = _graph(np.append(user, np.full(self.count, nodes)), np.append(channel, roots), nodes + 1)
        order, parent = _search(joined, nodes)
        parent[roots] = -1
        self.rooted = Rooted(order[1:], parent[:-1])
        downwards = parent[channel] == user
        self._child, self._sign = np.where(downwards, channel, user), np.where(downwards, 1.0, -1.0)

    def rooted_at(self, node: int) -> Rooted:
        """The tree of one node, with that node as its root."""
        return _search(self.graph, node)

    def potentials(self, steps: Floats) -> Floats:
        """A number for each node, 0 at the roots, such that each edge's channel exceeds its user by its step."""
        values = np.zeros(len(self.tree))
        values[self._child] = self._sign * steps
        return self.rooted.from_root(values)

    def flows(self, inflow: Floats) -> Floats:
        """The adjoint of ``potentials``: what each edge must carry to its channel, for each node to get its inflow."""
        return self._sign * self.rooted.below(inflow)[self._child]

    def totals(self, values: np.ndarray) -> Floats:
        """For each node, the sum over its tree."""
        return group_sum(self.tree, values, self.count)[self.tree]


def _graph(first: Indices, second: Indices, nodes: int) -> Any:
    return sparse.csr_array((np.ones(len(first)), (first, second)), shape=(nodes, nodes))


def _search(graph: Any, start: int) -> Rooted:
    return Rooted(*(part.astype(np.intp) for part in csgraph.breadth_first_order(graph, start, directed=False)))


class Basis(NamedTuple):
    """A forest with the answer that it stands for. ``value`` is what a unit of throughput is worth to each user."""

    network: Network
    criterion: Criterion
    trees: Trees
    free: Mask
    throughput: Floats
    value: Floats
    prices: Floats

    def money(self) -> Floats:
        """Each user's spending, and then each channel's revenue."""
        return np.append(self.value * self.throughput, self.prices * self.network.supply)

    def marginal(self) -> Floats:
        with np.errstate(all="ignore"):
            return AlphaFair(self.network, self.criterion.alpha).marginal(self.throughput)

    def slack(self) -> Floats:
        """The logarithm of each link's price over its bid. It is infinite for a bid of 0."""
        user, channel, rate = self.network.links
        with np.errstate(all="ignore"):
            bid = self.value[user] * rate
            return np.where(bid > 0, np.log(self.prices[channel] / bid), np.inf)

    def at_bound(self) -> Mask:
        """For each user, whether its throughput is its floor or its cap."""
        _, floor, cap = self.criterion.bounds(len(self.value))
        return ((self.throughput <= floor * (1 + TIE)) & (floor > 0)) | (self.throughput >= cap * (1 - TIE))


def basis_of(solution: Solution) -> Basis:
    """The basis of a solution that the forest method found."""
    network, used = solution.network, solution.allocation.without_noise(TIE / 10)
    trees = Trees(network, find_links(network, used.user, used.channel))
    value = Pricing(network, solution.prices).cheapest()
    basis = Basis(network, solution.criterion, trees, network.served, solution.throughput, value, solution.prices)
    return basis._replace(free=network.served & ~basis.at_bound()) if solution.criterion.limited else basis


@np.errstate(all="ignore")
def is_smooth(basis: Basis, load: Floats) -> bool:
    """Whether the same forest and the same free users are optimal for all data nearby."""
    users, held = len(basis.value), basis.network.served & ~basis.free
    tight = basis.slack() <= TIE
    if np.count_nonzero(tight) > np.count_nonzero(tight[basis.trees.link]):
        return False
    if not held.any():
        return True
    _, floor, cap = basis.criterion.bounds(users)
    barely = held & (floor < cap) & (np.abs(basis.value / basis.marginal() - 1) <= TIE)
    money = basis.money()
    give = basis.trees.totals(np.append(basis.free * money[:users], 0 * load))
    adrift = give <= TIE * basis.trees.totals(money)
    return not (barely.any() or (adrift[users:] & (load >= basis.network.supply * (1 - TIE))).any())


@np.errstate(all="ignore")
def basis_at(moved: Basis, base: Basis) -> Basis | None:
    """The forest of an answer to nearby data, on the data of ``base``; or ``None`` if it is not optimal there."""
    trees, free, users = moved.trees, moved.free, len(base.value)
    logarithm = trees.potentials(np.log(base.network.links.rate[trees.link]))
    # A free user's value is its marginal utility. A tree without one has no unique prices, and keeps those nearby.
    known = np.append(free, np.zeros(len(base.prices), np.bool_))
    given = np.append(np.where(free, base.marginal(), moved.value), moved.prices)
    factor = np.zeros(trees.count)
    for anchors in (given > 0, known):
        factor[trees.tree[anchors]] = (given / np.exp(logarithm))[anchors]
    value, prices = np.split(factor[trees.tree] * np.exp(logarithm), [users])
    basis = base._replace(trees=trees, free=free, value=value, prices=prices)

    money, anchored = basis.money(), trees.totals(known) > 0
    inflow, size = np.append(-money[:users], money[users:]), trees.totals(money)
    user, channel, _ = base.network.links
    _, floor, cap = base.criterion.bounds(users)
    above = np.where(anchored[:users], np.log(value / base.marginal()), 0.0)
    checks = (
        np.abs(trees.totals(inflow)) <= TIE * size,
        trees.flows(inflow) >= -TIE * size[user[trees.link]],
        (basis.slack() >= -10 * TIE) | ~anchored[user] | ~anchored[channel + users],
        (above <= 10 * TIE) | (~free & (base.throughput <= floor * (1 + TIE))),
        (above >= -10 * TIE) | (~free & (base.throughput >= cap * (1 - TIE))),
        free | base.at_bound() | ~base.network.served,
    )
    return basis if all(check.all() for check in checks) else None
