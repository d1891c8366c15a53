"""One AP for each station, which is what real stations can do and what the paper leaves open."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pfopt._util.arrays import Indices, frozen
from pfopt._util.text import Block, Printable, Table, count, shorten, with_noun
from pfopt.errors import NotCertifiedError
from pfopt.network import as_network, refuse_supply, size_in_words
from pfopt.problem.allocation import Allocation, HasAllocation
from pfopt.problem.utility import AlphaFair
from pfopt.solution import Solution
from pfopt.solution.summary import ROWS, extremes
from pfopt.solving import solve
from pfopt.typing import NetworkLike
from pfopt.wlan.schemes import best_links, jain, outage, share_aps
from pfopt.wlan.site import Site


@dataclass(frozen=True, eq=False, repr=False)
class Association(HasAllocation, Printable):
    """An assignment of each station to one AP. :func:`associate` returns it.

    Stations are the network's users, and APs its channels. An AP's airtime is split in proportion to the weights of
    its stations, which is the PF allocation for that assignment.

    Attributes
    ----------
    optimal : bool
        Whether a dual bound proves that no assignment has more utility. It is false for the heuristic's answer.
    fractional : Solution
        The certified optimum when a station may use several APs.
    strongest : Association or None
        For comparison, the assignment of each station to its strongest signal. It is None unless a
        :class:`~pfopt.wlan.Site` was given.

    Examples
    --------
    >>> import pfopt
    >>> plan = pfopt.associate([[1, 2], [1, 3]])
    >>> plan.throughput.tolist(), round(plan.utility, 4), round(plan.bound, 4)
    ([1.0, 3.0], 1.0986, 1.2164)
    """

    allocation: Allocation
    fractional: Solution
    optimal: bool
    strongest: Association | None = None

    @cached_property
    def channel(self) -> Indices:
        """The position of each station's AP among the network's channels, or -1 if the station has no link."""
        channel = np.full(self.network.shape[0], -1)
        channel[self.allocation.user] = self.allocation.channel
        return frozen(channel)

    @property
    def utility(self) -> float:
        r"""The PF utility :math:`\sum_i c_i \log T_i`, over the stations that have a link."""
        return AlphaFair(self.network, 1.0).value(self.throughput)

    @property
    def bound(self) -> float:
        """The fractional optimum's utility, which no association exceeds."""
        return self.fractional.utility

    def blocks(self) -> list[Block]:
        network = self.network
        plans: dict[str, Any] = {
            "this association": self,
            "strongest signal": self.strongest,
            "fractional PF (bound)": self.fractional,
        }
        figures = [
            (name, f"{plan.utility:.10g}", t.sum(), t[network.served].min(), f"{jain(t):.3f}", f"{outage(t):.1%}")
            for name, plan in plans.items()
            if plan is not None
            for t in [plan.throughput]
        ]
        shown, title = extremes(self.throughput, np.flatnonzero(network.served), ROWS, "station", "throughput")
        share = self.allocation.physical_airtime()
        stations = [
            (
                shorten(network.users[i], 32),
                with_noun("AP", network.channels[k], 32) if k >= 0 else None,
                share[i],
                self.throughput[i],
            )
            for i, k in zip(shown, self.channel[shown], strict=True)
        ]
        blocks: list[Block] = [
            f"One AP a station: {size_in_words(network)}",
            "Optimal: found by min-cost flow, and confirmed by its dual bound."
            if self.optimal
            else "A heuristic: not proved to be the best association.",
            Table("Plans", ("plan", "utility", "total", "lowest", "Jain", "below 1"), "lrrrrr", figures),
        ]
        if self.strongest is not None:
            mean = math.expm1((self.utility - self.strongest.utility) / network.weights[network.served].sum())
            moved = count(int(np.count_nonzero(self.channel != self.strongest.channel)), "station")
            blocks.append(
                f"Moving {moved} off the strongest signal changes the geometric mean throughput by {mean:+.1%}."
            )
        return [*blocks, Table(title, ("station", "AP", "airtime", "throughput"), "llrr", stations)]


def associate(network: NetworkLike | Site) -> Association:
    """Assign each station to one AP, so as to maximise the PF utility.

    The paper's optimum may split a station among several APs, which a real station cannot do. With equal weights, a
    minimum-cost flow finds the best assignment, and a dual bound confirms it. With unequal weights the problem is
    NP-hard. A heuristic then rounds the fractional optimum, and improves it by moving one station at a time.

    Parameters
    ----------
    network : NetworkLike or pfopt.wlan.Site
        A network or its rates. A site adds the comparison with association by the strongest signal.

    Returns
    -------
    Association
        The assignment, its airtime, and a bound on the utility of any other.

    Raises
    ------
    InputError
        If the network is bad, or has a supply other than 1.
    NotCertifiedError
        If the fractional optimum or the minimum-cost flow fails its check.

    Examples
    --------
    >>> import pfopt
    >>> plan = pfopt.associate([[1, 2], [1, 3]])
    >>> plan.channel.tolist(), plan.optimal
    ([0, 1], True)
    """
    from pfopt.wlan.assignment import by_min_cost_flow, by_rounding, dual_bound

    site = network if isinstance(network, Site) else None
    network = site.network if site else as_network(network)
    refuse_supply(network, "associate")
    fractional = solve(network)

    def shares(link: Indices) -> Allocation:
        return share_aps(network, link, network.weights[network.links.user[link]])

    strongest = Association(shares(best_links(network, site.snr)), fractional, False) if site else None
    if np.ptp(network.weights[network.served]) > 0:
        return Association(shares(by_rounding(fractional.allocation)), fractional, False, strongest)
    link, toll = by_min_cost_flow(fractional)
    allocation = shares(link)
    gap = (dual_bound(network, toll) - np.log(allocation.throughput()[network.served]).sum()) / len(link)
    if not gap <= 1e-8:
        raise NotCertifiedError(f"The min-cost flow's answer is {gap:.1e} a station below its dual bound.")
    return Association(allocation, fractional, True, strongest)
