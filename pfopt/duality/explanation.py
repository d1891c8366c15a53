"""Complementary slackness as a table, and as sentences about one user."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pfopt._util.arrays import Floats, Indices, group_min
from pfopt._util.text import Block, Printable, Table, count, mention, quote, shorten
from pfopt.duality.routed import RoutedExplanation
from pfopt.duality.sensitivity import not_covered, place, sensitivity
from pfopt.errors import InputError
from pfopt.network import pick
from pfopt.problem.criterion import OBJECTIVE
from pfopt.problem.edges import edges_among
from pfopt.problem.utility import AlphaFair
from pfopt.solution import HasSolution, Solution, as_solution
from pfopt.solution.summary import ROWS, headline, limit_table

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("user", "channel", "share", "bid", "price", "slack")
LINKS, CHARGES = 24, 4


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Printable):
    """Why each link has airtime or none, by complementary slackness. :func:`explain` returns it.

    Print it to read the reasons, or use :meth:`to_frame` for the figures.

    Examples
    --------
    >>> import pfopt
    >>> print(pfopt.explain(pfopt.solve([[1, 2], [1, 3]]), 1))
    Joint-channel PF by forest: 2 users, 2 channels, 4 links
    ...
    User 1 gets 2.25 from channel 1.
    ...
    On channel 0 it bids 0.444444, below the price of 0.666667. Its rate there would have to rise from 1 to 1.5, ...
    """

    _solution: Solution
    _user: int | None
    _value: Floats  # the marginal utility of throughput to each user, with the duals of its floor and cap
    _share: Floats
    _bid: Floats
    _slack: Floats
    # By the name of each limit, radio or own constraint: its charge for a unit of each link's airtime.
    _charges: Mapping[str, Floats]

    def to_frame(self) -> pd.DataFrame:
        """Return each link's bid, price and slack. If one user was explained, the table has only that user's links.

        Returns
        -------
        pandas.DataFrame
            It has a row for each link, and the columns user, channel, share, bid, price and slack. Under limits or
            CVXPY constraints there are more, unless the objective is your own. ``worth`` is the utility of a unit of
            the link's airtime. Each constraint's charge for that unit stands under the constraint's name. ``cost`` is
            the price plus those charges, and the bid is the worth less those charges.

        Examples
        --------
        >>> import pfopt
        >>> pfopt.explain(pfopt.solve([[1, 2], [1, 3]]), 1).to_frame().round(4)
           user  channel  share     bid   price   slack
        0     1        0   0.00  0.4444  0.6667  0.2222
        1     1        1   0.75  1.3333  1.3333  0.0000
        """
        import pandas as pd

        links = self._links()
        columns = dict(zip(COLUMNS, self._columns(links), strict=True))
        if self._split:
            worth, cost = self._worth_and_cost(links)
            taken = (*COLUMNS, "worth", "cost")
            charges = {f"{name} charge" if name in taken else name: each[links] for name, each in self._charges.items()}
            columns |= {"worth": worth, **charges, "cost": cost}
        return pd.DataFrame(columns)

    @property
    def _split(self) -> bool:
        """Whether a link's cost is shown in its parts."""
        criterion = self._solution.criterion
        return bool(criterion.limits or criterion.constraints) and OBJECTIVE not in criterion.constraints

    def _worth_and_cost(self, link: Indices) -> tuple[Floats, Floats]:
        charged = sum(each[link] for each in self._charges.values())
        return self._bid[link] + charged, self._solution.prices[self._solution.network.links.channel[link]] + charged

    def _split_table(self, title: str, link: Indices) -> Table:
        """The names that charge these links most get a column each."""
        most = sorted(self._charges, key=lambda name: -np.abs(self._charges[name][link]).sum())
        charges = [(shorten(name, 16), each[link]) for name, each in self._charges.items() if name in most[:CHARGES]]
        if rest := most[CHARGES:]:
            charges.append(("others", np.sum([self._charges[name][link] for name in rest], axis=0)))
        user, channel, share, _, price, slack = self._columns(link)
        user, channel = ([shorten(label, 32) for label in each] for each in (user, channel))
        worth, cost = self._worth_and_cost(link)
        columns = [("user", user), ("channel", channel), ("share", share), ("worth", worth), ("price", price)]
        names, values = zip(
            *[*columns, *charges, ("cost", cost), ("slack", slack)][self._user is not None :], strict=True
        )
        align = "".join("l" if isinstance(each, list) else "r" for each in values)
        return Table(title, names, align, list(zip(*values, strict=True)))

    def _cost_in_words(self, link: int) -> str:
        """Such as: costs 0.84: 0.42 for the channel and 0.42 for "backhaul"."""
        price = self._solution.prices[self._solution.network.links.channel[link]]
        charges = sorted(((each[link], quote(name)) for name, each in self._charges.items()), key=lambda c: -abs(c[0]))
        parts = [f"{value:.6g} for {name}" for value, name in [(price, "the channel"), *charges] if value]
        shown = ", ".join(parts[: CHARGES + 1]) + f" and {len(parts) - CHARGES - 1} more" * (len(parts) > CHARGES + 1)
        return f"costs {self._worth_and_cost(np.array([link]))[1][0]:.6g}" + f" ({shown})" * bool(parts)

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
        if self._split:
            said = [self._rule()] if self._user is None else self._reasons(self._user, links)
            tables = [self._split_table(title, shown)] * bool(len(shown))
            return [*headline(solution)[:2], *said, *tables, *limit_table(solution, ROWS)]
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
        lowest = " Under max-min these are the figures of the lowest level." * (criterion.alpha == math.inf)
        if self._split:
            return (
                "A unit of airtime costs the channel's price plus the charge of each limit; a guarantee's charge is "
                f"negative. Only a link without slack, which is worth its cost, has airtime.{lowest}"
            )
        less = ["the price of its radio"] * ("one_radio" in self._charges)
        less += ["its charge for your own terms"] * bool(criterion.constraints)
        return (
            f"A bid is what a unit of airtime is worth to a user{', less ' * bool(less)}{' and '.join(less)}. "
            "Only a link without slack, whose bid reaches the price, has airtime." + lowest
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
        channels = mention("channel", pick(network.channel_labels, network.links.channel[used]), 4)
        said = [f"User {name} gets {f'{solution.throughput[user]:.6g} from {channels}' if len(used) else 'nothing'}."]
        if criterion.individual:
            return [*said, "Each channel is shared alone, by the weights of all who can use it. Rates do not count."]
        if OBJECTIVE in criterion.constraints:
            return [
                *said,
                "A bid is what a unit of airtime adds to your objective. It wins where it reaches the price.",
            ]
        if self._value[user] == 0 or (self._split and self._value[user] < 0):
            return [*said, self._why_no_marginal_value(user)]
        then = "so a unit of airtime is worth" if self._split else "and it bids"
        said.append(f"One more unit of throughput is worth {self._value[user]:.6g} to it, {then} that times a rate.")
        for limit, effect in (("floor", "raises"), ("cap", "lowers"), ("one_radio", "lowers")):
            if (
                limit in solution.duals
                and not (self._split and limit == "one_radio")
                and (dual := solution.duals[limit][user]) > 0
            ):
                what = "its radio is always busy, which lowers each bid" if limit == "one_radio" else ""
                said.append(f"{(what or f'its {limit} binds, which {effect} that worth').capitalize()} by {dual:.6g}.")
        if self._split:
            names = pick(network.channel_labels, network.links.channel[used[:4]])
            said += [
                f"Airtime on {mention('channel', [name])} {self._cost_in_words(link)}, and is worth just that."
                for name, link in zip(names, used, strict=False)
            ]
        elif len(used):
            said.append(f"Its bid reaches the price of {channels}: nowhere is throughput cheaper for it.")
        said += [self._why_not(link) for link in unused[:4]]
        rest = (
            "Its worth falls at least as far short of the cost"
            if self._split
            else "Its bid falls at least as far short"
        )
        return said + [f"{rest} on {count(len(unused) - 4, 'more channel')}."] * (len(unused) > 4)

    def _why_no_marginal_value(self, user: int) -> str:
        solution = self._solution
        label = pick(solution.network.user_labels, [user])[0]
        for level in solution.levels[1:]:
            if label in level.users and level.channels:
                return (
                    "It gets nothing from a channel that serves anyone worse off, whatever its rate. It shares "
                    f"{mention('channel', level.channels, 4)} at the level {level.value:.6g}."
                )
        return "A constraint keeps it from using more airtime, so more is worth nothing to it."

    def _why_not(self, link: int) -> str:
        _, channel, rate = self._solution.network.links.select(np.array([link]))
        name = mention("channel", pick(self._solution.network.channel_labels, channel))
        price = self._solution.prices[channel[0]]
        if self._split:
            worth = f"is worth only {self._worth_and_cost(np.array([link]))[0][0]:.6g} to it"
            why = worth if self._slack[link] else "ties with its worth, but it gets no more by moving there"
            return f"Airtime on {name} {self._cost_in_words(link)}, and {why}."
        if self._slack[link] == 0:
            return f"On {name} its bid ties with the price, but it gets no more by moving there."
        # Where other multipliers would do as well, these give only a rate below which nothing changes.
        needed, problem = self._needed(np.array([link]))[0], self._solution.formulation
        least = "at least " * (problem.limited or not 0 < problem.alpha < math.inf)
        return (
            f"On {name} it bids {self._bid[link]:.6g}, below the price of {price:.6g}. "
            f"Its rate there would have to rise from {rate[0]:.6g} to {least}{needed:.6g}, "
            f"by {needed / rate[0] - 1:,.1%}."
        )


@np.errstate(all="ignore")
def explain(solution: Solution | HasSolution, user: Hashable | None = None) -> Explanation | RoutedExplanation:
    """Explain a solution by complementary slackness: why each link has airtime or none.

    A user's *bid* on a link is the utility that one more unit of its airtime would bring. Under PF that is
    :math:`c_i b_{ik} / T_i`. The link's *slack* is the channel's price less the bid. No slack is negative, and only a
    link without slack has airtime. Floors, caps, radios and limits change the bids by their multipliers. Under max-min
    the figures are those of the lowest level.

    Parameters
    ----------
    solution : Solution or Proof
        A certified solution.
    user : label, optional
        Explain only this user, and say in sentences why it gets its channels and not the others. For a routed model,
        this is a flow.

    Returns
    -------
    Explanation or RoutedExplanation
        The second is for a model from :func:`routes`, and compares the prices of each flow's paths.

    Raises
    ------
    InputError
        If there is no such user, or ``solution`` is not a certified solution. Also if it has CVXPY constraints and
        was loaded from a file, which keeps only their names.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.explain(pfopt.solve([[1, 2], [1, 3]])).to_frame().slack.round(4).tolist()
    [0.0, 0.0, 0.2222, 0.0]
    """
    if not isinstance(solution := as_solution(solution), Solution):
        raise InputError(f"explain got a {type(solution).__name__}. Give a Solution, such as pfopt.solve(rates).")
    network, criterion, tol = solution.network, solution.criterion, solution.certificate.tol
    if not solution.certificate.ok:
        raise InputError("This solution is not certified, so its prices explain nothing. Solve its model again.")
    if criterion.constraints and solution.own_charges is None:
        raise InputError(
            f"A file holds only the names of {', '.join(criterion.constraints)}, so the bids are unknown. "
            "Explain the solution that Model.solve returns."
        )
    if edges := edges_among(solution.formulation.limits):
        return RoutedExplanation(solution, edges, user)
    owner, channel, rate = network.links
    share, price = solution.allocation.without_noise(tol).on_every_link(), solution.prices[channel]
    charges = {
        rows.name: rows.charge(solution.duals[rows.name], network.links) for rows in solution.formulation.coupling
    }
    if own_charges := solution.own_charges:
        # A constraint that charges nothing gets no column, since there may be thousands.
        charging = np.flatnonzero(abs(own_charges.matrix).sum(axis=1))
        charges |= {own_charges.names[at]: own_charges.matrix[[at]].toarray()[0] for at in charging}
    more = sum(charges.values(), np.zeros(len(rate)))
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
    return Explanation(solution, at, value, share, np.where(tied, price, bid), np.where(tied, 0.0, slack), charges)
