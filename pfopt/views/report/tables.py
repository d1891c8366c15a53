"""Every user, channel and constraint, as tables for the page to search and sort."""

from __future__ import annotations

from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices
from pfopt._util.text import Block, Table, count, plain, plural, with_noun
from pfopt.duality.sensitivity import not_covered, sensitivity
from pfopt.errors import NotCertifiedError
from pfopt.network import pick
from pfopt.problem.allocation import Allocation
from pfopt.solution.summary import level_table, traffic_of
from pfopt.views.report.findings import Findings
from pfopt.views.report.phrases import joined
from pfopt.views.report.prices import constraints, resources
from pfopt.views.spending import has_other_charges, spending

# A table of this many rows takes about 3 MB, which a phone still opens in a few seconds.
MOST_ROWS = 20_000
# A user may have a share of thousands of channels. Its row lists this many, the largest first.
MOST_SHARES = 8
# Each range takes a pass over the links, so the page has only this many users' and channels'.
MOST_RANGES = 20


class Listing(NamedTuple):
    """A table, the id of its place on the page, and the sentences that explain it."""

    name: str
    table: Table
    notes: list[str]


def _table(title: str, columns: dict[str, Any]) -> Table:
    """A column is a list of text, or an array of numbers."""
    align = "".join("l" if isinstance(column, list) else "r" for column in columns.values())
    cells = (column if isinstance(column, list) else column.tolist() for column in columns.values())
    return Table(title, tuple(columns), align, list(zip(*cells, strict=True)))


def users(findings: Findings) -> Listing:
    """From the lowest throughput up."""
    solution, noun = findings.solution, findings.user_noun
    network, order = solution.network, np.argsort(solution.throughput, kind="stable")
    title, notes = f"{count(len(order), noun)}, by throughput", []
    if len(order) > MOST_ROWS:
        half = MOST_ROWS // 2
        title = f"The {half:,} lowest and {half:,} highest of {count(len(order), noun)}, by throughput"
        notes.append(f"A table holds {MOST_ROWS:,} rows. Solution.to_frame() and pfopt solve -o have every {noun}.")
        order = np.concatenate([order[:half], order[-half:]])
    numbers = {"throughput": solution.throughput}
    if solution.criterion.priority is not None:
        numbers["priority"] = solution.criterion.priority
    if (network.weights != 1).any() and not (findings.max_min or findings.own_objective):
        numbers["weight"] = network.weights
    if findings.edges:
        numbers["path price"] = traffic_of(solution).flow_price
        notes.append("The path price is the sum of the edges' prices on the flow's cheapest path.")
    else:
        numbers["airtime"] = solution.allocation.physical_airtime()
        notes.append("Airtime is the sum of a user's shares.")
        if findings.spends_weights:
            cost = "spending" if has_other_charges(solution) else "equivalent airtime"
            numbers[cost] = spending(solution)
            notes.append(f"{cost.capitalize()} is their value at the prices of {charged_by(findings)}.")
    shares, shortened = _shares(findings, order)
    if shortened:
        notes.append(f"A row lists its {MOST_SHARES} largest shares.")
    labels = [plain(label) for label in pick(network.user_labels, order)]
    columns = {noun: labels} | {name: values[order] for name, values in numbers.items()}
    return Listing("users", _table(title, columns | {"paths" if findings.edges else "shares": shares}), notes)


def charged_by(findings: Findings) -> str:
    """What ``spending`` counts, in words."""
    solution = findings.solution
    parts = {
        "the channels": True,
        "the radios": solution.criterion.one_radio is not False,
        "the limits": bool(solution.criterion.limits),
        "your constraints": bool(findings.own_constraints) and has_other_charges(solution),
    }
    return joined([name for name, charges in parts.items() if charges])


def _shares(findings: Findings, shown: Indices) -> tuple[list[str], bool]:
    """Each shown user's shares in words, and whether any list was cut short."""
    allocation, edges = findings.solution.allocation, findings.edges
    # A failed answer may have shares that are negative or no numbers, and its reader needs to see them.
    faulty = allocation.select(~(allocation.share >= -findings.tol))
    parts: list[Any] = [np.concatenate(pair) for pair in zip(findings.used[1:], faulty[1:], strict=True)]
    held = Allocation(allocation.network, *parts)
    held = held.select(np.lexsort((held.channel, -held.share, held.user)))
    starts, ends = np.searchsorted(held.user, [shown, shown + 1]).tolist()
    share, channel, labels = held.share.tolist(), held.channel.tolist(), held.network.channels

    def one(at: int) -> str:
        if edges:
            return f"{share[at]:.4g} on {edges.spell(edges.paths[channel[at]], 80)}"
        return f"{share[at]:.4g} of {with_noun('channel', labels[channel[at]], 60)}"

    def every(start: int, end: int) -> str:
        more = [f"and {end - start - MOST_SHARES:,} more"] * (end - start > MOST_SHARES)
        return ", ".join([*map(one, range(start, end)[:MOST_SHARES]), *more]) or "none"

    return list(map(every, starts, ends)), bool((np.subtract(ends, starts) > MOST_SHARES).any())


def _dearest_first(price: Floats, noun: str) -> tuple[Indices, str]:
    order = np.argsort(-price, kind="stable")[:MOST_ROWS]
    part = f"The {MOST_ROWS:,} dearest of " * (len(order) < len(price))
    return order, f"{part}{count(len(price), noun)}, by price"


def channels(findings: Findings) -> Listing:
    """For a routed model, the edges."""
    block, network = resources(findings), findings.solution.network
    order, title = _dearest_first(block.price, block.noun)
    if findings.edges:
        paths = findings.edges.matrix @ (findings.used.on_every_link() > 0)
        numbers = {"load": block.used * (paths > 0), "capacity": block.bound, "paths in use": paths.astype(np.intp)}
    else:
        holders = np.bincount(findings.used.channel, minlength=network.shape[1])
        numbers = {"load": block.used, "supply": block.bound, "users": holders}
    columns = {block.noun: list(map(block.name, order.tolist())), "price": block.price[order]}
    return Listing(
        plural(block.noun) + "-table", _table(title, columns | {n: v[order] for n, v in numbers.items()}), []
    )


def constraint_rows(findings: Findings) -> list[Listing]:
    """Each row of the floors, caps, radios, limits and CVXPY constraints. Each constraint's dearest come first."""
    if not (blocks := constraints(findings)):
        return []
    total = sum(len(block.price) for block in blocks)
    most = MOST_ROWS if total <= MOST_ROWS else max(MOST_ROWS // len(blocks), 1)
    rows = (
        (block.constraint, block.name(at), block.price[at], block.used[at], block.bound[at])
        for block in blocks
        for at in np.argsort(-np.abs(block.price), kind="stable")[:most].tolist()
    )
    body = list(islice(rows, MOST_ROWS))
    title = f"Constraints: {count(total, 'row')}" + f"; the dearest of each, {len(body):,} in all" * (len(body) < total)
    return [Listing("constraints", Table(title, ("constraint", "row", "price", "used", "bound"), "llrrr", body), [])]


def levels(findings: Findings) -> list[Listing]:
    if not (findings.max_min and findings.optimal):
        return []
    (table,) = level_table(findings.solution, MOST_ROWS)
    if findings.own_constraints:
        # The caller's own constraints may hold a level too, and are not among its rows.
        return [Listing("levels", Table(table.title, table.columns[:2], "rr", [row[:2] for row in table.rows]), [])]
    return [Listing("levels", table, ["A level's bottleneck is what is full, and keeps that level from rising."])]


def ranges(findings: Findings) -> tuple[list[str], list[Block]]:
    """Sentences and tables on how far a weight or a supply can move. Empty where ``sensitivity`` has no answer."""
    solution = findings.solution
    if not_covered(solution.criterion) or not findings.optimal:
        return [], []
    try:
        sentence, *tables = sensitivity(solution).tables(MOST_RANGES)
    except NotCertifiedError:
        return [], []
    other = "The ranges are those of the forest method's optimum, which may use other links than this answer."
    return [str(sentence), *[other] * (solution.method != "forest")], tables
