"""Appendix I's loop-removal procedure."""

from __future__ import annotations

import numpy as np

from pfopt._util.arrays import group_sum
from pfopt._util.checks import check_whole
from pfopt._util.text import listing
from pfopt.certificate.feasibility import infeasibility, overbooking
from pfopt.errors import InputError
from pfopt.model import Model, as_model
from pfopt.problem.allocation import Allocation, StandsForAirtime, as_allocation, find_links, on_links
from pfopt.problem.criterion import OBJECTIVE
from pfopt.problem.problem import Problem
from pfopt.solution import HasSolution, Solution, as_solution
from pfopt.theory.pareto import best_improvement
from pfopt.typing import Matrix, NetworkLike, TableLike

# Solvers at their default tolerances miss the constraints by up to about this.
NOISE = 1e-3
NONE = -1
_ROUNDING = 1e-12


def remove_loops(
    network: NetworkLike | Model | Solution | HasSolution,
    airtime: TableLike | StandsForAirtime,
    *,
    max_steps: int | None = None,
) -> Matrix:
    """Shift airtime around each cycle of the sharing graph until none is left, without lowering any throughput.

    This is the procedure of the paper's Appendix I. On an optimum every throughput stays the same. On any other
    allocation, one user of a cycle may gain. Each channel that has a link keeps its load: airtime on a pair with the
    rate 0 goes to a user who can use that channel.

    A model's limits, radios and caps are respected. If the shifts would violate one, a linear program finds a vertex
    in their place. That uses only links that had airtime, but it may change the loads, and cycles may remain.

    Parameters
    ----------
    network : NetworkLike, Model, Solution or Proof
        A network or its rates, or something that has a model whose constraints are to be respected.
    airtime : TableLike, Solution or Proof
        A feasible allocation. A solution brings its model with it, unless ``network`` has one.
    max_steps : int, optional
        Stop after this many shifts, each of which removes a cycle. Use it to show the procedure step by step.

    Returns
    -------
    Matrix
        The new airtime, users x channels. It is sparse if the rates came sparse.

    Raises
    ------
    InputError
        If the airtime has the wrong shape, or is negative or exceeds a supply by more than 0.1%. Also if the model has
        CVXPY constraints, or ``max_steps`` is given and the shifts would violate one of its constraints.
    NotCertifiedError
        If the linear program fails.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.remove_loops([[1, 1], [1, 1]], [[0.75, 0.25], [0.25, 0.75]]).tolist()
    [[1.0, 0.0], [0.0, 1.0]]
    """
    if max_steps is not None:
        check_whole("max_steps", max_steps, least=0)
    subject, airtime = as_solution(network), as_solution(airtime)
    model = as_model(subject)
    of_airtime = isinstance(airtime, Solution) and not isinstance(subject, Model | Solution)
    problem = Problem(model.network, airtime.criterion if of_airtime else model.criterion)
    network, allocation = model.network, as_allocation(model.network, airtime)
    if names := [name for name in problem.criterion.constraints if name != OBJECTIVE]:
        raise InputError(
            f"remove_loops cannot respect the CVXPY constraint {listing(names)}. State it with pfopt.limits, "
            "or give the network and solution.airtime to ignore it."
        )
    below_zero = -(allocation.share / np.minimum(network.supply, 1.0)[allocation.channel]).min(initial=0.0)
    if (excess := max(overbooking(allocation, allocation.load()), below_zero)) > NOISE:
        raise InputError(
            f"The airtime is not feasible: its largest violation is {excess:.3g}. "
            "Give shares of 0 or more that add up to at most each channel's supply."
        )
    shifted = without_loops(allocation, max_steps)
    if not problem.limited or infeasibility(problem, shifted) <= max(infeasibility(problem, allocation), _ROUNDING):
        return shifted.matrix()
    if max_steps is not None:
        raise InputError(f"Single shifts would break {listing(problem.criterion.extensions())}. Leave out max_steps.")
    return best_improvement(problem, allocation, new_links=False)[1].matrix()


def without_loops(allocation: Allocation, max_steps: int | None = None) -> Allocation:
    """Grow a forest from the largest share down, and shift round the one loop that a new edge may close."""
    allocation = _on_links_only(allocation)
    allocation = allocation.select(np.argsort(-allocation.share, kind="stable"))
    share, rate = allocation.share.tolist(), allocation.rate.tolist()
    forest, steps = _Forest(allocation), 0
    for edge in range(len(share)):
        if steps == max_steps:
            break
        if loop := forest.loop_closed_by(edge):
            _shift(loop, share, rate)
            steps += 1
            for emptied in (member for member in loop[1:] if share[member] == 0):
                forest.cut(emptied)
        if share[edge] > 0:
            forest.join(edge)
    shifted = allocation._replace(share=np.array(share))
    return shifted.select(shifted.share > 0).ordered()


def _shift(loop: list[int], share: list[float], rate: list[float]) -> None:
    """Equations (18) to (21), on the edges (i1, k1), (i2, k1), (i2, k2), ..., (i1, kn).

    The amounts c_h leave users i2 to in as they were. Away from an exact optimum the product (17) is not 1, so
    user i1 gains in one direction and loses in the other: the sign picks the first.
    """
    amounts = [1.0]
    for position in range(2, len(loop), 2):
        amounts.append(amounts[-1] * rate[loop[position - 1]] / rate[loop[position]])
    forward = amounts[-1] * rate[loop[-1]] >= rate[loop[0]]
    losers, gainers = (loop[::2], loop[1::2]) if forward else (loop[1::2], loop[::2])
    reach = [share[edge] / amount if amount else np.inf for edge, amount in zip(losers, amounts, strict=True)]
    least = min(reach)
    for loser, gainer, amount, own in zip(losers, gainers, amounts, reach, strict=True):
        moved = share[loser] if own <= least * (1 + 1e-15) else amount * least
        share[loser] -= moved
        share[gainer] += moved


def _on_links_only(allocation: Allocation) -> Allocation:
    """Drop negative noise, and give each channel's airtime on zero rates to the link with its largest share."""
    network = allocation.network
    positive = allocation.select(allocation.share > 0)
    if positive.rate.all():
        return positive
    useful, wasted = positive.select(positive.rate > 0), positive.select(positive.rate == 0)
    share = group_sum(find_links(network, useful.user, useful.channel), useful.share, len(network.links.rate))
    largest_first = np.argsort(-share, kind="stable")
    channels, first = np.unique(network.links.channel[largest_first], return_index=True)
    share[largest_first[first]] += wasted.load()[channels]
    return on_links(network, np.flatnonzero(share), share[share > 0])


class _Forest:
    """Rooted trees, in which each node knows the edge to its parent. Users come first, then channels.

    A path costs its length here. A networkx search would visit every user of each channel on the way.
    """

    def __init__(self, allocation: Allocation) -> None:
        users, channels = allocation.network.shape
        self.user: list[int] = allocation.user.tolist()
        self.channel: list[int] = (allocation.channel + users).tolist()
        self.up = [NONE] * (users + channels)

    def _to_root(self, node: int) -> tuple[list[int], int]:
        edges = []
        while (edge := self.up[node]) != NONE:
            edges.append(edge)
            node = self.user[edge] + self.channel[edge] - node
        return edges, node

    def loop_closed_by(self, edge: int) -> list[int]:
        """The edge, then the path from its channel to its user; empty if they are in different trees."""
        from_channel, root = self._to_root(self.channel[edge])
        from_user, other_root = self._to_root(self.user[edge])
        if root != other_root:
            return []
        while from_channel and from_user and from_channel[-1] == from_user[-1]:
            del from_channel[-1], from_user[-1]
        return [edge, *from_channel, *reversed(from_user)]

    def cut(self, edge: int) -> None:
        child = self.user[edge] if self.up[self.user[edge]] == edge else self.channel[edge]
        self.up[child] = NONE

    def join(self, edge: int) -> None:
        """Make the user the root of its tree, by reversing the path to the old root, and attach it to the channel."""
        node = self.user[edge]
        while True:
            edge, self.up[node] = self.up[node], edge
            if edge == NONE:
                return
            node = self.user[edge] + self.channel[edge] - node
