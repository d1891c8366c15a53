"""The prices of the channels and of every other constraint: what they mean in this model, and which are highest."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices
from pfopt._util.text import count, plain, plural, quote
from pfopt.problem.builtin import ThroughputBounds
from pfopt.problem.rows import Rows
from pfopt.views.report.comparison import has_unique_prices
from pfopt.views.report.findings import Findings
from pfopt.views.report.phrases import figure, group, joined, ties

# The opening describes this many constraints. The table has them all.
MOST_DESCRIBED = 6
BUILT_IN = {"floor": "Floors", "cap": "Caps", "one_radio": "Radios"}


class Priced(NamedTuple):
    """The rows of one constraint that have a bound. ``name`` spells a row for a table, and ``quoted`` for a sentence.

    ``used`` and ``bound`` are as the caller wrote them, and NaN for a CVXPY constraint.
    """

    constraint: str
    heading: str
    noun: str
    name: Callable[[int], str]
    quoted: Callable[[int], str]
    used: Floats
    bound: Floats
    price: Floats


def resources(findings: Findings) -> Priced:
    """The channels, or the edges of a routed model."""
    return _of_rows(findings, findings.edges or findings.solution.formulation.supplies)


def constraints(findings: Findings) -> list[Priced]:
    """The floors, caps, radios and limits, and then the caller's CVXPY constraints."""
    blocks = [_of_rows(findings, rows) for rows in findings.solution.formulation.rows[1:] if rows is not findings.edges]
    return [
        block for block in (*blocks, *map(partial(_of_own, findings), findings.own_constraints)) if len(block.price)
    ]


def _of_rows(findings: Findings, rows: Rows) -> Priced:
    solution, edges = findings.solution, findings.edges
    problem = solution.formulation
    # An edge without a limit to its capacity still carries traffic.
    which = np.arange(len(rows.bound)) if rows is edges else np.flatnonzero(rows.bound < np.inf)
    price = solution.prices if rows is problem.supplies else solution.duals.get(rows.name, np.zeros(len(rows.bound)))
    used, bound = rows.as_given(rows.used(solution.allocation)), rows.as_given(rows.bound)
    if isinstance(rows, ThroughputBounds):
        used, bound = solution.throughput, rows.limit
    noun = findings.user_noun if rows.wording.noun == "user" else rows.wording.noun
    if rows is problem.supplies or rows is edges:
        heading = plural(noun).capitalize()
    else:
        heading = f"Limit {quote(rows.name)}" if rows in problem.limits else BUILT_IN[rows.name]

    def name(at: int) -> str:
        label = rows.label(which[at])
        if edges and rows is edges:
            return (" > " if edges.directed else " - ").join(map(plain, label))  # type: ignore[call-overload]
        return ", ".join(map(plain, label)) if noun == "clique" and isinstance(label, tuple) else plain(label)

    def quoted(at: int) -> str:
        label = rows.label(which[at])
        return quote(name(at) if isinstance(label, tuple) else label)

    return Priced(rows.name, heading, noun, name, quoted, used[which], bound[which], np.asarray(price)[which])


def _of_own(findings: Findings, name: str) -> Priced:
    """A cone's dual has several parts, so the solution says separately what relaxing it is worth."""
    solution = findings.solution
    dual = solution.duals.get(name, ())
    worth = np.ravel(solution.cone_worth.get(name, dual[0] if isinstance(dual, tuple) and dual else dual))
    unknown = np.full(len(worth), np.nan)
    return Priced(name, f"Constraint {quote(name)}", "row", str, str, unknown, unknown, worth)


def meaning(findings: Findings) -> Iterator[str]:
    solution, problem = findings.solution, findings.solution.formulation
    if not findings.optimal:
        yield "A check failed, so the prices in the tables are not known to be those of an optimum."
        return
    if solution.criterion.individual:
        yield (
            "A channel's price is the total weight of the users who can use it, divided by its supply. "
            "Each channel is shared alone, so the price says nothing of the rates."
        )
        return
    objective = "your objective" if findings.own_objective else "the utility"
    gains = "the lowest level" if findings.max_min else objective
    resource = "an edge gets more capacity" if findings.edges else "a channel gets more airtime"
    other = ", or as another constraint is relaxed" * bool(constraints(findings))
    if has_unique_prices(problem):
        yield f"A price is the rate at which {gains} rises as {resource}."
    else:
        yield f"A price is an upper bound on the rate at which {gains} rises as {resource}{other}."
        yield "It equals that rate if the prices are unique, which in this model they need not be."
    if len(solution.levels) > 1:
        yield "What holds down only a higher level has the price 0."
    if other:
        yield "Each price is per unit of its own bound, so those of different constraints may have different units."
    if any((block.price < 0).any() for block in constraints(findings)):
        yield "An equality's price has either sign: it is for a larger right-hand side."


def dearest(findings: Findings) -> list[tuple[str, str]]:
    """A heading and a few sentences for the channels, and for each constraint that has a price."""
    if not findings.optimal:
        return []
    first, others = resources(findings), constraints(findings)
    priced = [block for block in others if block.price.any()]
    # A price times its bound is in units of the objective, and so can be compared between constraints.
    priced.sort(key=lambda block: -np.nansum(np.abs(block.price * block.bound)))
    lines = [(block.heading, " ".join(_highest(block))) for block in (first, *priced[:MOST_DESCRIBED])]
    if more := len(priced[MOST_DESCRIBED:]):
        lines.append(("Others with a price", f"The table of constraints has {more:,} more."))
    if free := [quote(block.constraint) for block in others if not block.price.any()]:
        rest = [f"{len(free) - MOST_DESCRIBED:,} more"] * (len(free) > MOST_DESCRIBED)
        lines.append(("Price 0", f"{joined(free[:MOST_DESCRIBED] + rest)}."))
    return lines


def _highest(block: Priced) -> Iterator[str]:
    price, size, total = block.price, np.abs(block.price), len(block.price)
    if not price.any():
        yield f"Every {block.noun} has the price 0." if total > 1 else "The price is 0."
        return
    if total == 1 and block.noun == "row":
        yield f"The price is {figure(price[0])}."
        return

    def whose(which: Indices) -> str:
        return group(which, total, block.noun, block.quoted)

    top = ties(price, highest := price[size.argmax()])
    if len(top) == total:
        yield f"The price is {figure(highest)} for {whose(top)}."
        return
    which = "highest price" if price.min() >= 0 else "price of the greatest size"
    yield f"The {which} is {figure(highest)}, for {whose(top)}."
    size[top] = 0
    if size.any():
        yield f"Next is {figure(price[size.argmax()])}, for {whose(ties(price, price[size.argmax()]))}."
    if free := total - np.count_nonzero(price):
        yield f"The price is 0 for {free:,} of the {count(total, block.noun)}."
