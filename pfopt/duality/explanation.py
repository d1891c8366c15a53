"""Complementary slackness as a table, and as sentences about one user."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfopt._util.arrays import Floats, Indices, group_min
from pfopt._util.text import Block, Printable, Table, count, listing, quote, shorten
from pfopt.certificate.pricing import Pricing
from pfopt.duality.sensitivity import not_covered, place, sensitivity
from pfopt.errors import InputError
from pfopt.network import pick
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.criterion import OBJECTIVE
from pfopt.problem.utility import AlphaFair
from pfopt.solution import HasSolution, Solution, as_solution
from pfopt.solution.summary import ROWS, headline

COLUMNS = ("user", "channel", "share", "bid", "price", "slack")
LINKS = 24


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Printable):
    """Why each link has airtime or none. Build it with ``explain``. Its arrays have one entry a link."""

    _solution: Solution
    _user: int | None
    _value: Floats  # of a unit of throughput to each user
    _share: Floats
    _bid: Floats
    _slack: Floats

    def to_frame(self) -> Any:
        """A DataFrame with a row a link, and the columns user, channel, share, bid, price and slack."""
        import pandas as pd

        return pd.DataFrame(dict(zip(COLUMNS, self._columns(self._links()), strict=True)))

    def _links(self) -> Indices:
        user = self._solution.network.links.user
        return np.arange(len(user)) if self._user is None else np.flatnonzero(user == self._user)

    def _columns(self, link: Indices) -> tuple[Any, ...]:
        network = self._solution.network
        user, channel, _ = network.links.select(link)
        labels = pick(network.user_labels, user), pick(network.channel_labels, channel)
        return *labels, self._share[link], self._bid[link], self._solution.prices[channel], self._slack[link]

    def blocks(self) -> list[Block]:
        solution, links = self._solution, self._links()
        moves = None if not_covered(solution.criterion) else sensitivity(solution)
        if self._user is not None:
            nearest = np.nan_to_num(self._needed(links) / solution.network.links.rate[links], nan=np.inf)
            links = links[np.lexsort((nearest, -self._share[links]))]
        shown = links[:LINKS]
        title = "Links" if len(shown) == len(links) else f"Links: the first {LINKS} of {len(links):,}"
        user, channel, *figures = self._columns(shown)
        rows = list(zip(*([shorten(label, 32) for label in each] for each in (user, channel)), *figures, strict=True))
        if self._user is None:
            table = Table(title, COLUMNS, "llrrrr", rows)
            return [*headline(solution)[:2], self._rule(), table, *(moves.tables(ROWS) if moves else ())]
        blocks: list[Block] = [*headline(solution)[:2], *self._reasons(self._user, links)]
        if len(links) == 0:
            return blocks
        columns = ["channel", "rate", *COLUMNS[2:]]
        rows = [(row[1], rate, *row[2:]) for row, rate in zip(rows, solution.network.links.rate[shown], strict=True)]
        if moves is None:
            return [*blocks, Table(title, columns, "lrrrrr", rows)]
        rows = [(*row, *moves.rate_range(user[0], label)) for row, label in zip(rows, channel, strict=True)]
        low, high = moves.weight_range(user[0])
        return [
            *blocks,
            Table(title, [*columns, "rate from", "to"], "lrrrrrrr", rows),
            f"Who uses what stays the same for any one rate in its range, or a weight from {low:.6g} to {high:.6g}.",
        ]

    def _rule(self) -> str:
        criterion = self._solution.criterion
        less = ["the price of its radio"] * criterion.one_radio + ["its charge for your own terms"] * bool(
            criterion.constraints
        )
        return (
            f"A bid is what a unit of airtime is worth to a user{', less ' * bool(less)}{' and '.join(less)}. "
            "Only a link without slack, whose bid reaches the price, has airtime."
            + " Under max-min these are the figures of the lowest level."
            * (criterion.alpha == math.inf)
        )

    @np.errstate(all="ignore")
    def _needed(self, link: Indices) -> Floats:
        """The rate at which each link's bid would reach its price."""
        user, _, rate = self._solution.network.links.select(link)
        return rate + self._slack[link] / self._value[user]

    def _reasons(self, user: int, links: Indices) -> list[str]:
        solution, network, criterion = self._solution, self._solution.network, self._solution.criterion
        name = quote(pick(network.user_labels, [user])[0])
        if len(links) == 0:
            return [f"User {name} has no link, so it gets nothing."]
        used, unused = links[self._share[links] > 0], links[self._share[links] == 0]
        channels = listing(pick(network.channel_labels, network.links.channel[used]), 4)
        said = [f"User {name} gets {f'{solution.throughput[user]:.6g} from {channels}' if len(used) else 'nothing'}."]
        if criterion.individual:
            return [*said, "Each channel is shared alone, by the weights of all who can use it. Rates do not count."]
        if OBJECTIVE in criterion.constraints:
            return [
                *said,
                "A bid is what a unit of airtime adds to your objective. It wins where it reaches the price.",
            ]
        if self._value[user] == 0:
            return [*said, self._why_content(user)]
        said.append(
            f"One more unit of throughput is worth {self._value[user]:.6g} to it, and it bids that times a rate."
        )
        for limit, effect in (("floor", "raises"), ("cap", "lowers"), ("one_radio", "lowers")):
            if limit in solution.duals and (dual := solution.duals[limit][user]) > 0:
                what = "its radio is always busy, which lowers each bid" if limit == "one_radio" else ""
                said.append(f"{(what or f'its {limit} binds, which {effect} that worth').capitalize()} by {dual:.6g}.")
        if criterion.constraints:
            said.append("Each bid is net of the link's charge for your own constraints.")
        if len(used):
            said.append(f"Its bid reaches the price of {channels}: nowhere is throughput cheaper for it.")
        said += [self._why_not(link) for link in unused[:4]]
        return said + [f"Its bid falls at least as far short on {count(len(unused) - 4, 'more channel')}."] * (
            len(unused) > 4
        )

    def _why_content(self, user: int) -> str:
        solution = self._solution
        label = pick(solution.network.user_labels, [user])[0]
        for level in solution.levels[1:]:
            if label in level.users and level.channels:
                return (
                    "Channels that serve anyone worse off are closed to it, whatever its rate. It shares "
                    f"{listing(level.channels, 4)} at the level {level.value:.6g}."
                )
        return "Its own limits hold it, so more airtime is worth nothing to it."

    def _why_not(self, link: int) -> str:
        _, channel, rate = self._solution.network.links.select(np.array([link]))
        name, price = quote(pick(self._solution.network.channel_labels, channel)[0]), self._solution.prices[channel[0]]
        if self._slack[link] == 0:
            return f"On {name} its bid ties with the price, but it gets no more by moving there."
        needed = self._needed(np.array([link]))[0]
        return (
            f"On {name} it bids {self._bid[link]:.6g}, below the price of {price:.6g}. "
            f"Its rate there would have to rise from {rate[0]:.6g} to {needed:.6g}, by {needed / rate[0] - 1:,.1%}."
        )


@np.errstate(all="ignore")
def explain(solution: Solution | HasSolution, user: Hashable | None = None) -> Explanation:
    """Each link's bid, price and slack. For one ``user``, also why it gets its channels and not the others.

    Raises:
        InputError: for a solution that is not certified, or one with your own constraints that came from a file.

    >>> from pfopt import solve
    >>> explain(solve([[1, 2], [1, 3]])).to_frame().slack.round(4).tolist()
    [0.0, 0.0, 0.2222, 0.0]
    """
    if not isinstance(solution := as_solution(solution), Solution):
        raise InputError(f"explain got a {type(solution).__name__}. Give a Solution, such as pfopt.solve(rates).")
    network, criterion, tol = solution.network, solution.criterion, solution.certificate.tol
    if not solution.certificate.ok:
        raise InputError("This solution is not certified, so its prices explain nothing. Solve its model again.")
    if criterion.constraints and solution.own_charge is None:
        raise InputError(
            f"A file holds only the names of {', '.join(criterion.constraints)}, so the bids are unknown. "
            "Explain the solution that Model.solve returns."
        )
    owner, channel, rate = network.links
    share, price = solution.allocation.without_noise(tol).on_every_link(), solution.prices[channel]
    more = np.zeros(len(rate)) + (0.0 if solution.own_charge is None else solution.own_charge)
    more += Pricing.of(solution.formulation, {**solution.duals, SUPPLY: solution.prices}).surcharge(network.links)
    value = group_min(owner, (price + more) / rate, network.shape[0])
    own = AlphaFair(network, criterion.alpha).marginal(solution.throughput) if criterion.alpha < math.inf else value
    if OBJECTIVE in criterion.constraints:
        value = np.zeros(len(value)) + solution.duals.get("floor", 0.0) - solution.duals.get("cap", 0.0)
    elif criterion.alpha < 1:
        value = np.where(np.bincount(owner, share, len(value)) > 0, value, np.minimum(value, own))
    bid = price.copy() if criterion.individual else value[owner] * rate - more
    slack = price - bid
    # The certificate has judged the links in use, so their slack is rounding.
    tied = (share > 0) & (np.abs(slack) <= tol * (price + np.abs(more) + own[owner] * rate))
    tied |= slack <= tol / 1e4 * (price + np.abs(more))
    at = None if user is None else place(network, user, "user")
    return Explanation(solution, at, value, share, np.where(tied, price, bid), np.where(tied, 0.0, slack))
