"""The errors for rows that cannot be met."""

from __future__ import annotations

from decimal import ROUND_DOWN, Context

import numpy as np

from pfopt._util.arrays import Indices
from pfopt._util.text import count, listing, plain, quote
from pfopt.errors import InfeasibleError
from pfopt.network import Network, pick
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Multipliers
from pfopt.problem.criterion import OBJECTIVE
from pfopt.problem.problem import Problem
from pfopt.problem.rows import Rows


def _floors_not_met(network: Network, users: Indices, fraction: float, one_radio: bool = False) -> InfeasibleError:
    """``users`` can get only ``fraction`` of their floors from all the channels that they hear."""
    who, where = pick(network.user_labels, users), pick(network.channel_labels, _heard(network, users))
    return InfeasibleError(
        f"The floors cannot be met: {count(len(where), 'channel')} ({listing(where)}) cannot carry "
        f"{count(len(who), 'user')} ({listing(who)}){' with one radio each' if one_radio else ''}. "
        f"At most {_rounded_down(fraction)} of every floor can be met at once; lower the floors to that fraction.",
        who,
        where,
        fraction,
    )


def _rounded_down(fraction: float) -> str:
    """Six digits that are safe to type back in."""
    return f"{float(Context(6, ROUND_DOWN).create_decimal(f'{fraction:.12g}')):.6g}"


def _nothing_left(network: Network, users: Indices) -> InfeasibleError:
    """From alpha 1 on, a throughput of 0 has a utility of minus infinity, so there is no optimum."""
    who, where = pick(network.user_labels, users), pick(network.channel_labels, _heard(network, users))
    return InfeasibleError(
        f"The floors take all of {count(len(where), 'channel')} ({listing(where)}), and leave nothing for "
        f"{count(len(who), 'user')} ({listing(who)}). Lower the floors a little.",
        who,
        where,
        1.0,
    )


def _heard(network: Network, users: Indices) -> Indices:
    return np.unique(network.links.channel[np.isin(network.links.user, users)])


def rows_not_met(problem: Problem, multipliers: Multipliers, fraction: float) -> InfeasibleError:
    """From a Farkas certificate, which shows that only ``fraction`` of the requirements can be met."""
    network, priced = problem.network, _priced(problem, multipliers)
    if not any(rows in problem.limits for rows, _ in priced):
        return _floors_not_met(network, np.flatnonzero(multipliers["floor"]), fraction, bool(problem.coupling))
    users = np.flatnonzero(multipliers.get("floor", ()))
    return InfeasibleError(
        f"These cannot be met together: {_in_words(priced)}. At most {_rounded_down(fraction)} of every lower bound "
        "can be met at once; lower them to that fraction, or raise an upper bound.",
        pick(network.user_labels, users),
        pick(network.channel_labels, np.flatnonzero(multipliers[SUPPLY])),
        fraction,
        tuple(rows.name for rows, _ in priced if rows in problem.limits),
    )


def nothing_left_by(problem: Problem, multipliers: Multipliers, users: Indices) -> InfeasibleError:
    """From multipliers which show that the rows leave these users no throughput."""
    network, priced = problem.network, _priced(problem, multipliers)
    if not (names := tuple(rows.name for rows, _ in priced if rows in problem.limits)):
        return _nothing_left(network, users)
    who = pick(network.user_labels, users)
    return InfeasibleError(
        f"Nothing is left for {count(len(who), 'user')} ({listing(who)}) by {_in_words(priced)}. From alpha 1 on, "
        "every user with a link needs some throughput. Relax a limit, or leave those users out.",
        who,
        pick(network.channel_labels, _heard(network, users)),
        1.0,
        names,
    )


def own_constraints_not_met(problem: Problem) -> InfeasibleError:
    names = [f"the domain of {name}" if name == OBJECTIVE else plain(name) for name in problem.criterion.constraints]
    return InfeasibleError(
        f"There is no allocation that meets {', '.join(names)} together with the model's own limits. "
        "Relax or remove a constraint."
    )


def _priced(problem: Problem, multipliers: Multipliers) -> list[tuple[Rows, Indices]]:
    """The rows that a certificate uses, the supplies last."""
    blocks = ((rows, np.flatnonzero(multipliers[rows.name])) for rows in (*problem.rows[1:], problem.supplies))
    return [(rows, which) for rows, which in blocks if len(which)]


def _in_words(priced: list[tuple[Rows, Indices]]) -> str:
    def block(rows: Rows, which: Indices) -> str:
        name = "the supply" if rows.name == SUPPLY else quote(rows.name)
        return name if len(rows.bound) == 1 else f"{name} of {rows.wording.noun} {listing(pick(rows.labels, which), 4)}"

    return "; ".join(block(*each) for each in priced)
